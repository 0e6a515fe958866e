"""Open a file or a DataFrame as sheets."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ...errors import CaseError
from ..paths import WORKBOOK_SUFFIXES
from .delimited import read_delimited
from .sheet import Cell, Row, Sheet, quoted
from .workbook import MAX_CELLS, MAX_ROWS, read_workbook

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def open_sheets(path: Path) -> list[Sheet]:
    """A workbook's sheets, or the one sheet of a text file. The content tells which it is."""
    start, suffix = _first_bytes(path), path.suffix.lower()
    if start == _OLD_OFFICE:
        raise CaseError(
            f"{path.name} is an old .xls workbook or has a password. "
            "Save it as xlsx without a password, or as CSV."
        )
    if suffix in (".ods", ".xlsb", ".numbers"):
        raise CaseError(f"{path.name}: {suffix} files are not read. Save it as xlsx or CSV.")
    if start == _ZIP or suffix in WORKBOOK_SUFFIXES:
        return read_workbook(path)
    return [read_delimited(path)]


def is_table(value: Any) -> bool:
    """Whether it is a DataFrame, a dict of columns or a list of dicts."""
    if isinstance(value, Mapping):
        return any(map(_is_column, value.values()))
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    return is_frame(value)


def is_frame(value: Any) -> bool:
    """Whether it is a DataFrame of pandas, or a table that gives one, as in pyarrow and polars."""
    return hasattr(value, "itertuples") or (
        hasattr(value, "to_pandas") and hasattr(value, "columns")
    )


def as_pandas(value: Any) -> Any:
    return value.to_pandas() if is_frame(value) and not hasattr(value, "itertuples") else value


def memory_sheet(table: Any, source: str) -> Sheet:
    """A table in memory as a sheet. In a dict of columns, one value stands for all rows."""
    if is_frame(table):
        return frame_sheet(as_pandas(table), source)
    table = {} if isinstance(table, list | tuple) and not table else table
    if not (isinstance(table, Mapping) or is_table(table)):
        raise CaseError(
            f"{source}: a table is a path or a pandas DataFrame, a dict of columns or a list of "
            f"dicts, not this {type(table).__name__}."
        )
    import pandas as pd

    try:
        if isinstance(table, Mapping):
            _check_lengths(table, source)
        frame = pd.DataFrame(table if is_table(table) else [table], dtype=object)
    except CaseError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise CaseError(f"{source}: its columns make no table ({str(error)[:100]}).") from None
    return frame_sheet(frame, source)


def frame_sheet(frame: Any, source: str) -> Sheet:
    """A DataFrame as a sheet with rows from 1. An index that says something is a column."""
    _check_size(len(frame), len(frame.columns), source)
    names = list(frame.index.names)
    if names == [None] and "name" not in (str(c).strip().lower() for c in frame.columns):
        names = ["name" if frame.index.inferred_type == "string" else None]
    if None not in names and not set(names) & set(frame.columns):
        frame = frame.rename_axis(names).reset_index()
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = [Row(0, [str(header) for header in frame.columns])]
    rows += [Row(line, list(map(_cell, cells))) for line, cells in enumerate(values, start=1)]
    rows = [row for row in rows if row.filled()]
    return Sheet(source, "units", lambda: iter(rows))


def _is_column(value: Any) -> bool:
    is_sequence = isinstance(value, Sized) and not isinstance(value, str | bytes)
    return is_sequence and getattr(value, "ndim", 1) > 0


def _check_lengths(columns: Mapping[Any, Any], source: str) -> None:
    lengths = {header: len(cells) for header, cells in columns.items() if _is_column(cells)}
    _check_size(max(lengths.values(), default=1), len(columns), source)
    examples = {length: header for header, length in lengths.items()}
    if len(examples) > 1:
        found = " and ".join(f"{quoted(str(h))} has {n}" for n, h in list(examples.items())[:2])
        raise CaseError(f"{source}: each column needs a value for every row, but {found}.")


def _check_size(rows: int, columns: int, source: str) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise CaseError(f"{source} is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.")


def _cell(value: object) -> Cell:
    if isinstance(value, Integral) and abs(int(value)) >= 10**15:  # as a name, it keeps its digits
        return str(value) if abs(int(value)) < 10**100 else "inf" if int(value) > 0 else "-inf"
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def _first_bytes(path: Path) -> bytes:
    with suppress(OSError):  # reading the whole file will say what is wrong
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4)
    return b""
