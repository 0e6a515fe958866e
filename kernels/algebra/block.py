"""LDLᵀ with each bus's 2×2 block as its pivot, in place.

The heavy last columns come in runs that differ only by their own buses. Up to four of a run form
a panel, which updates each block beyond it once for all its columns.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel
from ..compiling.quads import (
    Quad,
    entry,
    load,
    load_pair,
    outer,
    quad,
    store,
    store_pair,
    swapped,
    transposed,
)
from ..model.problem import Index, Sides, Vector
from .matrix import ANGLE_PINNED, UNPINNED, Blocks

PANEL = 4


@borrowed
class Pattern(NamedTuple):
    """Blocks 0 to n − 1 are the diagonal. Column j has blocks start[j] to start[j + 1] below it."""

    start: Index  # n + 1
    row: Index  # by block
    ahead: Sides  # n: how many more columns its panel has
    target: Index  # for each pair of blocks in each panel's last column: the block they update


@inline
def _inverse_pivot(blocks: Blocks, j: int, first: int, stop: int, pinned: int) -> Quad:
    """It is zero for whatever is pinned."""
    # Turning all angles alike changes nothing, so a pivot's θ column is minus the sum of those
    # below it. Taken that way, it cannot lose a light line's weight beside a binding one's.
    total = quad(0.0, 0.0, 0.0, 0.0)
    for k in range(first, stop):
        total = total - load(blocks, k)
    a, b, c = entry(total, 0), entry(total, 1), blocks[j, 3]
    if pinned != UNPINNED:
        return quad(0.0, 0.0, 0.0, 1.0 / c if pinned == ANGLE_PINNED else 0.0)
    share = 1.0 / (a * c - b * b)
    return quad(c * share, -b * share, -b * share, a * share)


@inline
def _subtract(blocks: Blocks, k: int, update: Quad) -> None:
    store(blocks, k, load(blocks, k) - update)


@kernel
def factor(pattern: Pattern, blocks: Blocks, pinned: Sides) -> None:
    """Leave D⁻¹ on the diagonal and L below it. A zero pivot spreads NaN."""
    factor_columns(pattern, blocks, pinned, 0, len(pinned), np.uint64(0))


@inline
def factor_columns(
    pattern: Pattern, blocks: Blocks, pinned: Sides, begin: int, end: int, count: Any
) -> Any:
    """Whole panels, after columns that used `count` targets. Returns those used by then."""
    start, row, ahead, target = pattern
    behind, one = 0, np.uint32(1)
    for j in range(begin, end):
        first, stop = start[j], start[j + 1]
        inverse = _inverse_pivot(blocks, j, first, stop, pinned[j])
        store(blocks, j, inverse)
        if ahead[j] > 0:  # update the rest of the panel, whose columns line up with this one
            for k in range(first, first + ahead[j]):
                lower, offset = outer(load(blocks, k), inverse), start[row[k]] - k - 1
                _subtract(blocks, row[k], outer(load(blocks, k), lower))
                for i in range(k + 1, stop):
                    _subtract(blocks, i + offset, outer(load(blocks, i), lower))
                store(blocks, k, lower)
            behind += 1
        elif behind > 0:
            count = _finish_panel(pattern, blocks, j, behind, count)
            behind = 0
        else:
            for k in range(first, stop):
                lower = outer(load(blocks, k), inverse)
                _subtract(blocks, row[k], outer(load(blocks, k), lower))
                for i in range(np.uint32(k + one), stop):
                    _subtract(blocks, target[count], outer(load(blocks, i), lower))
                    count += np.uint64(1)
                store(blocks, k, lower)
    return count


@inline
def _earlier(start: Index, blocks: Blocks, j: int, back: int, behind: int) -> tuple[int, Quad]:
    """How far column j − back lies before column j, and its inverse pivot: zero past the panel."""
    if back > behind:
        return 0, quad(0.0, 0.0, 0.0, 0.0)
    return np.int64(start[j + 1]) - np.int64(start[j + 1 - back]), load(blocks, j - back)  # type: ignore[return-value]


@inline
def _finish_panel(pattern: Pattern, blocks: Blocks, j: int, behind: int, count: Any) -> Any:
    """Update what lies beyond the panel that ends with column j. Returns the targets used."""
    start, row, _, target = pattern
    o1, d1 = _earlier(start, blocks, j, 1, behind)
    o2, d2 = _earlier(start, blocks, j, 2, behind)
    o3, d3 = _earlier(start, blocks, j, 3, behind)
    d0, stop = load(blocks, j), np.int64(start[j + 1])
    for k in range(np.int64(start[j]), stop):
        l0, l1 = outer(load(blocks, k), d0), outer(load(blocks, k - o1), d1)
        l2, l3 = outer(load(blocks, k - o2), d2), outer(load(blocks, k - o3), d3)
        for i in range(k, stop):
            near = outer(load(blocks, i), l0) + outer(load(blocks, i - o1), l1)
            far = outer(load(blocks, i - o2), l2) + outer(load(blocks, i - o3), l3)
            if i == k:
                _subtract(blocks, row[k], near + far)
            else:
                _subtract(blocks, target[count], near + far)
                count += np.uint64(1)
        # Column j last, since the columns past the panel stand in its place.
        store(blocks, k - o3, l3)
        store(blocks, k - o2, l2)
        store(blocks, k - o1, l1)
        store(blocks, k, l0)
    return count


@inline
def forward(pattern: Pattern, blocks: Blocks, j: int, x: Vector) -> None:
    """Column j's part of L⁻¹·x."""
    known, row = load_pair(x, j), pattern.row
    for k in range(pattern.start[j], pattern.start[j + np.uint64(1)]):
        store_pair(x, row[k], load_pair(x, row[k]) - outer(known, load(blocks, k)))


@inline
def backward(pattern: Pattern, blocks: Blocks, j: int, x: Vector) -> None:
    """Column j's part of L⁻ᵀ·D⁻¹·x."""
    # Bᵀ·v is the sum of B's rows, each times its entry of v. The two rows are added last.
    rows = transposed(load_pair(x, j)) * load(blocks, j)
    for k in range(pattern.start[j], pattern.start[j + np.uint64(1)]):
        rows = rows - transposed(load_pair(x, pattern.row[k])) * load(blocks, k)
    store_pair(x, j, rows + swapped(rows))


@kernel
def solve(pattern: Pattern, blocks: Blocks, x: Vector) -> None:
    """Replace the first 2n entries of x by the solution."""
    n = len(pattern.start) - 1
    for j in range(n):
        forward(pattern, blocks, np.uint64(j), x)  # type: ignore[arg-type]
    for back in range(n):
        backward(pattern, blocks, np.uint64(n - 1 - back), x)  # type: ignore[arg-type]
