"""Proofs: that a KKT point is the global optimum, and that no dispatch exists."""

from __future__ import annotations

import numpy as np

from ..case import Rows
from ..kernels.algebra import block
from ..kernels.algebra.block import Pattern
from ..kernels.algebra.matrix import BOTH_PINNED, UNPINNED
from ..kernels.model.problem import Flags, Problem, Vector


def is_convex_at(problem: Problem, pattern: Pattern, x: Vector, tol: float) -> bool:
    """Whether the Laplacian with weights g·(λ_start + λ_end) is positive semidefinite.

    Then the Lagrangian is convex at x's prices, so a KKT point x is the global optimum.
    """
    lines, n = problem.lines, len(problem.load)
    prices = x[1 : 2 * n : 2]
    weight = lines.g * (prices[lines.start] + prices[lines.end]) + tol * abs(lines.g)
    if (weight >= 0).all():
        return True
    weight += 1e-13 * abs(lines.b)  # a lossless line must not leave a zero pivot
    blocks = np.zeros((len(pattern.row), 4))
    blocks[:, 0] = -np.bincount(lines.block, weight, len(blocks))
    blocks[:n, 3] = 1.0  # prices play no part
    last = problem.island == np.arange(n)
    block.factor(pattern, blocks, np.where(last, BOTH_PINNED, UNPINNED).astype(np.int8))
    return bool((blocks[:n, 0] > 0)[~last].all())


def lacks_balance(problem: Problem, margin: float) -> Flags:
    """By an island's last bus: whether its units cannot meet its load, whatever its losses."""
    lines, units, island = problem.lines, problem.units, problem.island
    lo, hi, own = problem.lo, problem.hi, len(units.bus)
    linked = np.flatnonzero(units.source != units.bus)
    widest = np.maximum(lo[own:] ** 2, hi[own:] ** 2) / lines.scale**2
    with np.errstate(invalid="ignore"):  # 0·∞ is no power
        supply = np.nan_to_num(
            units.gain * [lo[:own], hi[:own]], nan=0.0, posinf=1e200, neginf=-1e200
        )
        losses = np.where(lines.g == 0, 0.0, lines.g * widest)
    where = np.concatenate(
        (island, island[units.bus], island[units.source[linked]], island[lines.start])
    )
    least = (-problem.load, supply.min(axis=0), -hi[linked], -np.maximum(losses, 0))
    most = (-problem.load, supply.max(axis=0), -lo[linked], -np.minimum(losses, 0))
    low, high = (np.bincount(where, np.concatenate(terms), len(island)) for terms in (least, most))
    return (low > margin) | (high < -margin)


def contradictory_lines(problem: Problem) -> Rows:
    """A loop of lines whose limits no angles can meet together, or no lines.

    The limits bound differences of angles, so Bellman and Ford's method finds such a loop.
    """
    lines, own, n = problem.lines, len(problem.units.bus), len(problem.load)
    tail, head = np.append(lines.end, lines.start), np.append(lines.start, lines.end)
    most = problem.hi[own:] / lines.scale + lines.shift
    least = problem.lo[own:] / lines.scale + lines.shift
    length = np.append(most, -least) + 1e-12
    angle, arc = np.zeros(n), np.full(n, -1)
    while len(shorter := np.flatnonzero(angle[tail] + length < angle[head])):
        angle[head[shorter]] = angle[tail[shorter]] + length[shorter]
        arc[head[shorter]] = shorter
        ancestor = np.append(np.where(arc < 0, n, tail[arc]), n)
        for _ in range(n.bit_length()):
            ancestor = ancestor[ancestor]
        if (bus := ancestor.min()) < n:  # n steps back and no root: a loop
            loop = [arc[bus]]
            while tail[loop[-1]] != bus:
                loop.append(arc[tail[loop[-1]]])
            return np.unique(np.array(loop) % len(lines.b))
    return np.empty(0, np.intp)
