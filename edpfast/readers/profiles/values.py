"""The rows of a profile: their labels, and their values shared among the case's elements."""

from __future__ import annotations

import re
from array import array
from collections.abc import Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.columns import ISOLATED_BUS, Bus
from ...case.tables import find_rows
from ...errors import CaseError
from ...text.strings import exact
from ..sheets.body import Column
from ..sheets.delimited import NO_SEPARATOR, read_delimited
from ..sheets.headers import normalize
from ..sheets.numbers import decimal_mark
from ..sheets.sheet import Cell, Row, Sheet, listed, quoted, text_of
from ..sheets.sources import open_sheets
from .compact import Columns, columns
from .headers import ELEMENTS, HeaderParser
from .layout import STATUS_WORDS, Layout
from .times import index_of

_NOT_PLAIN = {".": re.compile(r"[^0-9eE+\-. ]"), ",": re.compile(r"[^0-9eE+\-, ]")}
_NOT_WHOLE = re.compile(r"[^0-9 ]")
_FREE = dict.fromkeys(("", "nan", "free"), np.nan)  # only a commitment takes such a status


def read_values(layout: Layout) -> tuple[pd.Index | None, Columns, IndexArray]:
    """The scenarios' labels if there are any, their values, and the rows set by a fuel or area."""
    sheet, body = layout.body.sheet, layout.body
    read = [*layout.values, *filter(None, [layout.total])]
    cells = (row.at(column.position) for row in layout.rows() for column in read)
    body.mark = body.mark or decimal_mark(cells)
    lines, labels, values = _read_rows(layout, read)
    if skipped := layout.summary_lines:
        more = f" So are {len(skipped) - 1:,} more." if len(skipped) > 1 else ""
        sheet.warn(min(skipped), f"left out as a row of totals or the like.{more}")
    index, numbers = _index(layout, lines, labels), np.array(layout.numbers or [0.0])
    if layout.key:
        index, numbers, values = _pivot(layout, layout.key, lines, index, values)
    elif layout.kind == "hour":
        lines, numbers = np.repeat(lines, len(numbers)).tolist(), np.zeros(1)
        values = values.reshape(-1, 1)
    if index is not None and index.has_duplicates:
        at = int(index.duplicated().argmax())
        sheet.warn(lines[at], f"{quoted(str(index[at]))} is repeated. Each row is a scenario.")
    if layout.parser.name != "load":
        return index, *_by_element(layout, numbers, values)
    loads = _distribute(sheet, layout.parser.case, layout.kind, numbers, values[:, : len(numbers)])
    if layout.total:
        _check_total(sheet, lines, layout.parser.case, loads, values[:, -1])
    return index, loads, np.empty(0, np.intp)


def find_header(path: Path, parser: HeaderParser) -> tuple[Sheet, Row]:
    sheets = open_sheets(path)
    wanted = ("profile", normalize(parser.name), normalize(f"{parser.name}s"))
    named = [sheet for sheet in sheets if normalize(sheet.name) in wanted] or sheets
    found = [(sheet, header) for sheet in named if (header := parser.header(sheet))]
    if len(found) > 1:
        names = listed([sheet.name for sheet, _ in found])
        raise CaseError(
            f"{path.name}: each of {names} could be the profile. Name one '{parser.name}'."
        )
    if not found:
        rows = (row for sheet in named for row in sheet.rows())
        raise parser.no_header(path.name, list(islice(rows, 3)))
    sheet, header = found[0]
    if sheet.separator == "," and len(header.cells) == 1:  # so its commas are inside numbers
        return read_delimited(path, NO_SEPARATOR), header
    return sheet, header


def _read_rows(
    layout: Layout, columns: list[Column]
) -> tuple[list[int], list[list[Cell]], FloatArray]:
    """The line, the labels and the numbers of each row."""
    lines, labels, values = [], [], array("d")
    reader = _RowReader(layout, columns)
    for row in layout.rows():
        lines.append(row.line)
        labels.append([row.at(position) for position in layout.labels])
        values.frombytes(reader.numbers(row).tobytes())
    table, rule = np.frombuffer(values).reshape(len(lines), len(columns)), layout.parser.input
    if not (usable := rule.usable(table) | np.isnan(table)).all():  # NaN comes only from `_FREE`
        s, at = divmod(int(usable.argmin()), len(columns))
        what = f"{columns[at].title} is {exact(table[s, at])}, but must be {rule.wanted}."
        raise layout.body.sheet.error(lines[s], what)
    return lines, labels, table


