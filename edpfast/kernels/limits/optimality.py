"""How far a point is from the KKT conditions: power in pu, prices relative to their level."""

from __future__ import annotations

from ..compiling.bits import bits, double
from ..compiling.jit import inline, kernel, summing_kernel
from ..compiling.skipping import next_nonzero
from ..model.equations import is_lossy
from ..model.problem import FREE, POWER, Problem, Sides, Vector, angle, price, sections

_ROUNDING = 2.0**-51
_MOST_ROUNDING = 5e-7  # pu


@inline
def worse(a: float, b: float) -> float:
    """The larger of two errors, or NaN if either is."""
    return a if a >= b or a != a else b


@inline
def price_level(bus: int, x: Vector) -> float:
    level: float = max(1.0, abs(x[price(bus)]))
    return level


@inline
def power_level(problem: Problem) -> float:
    """1 pu, or less for a grid that is small against its baseMVA."""
    level: float = min(1.0, problem.typical[POWER])
    return level


@inline
def _bus_error(problem: Problem, x: Vector, f: Vector) -> float:
    error, per_level = bits(0.0), 1.0 / power_level(problem)
    for i in range(len(problem.load)):
        strength = problem.strength[i]
        # No angle that a double can hold meets the balance more closely than this.
        rounding = min(_ROUNDING * strength * abs(x[angle(i)]), _MOST_ROUNDING)
        stationarity = abs(f[angle(i)] / (strength * price_level(i, x)))
        error = max(error, max(bits((abs(f[price(i)]) - rounding) * per_level), bits(stationarity)))
    return double(error)


@summing_kernel
def cost_error(problem: Problem, x: Vector, f: Vector) -> float:
    """What the balances' mismatches are worth, as a share of what the loads pay."""
    worth, paid = 0.0, 1e-300
    for i in range(len(problem.load)):
        worth += abs(x[price(i)] * f[price(i)])
        paid += abs(x[price(i)] * problem.load[i])
    return worth / paid


@kernel
def mismatch(problem: Problem, side: Sides, x: Vector, f: Vector) -> float:
    """The largest error in the equations that hold for this binding set."""
    _, f_unit, f_line = sections(problem, f)
    error = _bus_error(problem, x, f)
    for u in range(len(f_unit)):
        if side[u] == FREE:
            error = worse(error, abs(f_unit[u]) / price_level(problem.units.bus[u], x))
    side = side[len(f_unit) :]
    k = next_nonzero(side, 0)
    while k < len(side):
        error = worse(error, abs(f_line[k]) / power_level(problem))
        k = next_nonzero(side, k + 1)
    return error


@inline
def _bound_error(below: float, above: float, upward: float) -> float:
    """From a value's distances to its bounds, and a multiplier that is positive at its top."""
    return max(-min(below, above), abs(upward) * min(above if upward > 0.0 else below, 1.0))


@kernel
def violation(problem: Problem, x: Vector, f: Vector) -> float:
    """The largest error in all the KKT conditions, from the residual with no line binding."""
    _, p, nu = sections(problem, x)
    _, f_unit, f_line = sections(problem, f)
    lo, hi, level = problem.lo, problem.hi, power_level(problem)
    error = 0.0
    for u in range(len(p)):
        upward = -f_unit[u] / price_level(problem.units.bus[u], x)
        error = max(error, _bound_error((p[u] - lo[u]) / level, (hi[u] - p[u]) / level, upward))
    lo, hi = lo[len(p) :], hi[len(p) :]
    outside = bits(0.0)
    for line in range(len(nu)):
        outside = max(outside, max(bits(lo[line] - f_line[line]), bits(f_line[line] - hi[line])))
    error = max(error, double(outside) / level)
    k = next_nonzero(nu, 0)
    while k < len(nu):
        below, above = (f_line[k] - lo[k]) / level, (hi[k] - f_line[k]) / level
        error = max(error, _bound_error(below, above, min(max(nu[k], -1.0), 1.0)))
        k = next_nonzero(nu, k + 1)
    return worse(_bus_error(problem, x, f), error)


@kernel
def losses_lower_cost(problem: Problem, side: Sides, x: Vector, tol: float) -> bool:
    """Whether a free unit runs at a negative price on a grid with losses.

    Then there are many ways to burn its power, and each may be a local optimum.
    """
    negative = False
    for u in range(len(problem.units.bus)):
        bus = problem.units.bus[u]
        negative |= side[u] == FREE and x[price(bus)] < -tol and not problem.side_row[bus]
    return negative and is_lossy(problem.lines)
