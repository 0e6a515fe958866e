"""The binding set of Algorithm 1: which limits are held, and which change after a round."""

from __future__ import annotations

import numpy as np

from ..algebra.matrix import BOTH_PINNED, STIFFNESS
from ..compiling.jit import inline, kernel
from ..model.problem import AT_MAX, AT_MIN, FREE, POWER, Problem, Sides, Vector, price, sections
from .optimality import power_level, price_level

# Only the matrix is regularised. The residual stays exact, and so does the answer.
_LEAST_CURVATURE = 1e-8  # of a free unit, in price levels per typical output


@kernel
def hold(problem: Problem, side: Sides, x: Vector, weight: Vector) -> None:
    """Put fixed units at their limits, clear free lines' multipliers, and set the weights."""
    _, p, nu = sections(problem, x)
    lo, hi, power = problem.lo, problem.hi, problem.typical[POWER]
    for k in range(len(side)):
        # Limits may have changed since the set was found.
        if side[k] != FREE and np.isinf(hi[k] if side[k] == AT_MAX else lo[k]):
            side[k] = FREE
        elif side[k] == FREE and lo[k] == hi[k]:
            side[k] = AT_MIN
    for u in range(len(p)):
        if side[u] == FREE:
            weight[u] = 1.0 / max(2.0 * problem.units.c2[u], _LEAST_CURVATURE / power)
        else:
            weight[u] = 0.0
            p[u] = hi[u] if side[u] == AT_MAX else lo[u]
    side, stiffness = side[len(p) :], weight[len(p) :]
    for k in range(len(nu)):
        stiffness[k] = 0.0 if side[k] == FREE else STIFFNESS / power
        nu[k] = 0.0 if side[k] == FREE else nu[k]


@inline
def _next_side(side: int, value: float, lo: float, hi: float, margin: float, wrong: bool) -> int:
    if side == FREE:
        return AT_MAX if value > hi + margin else AT_MIN if value < lo - margin else FREE
    return FREE if wrong and lo < hi else side


@kernel
def revise(problem: Problem, side: Sides, x: Vector, f: Vector, tol: float) -> int:
    """Fix violated limits and release negative multipliers. Returns how many changed."""
    _, p, nu = sections(problem, x)
    _, f_unit, f_line = sections(problem, f)
    lo, hi, changes = problem.lo, problem.hi, 0
    # Far inside the tolerance, so that rounding such an output to its limit is harmless.
    margin = tol / 100 * power_level(problem)
    for u in range(len(p)):
        wrong = side[u] * f_unit[u] > tol / 2 * price_level(problem.units.bus[u], x)
        new = _next_side(side[u], p[u], lo[u], hi[u], margin, wrong)
        changes += new != side[u]
        side[u] = new
    side, lo, hi = side[len(p) :], lo[len(p) :], hi[len(p) :]
    for k in range(len(nu)):
        new = _next_side(side[k], f_line[k], lo[k], hi[k], 50 * margin, side[k] * nu[k] < -tol / 2)
        changes += new != side[k]
        side[k] = new
    return changes


@kernel
def clip(problem: Problem, x: Vector) -> None:
    """Round the outputs into their limits."""
    _, p, _ = sections(problem, x)
    for u in range(len(p)):
        p[u] = min(max(p[u], problem.lo[u]), problem.hi[u])


@kernel
def remember(side: Sides, history: Sides, count: int) -> bool:
    """Store a set as history[count]. Returns whether an earlier row holds the same."""
    for k in range(len(side)):
        history[count, k] = side[k]
    for earlier in range(count):
        differs = np.bool_(False)
        for k in range(len(side)):
            differs |= history[earlier, k] != side[k]
        if not differs:
            return True
    return False


@kernel
def stranded(problem: Problem, pinned: Sides, f: Vector, tol: float) -> bool:
    """Whether an island is out of balance with none of its units free."""
    for bus in range(len(pinned)):
        if pinned[bus] == BOTH_PINNED and abs(f[price(bus)]) > tol * power_level(problem):
            return True
    return False


@kernel
def strictly_convex(problem: Problem) -> bool:
    """Whether this is the paper's kind of problem: curved costs, true losses, no line limits."""
    units = len(problem.units.bus)
    for k in range(len(problem.lo)):
        lo, hi = problem.lo[k], problem.hi[k]
        if k < units and lo < hi and problem.units.c2[k] == 0.0:
            return False
        if k >= units and (lo > -np.inf or hi < np.inf or problem.lines.g[k - units] < 0.0):
            return False
    return True