class _RowReader:
    """Reads a row of plain numbers at once, and any other cell by cell."""

    def __init__(self, layout: Layout, columns: list[Column]) -> None:
        body, rule = layout.body, layout.parser.input
        self._body, self._columns = body, columns
        self._words, self._unbounded = STATUS_WORDS if rule.is_status else {}, rule.may_be_infinite
        if layout.parser.name == "unit_on":
            self._words = self._words | _FREE
        self._pick = itemgetter(*(column.position for column in columns))
        self._factors = np.array([column.scale.factor for column in columns])
        self._not_plain = _NOT_PLAIN.get(body.mark or "", _NOT_WHOLE)
        if body.mark is None and body.sheet.separator == ",":
            self._not_plain = _NOT_PLAIN["."]

    def numbers(self, row: Row) -> FloatArray:
        if len(self._columns) > 8 and (values := self._at_once(row)) is not None:
            return values
        return np.array([self._number(row, column) for column in self._columns])

    def _number(self, row: Row, column: Column) -> float:
        if self._words and (word := text_of(row.at(column.position)).lower()) in self._words:
            return self._words[word]
        return self._body.number(row, column, self._unbounded)

    def _at_once(self, row: Row) -> FloatArray | None:
        try:
            cells = self._pick(row.cells)
            if set(map(type, cells)) != {float}:
                if self._not_plain.search("".join(cells)):
                    return None
                if self._body.mark == ",":
                    cells = ";".join(cells).replace(",", ".").split(";")
            values: FloatArray = np.fromiter(map(float, cells), np.float64, len(cells))
        except (IndexError, TypeError, ValueError):  # a short row, a date, an empty cell
            return None
        return values * self._factors if (abs(values) < 1e300).all() else None


def _index(layout: Layout, lines: list[int], labels: list[list[Cell]]) -> pd.Index | None:
    sheet, header = layout.body.sheet, layout.body.header
    if not layout.labels:
        if not layout.key:
            _warn_of_gaps(sheet, lines)
        if layout.kind == "hour" and len(layout.numbers) > 25:
            what = "with no dates, a horizon takes each period as an hour. Add a column of dates"
            sheet.warn(header.line, f"{what}, or give the length with hours=.")
        return None
    for line, cells in zip(lines, labels, strict=True):
        if not any(map(text_of, cells)):
            what = "loads" if layout.parser.name == "load" else "values"
            raise sheet.error(
                line, f"the row has {what} but no time or label. Add one, or delete it."
            )
    heads = [(text_of(header.at(at)), role) for at, role in layout.labels.items()]
    if layout.kind in ("total", "hour"):
        _warn_of_zones(layout, heads, labels)
    if layout.kind == "hour":
        role = "hour" if max(layout.numbers) <= 24 else "period"
        heads.append((role, role))
        labels = [[*cells, hour] for cells in labels for hour in layout.numbers]
    by_column = zip(heads, zip(*labels, strict=True), strict=True)
    return index_of(sheet, [(*head, cells) for head, cells in by_column])


def _warn_of_zones(layout: Layout, heads: list[tuple[str, str]], labels: list[list[Cell]]) -> None:
    """A row for each time and name may hold a part of that time's total."""
    for at, (header, _) in enumerate(heads):
        if len(heads) > 1 and (key := normalize(header)) in ("name", "id"):
            names = list(dict.fromkeys(cells[at] for cells in labels))
            times = {(*cells[:at], *cells[at + 1 :]) for cells in labels}
            repeated = len(names) < len(labels) or (len(times) == 1 and key == "name")
            if len(names) > 1 and len(times) < len(labels) and repeated:
                what = f"each time has rows for {listed(names)} under {quoted(header)}, and each "
                what += "row is a scenario. If they are parts of one, add them up, or head that "
                what += f"column '{layout.parser.noun}'. If not, head it 'scenario'."
                layout.body.sheet.warn(layout.body.header.line, what)


def _warn_of_gaps(sheet: Sheet, lines: list[int]) -> None:
    """With no labels, a missing value would shift every later scenario unnoticed."""
    if len(gaps := np.flatnonzero(np.diff(lines) > 1)):
        sheet.warn(lines[gaps[0]] + 1, "no values here, so it is not counted as a scenario.")


def _pivot(
    layout: Layout, key: Column, lines: list[int], index: pd.Index | None, values: FloatArray
) -> tuple[pd.Index | None, FloatArray, FloatArray]:
    """From one value a row to one scenario a row: its index, elements and values."""
    sheet, kind, parser = layout.body.sheet, layout.kind, layout.parser
    scenario, labels = (np.zeros(len(lines), int), [""]) if index is None else index.factorize()
    keys = _keys(layout, key)
    numbers, element = np.unique(keys, return_inverse=True)
    for bad, what in (
        (~np.isin(keys, list(parser.known[kind])), "is not in the case"),
        (pd.Index(scenario * len(numbers) + element).duplicated(), "is listed twice for one time"),
    ):
        if bad.any():
            at = int(bad.argmax())
            raise sheet.error(lines[at], f"{parser.describe(kind, keys[at])} {what}.")
    if (short := np.bincount(scenario) < len(numbers)).any():
        missing = parser.describe(kind, np.setdiff1d(numbers, keys[scenario == short.argmax()])[0])
        label = quoted(str(labels[short.argmax()]))
        raise sheet.error(None, f"{missing} has no {parser.name} for {label}. Add that row.")
    table = np.empty((len(labels), len(numbers)))
    table[scenario, element] = values[:, 0]
    return None if index is None else pd.Index(labels, name=index.name), numbers, table


