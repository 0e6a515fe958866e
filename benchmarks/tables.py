"""Markdown tables, as the manual shows them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence


class Table:
    def __init__(self, title: str) -> None:
        self.title = title
        self.rows: list[Mapping[str, object]] = []
        self.averaged: list[dict[str, float]] = []

    def add(self, row: Mapping[str, object], mean: Sequence[str] = ()) -> None:
        """Add cells by their headers. Those named in `mean` enter a last row of geometric means."""
        self.rows.append(row)
        if mean:
            self.averaged.append({column: row[column] for column in mean})

    def __str__(self) -> str:
        header = list(dict.fromkeys(column for row in self.rows for column in row))
        rows = [*self.rows, self._means(header[0])] if len(self.averaged) > 1 else self.rows
        return markdown(self.title, header, ([row.get(k, "") for k in header] for row in rows))

    def _means(self, first_column: str) -> dict[str, str]:
        count = len(self.averaged)
        label = "Geometric mean" + (f" of the last {count}" if count < len(self.rows) else "")
        return {first_column: label} | {
            column: f"**{_cell(statistics.geometric_mean(row[column] for row in self.averaged))}**"
            for column in self.averaged[0]
        }


def markdown(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    lines = [f"| {' | '.join(map(_cell, row))} |" for row in (header, *rows)]
    return "\n".join((f"\n### {title}\n", lines[0], "|" + "---|" * len(header), *lines[1:]))


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
