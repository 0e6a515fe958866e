"""The buses' ids, and which of them a cell of another table means."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import Bus
from .numbers import is_bare_number
from .sheet import Cell, Row, quoted, text_of
from .table import Table

_FAILED_FORMULA = re.compile(r"#(N/A|[A-Z/0]+[!?])$")


class BusIds(NamedTuple):
    numbers: FloatArray
    names: tuple[str, ...] | None
    are_text: bool  # the buses go by their names, and the numbers count them from 1

    @classmethod
    def of(cls, buses: Table) -> BusIds:
        """Ids are text if any of them is. Without a column bus, the names serve."""
        if "bus" not in buses:
            if "name" not in buses:
                raise buses.missing_error(["bus"])
            buses.columns["bus"] = buses.columns.pop("name")._replace(title="bus", quantity="id")
        cells = buses.cells("bus")
        if not any(map(_is_text, cells)):
            return cls(buses.numbers("bus"), buses.names(), False)
        names: dict[str, None] = {}
        for row, text in zip(buses.rows, map(text_of, cells), strict=True):
            if not text or _FAILED_FORMULA.match(text):
                raise buses.sheet.error(row.line, f"bus is {quoted(text)}. Give it an id.")
            if text in names:
                raise buses.sheet.error(row.line, f"bus {quoted(text)} is listed twice.")
            names[text] = None
        if buses.texts("name") not in (None, tuple(names)):
            buses.warn(
                "name is ignored: the ids in the column bus are text, and serve as the names."
            )
        return cls(np.arange(1.0, len(names) + 1), tuple(names), True)

    @classmethod
    def of_case(cls, case: Case) -> BusIds:
        return cls(case.bus[:, Bus.NUMBER], case.bus_names, case._text_ids)

    def bus_numbers(self, table: Table, subjects: Sequence[str] = ()) -> FloatArray:
        """The numbers in the column bus, which a network of one bus does not need."""
        if "bus" in table:
            return self.read(table, "bus", subjects)
        if (count := len(self.numbers)) > 1:
            raise table.error(
                f"the {table.title} table needs a column bus, as the network has {count:,} buses."
            )
        return np.full(len(table.rows), self.numbers[0])

    def read(self, table: Table, name: str, subjects: Sequence[str] = ()) -> FloatArray:
        """The bus numbers that a column means. A numbered bus may go by its name too."""
        column = table.columns[name]
        named = defaultdict(list)
        by_name = self.are_text or any(_is_text(row.at(column.position)) for row in table.rows)
        names = self.names if by_name else None
        for text, number in zip(names or (), self.numbers.tolist(), strict=False):
            named[text_of(text)].append(number)

        def number_in(row: Row, subject: str) -> float:
            cell = row.at(column.position)
            text = text_of(cell)
            if not (text and named and (self.are_text or _is_text(cell))):
                return table.body.number(row, column)
            if len(found := named.get(text, [])) == 1:
                return float(found[0])
            what = "the name of several buses. Give its number." if found else self._unknown(text)
            whose = f"the {name} of {subject}" if subject else name
            raise table.sheet.error(row.line, f"{whose} is {quoted(text)}, {what}")

        subjects = subjects or [""] * len(table.rows)
        return np.array(list(map(number_in, table.rows, subjects)), dtype=np.float64)

    def _unknown(self, text: str) -> str:
        folded = {name[:100].casefold(): name for name in self.names or ()}
        close = get_close_matches(text[:100].casefold(), folded, n=1)
        hint = f" Did you mean {quoted(folded[close[0]])}?" if close else ""
        return f"which is not in the bus table.{hint}"


def _is_text(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(text_of(cell)) and not is_bare_number(cell)
