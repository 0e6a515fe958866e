"""The table of Kron's losses: with p = P/base, the loss in MW is base·(pᵀBp + B0·p + B00)."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.extra_fields import LOSSES
from ...case.labels import LabelIndex
from ...errors import CaseError, warn
from .body import Body, Column
from .case_schemas import BRANCHES
from .headers import is_comment, normalize
from .numbers import decimal_mark
from .schema import Schema
from .sheet import Row, Sheet, listed, quoted, text_of
from .sources import as_pandas, is_frame, memory_sheet, open_sheets
from .table_source import TableSource, holds_tables
from .unit_numbers import number_in

LOSS_TABLE = Schema("losses", {}, titles="losstable kron bmatrix bcoefficients", needs="B")

_TERMS = {"b": "B", "b0": "B0", "b00": "B00", "basemva": "base_mva", "base": "base_mva"}
_LAYOUT = (
    "It needs a header that lists the units, a row of B for each unit that starts with its name "
    "or number, and then the rows B0, B00 and base_mva."
)


def with_losses(case: Case, source: Any) -> Case:
    """The case with the losses at a path, on a sheet, in a DataFrame or in a dict of the terms."""
    if isinstance(source, Mapping):
        where, terms = "losses", _from_dict(case, source)
    else:
        sheet = _sheet(source)
        where, terms = sheet.source, _from_sheet(case, sheet)
    return replace(case, _nonconvex={**case._nonconvex, LOSSES: _matrix(case, terms, where)})


def split_off_losses(source: Any) -> tuple[Any, Any]:
    """A dict of tables without its entry `losses`, which may be no table, and that entry."""
    if not (holds_tables(source) and "losses" in source):
        return source, None
    return {key: table for key, table in source.items() if key != "losses"}, source["losses"]


def take_losses(source: TableSource) -> Sheet | None:
    """Beside a network, a table of that title without Kron's terms is about something else."""
    if source.is_single:
        return None
    if not any(map(source.has, (BRANCHES.name, *BRANCHES.titles.split()))):
        return source.take(LOSS_TABLE)
    with suppress(CaseError):
        sheet = source.take(LOSS_TABLE)
        return sheet if sheet and has_loss_terms(sheet) else None
    return None


def has_loss_terms(sheet: Sheet) -> bool:
    return any(_term(row) for row in sheet.rows())


def _sheet(source: Any) -> Sheet:
    if isinstance(source, Sheet):
        return source
    if not isinstance(source, str | os.PathLike):
        if not is_frame(source):
            raise CaseError(
                "losses must be a path, a DataFrame or a dict of B, B0, B00 and base_mva, not a "
                f"{type(source).__name__}. To leave losses out, use the formulation `dc`."
            )
        return memory_sheet(source, "the losses table")
    sheets = open_sheets(Path(source))
    sheets = sheets if len(sheets) == 1 else list(filter(has_loss_terms, sheets))
    if len(sheets) != 1:
        raise CaseError(f"{Path(source).name} must hold one table of losses. {_LAYOUT}")
    return sheets[0]


def _term(row: Row) -> str | None:
    term = _TERMS.get(normalize(text_of(row.at(0))))
    return None if term == "B" else term