def _keys(layout: Layout, key: Column) -> FloatArray:
    """For each row of a list, the number of the bus, area or element that it is for."""
    parser, found = layout.parser, dict[str, float]()

    def number_in(row: Row, label: str) -> float:
        if key.title != "area" and (number := parser.number_of(label)) is not None:
            return number
        by_number = key.title == "bus" and not parser.case._text_ids and label[:1].isdigit()
        if key.title == "area" or by_number:
            return layout.body.number(row, key)
        what = f"{quoted(label)} names no {key.title} of the case. {parser.lookup.advice(label)}"
        raise layout.body.sheet.error(row.line, what)

    keys = array("d")
    for row in layout.rows():
        if (label := text_of(row.at(key.position))) not in found:
            found[label] = number_in(row, label)
        keys.append(found[label])
    if key.title in ELEMENTS:
        layout.warn_of_bare_numbers(found)
    return np.frombuffer(keys)


def _by_element(
    layout: Layout, numbers: FloatArray, values: FloatArray
) -> tuple[Columns, IndexArray]:
    """Each element takes its column whole. With the rows that take that of a fuel or an area."""
    parser = layout.parser
    if layout.kind in ("total", "hour"):
        rows = np.arange(len(getattr(parser.case, parser.input.table)))
        column, grouped = np.zeros_like(rows), rows[:0]
    elif parser.by_bus:
        column = _column_by_bus(parser.case, layout.kind, numbers)
        rows = np.flatnonzero(column >= 0)
        column, grouped = column[rows], rows if layout.kind == "area" else rows[:0]
    else:
        rows, column = parser.lookup.spread(numbers.astype(np.intp))
        grouped = rows[numbers[column] != rows]
    as_flags = parser.input.is_status and not np.isnan(values).any()
    return columns(values != 0 if as_flags else values, rows, column), grouped


def _column_by_bus(case: Case, kind: str, numbers: FloatArray) -> IndexArray:
    """−1 for a bus that no column covers."""
    keys = {"bus": case.bus[:, Bus.NUMBER], "area": case.bus[:, Bus.AREA]}
    return find_rows(numbers, keys.get(kind, np.zeros(len(case.bus))))


def _distribute(
    sheet: Sheet, case: Case, kind: str, numbers: FloatArray, values: FloatArray
) -> Columns:
    """Share each column among its buses, in proportion to their loads in the case."""
    base = case.bus[:, Bus.PD]
    column = _column_by_bus(case, kind, numbers)
    listed_bus = column >= 0
    if kind != "bus":  # an isolated bus is never served, so it takes no part of a total
        listed_bus &= case.bus[:, Bus.TYPE] != ISOLATED_BUS
    column = np.where(listed_bus, column, 0)
    alone = np.bincount(column[listed_bus], minlength=len(numbers))[column] == 1
    weight = np.where(alone, 1.0, base) * listed_bus
    total = np.bincount(column, weights=weight, minlength=len(numbers))
    for at in np.flatnonzero(total == 0):
        if values[:, at].any():
            element = f"area {numbers[at]:.16g}" if kind == "area" else "the case"
            raise sheet.error(None, f"{element} has no load to scale. Give the profile by bus.")
    share = weight / np.where(total == 0, 1.0, total)[column]
    rows = np.flatnonzero(listed_bus)
    return Columns(kind="columns", values=values, rows=rows, column=column[rows], share=share[rows])


def _check_total(
    sheet: Sheet, lines: Sequence[int], case: Case, loads: Columns, total: FloatArray
) -> None:
    parts = loads["values"].sum(axis=1)
    agrees = np.isclose(total, parts, rtol=5e-3)
    agrees |= np.isclose(
        total, parts + np.delete(case.bus[:, Bus.PD], loads["rows"]).sum(), rtol=5e-3
    )
    if not agrees.all():
        at = int(agrees.argmin())
        raise sheet.error(
            lines[at],
            f"the total is {total[at]:g} MW, but the other columns add up to {parts[at]:g} MW. "
            "Give the load in one way, or start the total's header with #.",
        )
