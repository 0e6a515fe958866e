"""A table as plain columns of one length, with no need of pandas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]  # by header. Labels and texts are objects


def objects(labels: Iterable[Any]) -> NDArray[Any]:
    return np.fromiter(labels, object)


def is_text(column: NDArray[Any]) -> bool:
    return bool(column.dtype == object)


def length(table: Mapping[str, Sized]) -> int:
    return len(next(iter(table.values()), ()))


def rows_of(table: Arrays, chosen: Any) -> Arrays:
    return {name: column[chosen] for name, column in table.items()}


def records(columns: Arrays) -> list[dict[str, Any]]:
    """A table as one object a row."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
