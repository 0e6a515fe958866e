"""The labels that buses, units and branches go by, alike in Python and in files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..errors import CaseError
from .columns import Bus
from .tables import CaseTables

_TABLES = ("bus", "gen", "branch", "_reserves", "_constraints", "_storage")
NOUNS = dict(zip(_TABLES, ("bus", "unit", "branch", "zone", "constraint", "store"), strict=True))
BY_NAME_ONLY = ("_reserves", "_constraints")
PLURALS = {table: f"{noun}s" for table, noun in NOUNS.items()}
PLURALS |= {"bus": "buses", "branch": "branches", "_reserves": "reserve zones"}

_NUMBERED = re.compile(r"(bus|unit|branch|store)?[ _]?([0-9]{1,16})(?:\.0)?(?: (\(.*\)))?")


def bus_labels(case: CaseTables) -> tuple[str, ...] | list[int]:
    """The buses' numbers, or their names if the numbers are made up."""
    if case._text_ids and case.bus_names:
        return case.bus_names
    numbers: list[int] = case.bus[:, Bus.NUMBER].astype(np.int64).tolist()
    return numbers


def unit_labels(case: CaseTables) -> tuple[str, ...] | range:
    """The units' names if they tell them apart, and their rows otherwise."""
    return _names_or_rows(case.unit_names, len(case.gen))


def branch_labels(case: CaseTables) -> tuple[str, ...] | range:
    """The branches' names if they tell them apart, and their rows otherwise."""
    return _names_or_rows(case.branch_names, len(case.branch))


class LabelIndex:
    """One table's rows by label.

    A bare number, also as text, is a bus's number, or the row from 0 of a unit or a branch.
    "bus 40", "unit 3" and "branch 6" are as a report prints them, so the last two count from 1.
    A name serves if only one row has it.
    """

    def __init__(self, case: CaseTables, table: str) -> None:
        self._case, self._table, self._count = case, table, len(getattr(case, table))
        own = [one.name for one in getattr(case, table)] if table in BY_NAME_ONLY else None
        self._names = own or case._names(table) or ()
        self._by_number = table == "bus" and not case._text_ids

    def row(self, label: Any, subject: str) -> int:
        """As `find`, but an unknown label is an error that starts with the subject."""
        row = self.find(label)
        if row is None:
            shown = label.item() if isinstance(label, np.generic) else label
            raise CaseError(f"{subject} has the unknown label {shown!r:.80}. {self.advice(label)}")
        return row

    def find(self, label: Any) -> int | None:
        if not isinstance(label, str):
            return self._from_number(label) if isinstance(label, Real) else None
        numbered = _NUMBERED.fullmatch(folded(label))
        if self._by_number and numbered and (row := self._from_match(numbered)) is not None:
            return row
        row = self.by_name(label)
        return self._from_match(numbered) if row is None and numbered else row

    def by_name(self, name: str) -> int | None:
        """The one row of that name. Capitals and blanks count only where they tell rows apart."""
        rows = self._rows_by_name.get(folded(name), [])
        rows = [row for row in rows if len(rows) == 1 or self._names[row] == name]
        return rows[0] if len(rows) == 1 else None

    def label(self, row: int) -> str:
        """Text that tells a reader which element is meant, and that `find` takes back."""
        name = self._names[row] if self._names and not self._by_number else ""
        if name and self.by_name(name) == row:
            return name
        number = self._buses[row] if self._table == "bus" else row + 1
        return f"{NOUNS[self._table]} {number} {self._suffixes(row)[0]}".strip()

    def advice(self, label: Any) -> str:
        """What to write in place of a label that was not found."""
        noun, plural = NOUNS[self._table], PLURALS[self._table]
        ways = ["their names"] if self._names else []
        if self._by_number:
            ways.insert(0, "their bus numbers")
        elif self._table in BY_NAME_ONLY:
            listed = ", ".join(map(repr, self._names[:8]))
            return f"The {plural} are {listed}." if listed else f"The solver has no {plural}."
        elif self._table != "bus":
            ways += ["their rows from 0", f"'{noun} 1' to '{noun} {self._count}' as in a report"]
        known = f"The {plural} go by {', or '.join(ways)}."
        if not isinstance(label, str):
            return known
        if len(rows := self._rows_by_name.get(folded(label), [])) > 1:
            return f"{len(rows)} {plural} have that name. {known}"
        from difflib import get_close_matches

        close = get_close_matches(label[:200], self._names, n=1, cutoff=0.8)
        return f"{known} Did you mean {close[0]!r}?" if close else known

    def numbering_warning(self, labels: Iterable[Any]) -> str | None:
        """Rows count from 0, but whoever types no row 0 may have counted from 1, like a report."""
        if self._table not in ("gen", "branch", "_storage"):
            return None
        typed = (text for text in labels if isinstance(text, str) and text.strip().isdecimal())
        rows = [self.find(text) for text in typed if self.by_name(text) is None]
        if not rows or 0 in rows or (row := rows[0]) is None:
            return None
        return (
            f"a bare number is a row from 0, so '{row}' is a report's "
            f"'{NOUNS[self._table]} {row + 1}'. Write that to leave no doubt."
        )

    def _from_number(self, number: Any) -> int | None:
        if self._table != "bus":
            return int(number) if 0 <= number < self._count and number % 1 == 0 else None
        return self._rows_by_bus.get(number) if self._by_number else self.by_name(str(number))

    def _from_match(self, match: re.Match[str]) -> int | None:
        word, number, suffix = match[1], int(match[2]), match[3]
        if word not in (None, NOUNS[self._table]) or (suffix and not word):
            return None
        if self._table != "bus" and not suffix and word in self._words_in_names:
            return None  # among "Unit 1", "Unit 2" and "Unit 4", there is no "unit 3"
        row = self._from_number(number - 1 if word and self._table != "bus" else number)
        if row is None or (suffix and suffix not in map(folded, self._suffixes(row))):
            return None
        return row

    def _suffixes(self, row: int) -> list[str]:
        """What may stand in brackets after "branch 6": its ends, or a name."""
        suffixes = [f"({self._names[row]})" if self._names and self._names[row] else ""]
        if self._table == "branch":
            at = self._case._terminals
            start, end = self._buses[at.branch_from[row]], self._buses[at.branch_to[row]]
            suffixes.insert(0, f"({start}-{end})")
        return suffixes

    @cached_property
    def _buses(self) -> tuple[str, ...] | list[int]:
        return bus_labels(self._case)

    @cached_property
    def _rows_by_bus(self) -> dict[Any, int]:
        return {number: row for row, number in enumerate(self._buses)}

    @cached_property
    def _rows_by_name(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(self._names):
            rows.setdefault(folded(name), []).append(row)
        return rows

    @cached_property
    def _words_in_names(self) -> set[str | None]:
        return {match[1] for match in map(_NUMBERED.fullmatch, self._rows_by_name) if match}


def _names_or_rows(names: tuple[str, ...] | None, count: int) -> tuple[str, ...] | range:
    return names if names and len(set(names)) == len(names) else range(count)


def as_first_spelt(fuels: Iterable[str]) -> list[str]:
    """As in labels, "Wind" and "wind" are one fuel."""
    first: dict[str, str] = {}
    return [first.setdefault(folded(fuel), fuel) for fuel in fuels]


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())
