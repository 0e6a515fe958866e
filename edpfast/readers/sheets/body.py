"""What lies under a header: the rows that are data, and the numbers in them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from typing import NamedTuple

from .headers import normalize
from .numbers import NotANumber, is_number, parse_number
from .sheet import Cell, Formatted, Row, Sheet, quoted, text_of
from .unit_conversion import EXPECTED, WHOLE, Scale, is_unit, scale_of

_SUMMARY_WORDS = {
    "sum": "total totals subtotal sum soma suma summa summe somme gesamt totale totaal razem "
    "celkem toplam итого всего 合计 合計 总计 합계",
    "mean": "average avg mean media moyenne mittelwert среднее 平均",
    "extreme": "min max minimum maximum peak",
}
_SUMMARIES = {normalize(w): kind for kind, words in _SUMMARY_WORDS.items() for w in words.split()}
_COMMENT = re.compile(r"# |```|\*+ ?[^\W\d]+ |(?:notes?|sources?|fonte|quelle) ?:", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(
    r"(?:^|[(\[:,–-] ?|\b(?:in|em|en|are) )([kg]w\b|ohms?\b|p\.?u\b|per[ -]unit\b|%)", re.IGNORECASE
)
_NOT_OF_POWER = re.compile("impedance|voltage|efficienc", re.IGNORECASE)
_BASE_IN_TITLE = re.compile(
    r"base[ _]?(?:mva|power)?[ =:(]*(\d+)\b(?![.,]?\d* ?kv)|\b(\d+) ?mva base"
    r"|(?:\bp\.?u\b|unit|%)\.? on (?:an? )?(\d+) ?mva",
    re.IGNORECASE,
)


class Column(NamedTuple):
    position: int
    title: str  # as messages name it
    quantity: str
    unit: str = ""  # as the user wrote it
    scale: Scale = Scale()


@dataclass
class Body:
    """The rows of a sheet under its header."""

    sheet: Sheet
    header: Row
    units: Row | None = None  # a second header row, of units
    mark: str | None = None  # the decimal mark

    @classmethod
    def under(cls, sheet: Sheet, header: Row, numeric: Iterable[int]) -> Body:
        """The body, given the positions of the columns that hold numbers."""
        body = cls(sheet, header, mark=sheet.mark)
        if first := next(body._below(), None):
            cells = [text for position in numeric if (text := text_of(first.at(position)))]
            units = [text for text in cells if is_unit(text) or text[0] in "(["]
            if units and not any(map(is_number, cells)):
                body.units = first
        return body

    def above(self) -> list[Row]:
        return list(takewhile(lambda row: row.line < self.header.line, self.sheet.rows()))

    def rows(self) -> Iterator[Row]:
        """The rows of data, without comments, footnotes and repeats of the header."""
        width = self._width()
        for row in self._below():
            if not self._is_comment(row):
                self._check_width(row, width)
                yield row

    def column(self, position: int, title: str, quantity: str, unit: str) -> Column:
        """A column of numbers, with the unit from its header or from the row of units."""
        below = text_of(self.units.at(position)) if self.units and quantity not in WHOLE else ""
        stated = [text for text in (unit, below) if text.strip("-–— ")]
        scales = [scale_of(text, quantity) for text in stated]
        if None in scales or len(set(scales)) > 1:
            raise self.sheet.error(
                self.header.line,
                f"{title} is in {' and '.join(quoted(text.strip('()[]')) for text in stated)}, "
                f"which cannot be converted. Give it in {EXPECTED[quantity]}.",
            )
        scale = next(filter(None, scales), Scale())
        return Column(position, title, quantity, stated[0] if stated else "", scale)

    def comments(self) -> list[Row]:
        return list(filter(self._is_comment, self._below()))

    def check_titles(self, columns: Iterable[Column], titles: Iterable[Row]) -> None:
        """Refuse a unit named outside the header, since it is unclear which columns it governs."""
        columns = list(columns)
        for row in titles:
            for match in filter(None, map(_UNIT_IN_TITLE.search, row.filled())):
                self._check_unit(columns, row.line, match)
            text = " ".join(row.filled())
            base = _BASE_IN_TITLE.search(text) if "mva" in text.lower() else None
            mva = next(filter(None, base.groups())) if base else "100"
            if mva != "100" and any(column.quantity == "impedance" for column in columns):
                what = f"the title gives a base of {mva} MVA. Give r and x in pu on 100 MVA."
                raise self.sheet.error(row.line, what)

    def _check_unit(self, columns: list[Column], line: int, match: re.Match[str]) -> None:
        unit = match[1]
        governed = ["impedance"] if unit[0] in "oO%" else []
        if unit[-1] in "wW" or not (unit[0] in "oO" or _NOT_OF_POWER.search(match.string)):
            governed.append("power")
        for column in columns:
            if column.quantity in governed and not column.unit:
                header = quoted(self.header.at(column.position))
                raise self.sheet.error(
                    line,
                    f"the title speaks of {unit}, but the column {header} names no unit. "
                    f"Put the unit in each header, in brackets: {EXPECTED[column.quantity]}.",
                )

    def number(self, row: Row, column: Column, unbounded: bool = False) -> float:
        """The cell's value, converted to the unit that edpfast uses."""
        cell = row.at(column.position)
        if isinstance(cell, str) and not text_of(cell):
            raise self.sheet.error(row.line, f"{column.title} is empty. Give it a number.")
        try:
            value = self._converted(cell, column)
            if math.isnan(value) or (math.isinf(value) and not unbounded):
                raise NotANumber("but it must be finite.")
            if column.quantity in WHOLE and not value.is_integer():
                raise NotANumber("but it must be a whole number.")
        except NotANumber as reason:
            what = f"{column.title} is {quoted(cell)}, {reason}"
            raise self.sheet.error(row.line, what) from None
        return value

    def _converted(self, cell: Cell, column: Column) -> float:
        if isinstance(cell, float):
            value, unit = cell, ""
        elif isinstance(cell, Formatted):
            value, unit = cell.value, cell.unit
        elif isinstance(cell, str):
            value, unit = parse_number(cell, self.mark, self.sheet.separator == ",")
        else:
            raise NotANumber("a date or time. Format the cell as a number and type it again.")
        return value * (_factor_in_cell(unit, column) if unit else column.scale.factor)

    def _below(self) -> Iterator[Row]:
        line = (self.units or self.header).line
        return dropwhile(lambda row: row.line <= line, self.sheet.rows())

    def _width(self) -> int:
        return max(i for i, cell in enumerate(self.header.cells) if text_of(cell)) + 1

    def _is_comment(self, row: Row) -> bool:
        first = text_of(row.cells[0])
        if _COMMENT.match(first):
            return not any(map(is_number, row.cells))
        # A header of bare numbers could be equal to a row of data.
        return row.cells == self.header.cells and not all(map(is_number, row.filled()))

    def _check_width(self, row: Row, width: int) -> None:
        beyond = Row(row.line, row.cells[width:]).filled()
        if beyond and self.sheet.separator is not None:
            raise self.sheet.error(
                row.line,
                f"{quoted(beyond[0])} stands beyond the last column of the header. If a name or "
                f"a number holds {self.sheet.separator!r}, put it in quotes.",
            )


