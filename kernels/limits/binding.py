"""The binding set of Algorithm 1: which limits are held, and which change after a round."""

from __future__ import annotations

import numpy as np

from ..algebra.matrix import BOTH_PINNED, STIFFNESS
from ..compiling.jit import inline, kernel
from ..model.equations import across
from ..model.problem import (
    AT_MAX,
    AT_MIN,
    FREE,
    POWER,
    Problem,
    Sides,
    Vector,
    earnings,
    price,
    sections,
)
from .optimality import power_level, price_level

# Only the matrix is regularised. The residual stays exact, and so does the answer.
_LEAST_CURVATURE = 1e-8  # of a free unit, in price levels per typical output
_FAR_OUTPUT, _FAR_PRICE, _NOISE = 10.0, 0.02, 1e-9  # in typical outputs and price levels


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


@inline
def _overshoot(
    problem: Problem, side: int, k: int, x0: Vector, x: Vector, f: Vector
) -> tuple[float, bool]:
    """The share of the step from x0 to x at which box k should change, and whether it is far out.

    Values and multipliers are linear in x. The share is 2 if the step gives no cause to change.
    """
    units, at, line = problem.units, 2 * len(problem.load) + k, k - len(problem.units.bus)
    if side == FREE:
        value, moved = x[at], x[at] - x0[at]
        if line >= 0:
            lines = problem.lines
            value, moved = (
                f[at],
                lines.scale[line] * (across(lines, line, x) - across(lines, line, x0)),
            )
        beyond = max(value - problem.hi[k], problem.lo[k] - value)
        far = beyond > _FAR_OUTPUT * problem.typical[POWER]
    else:
        beyond, moved = -side * x[at], x[at] - x0[at]
        if line < 0:
            beyond, moved = side * f[at], earnings(units, k, x) - earnings(units, k, x0)
        beyond = beyond if problem.lo[k] < problem.hi[k] else 0.0
        far = beyond > _FAR_PRICE and (line >= 0 or units.c2[k] == 0.0)
    return (max(1.0 - beyond / abs(moved), 0.0) if beyond > _NOISE else 2.0), far


@kernel
def cut_short(problem: Problem, side: Sides, x0: Vector, x: Vector, f: Vector) -> bool:
    """The simplex method's ratio test. Returns whether it moved x back towards x0.

    With linear costs, a step from a wrong binding set runs far past many limits, and holding them
    all would be no better. So it ends at the first that it would pass by far, and only the limits
    that it has reached by then change.
    """
    share = 2.0
    for changing in (False, True):
        for k in range(len(side)):
            reached, far = _overshoot(problem, side[k], k, x0, x, f)
            if far and not changing:
                share = min(share, reached)
            elif changing and reached <= 1.0001 * share:
                at = 2 * len(problem.load) + k
                above = (x[at] if k < len(problem.units.bus) else f[at]) > problem.hi[k]
                side[k] = FREE if side[k] != FREE else AT_MAX if above else AT_MIN
        if share > 1.0:
            return False
    for k in range(len(x)):
        x[k] = x0[k] + share * (x[k] - x0[k])
    return True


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
