"""Profiles of load by bus, by area or in total, from a CSV file or a workbook."""

from __future__ import annotations

import re
from array import array
from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...case import Case, Rows, Table, find_rows
from ...case.columns import ISOLATED_BUS, Bus
from ...errors import CaseError
from ..sheets.body import Body, Column
from ..sheets.delimited import NO_SEPARATOR, read_delimited
from ..sheets.headers import key_of
from ..sheets.numerals import decimal_mark
from ..sheets.sheet import Cell, Row, Sheet, listed, quoted, text_of
from ..sheets.sources import open_sheets
from .layout import Layout
from .places import ADVICE, Places
from .times import index_of

_SHEET_NAMES = ("profile", "load", "loads")
_NOT_PLAIN = {".": re.compile(r"[^0-9eE+\-. ]"), ",": re.compile(r"[^0-9eE+\-, ]")}
_NOT_WHOLE = re.compile(r"[^0-9 ]")


class Loads(NamedTuple):
    """A bus's load is its share of one column of values, or else stays as in the case."""

    values: Table  # MW, by scenario and column
    column: Rows  # by bus
    share: Table  # by bus
    kept: Table  # MW by bus

    def expand(self, start: int, stop: int) -> dict[str, NDArray[Any]]:
        load = np.take(self.values[start:stop], self.column, axis=1)
        load *= self.share
        load += self.kept
        return {"load": load}


def read_loads(path: Path, case: Case) -> tuple[pd.Index, Loads]:
    places = Places(case)
    layout = Layout(*_find_header(path, places), places)
    sheet, body = layout.body.sheet, layout.body
    columns = [*layout.loads, *filter(None, (layout.key, layout.total))]
    cells = (row.at(column.position) for row in layout.rows() for column in columns)
    body.mark = body.mark or decimal_mark(cells)
    lines, labels, values = _read_rows(layout, columns)
    if skipped := layout.summary_lines:
        more = f" So are {len(skipped) - 1:,} more." if len(skipped) > 1 else ""
        sheet.warn(min(skipped), f"left out as a row of totals or the like.{more}")
    index = _index(layout, lines, labels)
    if layout.key:
        index, numbers, values = _pivot(layout, places, lines, index, values)
    else:
        numbers = np.array(layout.numbers or [0.0])
    if index.has_duplicates:
        at = int(index.duplicated().argmax())
        sheet.warn(lines[at], f"{quoted(str(index[at]))} is repeated. Each row is a scenario.")
    loads = _spread(sheet, case, layout.kind, numbers, values[:, : len(numbers)])
    if layout.total:
        _check_total(sheet, lines, loads, values[:, -1])
    return index, loads


def _find_header(path: Path, places: Places) -> tuple[Sheet, Row]:
    sheets = open_sheets(path)
    named = [sheet for sheet in sheets if key_of(sheet.name) in _SHEET_NAMES] or sheets
    found = [(sheet, header) for sheet in named if (header := places.header(sheet))]
    if len(found) > 1:
        names = listed([sheet.name for sheet, _ in found])
        raise CaseError(f"{path.name}: each of {names} could be the profile. Name one 'profile'.")
    if not found:
        first = next((row for sheet in named for row in sheet.rows()), None)
        what = f"starts with {listed(first.filled())}" if first else "is empty"
        raise CaseError(f"{path.name} has no header of loads: it {what}. {ADVICE}")
    sheet, header = found[0]
    if sheet.separator == "," and len(header.cells) == 1:  # so its commas are inside numbers
        return read_delimited(path, NO_SEPARATOR), header
    return sheet, header


def _read_rows(layout: Layout, columns: list[Column]) -> tuple[list[int], list[list[Cell]], Table]:
    """The line, the labels and the numbers of each row."""
    lines, labels, values = [], [], array("d")
    reader = _RowReader(layout.body, columns)
    for row in layout.rows():
        lines.append(row.line)
        labels.append([row.at(position) for position in layout.labels])
        values.frombytes(reader.numbers(row).tobytes())
    return lines, labels, np.frombuffer(values).reshape(len(lines), len(columns))


