"""A schedule that is to be validated: a row a step and a column a unit, or the other way round."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.labels import LabelIndex
from .body import Body, summary_kind
from .headers import normalize, split_unit
from .numbers import decimal_mark, is_number
from .sheet import Row, Sheet, text_of
from .unit_numbers import number_in

Places = list[tuple[int, str]]  # by unit: its column, and any unit of measure in its header

_SUMS = ("sum", "mean")
_TITLE_ROWS = 10  # that may stand above the header
_UNIT_HEADERS = ("unit", "units", "name", "generator", "gen")


def read_schedule(case: Case, sheet: Sheet) -> FloatArray | None:
    """By step and unit, or None if it is no such table. Losses, costs and totals are left out."""
    for one, header in _readings(case, sheet):
        if places := unit_columns(case, header):
            body = Body.under(one, header, [at for at, _ in places])
            rows = [row for row in body.rows() if summary_kind(text_of(row.at(0))) not in _SUMS]
            body.mark = body.mark or decimal_mark(row.at(at) for row in rows for at, _ in places)
            titles = (f"the output of {case._label('gen', k)}" for k in range(len(places)))
            pairs = zip(places, titles, strict=True)
            columns = [body.column(at, title, "power", unit) for (at, unit), title in pairs]
            body.check_titles(columns, body.above())
            if len(rows) > (one is not sheet):
                return np.array([[body.number(row, column) for column in columns] for row in rows])
    return None


def unit_columns(case: Case, header: Row) -> Places | None:
    """If the header has each unit once: by its name, as in G3 or p_G3, or by its number."""
    index, count = LabelIndex(case, "gen"), len(case.gen)

    def by_name(text: str) -> int | None:
        row = index.by_name(text)
        return index.by_name(text.removeprefix("p_")) if row is None else row

    for read in (by_name, number_in):
        found: list[tuple[int, int, str]] = []
        for at, text in enumerate(map(text_of, header.cells)):
            readings = ((read(name), unit) for name, unit in ((text, ""), *split_unit(text)))
            found += [(k, at, unit) for k, unit in readings if k is not None][:1]
        if [k for k, _, _ in sorted(found)] in ([*range(count)], [*range(1, count + 1)]):
            return [(at, unit) for _, at, unit in sorted(found)]
    return None


def _readings(case: Case, sheet: Sheet) -> Iterator[tuple[Sheet, Row]]:
    """The sheet or its transpose, with a row that may be its header."""
    top = list(islice(sheet.rows(), _TITLE_ROWS))
    for row in top:
        if normalize(text_of(row.at(0))) not in _UNIT_HEADERS or not is_number(row.at(1)):
            yield sheet, row
        if sum(map(is_number, row.cells)) > 1:
            break
    if top and len(top[0].cells) == len(case.gen) and all(map(is_number, top[0].cells)):
        yield sheet, Row(0, [str(k) for k in range(len(case.gen))])
    if rows := [row for row in sheet.rows() if len(row.filled()) > 1]:
        turned = _transposed(rows)
        yield (
            Sheet(f"{sheet.source}, transposed", sheet.name, lambda: iter(turned), mark=sheet.mark),
            turned[0],
        )


def _transposed(rows: Sequence[Row]) -> list[Row]:
    width = max(len(row.cells) for row in rows)
    turned = (Row(at + 1, [row.at(at) for row in rows]) for at in range(width))
    return [row for row in turned if row.filled()]