def label_of(row: Row) -> str:
    return next(filter(None, map(text_of, row.cells)), "")


def summary_kind(label: str) -> str | None:
    """What a label such as "Plant total" says of its row: "sum", "mean" or "extreme"."""
    words = map(normalize, re.findall(r"[^\W\d_]+", label[:100]))
    return next((_SUMMARIES[word] for word in words if word in _SUMMARIES), None)


def is_total(label: str) -> bool:
    """Whether the label says "total" and nothing else."""
    return _SUMMARIES.get(normalize(label).removeprefix("grand")) == "sum"


def warn_of_unread(body: Body, rows: Sequence[Row], read: set[int]) -> None:
    """Name the columns with no header that hold something, but for a leading row count."""
    first = min(read)
    for row in rows:
        for position, cell in enumerate(row.cells[first:], start=first):
            if position not in read and text_of(cell) and not text_of(body.header.at(position)):
                what = f"{quoted(cell)} is ignored, as column {position + 1} has no header."
                body.sheet.warn(row.line, what)
                return


def _factor_in_cell(unit: str, column: Column) -> float:
    scale = scale_of(unit, column.quantity)
    if scale is None:
        raise NotANumber(f"which is not a number in {EXPECTED[column.quantity]}.")
    if column.quantity[0] in "ch" or column.quantity in ("price", "e1"):
        # A currency sign alone leaves the rest of the unit to the header.
        if scale == Scale() and "/" not in unit:
            return column.scale.factor
        if scale.fuel and not column.unit:  # where it is checked against the other columns
            raise NotANumber("whose unit must be named in the header.")
    if column.unit and scale != column.scale:
        raise NotANumber(f"but the header says {quoted(column.unit.strip('()[]'))}.")
    return scale.factor
