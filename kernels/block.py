"""LDLᵀ with each bus's 2×2 block as its pivot, in place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import inline, kernel
from .matrix import ANGLE_PINNED, UNPINNED, Blocks
from .problem import Index, Sides, Vector, angle, price


class Pattern(NamedTuple):
    """Blocks 0 to n − 1 are the diagonal. Column j has blocks start[j] to start[j + 1] below it."""

    start: Index  # n + 1
    row: Index  # by block
    target: Index  # by pair of blocks in one column, in the order that `factor` meets them


@inline
def _invert(blocks: Blocks, j: int, pinned: int) -> tuple[float, float, float]:
    """Replace a pivot by its inverse, which is zero for whatever is pinned."""
    a, b, c = blocks[j, 0], blocks[j, 1], blocks[j, 3]
    if pinned == UNPINNED:
        share = 1.0 / (a * c - b * b)
        a, b, c = c * share, -b * share, a * share
    else:
        a, b, c = 0.0, 0.0, 1.0 / c if pinned == ANGLE_PINNED else 0.0
    blocks[j, 0], blocks[j, 1], blocks[j, 2], blocks[j, 3] = a, b, b, c
    return a, b, c


@kernel
def factor(pattern: Pattern, blocks: Blocks, pinned: Sides) -> None:
    """Leave D⁻¹ on the diagonal and L below it. A zero pivot spreads NaN."""
    start, row, target = pattern
    count = np.uint64(0)
    for j in range(len(pinned)):
        stop = start[j + 1]
        # Turning all angles alike changes nothing, so a pivot's θ column is minus the sum of those
        # below it. Taken that way, it cannot lose a light line's weight beside a binding one's.
        a = b = 0.0
        for k in range(start[j], stop):
            a -= blocks[k, 0]
            b -= blocks[k, 1]
        blocks[j, 0], blocks[j, 1] = a, b
        a, b, c = _invert(blocks, j, pinned[j])
        for k in range(start[j], stop):
            k0, k1, k2, k3 = blocks[k, 0], blocks[k, 1], blocks[k, 2], blocks[k, 3]
            l0, l1, l2, l3 = k0 * a + k1 * b, k0 * b + k1 * c, k2 * a + k3 * b, k2 * b + k3 * c
            blocks[row[k], 3] -= k2 * l2 + k3 * l3
            for i in range(np.uint32(k + 1), stop):
                i0, i1, i2, i3 = blocks[i, 0], blocks[i, 1], blocks[i, 2], blocks[i, 3]
                t = target[count]
                count += np.uint64(1)
                blocks[t, 0] -= i0 * l0 + i1 * l1
                blocks[t, 1] -= i0 * l2 + i1 * l3
                blocks[t, 2] -= i2 * l0 + i3 * l1
                blocks[t, 3] -= i2 * l2 + i3 * l3
            blocks[k, 0], blocks[k, 1], blocks[k, 2], blocks[k, 3] = l0, l1, l2, l3


@kernel
def solve(pattern: Pattern, blocks: Blocks, x: Vector) -> None:
    """Replace the first 2n entries of x by the solution."""
    start, row, _ = pattern
    n = len(start) - 1
    for j in range(n):
        u, v = x[angle(j)], x[price(j)]
        for k in range(start[j], start[j + 1]):
            i = row[k]
            x[angle(i)] -= blocks[k, 0] * u + blocks[k, 1] * v
            x[price(i)] -= blocks[k, 2] * u + blocks[k, 3] * v
    for back in range(n):
        j = np.uint32(n - 1 - back)
        u = blocks[j, 0] * x[angle(j)] + blocks[j, 1] * x[price(j)]
        v = blocks[j, 2] * x[angle(j)] + blocks[j, 3] * x[price(j)]
        for k in range(start[j], start[j + np.uint32(1)]):
            i = row[k]
            u -= blocks[k, 0] * x[angle(i)] + blocks[k, 2] * x[price(i)]
            v -= blocks[k, 1] * x[angle(i)] + blocks[k, 3] * x[price(i)]
        x[angle(j)], x[price(j)] = u, v
