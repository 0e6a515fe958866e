"""Rows of cells, whether they came from a CSV file, a workbook or a DataFrame."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import NamedTuple

from ...errors import CaseError, warn


class Formatted(NamedTuple):
    """A workbook's number whose format changes its meaning: 0.02 as 2%, 5 as 5 kW, 7 as 007."""

    value: float  # in the unit shown
    shown: str
    unit: str = ""


Cell = str | float | datetime | time | Formatted  # an empty cell is ""


class Row(NamedTuple):
    line: int  # as the user's editor counts it
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[str]:
        """The text of the cells that are not empty."""
        return [text for text in map(text_of, self.cells) if text]


@dataclass(frozen=True)
class Sheet:
    """A grid of cells. A large one is parsed anew at each pass, so that it is never held whole."""

    source: str  # "units.csv", or "grid.xlsx, sheet units"
    name: str
    rows: Callable[[], Iterator[Row]]  # without the empty ones
    separator: str | None = None  # None unless it is a text file
    mark: str | None = None  # the decimal mark, where the file's form settles it

    @property
    def row_noun(self) -> str:
        return "row" if self.separator is None else "line"

    def where(self, line: int | None) -> str:
        return f"{self.source}, {self.row_noun} {line}" if line else self.source

    def error(self, line: int | None, what: str) -> CaseError:
        return CaseError(f"{self.where(line)}: {what}")

    def warn(self, line: int | None, what: str) -> None:
        warn(f"{self.where(line)}: {what}")


def text_of(cell: Cell) -> str:
    """The cell as its owner sees it, without the blanks around it."""
    if isinstance(cell, str):
        text = cell.strip()
        return text if text.isascii() else unicodedata.normalize("NFC", text.strip("\u200b\ufeff"))
    if isinstance(cell, Formatted):
        return cell.shown
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def quoted(cell: Cell) -> str:
    """The cell for a message: short, and with no control characters."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(cells: Sequence[Cell]) -> str:
    more = f" and {len(cells) - 8} more" if len(cells) > 8 else ""
    return ", ".join(map(quoted, cells[:8])) + more
