"""The branch outages to be secure against, from a MATPOWER change table or a list of labels."""

from __future__ import annotations

import os
from collections import defaultdict
from typing import Any

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.labels import LabelIndex
from ..errors import CaseError
from .matlab import CHANGE_COLUMNS, read_change_table
from .matlab.constants import CONSTANTS
from .matpower.fields import to_table
from .paths import locate
from .sheets.body import Body, Column
from .sheets.headers import HEADER_ROWS, normalize
from .sheets.numbers import is_number
from .sheets.sheet import Row, Sheet, listed, text_of
from .sheets.sources import is_table, memory_sheet, open_sheets

# The column of labels has the first of these headers that the table has.
_HEADERS = ("outage", "branch", "line", "outages", "branches", "lines", "contingency", "name")
_TITLES = ("contingencies", "outages")
_NO = {"0", "no", "n", "false", "off"}
_FLAGS = _NO | {"1", "yes", "y", "true", "on"}


def read_contingencies(source: Any, case: Case) -> tuple[IndexArray, list[str]]:
    """The rows of the branches, each once, and a line of text for each entry that is skipped.

    The source is a change table (a .m file, an array or a sheet of its seven columns), or a file
    or table with a column of branches' labels.
    """
    if isinstance(source, str | os.PathLike):
        path = locate(source)
        if path.suffix.lower() == ".m":
            return _from_changes(read_change_table(path), case, path.name)
        sheets = open_sheets(path)
        sheets = [sheet for sheet in sheets if normalize(sheet.name) in _TITLES] or sheets
        if len(sheets) != 1:
            what = "give the name contingencies to the one sheet that lists them."
            raise CaseError(f"{path.name}: {what}")
        return _from_sheet(sheets[0], case, typed=True)
    if is_table(source):
        return _from_sheet(memory_sheet(source, "the table of contingencies"), case, typed=False)
    return _from_changes(to_table(source, "contingencies"), case, "contingencies")


def _from_sheet(sheet: Sheet, case: Case, *, typed: bool) -> tuple[IndexArray, list[str]]:
    index = LabelIndex(case, "branch")
    rows = [row for row in sheet.rows() if not text_of(row.at(0)).startswith(("# ", "```"))]
    body = rows if all(map(_is_change, rows[:1])) else rows[1:]
    if body and all(map(_is_change, body)) and not set(_keys(rows[0])) & set(_HEADERS):
        return _from_changes(_numbers(sheet, body), case, sheet.source)
    column, body = _labels(sheet, rows, index)
    labels = [(row.line, text_of(row.at(column))) for row in body]
    if len(labels) > 2 and {label for _, label in labels} <= {"0", "1"}:
        raise sheet.error(None, "1 and 0 look like flags. List the branches, each once.")
    for at in set(range(max(len(row.cells) for row in body))) - {column}:
        if (
            _FLAGS.issuperset(keys := {normalize(text_of(row.at(at))) for row in body})
            and keys & _NO
        ):
            what = (
                f"column {at + 1} looks like flags, but every branch that is listed is an outage."
            )
            sheet.warn(None, f"{what} Leave out the rows of those that are not.")
    found = [index.row(label, f"{sheet.where(line)}: the list") for line, label in labels]
    if typed and (warning := index.numbering_warning(label for _, label in labels)):
        sheet.warn(None, warning)
    return np.unique(np.array(found, np.intp)), []


def _labels(sheet: Sheet, rows: list[Row], index: LabelIndex) -> tuple[int, list[Row]]:
    """The position of the labels, and the rows that hold them. One column needs no header."""
    if found := _header(rows, index):
        at, column = found
        rows = rows[at + 1 :]
    elif any(len(row.filled()) > 1 for row in rows):
        raise sheet.error(
            rows[0].line,
            f"the table starts with {listed(rows[0].filled())}. Head its column of labels branch.",
        )
    else:
        column = next((at for row in rows for at, cell in enumerate(row.cells) if text_of(cell)), 0)
    if not rows:
        raise sheet.error(None, "no branch is listed.")
    return column, rows


def _header(rows: list[Row], index: LabelIndex) -> tuple[int, int] | None:
    """The row and column of the labels' header, which stands under titles at most."""
    for at, row in enumerate(rows[:HEADER_ROWS]):
        if any(index.find(text) is not None for text in row.filled()):
            break
        keys = _keys(row)
        if header := next((key for key in _HEADERS if key in keys), None):
            return at, keys.index(header)
    return None


def _keys(row: Row) -> list[str]:
    return [normalize(text_of(cell)) for cell in row.cells]


def _is_change(row: Row) -> bool:
    return len(row.filled()) == sum(map(is_number, row.cells[:CHANGE_COLUMNS])) == CHANGE_COLUMNS


def _numbers(sheet: Sheet, rows: list[Row]) -> FloatArray:
    body = Body(sheet, rows[0], mark=sheet.mark)
    columns = [Column(at, f"column {at + 1}", "plain") for at in range(CHANGE_COLUMNS)]
    return np.array([[body.number(row, column) for column in columns] for row in rows])


def _from_changes(table: FloatArray, case: Case, source: str) -> tuple[IndexArray, list[str]]:
    if table.shape[1] != CHANGE_COLUMNS or not len(table):
        raise CaseError(
            f"{source}: a change table needs at least one row of {CHANGE_COLUMNS} columns, but "
            f"its shape is {table.shape}. For a list of branches, give their labels in one list."
        )
    by_label: dict[float, set[tuple[float, ...]]] = defaultdict(set)
    for at, (label, _, *change) in enumerate(table.tolist()):
        if not np.isfinite([label, *change]).all():
            raise CaseError(f"{source}: change {at + 1} holds NaN or an infinite value.")
        by_label[label].add(tuple(change))
    rows, skipped = [], []
    for label, changes in by_label.items():
        subject, (change, *others) = f"label {label:.15g}", changes
        if others:
            skipped.append(f"{subject}: {len(changes)} changes at once")
        elif (row := _switched_off(change, "branch", case, f"{source}: {subject}")) is not None:
            rows.append(row)
        elif (row := _switched_off(change, "gen", case, f"{source}: {subject}")) is not None:
            skipped.append(f"{subject}: the outage of {case._label('gen', row)}")
        else:
            skipped.append(f"{subject}: not the outage of one branch")
    return np.unique(np.array(rows, np.intp)), skipped


def _switched_off(change: tuple[float, ...], table: str, case: Case, subject: str) -> int | None:
    """The one row of that table whose status the change sets to 0."""
    names = ("CT_TBRCH", "BR_STATUS") if table == "branch" else ("CT_TGEN", "GEN_STATUS")
    (target, number, column, how, value), count = change, len(getattr(case, table))
    is_outage = how in (CONSTANTS["CT_REP"], CONSTANTS["CT_REL"]) and value == 0
    if not (is_outage and number and [target, column] == [CONSTANTS[name] for name in names]):
        return None
    if not (number.is_integer() and 1 <= number <= count):
        raise CaseError(
            f"{subject} is to row {number:.15g} of the {table} table, which has {count:,} rows."
        )
    return int(number) - 1
