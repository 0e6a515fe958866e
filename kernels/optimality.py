"""How far a point is from the KKT conditions: power in pu, prices relative to their level."""

from __future__ import annotations

import numpy as np

from .jit import inline, kernel
from .problem import FREE, Problem, Sides, Vector, angle, price, sections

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
def _bus_error(problem: Problem, x: Vector, f: Vector) -> float:
    error = total = 0.0
    for i in range(len(problem.load)):
        strength = problem.strength[i]
        # No angle that a double can hold meets the balance more closely than this.
        rounding = min(_ROUNDING * strength * abs(x[angle(i)]), _MOST_ROUNDING)
        stationarity = abs(f[angle(i)]) / (strength * price_level(i, x))
        error = max(error, max(abs(f[price(i)]) - rounding, stationarity))
        total += f[angle(i)] + f[price(i)]
    return error if np.isfinite(total) else np.nan


@kernel
def mismatch(problem: Problem, side: Sides, x: Vector, f: Vector) -> float:
    """The largest error in the equations that hold for this binding set."""
    _, f_unit, f_line = sections(problem, f)
    error = _bus_error(problem, x, f)
    for u in range(len(f_unit)):
        if side[u] == FREE:
            error = worse(error, abs(f_unit[u]) / price_level(problem.units.bus[u], x))
    side = side[len(f_unit) :]
    for k in range(len(f_line)):
        if side[k] != FREE:
            error = worse(error, abs(f_line[k]))
    return error


@inline
def _box_error(value: float, lo: float, hi: float, upward: float) -> float:
    """Feasibility and complementarity, for a multiplier that is positive at the upper limit."""
    room = hi - value if upward > 0.0 else value - lo
    return max(max(lo - value, value - hi), abs(upward) * min(room, 1.0))


@kernel
def violation(problem: Problem, x: Vector, f: Vector) -> float:
    """The largest error in all the KKT conditions, from the residual with no line bound."""
    _, p, nu = sections(problem, x)
    _, f_unit, f_line = sections(problem, f)
    lo, hi = problem.lo, problem.hi
    error = 0.0
    for u in range(len(p)):
        upward = -f_unit[u] / price_level(problem.units.bus[u], x)
        error = max(error, _box_error(p[u], lo[u], hi[u], upward))
    lo, hi = lo[len(p) :], hi[len(p) :]
    for k in range(len(nu)):
        error = max(error, _box_error(f_line[k], lo[k], hi[k], nu[k] / max(1.0, abs(nu[k]))))
    return worse(_bus_error(problem, x, f), error)
