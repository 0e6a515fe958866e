"""Open a file or a DataFrame as sheets."""

from __future__ import annotations

from numbers import Real
from pathlib import Path
from typing import Any

from ...errors import CaseError
from ..paths import WORKBOOK_SUFFIXES
from .delimited import read_delimited
from .sheet import Cell, Row, Sheet
from .workbook import read_workbook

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


def frame_sheet(frame: Any, source: str) -> Sheet:
    """A DataFrame as a sheet with rows from 1. An index that says something is a column."""
    names = list(frame.index.names)
    if names == [None] and "name" not in (str(c).strip().lower() for c in frame.columns):
        names = ["name" if frame.index.inferred_type == "string" else None]
    if None not in names and not set(names) & set(frame.columns):
        frame = frame.rename_axis(names).reset_index()
    values = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = [Row(0, [str(header) for header in frame.columns])]
    rows += [Row(line, list(map(_cell, cells))) for line, cells in enumerate(values, start=1)]
    return Sheet(source, "units", lambda: (row for row in rows if row.filled()))


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def _first_bytes(path: Path) -> bytes:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4)
    except (OSError, ValueError):
        pass  # reading it in full will say what is wrong
    return b""
