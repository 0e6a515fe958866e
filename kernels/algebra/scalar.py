"""Eliminating the buses from a matrix with one number a pair of buses, on the solver's pattern.

Its columns sum to zero, as a Laplacian's do. So a pivot is the sum of the entries below it, which
are stored negated, and the diagonal need not be known.
"""

from __future__ import annotations

import numpy as np

from ..compiling.jit import inline, part
from ..model.problem import Vector
from .block import Pattern

# Reactances in series can cancel. Moving one by this share costs as much as the rounding then does.
_LEAST_PIVOT = 1e-8


@inline
def _pivot(lower: Vector, first: int, stop: int) -> float:
    """The sum of a column, which is zero only if all its entries are."""
    total = size = 0.0
    for k in range(first, stop):
        total, size = total + lower[k], size + abs(lower[k])
    if abs(total) < _LEAST_PIVOT * size:
        largest = first
        for k in range(first, stop):
            largest = k if abs(lower[k]) > abs(lower[largest]) else largest
        lower[largest] += _LEAST_PIVOT * size - total
        return _LEAST_PIVOT * size
    return total


@part
def eliminate(pattern: Pattern, lower: Vector, upper: Vector) -> None:
    """Leave in `upper` each pivot's inverse, and beside it the weights of the later buses.

    Both arrays go by block. They are one array if the matrix is symmetric. An island's last bus has
    no pivot, and follows its column's first row.
    """
    start, row, ahead, target = pattern
    count, one = np.uint64(0), np.uint32(1)
    for j in range(len(ahead)):
        first, stop = start[j], start[j + 1]
        pivot = _pivot(lower, first, stop)
        inverse = 1.0 / pivot if pivot != 0.0 else 0.0
        beyond, at = np.uint32(first + np.uint32(ahead[j])), count
        for k in range(first, stop):
            down, right = upper[k] * inverse, lower[k] * inverse
            place = start[row[k]]  # the columns of a panel line up
            for i in range(np.uint32(k + one), stop):
                block = place if k < beyond else target[at]
                below, above = lower[block] + lower[i] * down, upper[block] + upper[i] * right
                lower[block], upper[block] = below, above
                place, at = np.uint32(place + one), at + np.uint64(k >= beyond)
            upper[k] = down
        upper[j], count = inverse, count if ahead[j] else at
        if pivot == 0.0 and first < stop:
            upper[first] = 1.0
