"""Eliminating the buses from a matrix with one number a pair of buses, on the solver's pattern.

Its columns sum to zero, as a Laplacian's do. So a pivot is the sum of the entries below it, which
are stored negated. A block is a pair: the entry below the diagonal, and its mirror above.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..compiling.jit import inline, part
from ..compiling.quads import Quad, entry, flipped, load_pair, quad, store_pair
from ..model.problem import Index, Vector
from .block import Pattern

BELOW, ABOVE = 0, 1
# Reactances in series can cancel. Moving one by this share costs as much as the rounding then does.
_LEAST_PIVOT = 1e-8


@inline
def _pivot(pairs: Vector, first: int, stop: int) -> float:
    """The sum of a column, which is zero only if all its entries are."""
    total = size = 0.0
    for k in range(first, stop):
        below = entry(load_pair(pairs, k), BELOW)
        total, size = total + below, size + abs(below)
    if abs(total) < _LEAST_PIVOT * size:
        largest = first
        for k in range(first, stop):
            largest = k if abs(pairs[k, BELOW]) > abs(pairs[largest, BELOW]) else largest
        pairs[largest, BELOW] += _LEAST_PIVOT * size - total
        pairs[largest, ABOVE] += _LEAST_PIVOT * size - total
        return _LEAST_PIVOT * size
    return total


@inline
def add(pairs: Vector, k: int, update: Quad) -> None:
    """Add a quad's first row to block k."""
    store_pair(pairs, k, load_pair(pairs, k) + update)


@inline
def _earlier(start: Index, pairs: Vector, j: int, back: int, behind: int) -> tuple[int, Quad]:
    """How far column j − back lies before column j, and its inverse pivot: zero past the panel."""
    if back > behind:
        return 0, quad(0.0, 0.0, 0.0, 0.0)
    return int(np.int64(start[j + 1]) - np.int64(start[j + 1 - back])), load_pair(pairs, j - back)


@inline
def _finish_panel(pattern: Pattern, pairs: Vector, j: int, behind: int, count: Any) -> Any:
    """Update what lies beyond the panel that ends with column j. Returns the targets used."""
    start, d0 = pattern.start, load_pair(pairs, j)
    o1, d1 = _earlier(start, pairs, j, 1, behind)
    o2, d2 = _earlier(start, pairs, j, 2, behind)
    o3, d3 = _earlier(start, pairs, j, 3, behind)
    for k in range(np.int64(start[j]), np.int64(start[j + 1])):
        m0, m1 = flipped(load_pair(pairs, k)) * d0, flipped(load_pair(pairs, k - o1)) * d1
        m2, m3 = flipped(load_pair(pairs, k - o2)) * d2, flipped(load_pair(pairs, k - o3)) * d3
        for i in range(k + 1, np.int64(start[j + 1])):
            near = load_pair(pairs, i) * m0 + load_pair(pairs, i - o1) * m1
            far = load_pair(pairs, i - o2) * m2 + load_pair(pairs, i - o3) * m3
            add(pairs, pattern.target[count], near + far)
            count += np.uint64(1)
    return count


@part
def eliminate(pattern: Pattern, pairs: Vector) -> None:
    """Leave each pivot's inverse on the diagonal: zero for an island's last bus."""
    start, row, ahead, target = pattern
    count, behind, one = np.uint64(0), 0, np.uint32(1)
    for j in range(len(ahead)):
        first, stop = start[j], start[j + 1]
        pivot = _pivot(pairs, first, stop)
        share = 1.0 / pivot if pivot != 0.0 else 0.0
        inverse = quad(share, share, share, share)
        store_pair(pairs, j, inverse)
        if ahead[j] > 0:  # update the rest of the panel, whose columns line up with this one
            for k in range(first, first + ahead[j]):
                multiple, offset = flipped(load_pair(pairs, k)) * inverse, start[row[k]] - k - 1
                for i in range(k + 1, stop):
                    add(pairs, i + offset, load_pair(pairs, i) * multiple)
            behind += 1
        elif behind > 0:
            count, behind = _finish_panel(pattern, pairs, j, behind, count), 0
        else:
            for k in range(first, stop):
                multiple = flipped(load_pair(pairs, k)) * inverse
                for i in range(np.uint32(k + one), stop):
                    add(pairs, target[count], load_pair(pairs, i) * multiple)
                    count += np.uint64(1)
