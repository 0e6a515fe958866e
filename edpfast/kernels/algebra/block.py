"""LDLᵀ with each bus's 2×2 block as its pivot, in place.

The dense last columns come in supernodes, runs with one pattern. Up to four of a run form
a panel, which updates each block beyond it once for all its columns.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel
from ..compiling.quads import (
    Quad,
    diagonal,
    entry,
    flipped,
    less_outer,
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


def aligned_blocks(count: int) -> Blocks:
    """So that no block straddles two cache lines."""
    memory = np.empty(4 * count + 3)
    skip = -memory.__array_interface__["data"][0] // 8 % 4
    return memory[skip : skip + 4 * count].reshape(-1, 4)


@inline
def _invert_pivot(blocks: Blocks, j: int, below: Quad, pinned: int) -> Quad:
    """Store and return its inverse, which is zero for whatever is pinned."""
    # Shifting all angles alike changes nothing, so a pivot's θ column is minus the sum of those
    # below it. Taken that way, it cannot lose a weak line's weight beside a binding one's.
    a, b, c = -entry(below, 0), -entry(below, 1), blocks[j, 3]
    if pinned != UNPINNED:
        inverse = quad(0.0, 0.0, 0.0, 1.0 / c if pinned == ANGLE_PINNED else 0.0)
    else:
        share = 1.0 / (a * c - b * b)
        inverse = quad(c, -b, -b, a) * quad(share, share, share, share)
    store(blocks, j, inverse)
    return inverse


@inline
def update(blocks: Blocks, k: int, a: Quad, lower: Quad) -> None:
    store(blocks, k, less_outer(load(blocks, k), a, lower))


@inline
def _divide(blocks: Blocks, row: Index, k: Any, inverse: Quad) -> Quad:
    """Make block k one of L, and return it. Its own row's pivot gets its update."""
    a = load(blocks, k)
    lower = outer(a, inverse)
    update(blocks, row[k], a, lower)
    store(blocks, k, transposed(lower))
    return lower


@kernel
def factor(pattern: Pattern, blocks: Blocks, pinned: Sides) -> None:
    """Leave D⁻¹ on the diagonal and L's blocks below it, each transposed, as the solves read them
    fastest. A zero pivot spreads NaN."""
    factor_columns(pattern, blocks, pinned, 0, len(pinned), np.uint64(0))


@inline
def factor_columns(
    pattern: Pattern, blocks: Blocks, pinned: Sides, begin: int, end: int, count: Any
) -> Any:
    """Whole panels, after columns that used `count` targets. Returns those used by then."""
    start, row, ahead, target = pattern
    behind, one = 0, np.uint64(1)
    for j in range(np.uint64(begin), np.uint64(end)):
        first, stop = np.uint64(start[j]), np.uint64(start[j + one])
        if stop - first == one:  # most of a grid's columns have one block or two, and need no loop
            _divide(blocks, row, first, _invert_pivot(blocks, j, load(blocks, first), pinned[j]))
            continue
        if stop - first == one + one:
            last = load(blocks, first + one)
            inverse = _invert_pivot(blocks, j, load(blocks, first) + last, pinned[j])
            update(blocks, target[count], last, _divide(blocks, row, first, inverse))
            _divide(blocks, row, first + one, inverse)
            count += one
            continue
        below = quad(0.0, 0.0, 0.0, 0.0)
        for k in range(first, stop):
            below = below + load(blocks, k)
        inverse = _invert_pivot(blocks, j, below, pinned[j])
        if ahead[j] > 0:  # update the rest of the panel, whose columns line up with this one
            for k in range(first, first + np.uint64(ahead[j])):
                lower, offset = _divide(blocks, row, k, inverse), start[row[k]] - k - one
                for i in range(k + one, stop):
                    update(blocks, i + offset, load(blocks, i), lower)
            behind += 1
        elif behind > 0:
            count = _finish_panel(pattern, blocks, np.int64(j), behind, count)
            behind = 0
        else:
            for k in range(first, stop):
                lower = _divide(blocks, row, k, inverse)
                for i in range(k + one, stop):
                    update(blocks, target[count], load(blocks, i), lower)
                    count += one
    return count


@inline
def panel_column(start: Index, blocks: Blocks, j: int, back: int, behind: int) -> tuple[int, Quad]:
    """How far column j − back lies before column j, and its inverse pivot: zero past the panel."""
    if back > behind:
        return 0, quad(0.0, 0.0, 0.0, 0.0)
    return np.int64(start[j + 1]) - np.int64(start[j + 1 - back]), load(blocks, j - back)  # type: ignore[return-value]


