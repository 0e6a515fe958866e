"""CSV files, with any usual separator."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from ...errors import CaseError
from ..decoding import read_text
from .numbers import is_number
from .sheet import Row, Sheet

MAX_LINES = 10_000_000
NO_SEPARATOR = "\0"  # which no text holds

_SEPARATORS = "\t;|,"  # ties go against the comma, which may be a decimal mark
_DECLARATION = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_SAMPLE_LINES, _SAMPLE_WIDTH = 120, 1000


def read_delimited(path: Path, separator: str | None = None) -> Sheet:
    """The file as a sheet. Unless it is given or declared, the separator is detected."""
    text = read_text(path)
    if text.count("\n") > MAX_LINES:
        raise CaseError(f"{path.name} is over the limit of {MAX_LINES:,} lines for a table.")
    lines = text.split("\n")
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0] = ""
        if declared[1] not in '"\n':
            separator = separator or declared[1]
    for at, line in enumerate(lines):  # NumPy writes a header as a comment
        if not line.startswith("# "):
            break
        lines[at] = line[2:]
    separator = separator or _detect_separator(lines)
    # Between commas, a number can only hold a comma if it is in quotes.
    mark = "." if separator == "," and '"' not in text else None
    return Sheet(path.name, path.stem, partial(_rows, lines, separator, path.name), separator, mark)


def _detect_separator(lines: list[str]) -> str:
    """The separator that sets numbers apart on the most lines."""
    sample = [line[:_SAMPLE_WIDTH] for line in islice(filter(str.strip, lines), _SAMPLE_LINES)]

    def score(separator: str) -> tuple[int, int, int]:
        rows = [next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in sample]
        numbers = [sum(_is_one_number(cell) for cell in row) for row in rows if len(row) > 1]
        return sum(map(bool, numbers)), sum(numbers), sum(map(len, rows))

    return max(_SEPARATORS, key=score)


def _is_one_number(cell: str) -> bool:
    return is_number(cell) and not re.search(r"[;|\t]|[^\d\s],", cell)


def _rows(lines: list[str], separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader((x + "\n" for x in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 or (cells and cells[-1].endswith("\n")):
                _check_quotes(lines[done : reader.line_num], separator)
            if any(map(str.strip, cells)):
                yield Row(done + 1, cells)
            done = reader.line_num
    except csv.Error:
        raise CaseError(
            f"{source}, line {done + 1}: a quotation mark is never closed, "
            f"or a cell has over {csv.field_size_limit():,} characters."
        ) from None


def _check_quotes(lines: list[str], separator: str) -> None:
    """Raise `csv.Error` if a stray quotation mark has swallowed the rows after it."""
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
