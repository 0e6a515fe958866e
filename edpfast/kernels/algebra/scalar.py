"""Eliminating the buses from a matrix with one number a pair of buses, on the solver's pattern.

Its columns sum to zero, as a Laplacian's do. So a pivot is the sum of the entries below it, which
are stored negated. Each row of a block has an entry below the diagonal, and its mirror above. The
two rows belong to two matrices, which take little longer than one. Either may be all zeros.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..compiling.jit import inline, part
from ..compiling.quads import Quad, add_block, entry, flipped, load, magnitudes, quad, store
from .block import Pattern, panel_column
from .matrix import Blocks

BELOW, ABOVE, SECOND = 0, 1, 2  # places in a block. The last is where the second matrix starts
# Reactances in series can cancel. Moving one by this share costs as much as the rounding then does.
_LEAST_PIVOT = 1e-8


@part
def _perturb_largest(blocks: Blocks, first: Any, stop: Any, lane: Any, by: float) -> None:
    largest = first
    for k in range(first, stop):
        largest = k if abs(blocks[k, lane]) > abs(blocks[largest, lane]) else largest
    blocks[largest, lane + BELOW] += by
    blocks[largest, lane + ABOVE] += by


@inline
def _inverse(blocks: Blocks, first: int, stop: int, lane: int, total: Quad, size: Quad) -> float:
    """One matrix's inverse pivot, which is zero only if its whole column is."""
    pivot, least = entry(total, lane), _LEAST_PIVOT * entry(size, lane)
    if abs(pivot) < least:
        _perturb_largest(blocks, np.int64(first), np.int64(stop), np.int64(lane), least - pivot)
        pivot = least
    return 1.0 / pivot if pivot != 0.0 else 0.0


@inline
def _invert_pivots(blocks: Blocks, first: int, stop: int) -> Quad:
    total = size = quad(0.0, 0.0, 0.0, 0.0)
    for k in range(first, stop):
        total, size = total + load(blocks, k), size + magnitudes(load(blocks, k))
    one = _inverse(blocks, first, stop, 0, total, size)
    other = _inverse(blocks, first, stop, SECOND, total, size)
    return quad(one, one, other, other)


@inline
def _finish_panel(pattern: Pattern, blocks: Blocks, j: int, behind: int, count: Any) -> Any:
    """Update what lies beyond the panel that ends with column j. Returns the targets used."""
    start, d0 = pattern.start, load(blocks, j)
    o1, d1 = panel_column(start, blocks, j, 1, behind)
    o2, d2 = panel_column(start, blocks, j, 2, behind)
    o3, d3 = panel_column(start, blocks, j, 3, behind)
    for k in range(np.int64(start[j]), np.int64(start[j + 1])):
        m0, m1 = flipped(load(blocks, k)) * d0, flipped(load(blocks, k - o1)) * d1
        m2, m3 = flipped(load(blocks, k - o2)) * d2, flipped(load(blocks, k - o3)) * d3
        for i in range(k + 1, np.int64(start[j + 1])):
            near = load(blocks, i) * m0 + load(blocks, i - o1) * m1
            far = load(blocks, i - o2) * m2 + load(blocks, i - o3) * m3
            add_block(blocks, pattern.target[count], near + far)
            count += np.uint64(1)
    return count


@part
def eliminate(pattern: Pattern, blocks: Blocks) -> None:
    """Leave each pivot's inverse on the diagonal: zero for an island's last bus."""
    start, row, ahead, target = pattern
    count, behind, one = np.uint64(0), 0, np.uint32(1)
    for j in range(len(ahead)):
        first, stop = start[j], start[j + 1]
        inverse = _invert_pivots(blocks, first, stop)
        store(blocks, j, inverse)
        if ahead[j] > 0:  # update the rest of the panel, whose columns line up with this one
            for k in range(first, first + ahead[j]):
                multiple, offset = flipped(load(blocks, k)) * inverse, start[row[k]] - k - 1
                for i in range(k + 1, stop):
                    add_block(blocks, i + offset, load(blocks, i) * multiple)
            behind += 1
        elif behind > 0:
            count, behind = _finish_panel(pattern, blocks, j, behind, count), 0
        else:
            for k in range(first, stop):
                multiple = flipped(load(blocks, k)) * inverse
                for i in range(np.uint32(k + one), stop):
                    add_block(blocks, target[count], load(blocks, i) * multiple)
                    count += np.uint64(1)
