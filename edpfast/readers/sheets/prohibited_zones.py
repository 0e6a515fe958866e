"""A units table's prohibited zones: one column of ranges, or pairs of columns padded with 0 0."""

from __future__ import annotations

import re

import numpy as np

from ...array_types import FloatArray
from .headers import normalize, split_unit
from .sheet import Row, quoted, text_of
from .table import Table

_ENDS = {"min": "min lo low lower from start l a", "max": "max hi high upper to end u h b"}
_END_OF = {word: end for end, words in _ENDS.items() for word in words.split()}
_PAIRED = re.compile(r"(?:prohibited(?:operating)?)?(?:zones?|poz|pz)([a-z]*)(\d{1,3})([a-z]*)")
_NUMBER = r"(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"
_RANGE = re.compile(
    rf"(?:[(\[]\s*{_NUMBER}\s*(?:[-,;]|to|\s)\s*{_NUMBER}\s*[)\]]|{_NUMBER}\s*(?:-|to)\s*{_NUMBER})"
    r"(?:[\s;,|]+|(?<=[)\]])|$)"
)
_NONE = ("", "-", "0", "none", "n/a", "[]")


def add_zone_columns(table: Table) -> None:
    """Take headers such as zone1_min and POZ 2 upper as known."""
    for at, header in enumerate(map(text_of, table.renamed_header.cells)):
        for name, unit in split_unit(header):
            match = _PAIRED.fullmatch(normalize(name))
            if match and (end := _END_OF.get(match[1] + match[3])):
                title = f"zone{int(match[2])}_{end}"
                if title in table:
                    raise table.error(f"two columns give {title}. Remove one.")
                table.columns[title] = table.body.column(at, title, "power", unit)
                break
    for number in _pairs(table):
        table.require(f"zone{number}_min", f"zone{number}_max")


def prohibited_zones(table: Table) -> FloatArray:
    """Rows of a unit's number and a zone's two ends, for a table with one row a unit."""
    zones = []
    if "zones" in table:
        _check_unit(table)
        zones = [(k + 1, *ends) for k, row in enumerate(table.rows) for ends in _ranges(table, row)]
    for number in _pairs(table):
        lo, hi = (table.numbers(f"zone{number}_{end}", np.nan) for end in _ENDS)
        used = (np.nan_to_num(lo) != 0) | (np.nan_to_num(hi) != 0)
        zones += [(k + 1, lo[k], hi[k]) for k in np.flatnonzero(used).tolist()]
    return np.array(zones, dtype=np.float64).reshape(-1, 3)


def _pairs(table: Table) -> list[str]:
    return sorted({found[1] for name in table.columns if (found := re.match(r"zone(\d+)_", name))})


def _check_unit(table: Table) -> None:
    header = text_of(table.renamed_header.at(table.columns["zones"].position))
    units = {normalize(unit) for _, unit in split_unit(header)} - {""}
    if units - {"mw"} or (not units and table.columns["pmax"].scale.factor != 1):
        raise table.error("zones are read in MW only. Give them so, and head them zones (MW).")


def _ranges(table: Table, row: Row) -> list[tuple[float, float]]:
    cell = row.at(table.columns["zones"].position)
    text = re.sub("[–—−]", "-", text_of(cell).lower())
    if table.body.mark == "," or (table.body.mark is None and table.sheet.separator == ";"):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    if text in _NONE:
        return []
    if re.fullmatch(r"\[\s*[(\[].*[)\]]\s*\]", text):  # a list of pairs, as Python prints it
        text = text[1:-1].strip()
    ranges, at = list[tuple[float, float]](), 0
    while match := _RANGE.match(text, at):
        lo, hi = map(float, filter(None, match.groups()))
        ranges, at = ranges + [(lo, hi)] * bool(lo or hi), match.end()
    if at < len(text):
        name = text_of(row.at(table.columns["name"].position)) if "name" in table else ""
        unit = f"unit {table.rows.index(row) + 1}" + (f" ({name:.40})" if name else "")
        raise table.sheet.error(
            row.line,
            f"{unit} has {quoted(cell)} as its zones. Write ranges in MW with semicolons between "
            "them, as in 210-240;350-380. In a spreadsheet, format the column as text first.",
        )
    return ranges
