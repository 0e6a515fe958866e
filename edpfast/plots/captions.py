"""What the pictures of a dispatch call it, its buses and its branches."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..results.columns import Arrays
from ..results.tables import case_name
from ..text.strings import amount
from .figures import literal

if TYPE_CHECKING:
    from ..results.solution import Solution


def headline(d: Solution) -> str:
    totals = f"{amount(d.cost)} $/h, {amount(d.losses)} MW of losses"
    return f"{literal(case_name(d), 60)}: {literal(totals)}"


def bus_caption(label: object, name: str) -> str:
    return name if name == str(label) else f"{label} {name}".strip()


def branch_caption(branches: Arrays, row: int) -> str:
    """Its name or its number from 1, and its ends."""
    name = branches["name"][row] if "name" in branches else ""
    start, end = (literal(str(branches[end][row]), 14) for end in ("from_bus", "to_bus"))
    return f"{literal(name, 16) or row + 1} ({start}–{end})"
