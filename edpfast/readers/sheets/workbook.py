"""The sheets of an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ...errors import CaseError
from ..decoding import read_bytes
from .sheet import Cell, Formatted, Row, Sheet

MAX_UNPACKED_BYTES = 250 * 10**6
MAX_CELLS = 20_000_000  # in a sheet, with the empty ones to the left of a used one
MAX_ROWS = 1_048_576  # Excel's own limit

_ADVICE = "Save the table as CSV instead."
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')  # in a number format
_UNIT = re.compile(r"[kmg]?(?:w|va)|ohms?|Ω|%", re.IGNORECASE)


class _Formula(str):
    """A formula's text, which stands in for its result until one is found."""


def read_workbook(path: Path) -> list[Sheet]:
    """The workbook's sheets, each of which is parsed when first read."""
    book = _Workbook(path)
    return [Sheet(f"{path.name}, sheet {t}", t, partial(book.rows, t)) for t in book.titles]


class _Workbook:
    def __init__(self, path: Path) -> None:
        self._name = path.name
        self._data = read_bytes(path)
        self._rows: dict[str, list[Row]] = {}
        with self._parsing():
            self._never_calculated = self._inspect_archive()
            self._formulas = self._load(data_only=False)
            self.titles: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def rows(self, title: str) -> Iterator[Row]:
        if title not in self._rows:
            with self._parsing():
                self._rows[title] = self._read(title)
        return iter(self._rows[title])

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # openpyxl warns of styles and extensions that it would lose on saving.
                warnings.filterwarnings("ignore", module="openpyxl")
                yield
        except CaseError:
            raise
        except Exception as error:  # openpyxl lets any kind escape from a damaged file
            raise CaseError(
                f"{self._name} is damaged or is not an xlsx workbook ({str(error)[:80]!r}). "
                "Save it again as xlsx or CSV."
            ) from error

    def _inspect_archive(self) -> bool:
        """Refuse an archive over the limit, and tell if its formulas await calculation."""
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_UNPACKED_BYTES:
                raise CaseError(
                    f"{self._name} unpacks to {size / 1e6:,.0f} MB, above the limit of "
                    f"{MAX_UNPACKED_BYTES / 1e6:g} MB for a workbook. {_ADVICE}"
                )
            if "xl/workbook.xml" not in archive.namelist():
                return False
            return bool(re.search(rb'fullCalcOnLoad="(1|true)', archive.read("xl/workbook.xml")))

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        file = io.BytesIO(self._data)
        return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def _read(self, title: str) -> list[Row]:
        grid = {line: list(map(_cell, cells)) for line, cells in self._scan(self._formulas, title)}
        if any(isinstance(cell, _Formula) for cells in grid.values() for cell in cells):
            for (line, column), result in self._saved_results(title, grid).items():
                grid[line][column] = result
        return [Row(line, cells) for line, cells in grid.items() if Row(line, cells).filled()]

    def _saved_results(
        self, title: str, grid: dict[int, list[Cell]]
    ) -> dict[tuple[int, int], Cell]:
        results = {
            (line, column): _cell(cell)
            for line, cells in self._scan(self._results, title)
            for column, cell in enumerate(cells)
            # The type "str" with no value is a formula whose result is empty text.
            if (cell.value is not None or cell.data_type == "str")
            and line in grid
            and column < len(grid[line])
            and isinstance(grid[line][column], _Formula)
        }
        # Libraries that cannot calculate store 0 as the result of every formula.
        zeros = all((r.value if isinstance(r, Formatted) else r) == 0 for r in results.values())
        return {} if self._never_calculated and zeros else results

    def _scan(self, book: Any, title: str) -> Iterator[tuple[int, Any]]:
        sheet = book[title]
        sheet.reset_dimensions()  # the declared ones may be huge, or too small
        count = 0
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            count += len(cells)
            if count > MAX_CELLS or line > MAX_ROWS:
                raise CaseError(
                    f"{self._name}, sheet {title} is over the limit of {MAX_ROWS:,} rows "
                    f"or {MAX_CELLS:,} cells. Delete its unused rows and columns. {_ADVICE}"
                )
            used = len(cells)
            while used and cells[used - 1].value is None:
                used -= 1
            if used:
                yield line, cells[:used]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _Formula(value if isinstance(value, str) else getattr(value, "text", None) or "=")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(float(value), cell.number_format or "")
    if isinstance(value, timedelta):
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    if isinstance(value, datetime | time):
        return value
    return datetime.combine(value, time()) if isinstance(value, date) else str(value)


def _number(value: float, style: str) -> Cell:
    if style == "General":
        return value
    first = style.partition(";")[0]
    digits, words = _LITERAL.sub("", first), "".join(map("".join, _LITERAL.findall(first))).strip()
    if "%" in digits:
        return Formatted(100 * value, f"{100 * value:.12g}%", "%")
    if _UNIT.fullmatch(words):
        digits = digits.rstrip()
        value /= 1000 ** (len(digits) - len(digits.rstrip(",")))  # 0.0,"MW" shows kW as MW
        return Formatted(value, f"{value:.12g} {words}", words)
    if len(style) > 1 and not style.strip("0") and value.is_integer():
        return Formatted(value, f"{value:0{len(style)}.0f}")
    return value
