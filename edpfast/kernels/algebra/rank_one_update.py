"""Rank-one updates of a factor, which free or fix a few units.

A unit's weight enters the matrix as α·w·wᵀ, and its buses all lie on one path of the elimination
tree. Only that path's columns change. At each, with w's entries p there and q = D⁻¹·p,

    α ← α/(1 + α·p·q),    D⁻¹ −= α·q·qᵀ,    w −= L·p,    L += α·w·qᵀ.

A line's penalty weight is too large to add or take away like this: no digit would be left.
"""

from __future__ import annotations

import numpy as np

from ..compiling.jit import kernel, part
from ..compiling.quads import (
    add_block,
    entry,
    load,
    load_pair,
    outer,
    quad,
    store,
    store_pair,
    transposed,
)
from ..model.problem import Index, Problem, Sides, Vector, inject, links_at
from .block import Pattern
from .matrix import BOTH_PINNED, Blocks

MOST_CHANGES = 40  # a path takes about a hundredth of a factorization's work
REFACTOR = -1
_MOST_GROWTH = 1e10  # of α: taking a weight away cancels as many digits


@part
def _update_path(pattern: Pattern, blocks: Blocks, j: int, alpha: float, w: Vector) -> bool:
    """From column j to its root, leaving w zero. Returns whether enough digits are left."""
    most, stable = _MOST_GROWTH * abs(alpha), True
    while True:
        p, inverse = load_pair(w, j), load(blocks, j)
        q = outer(p, inverse)
        alpha /= 1.0 + alpha * entry(outer(p, q), 0)
        stable &= abs(alpha) <= most
        scaled = q * quad(alpha, alpha, alpha, alpha)
        store(blocks, j, inverse - transposed(q) * scaled)
        store_pair(w, j, quad(0.0, 0.0, 0.0, 0.0))
        first, stop = pattern.start[j], pattern.start[j + 1]
        if first == stop:
            return stable
        for k in range(first, stop):
            lower = transposed(load(blocks, k))
            rest = load_pair(w, pattern.row[k]) - outer(p, lower)
            store_pair(w, pattern.row[k], rest)
            add_block(blocks, k, rest * transposed(scaled))
        j = int(pattern.row[first])


@kernel
def list_changes(problem: Problem, current: Vector, weight: Vector, units: Index) -> int:
    """List the units with a weight in only one of the two, and count them.

    Returns REFACTOR if they do not fit, or if a line differs too.
    """
    count, lines_differ = 0, False
    for k in range(np.uint64(len(problem.units.bus)), np.uint64(len(current))):
        lines_differ |= (current[k] == 0.0) != (weight[k] == 0.0)
    for u in range(len(problem.units.bus)):
        if (current[u] == 0.0) != (weight[u] == 0.0):
            if count == len(units):
                return REFACTOR
            units[count], count = u, count + 1
    return REFACTOR if lines_differ else count


@kernel
def update(
    problem: Problem,
    pattern: Pattern,
    blocks: Blocks,
    pinned: Sides,
    changed: Index,
    current: Vector,
    weight: Vector,
    w: Vector,
) -> bool:
    """Give these units their `weight`, in the factor and in its `current` weights. w (2n) is zero.

    Returns False if only a new factorization will do.
    """
    units = problem.units
    for freeing in (True, False):  # in this order, so that no island is left without a free unit
        for unit in changed:
            u, first = int(unit), int(units.bus[unit])
            if (weight[u] != 0.0) != freeing:
                continue
            inject(units, u, 1.0, w)
            for k in links_at(units, u):
                first = min(first, int(units.links[k]["bus"]))
            stuck = pinned[problem.island[first]] == BOTH_PINNED
            if stuck or not _update_path(pattern, blocks, first, current[u] - weight[u], w):
                return False
            current[u] = weight[u]
    return True
