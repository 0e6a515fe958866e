"""The binding (active) set: which limits are equalities, and which change after a round."""

from __future__ import annotations

import numpy as np

from ..algebra.matrix import BOTH_PINNED, PENALTY_WEIGHT
from ..compiling.jit import inline, kernel
from ..compiling.skipping import next_nonzero
from ..model.equations import across, add_limits, add_multiplier, limit_at, marginal_cost
from ..model.problem import (
    AT_MAX,
    AT_MIN,
    FREE,
    POWER,
    Index,
    Problem,
    Sides,
    Vector,
    earnings,
    inject,
    price,
    sections,
)
from .optimality import power_level, price_level

# Only the matrix is regularised. The residual stays exact, and so does the answer.
_LEAST_CURVATURE = 1e-8  # of a free unit, in price levels per typical output
_FAR_OUTPUT, _FAR_PRICE, _NOISE = 10.0, 0.02, 1e-9  # in typical outputs and price levels


@inline
def _weight(problem: Problem, k: int, side: int) -> float:
    """A free unit's price response, or a binding line's penalty weight."""
    power: float = problem.typical[POWER]
    if k >= len(problem.units.bus):
        return 0.0 if side == FREE else PENALTY_WEIGHT / power
    curvature: float = max(2.0 * problem.units.c2[k], _LEAST_CURVATURE / power)
    return 1.0 / curvature if side == FREE else 0.0


@kernel
def enforce(problem: Problem, side: Sides, x: Vector, weight: Vector) -> None:
    """Put fixed units at their limits, clear free lines' multipliers, and set the weights."""
    by_element, units = x[2 * len(problem.load) :], len(problem.units.bus)
    for k in range(len(side)):  # limits may have changed since the set was found
        lo, hi, was = problem.lo[k], problem.hi[k], side[k]
        gone = ((was == AT_MAX) & (hi == np.inf)) | ((was == AT_MIN) & (lo == -np.inf))
        side[k] = FREE if gone else AT_MIN if (was == FREE) & (lo == hi) else was
    for u in range(units):
        weight[u] = _weight(problem, u, side[u])
        by_element[u] = by_element[u] if side[u] == FREE else limit_at(problem, u, side[u])
    side, nu, penalty = side[units:], by_element[units:], weight[units:]
    bound_weight = _weight(problem, units, AT_MAX)
    for k in range(len(nu)):
        penalty[k] = 0.0 if side[k] == FREE else bound_weight
        nu[k] = 0.0 if side[k] == FREE else nu[k]


@inline
def _crosses(side: int, value: float, lo: float, hi: float, margin: float) -> bool:
    return (side == FREE) & ((value > hi + margin) | (value < lo - margin))


@kernel
def list_violated(
    problem: Problem, side: Sides, x: Vector, f: Vector, tol: float, listed: Index
) -> int:
    """List the elements with a violated limit or a negative multiplier. Returns how many."""
    _, p, nu = sections(problem, x)
    _, f_unit, f_line = sections(problem, f)
    lo, hi, count = problem.lo, problem.hi, 0
    # Far inside the tolerance, so that rounding such an output to its limit is harmless.
    margin = tol / 100 * power_level(problem)
    for u in range(len(p)):
        loss = side[u] * f_unit[u]
        if _crosses(side[u], p[u], lo[u], hi[u], margin) or (
            (loss > 0.0) & (lo[u] < hi[u]) and loss > tol / 2 * price_level(problem.units.bus[u], x)
        ):
            listed[count], count = u, count + 1
    side, lo, hi, margin = side[len(p) :], lo[len(p) :], hi[len(p) :], 50 * margin
    k = next_nonzero(side, 0)
    while k < len(side):
        if side[k] * nu[k] < -tol / 2 and lo[k] < hi[k]:
            listed[count], count = len(p) + k, count + 1
        k = next_nonzero(side, k + 1)
    crossed = False
    for k in range(len(nu)):  # this pass vectorises, and mostly finds nothing
        crossed |= _crosses(side[k], f_line[k], lo[k], hi[k], margin)
    for k in range(len(nu) if crossed else 0):
        if _crosses(side[k], f_line[k], lo[k], hi[k], margin):
            listed[count], count = len(p) + k, count + 1
    return count


@inline
def _other_side(problem: Problem, k: int, side: int, x: Vector, f: Vector) -> int:
    """The new side of an element that `list_violated` lists."""
    at = 2 * len(problem.load) + k
    value = x[at] if k < len(problem.units.bus) else f[at]
    return FREE if side != FREE else AT_MAX if value > problem.hi[k] else AT_MIN


