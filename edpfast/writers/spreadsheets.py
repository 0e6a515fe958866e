"""Tables as CSV files and as the sheets of a workbook."""

from __future__ import annotations

import codecs
import csv
import math
import re
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import CaseError
from ..results.arrays import MEASURES
from ..results.columns import length
from ..text.strings import csv_text, storable
from .column_formats import ColumnFormat, column_formats
from .files import whole_file

Columns = Mapping[str, Any]  # by header: an array or a list, all of one length

_BLOCK = 4096  # rows turned into Python objects at a time
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_COLUMNS_IN_SIGHT = 15  # with more, the first stays in place too
_IN_ESCAPE = re.compile("(?<=_)(?=x[0-9A-Fa-f]{4}_)")  # Excel shows _x0041_ as A


def write_csv(file: BinaryIO, columns: Columns) -> None:
    """UTF-8, with NaN as an empty cell and no text that a spreadsheet would run."""
    texts = [columns.keys(), *(c for c in columns.values() if not _is_numeric(c))]
    if not all(str(cell).isascii() for cells in texts for cell in cells):
        file.write(codecs.BOM_UTF8)  # or Excel would read it in the local code page
    csv.writer(codecs.getwriter("utf-8")(file)).writerows(_rows(columns, csv_text))


def write_csv_files(tables: Mapping[Path, Columns]) -> None:
    """Tables that belong together: no file is replaced until all are written."""
    with ExitStack() as stack:
        for path, columns in tables.items():
            file = stack.enter_context(whole_file(path))
            write_csv(file, columns)
            file.flush()  # a full disk must show now


def write_xlsx(
    file: BinaryIO,
    sheets: Mapping[str, Columns],
    measures: Mapping[str, str] = MEASURES,
    hidden: Container[str] = (),
) -> None:
    """A sheet for each table. Text is never a formula, NaN is empty and infinity is `inf`.

    `measures` gives by header what a column is measured in.
    """
    from openpyxl import Workbook

    for title, columns in sheets.items():
        if length(columns) >= _SHEET_ROWS or len(columns) > _SHEET_COLUMNS:
            raise CaseError(f"The table {title} is too large for a sheet. Write it as CSV.")
    book = Workbook(write_only=True)
    by_sheet = column_formats(sheets, measures)
    for (title, columns), formats in zip(sheets.items(), by_sheet, strict=True):
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        _set_out(sheet, formats, length(columns))
        _fill(sheet, columns, formats)
    book.save(file)


def _set_out(sheet: Any, formats: list[ColumnFormat], rows: int) -> None:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "B2" if len(formats) > _COLUMNS_IN_SIGHT else "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(formats))}{rows + 1}"
    for number, form in enumerate(formats, 1):
        sheet.column_dimensions[get_column_letter(number)].width = form.width


def _fill(sheet: Any, columns: Columns, formats: list[ColumnFormat]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.styles import Font, PatternFill

    def text_cell(text: str) -> Any:
        # Cut into runs, an escape is none. Excel's own remedy, _x005F_, would show in pandas.
        runs = _IN_ESCAPE.split(storable(text))
        cell = WriteOnlyCell(sheet, CellRichText(runs) if runs[1:] else runs[0])
        cell.data_type = "s"
        if csv_text(text) != text:
            cell.quotePrefix = True  # stays text when someone edits it
        return cell

    def in_cell(value: Any, cell: Any) -> Any:
        if not isinstance(value, float | datetime):
            return value
        cell.value = str(value) if isinstance(value, float) and math.isinf(value) else value
        return cell

    rows = _rows(columns, text_cell)
    # A row is written out at once, so one styled cell serves a whole column.
    headers, styled = next(rows), [WriteOnlyCell(sheet) for _ in formats]
    bold, shade = Font(name="Calibri", size=11, bold=True), PatternFill("solid", "DDE6F0")
    for header, cell, form in zip(headers, styled, formats, strict=True):
        header.font, header.fill, header.number_format = bold, shade, form.header
        cell.number_format = form.cells
    sheet.append(headers)
    for row in rows:
        sheet.append(list(map(in_cell, row, styled)))


def _rows(columns: Columns, guard: Callable[[str], Any]) -> Iterator[list[Any]]:
    """The header and the rows, with text guarded and None for NaN."""
    yield [guard(header) for header in columns]
    for start in range(0, length(columns), _BLOCK):
        block = (cells[start : start + _BLOCK] for cells in columns.values())
        for row in zip(*(c.tolist() if hasattr(c, "tolist") else c for c in block), strict=True):
            yield [guard(c) if isinstance(c, str) else c if c == c else None for c in row]


def _is_numeric(cells: Any) -> bool:
    return hasattr(cells, "dtype") and cells.dtype.kind in "biuf"
