"""How a workbook shows its columns. No cell's value changes, so programs read it as before."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..results.arrays import SHARE
from ..text.strings import decimals_for

_SAMPLE = 4096  # rows that set a column's width
_MOST_DECIMALS = 8
_WIDTHS = (10, 48)


class ColumnFormat(NamedTuple):
    header: str  # a number format, which shows the text `p` as `p (MW)`
    cells: str  # a number format
    width: int  # in characters


def column_formats(
    sheets: Mapping[str, Mapping[str, Any]], measures: Mapping[str, str]
) -> list[list[ColumnFormat]]:
    """By sheet and column. All of one measure share their decimals, so that noise shows as 0."""
    sizes: dict[str, float] = {}
    for columns in sheets.values():
        for header, cells in columns.items():
            measure = measures.get(header, "")
            sizes[measure] = max(sizes.get(measure, 0.0), _size(cells) or 0.0)
    return [
        [
            _format(header, cells, measures.get(header, ""), sizes)
            for header, cells in columns.items()
        ]
        for columns in sheets.values()
    ]


def _format(header: str, cells: Any, measure: str, sizes: Mapping[str, float]) -> ColumnFormat:
    size, suffix = _size(cells), f" ({measure})" if measure else ""
    if len(cells) and isinstance(cells[0], datetime):
        seconds = any(time.second for time in cells if time == time)
        form = "yyyy-mm-dd hh:mm" + ":ss" * seconds
        width = len(form)
    elif size is None or not measure:
        form, width = "General", max((len(str(cell)) for cell in cells[:_SAMPLE]), default=0)
    elif measure == SHARE:
        form, width = "0.0%", 0
    else:
        decimals = min(decimals_for(sizes[measure]), _MOST_DECIMALS)
        form, width = "#,##0." + "0" * decimals, len(f"{-size:,.{decimals}f}")
    width = max(width + 2, len(header + suffix) + 4)  # with room for the filter's button
    heading = f'@"{suffix}"' if suffix else "General"
    return ColumnFormat(heading, form, int(np.clip(width, *_WIDTHS)))


def _size(cells: Any) -> float | None:
    """The largest finite magnitude, or None if the cells are not floats."""
    if not (len(cells) and isinstance(cells[0], float)):
        return None
    values = np.asarray(cells)
    if values.dtype != float:
        return None
    return float(abs(values[np.isfinite(values)]).max(initial=0.0))
