"""LDLᵀ of a symmetric matrix that is dense from each row's first entry to its diagonal.

Rows in the order of time make a band. A budget, or the end of a cyclic store, is one long row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import inline, summing_kernel
from ..model.problem import Vector


class Envelope(NamedTuple):
    first: NDArray[np.int64]  # by row: its first column
    origin: NDArray[np.int64]  # by row: where its column 0 would stand
    values: Vector


@inline
def _dot(a: Vector, i: int, b: Vector, j: int, count: int) -> float:
    total, i, j = 0.0, np.uint64(i), np.uint64(j)  # type: ignore[assignment]
    for k in range(np.uint64(count)):
        total += a[i + k] * b[j + k]
    return total


@summing_kernel
def decompose(matrix: Envelope, size: int) -> None:
    """Leave D⁻¹ on the first rows' diagonal and L before it. A zero pivot spreads NaN."""
    first, origin, values = matrix
    for i in range(size):
        own = origin[i]
        for j in range(first[i], i):
            k = max(first[i], first[j])
            values[own + j] -= _dot(values, own + k, values, origin[j] + k, j - k)
        pivot = values[own + i]
        for j in range(first[i], i):
            lower = values[own + j] * values[origin[j] + j]
            pivot -= lower * values[own + j]
            values[own + j] = lower
        values[own + i] = 1.0 / pivot


@summing_kernel
def substitute(matrix: Envelope, x: Vector) -> None:
    """Replace x by the solution."""
    first, origin, values = matrix
    for i in range(len(x)):
        x[i] -= _dot(values, origin[i] + first[i], x, first[i], i - first[i])
    for i in range(len(x)):
        x[i] *= values[origin[i] + i]
    for i in range(len(x) - 1, -1, -1):
        row, earlier, known = values[origin[i] + first[i] :], x[first[i] : i], x[i]
        for k in range(len(earlier)):
            earlier[k] -= row[k] * known