class _RowReader:
    """Reads a row of plain numbers at once, and any other cell by cell."""

    def __init__(self, body: Body, columns: list[Column]) -> None:
        self._body, self._columns = body, columns
        self._pick = itemgetter(*(column.position for column in columns))
        self._factors = np.array([column.scale.factor for column in columns])
        self._not_plain = _NOT_PLAIN.get(body.mark or "", _NOT_WHOLE)
        if body.mark is None and body.sheet.separator == ",":
            self._not_plain = _NOT_PLAIN["."]

    def numbers(self, row: Row) -> Table:
        if len(self._columns) > 8 and (values := self._at_once(row)) is not None:
            return values
        return np.array([self._body.number(row, column) for column in self._columns])

    def _at_once(self, row: Row) -> Table | None:
        try:
            cells = self._pick(row.cells)
            if self._not_plain.search("".join(cells)):
                return None
            if self._body.mark == ",":
                cells = ";".join(cells).replace(",", ".").split(";")
            values: Table = np.fromiter(map(float, cells), np.float64, len(cells))
        except (IndexError, TypeError, ValueError):  # a short row, a workbook's, an empty cell
            return None
        return values * self._factors if (abs(values) < 1e300).all() else None


def _index(layout: Layout, lines: list[int], labels: list[list[Cell]]) -> pd.Index:
    sheet, header = layout.body.sheet, layout.body.header
    if not layout.labels:
        _warn_of_gaps(sheet, lines)
        return pd.RangeIndex(1, len(lines) + 1, name="scenario")
    for line, cells in zip(lines, labels, strict=True):
        if not any(map(text_of, cells)):
            raise sheet.fault(
                line, "the row has loads but no time or label. Add one, or delete it."
            )
    columns = zip(layout.labels.items(), zip(*labels, strict=True), strict=True)
    return index_of(sheet, [(text_of(header.at(at)), role, cells) for (at, role), cells in columns])


def _warn_of_gaps(sheet: Sheet, lines: list[int]) -> None:
    """With no labels, a missing value would shift every later scenario unnoticed."""
    if len(gaps := np.flatnonzero(np.diff(lines) > 1)):
        sheet.warn(lines[gaps[0]] + 1, "no loads here, so it is not counted as a scenario.")


def _pivot(
    layout: Layout, places: Places, lines: list[int], index: pd.Index, values: Table
) -> tuple[pd.Index, Table, Table]:
    """From one load a row to one scenario a row: its index, the places and the loads."""
    sheet, kind = layout.body.sheet, layout.kind
    scenario, labels = index.factorize()
    numbers, place = np.unique(values[:, 1], return_inverse=True)
    for bad, what in (
        (~np.isin(values[:, 1], list(places.known[kind])), "is not in the case"),
        (pd.Index(scenario * len(numbers) + place).duplicated(), "is listed twice for one time"),
    ):
        if bad.any():
            raise sheet.fault(lines[bad.argmax()], f"{kind} {values[bad.argmax(), 1]:.16g} {what}.")
    if (short := np.bincount(scenario) < len(numbers)).any():
        missing = np.setdiff1d(numbers, values[scenario == short.argmax(), 1])[0]
        label = quoted(str(labels[short.argmax()]))
        raise sheet.fault(None, f"{kind} {missing:.16g} has no load for {label}. Add that row.")
    table = np.empty((len(labels), len(numbers)))
    table[scenario, place] = values[:, 0]
    return labels.rename(index.name), numbers, table


def _spread(sheet: Sheet, case: Case, kind: str, numbers: Table, values: Table) -> Loads:
    """Share each column among its buses, in proportion to their loads in the case."""
    base = case.bus[:, Bus.PD]
    keys = {"bus": case.bus[:, Bus.NUMBER], "area": case.bus[:, Bus.AREA]}
    column = find_rows(numbers, keys.get(kind, np.zeros(len(base))))
    listed_bus = column >= 0
    if kind != "bus":  # an isolated bus is never served, so it takes no part of a total
        listed_bus &= case.bus[:, Bus.TYPE] != ISOLATED_BUS
    column = np.where(listed_bus, column, 0)
    alone = np.bincount(column[listed_bus], minlength=len(numbers))[column] == 1
    weight = np.where(alone, 1.0, base) * listed_bus
    total = np.bincount(column, weights=weight, minlength=len(numbers))
    for at in np.flatnonzero(total == 0):
        if values[:, at].any():
            place = f"area {numbers[at]:.16g}" if kind == "area" else "the case"
            raise sheet.fault(None, f"{place} has no load to scale. Give the profile by bus.")
    share = weight / np.where(total == 0, 1.0, total)[column]
    return Loads(values, column, share, np.where(listed_bus, 0.0, base))


def _check_total(sheet: Sheet, lines: Sequence[int], loads: Loads, total: Table) -> None:
    parts = loads.values.sum(axis=1)
    agrees = np.isclose(total, parts, rtol=5e-3)
    agrees |= np.isclose(total, parts + loads.kept.sum(), rtol=5e-3)
    if not agrees.all():
        at = int(agrees.argmin())
        raise sheet.fault(
            lines[at],
            f"the total is {total[at]:g} MW, but the other columns add up to {parts[at]:g} MW. "
            "Give the load in one way, or start the total's header with #.",
        )