@kernel
def revise(
    problem: Problem, side: Sides, violated: Index, x: Vector, f: Vector, weight: Vector
) -> None:
    """Fix or release these elements, as in `enforce`. f stays true for the new binding set."""
    for element in violated:
        k = int(element)
        at, line = 2 * len(problem.load) + k, k - len(problem.units.bus)
        side[k] = _other_side(problem, k, side[k], x, f)
        weight[k] = _weight(problem, k, side[k])
        limit = limit_at(problem, k, side[k])
        if line < 0 and side[k] != FREE:
            inject(problem.units, k, x[at] - limit, f)
            x[at] = limit
        elif line >= 0 and side[k] != FREE:
            f[at] -= limit
        elif line >= 0:
            add_multiplier(problem.lines, line, -x[at], f)
            x[at] = 0.0


@inline
def _overshoot(
    problem: Problem, side: int, k: int, x0: Vector, x: Vector, f: Vector
) -> tuple[float, bool]:
    """The share of the step from x0 to x at which element k should change, and if it is far out.

    Values and multipliers are linear in x. The share is 2 if the step gives no cause to change.
    """
    units, at, line = problem.units, 2 * len(problem.load) + k, k - len(problem.units.bus)
    if side == FREE:
        value, moved = x[at], x[at] - x0[at]
        if line >= 0:
            lines = problem.lines
            value = f[at]
            moved = lines.scale[line] * (across(lines, line, x) - across(lines, line, x0))
        beyond = max(value - problem.hi[k], problem.lo[k] - value)
        far = beyond > _FAR_OUTPUT * problem.typical[POWER]
    else:
        beyond, moved = -side * x[at], x[at] - x0[at]
        if line < 0:
            beyond, moved = side * f[at], earnings(units, k, x) - earnings(units, k, x0)
        far = beyond > _FAR_PRICE and (line >= 0 or units.c2[k] == 0.0)
    return (max(1.0 - beyond / abs(moved), 0.0) if beyond > _NOISE else 2.0), far


@kernel
def ratio_test(
    problem: Problem, side: Sides, violated: Index, x0: Vector, x: Vector, f: Vector
) -> bool:
    """The simplex method's ratio test. Returns whether it moved x back towards x0.

    With linear costs, a step from a wrong binding set runs far past many limits, and enforcing them
    all would be no better. So it ends at the first that it would pass by far, and only the limits
    that it has reached by then change.
    """
    share = 2.0
    for changing in (False, True):
        for element in violated:
            k = int(element)
            reached, far = _overshoot(problem, side[k], k, x0, x, f)
            if far and not changing:
                share = min(share, reached)
            elif changing and reached <= 1.0001 * share:
                side[k] = _other_side(problem, k, side[k], x, f)
        if share > 1.0:
            return False
    for k in range(len(x)):
        x[k] = x0[k] + share * (x[k] - x0[k])
    return True


@kernel
def clip_outputs(problem: Problem, side: Sides, x: Vector, f: Vector) -> None:
    """Round the outputs into their limits, and make f the residual there with no line binding."""
    p, f_unit, units = sections(problem, x)[1], sections(problem, f)[1], problem.units
    for u in range(len(p)):
        clipped = min(max(p[u], problem.lo[u]), problem.hi[u])
        if clipped != p[u]:
            inject(units, u, p[u] - clipped, f)
            f_unit[u], p[u] = marginal_cost(units, u, clipped) - earnings(units, u, x), clipped
    add_limits(problem, side, 1.0, f)


@kernel
def record_set(side: Sides, history: Sides, count: int) -> bool:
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
def lacks_free_unit(problem: Problem, pinned: Sides, f: Vector, tol: float) -> bool:
    """Whether an island is out of balance with none of its units free."""
    for bus in range(len(pinned)):
        if pinned[bus] == BOTH_PINNED and abs(f[price(bus)]) > tol * power_level(problem):
            return True
    return False


@kernel
def strictly_convex(problem: Problem) -> bool:
    """Whether this is the paper's kind of problem: quadratic costs, true losses, no line limits."""
    units = len(problem.units.bus)
    for k in range(len(problem.lo)):
        lo, hi = problem.lo[k], problem.hi[k]
        if k < units and lo < hi and problem.units.c2[k] == 0.0:
            return False
        if k >= units and (lo > -np.inf or hi < np.inf or problem.lines.g[k - units] < 0.0):
            return False
    return True