@inline
def update_by_four(blocks: Blocks, k: int, at: tuple[Any, ...], lower: tuple[Quad, ...]) -> None:
    """With one flip for all four: a·lᵀ = a∘diagonal(l) + flipped(a∘diagonal(swapped(l)))."""
    a, b, c, d = load(blocks, at[0]), load(blocks, at[1]), load(blocks, at[2]), load(blocks, at[3])
    p, q, r, s = lower
    rest = load(blocks, k) - a * diagonal(p) - b * diagonal(q) - c * diagonal(r) - d * diagonal(s)
    p, q, r, s = swapped(p), swapped(q), swapped(r), swapped(s)
    crossed = a * diagonal(p) + b * diagonal(q) + c * diagonal(r) + d * diagonal(s)
    store(blocks, k, rest - flipped(crossed))


@inline
def _finish_panel(pattern: Pattern, blocks: Blocks, j: Any, behind: int, count: Any) -> Any:
    """Update what lies beyond the panel that ends with column j. Returns the targets used."""
    start, row, _, target = pattern
    o1, d1 = panel_column(start, blocks, j, 1, behind)
    o2, d2 = panel_column(start, blocks, j, 2, behind)
    o3, d3 = panel_column(start, blocks, j, 3, behind)
    d0, stop = load(blocks, j), np.int64(start[j + 1])
    for k in range(np.int64(start[j]), stop):
        l0, l1 = outer(load(blocks, k), d0), outer(load(blocks, k - o1), d1)
        l2, l3 = outer(load(blocks, k - o2), d2), outer(load(blocks, k - o3), d3)
        update_by_four(blocks, row[k], (k, k - o1, k - o2, k - o3), (l0, l1, l2, l3))
        for i in range(k + 1, stop):
            update_by_four(blocks, target[count], (i, i - o1, i - o2, i - o3), (l0, l1, l2, l3))
            count += np.uint64(1)
        # Column j last, since the columns past the panel stand in its place.
        store(blocks, k - o3, transposed(l3))
        store(blocks, k - o2, transposed(l2))
        store(blocks, k - o1, transposed(l1))
        store(blocks, k, transposed(l0))
    return count


@inline
def forward(pattern: Pattern, blocks: Blocks, j: int, k: Any, x: Vector) -> Any:
    """Column j's part of L⁻¹·x. It takes the block that the column starts at, and gives its end."""
    known, row, one = transposed(load_pair(x, j)), pattern.row, np.uint64(1)
    stop = pattern.start[j + one]
    while k < stop:
        rest = load_pair(x, row[k]) - known * load_pair(blocks, k + k)
        store_pair(x, row[k], rest - swapped(known) * load_pair(blocks, k + k + one))
        k += one
    return k


@inline
def backward(pattern: Pattern, blocks: Blocks, j: int, k: Any, x: Vector) -> Any:
    """Column j's part of L⁻ᵀ·D⁻¹·x. It takes the column's end, and gives its start."""
    terms = load_pair(x, j) * load(blocks, j)  # the two of each row are added last
    while k > pattern.start[j]:  # the nearest row comes last, since it was just solved for
        k -= np.uint64(1)
        terms = terms - load_pair(x, pattern.row[k]) * load(blocks, k)
    store_pair(x, j, transposed(terms + flipped(terms)))
    return k


@inline
def all_forward(pattern: Pattern, blocks: Blocks, begin: int, end: int, x: Vector) -> None:
    k = np.uint64(pattern.start[begin])
    for j in range(np.uint64(begin), np.uint64(end)):
        k = forward(pattern, blocks, j, k, x)


@inline
def all_backward(pattern: Pattern, blocks: Blocks, begin: int, end: int, x: Vector) -> None:
    k = np.uint64(pattern.start[end])
    for j in range(end - 1, begin - 1, -1):
        k = backward(pattern, blocks, np.uint64(j), k, x)  # type: ignore[arg-type]


@kernel
def solve(pattern: Pattern, blocks: Blocks, x: Vector) -> None:
    """Replace the first 2n entries of x by the solution."""
    all_forward(pattern, blocks, 0, len(pattern.start) - 1, x)
    all_backward(pattern, blocks, 0, len(pattern.start) - 1, x)