def _from_dict(case: Case, given: Mapping[Any, Any]) -> dict[str, FloatArray]:
    terms = {}
    for key, value in given.items():
        if (term := _TERMS.get(normalize(str(key)))) is None or term in terms:
            raise CaseError(f"losses has the key {key!r:.40}. It takes B, B0, B00 and base_mva.")
        try:
            terms[term] = np.array(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise CaseError(f"losses: {term} must be an array of numbers.") from None
        for axis, labels in enumerate(
            getattr(as_pandas(value), "axes", ())
        ):  # a DataFrame or a Series
            if list(labels) != list(range(len(labels))):
                order = _order(case, list(map(str, labels)), f"losses: {term}", "label")
                terms[term] = terms[term].take(order, axis)
    return terms


def _from_sheet(case: Case, sheet: Sheet) -> dict[str, FloatArray]:
    if not (rows := list(sheet.rows())) or not has_loss_terms(sheet):
        raise sheet.error(None, f"this table has no row base_mva. {_LAYOUT}")
    body = Body(sheet, _header(rows), mark=sheet.mark)
    rows = list(body.rows())
    body.mark = body.mark or decimal_mark(cell for row in rows for cell in row.cells[1:])
    heads = Row(0, body.header.cells[1:]).filled()
    while heads and is_comment(heads[-1]) and heads[-1] not in (case.unit_names or ()):
        heads.pop()
        rows = [Row(row.line, row.cells[: 1 + len(heads)]) for row in rows]
    columns = _order(case, heads, f"{sheet.where(body.header.line)}: B", "column")

    def numbers(row: Row, title: str) -> FloatArray:
        cells = (Column(1 + at, f"{title}, under {quoted(heads[at])},", "plain") for at in columns)
        return np.array([body.number(row, column) for column in cells])

    of_b, terms = [row for row in rows if not _term(row)], {}
    order = _order(case, [text_of(row.at(0)) for row in of_b], f"{sheet.source}: B", "row")
    named = (f"B of {case._label('gen', unit)}" for unit in range(len(order)))
    terms["B"] = np.array([numbers(of_b[k], name) for k, name in zip(order, named, strict=True)])
    for row in rows:
        if (term := _term(row)) in terms or (term not in (None, "B0") and len(row.filled()) > 2):
            raise sheet.error(row.line, f"{term} is given more than once.")
        if term == "B0":
            terms[term] = numbers(row, term)
        elif term:
            terms[term] = np.array(body.number(row, Column(1, term, "plain")))
    return terms


def _header(rows: list[Row]) -> Row:
    """The first row that is no title: titles fill few cells."""
    of_b = [row for row in rows if not _term(row)] or rows
    width = max(len(Row(0, row.cells[1:]).filled()) for row in of_b)
    return next(row for row in of_b if 2 * len(Row(0, row.cells[1:]).filled()) >= width)


def _order(case: Case, labels: Sequence[str], what: str, noun: str) -> list[int]:
    """By unit: its place among labels that are the units' names, or else go by position."""
    count, units = len(case.gen), list(map(LabelIndex(case, "gen").by_name, labels))
    missing = [unit for unit in range(count) if unit not in units]
    if missing and None not in units:
        raise CaseError(f"{what} has no {noun} for {case._label('gen', missing[0])}.")
    if not missing and None in units:
        other = quoted(labels[units.index(None)])
        raise CaseError(f"{what} has the {noun} {other}, which is no unit's name. Remove it.")
    if not missing and len(labels) == count:
        return [units.index(unit) for unit in range(count)]
    _check_size(case, len(labels), what, noun)
    if list(map(number_in, labels)) != list(range(1, count + 1)):
        raise CaseError(
            f"{what} has the {noun}s {listed(labels)}, which are neither the units' names nor "
            "their numbers from 1 in order."
        )
    return list(range(count))


def _check_size(case: Case, size: int, what: str, noun: str) -> None:
    if size != (count := len(case.gen)):
        unit = case._label("gen", min(size, count - 1)) if count else "none"
        detail = f"There is none for {unit}" if size < count else f"The last is {unit}"
        raise CaseError(f"{what} has {size} {noun}s, but there are {count} units. {detail}.")


def _matrix(case: Case, terms: Mapping[str, FloatArray], where: str) -> FloatArray:
    base, b, b00 = (terms.get(name, np.zeros(())) for name in ("base_mva", "B", "B00"))
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise CaseError(
            f"{where}: base_mva must be given, as a number above 0: 100 if B is per unit on "
            "100 MVA, and 1 if it is per MW."
        )
    if b.ndim != 2 or b00.size != 1:
        raise CaseError(f"{where}: B must be a matrix with a row for each unit, and B00 a number.")
    b0 = terms.get("B0", np.zeros(len(b))).ravel()
    _check_size(case, len(b), f"{where}: B", "row")
    _check_size(case, len(b.T), f"{where}: B", "column")
    _check_size(case, len(b0), f"{where}: B0", "value")
    matrix = np.block([[b / base.item(), b0[:, None] / 2], [b0 / 2, b00.item() * base.item()]])
    if not np.isfinite(matrix).all():
        raise CaseError(f"{where}: B, B0 or B00 holds NaN or an infinite value.")
    i, j = np.unravel_index(abs(b - b.T).argmax(), b.shape)
    if abs(b[i, j] - b[j, i]) > 1e-9 * abs(b).max():
        warn(
            f"{where}: B is not symmetric, which is usually a typing error. It has {b[i, j]:g} and "
            f"{b[j, i]:g} for {case._label('gen', int(i))} and {case._label('gen', int(j))}. "
            "Their mean is used."
        )
    return matrix
