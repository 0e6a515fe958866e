"""Checks that zones and constraints share."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

from ...case import Case
from ...case.naming import Naming
from ...errors import CaseError


def number(subject: str, what: str, value: Any, wanted: str, usable: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not usable(value):
        raise CaseError(f"{subject} has {value!r:.40} as {what}, which must be {wanted}.")
    return float(value)


def penalty(subject: str, what: str, cost: Any) -> float:
    """Infinite for a hard limit."""
    if cost is None:
        return math.inf
    return number(subject, what, cost, "a finite number above 0", lambda c: 0 < c < math.inf)


class UnitFinder:
    """Units by label, or all those of one fuel."""

    def __init__(self, case: Case) -> None:
        self._naming = Naming(case, "gen")
        self._by_fuel: dict[str, list[int]] = {}
        for row, fuel in enumerate(case.unit_fuels or ()):
            self._by_fuel.setdefault(fuel.strip().casefold(), []).append(row)
        self._by_fuel.pop("", None)

    def rows(self, label: Any, subject: str) -> list[int]:
        fuel = self._by_fuel.get(label.strip().casefold(), []) if isinstance(label, str) else []
        row = self._naming.find(label)
        if row is not None and set(fuel) - {row}:
            raise CaseError(
                f"{subject} has the label {label!r}, which is both a unit and a fuel. "
                "List the units that you mean by their rows."
            )
        if row is None and not fuel:
            known = f" Or give a fuel: {', '.join(self._by_fuel)}." if self._by_fuel else ""
            advice = self._naming.advice(label) + known[:200]
            raise CaseError(f"{subject} has the unknown label {label!r:.80}. {advice}")
        return fuel if row is None else [row]
