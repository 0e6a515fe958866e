"""The limits that the interior-point method works on, and their first slacks and duals.

It takes every finite limit of a unit that can move. A line's limit joins once the flow comes near
it. Most never do, and then cost one comparison an iteration.
"""

from __future__ import annotations

import numpy as np

from ..compiling.jit import inline, kernel
from ..model.equations import add_multiplier, marginal_cost
from ..model.problem import POWER, Problem, Vector, earnings, price, sections
from .barrier import Barrier


@inline
def _add(barrier: Barrier, owner: int, sign: float, bound: float, s: float, z: float) -> None:
    limit = barrier.size[1]
    barrier.owner[limit], barrier.sign[limit], barrier.bound[limit] = owner, sign, bound
    barrier.slack[limit], barrier.dual[limit] = s, z
    barrier.d_slack[limit] = barrier.d_dual[limit] = 0.0
    barrier.size[1] += np.uint64(1)


@inline
def _width(lo: float, hi: float, power: float) -> float:
    """Of a line's bounds. It is finite if either limit is."""
    return max(min(hi - lo, 200.0 * power + 2.0 * min(abs(hi), abs(lo))), 0.1 * power)


@kernel
def add_units(problem: Problem, barrier: Barrier, x: Vector, width: Vector) -> float:
    """Start the list round a balanced x, and set its prices. Returns a typical s·z."""
    _, p, nu = sections(problem, x)
    lo, hi, power = problem.lo, problem.hi, problem.typical[POWER]
    total, movable = 0.0, 0
    for u in range(len(p)):
        p[u] = min(max(p[u], lo[u] + 0.3 * width[u]), hi[u] - 0.3 * width[u])
        if width[u] > 0.0 and not problem.side_row[problem.units.bus[u]]:
            total += abs(marginal_cost(problem.units, u, p[u]))
            movable += 1
    mean_cost = total / movable if total > 0.0 else 1.0
    for bus in range(len(problem.load)):
        x[price(bus)] = 0.0 if problem.side_row[bus] else mean_cost
    for k in range(len(nu)):
        nu[k] = 0.0
    barrier.size[1] = 0
    for u in range(len(p)):
        profit = earnings(problem.units, u, x) - marginal_cost(problem.units, u, p[u])
        for sign, bound in ((1.0, lo[u]), (-1.0, hi[u])):
            if width[u] > 0.0 and np.isfinite(bound):
                s = max(abs(p[u] - bound), 1e-12 * power)
                z = 0.1 * mean_cost * (power + width[u]) / s + 0.5 * max(-sign * profit, 0.0)
                _add(barrier, u, sign, bound, s, z)
    barrier.size[0] = barrier.size[1]
    return float(0.3 * mean_cost * power)


@kernel
def set_thresholds(problem: Problem, margin: float, thresholds: Vector) -> None:
    """thresholds (2 by m) = where each limit joins: this share of the range before its bound."""
    lo, hi = problem.lo[len(problem.units.bus) :], problem.hi[len(problem.units.bus) :]
    below, above, power = thresholds[0], thresholds[1], problem.typical[POWER]
    for k in range(len(lo)):
        early = margin * _width(lo[k], hi[k], power)
        below[k] = lo[k] + early if lo[k] > -np.inf else lo[k]
        above[k] = hi[k] - early if hi[k] < np.inf else hi[k]


@kernel
def add_lines(
    problem: Problem, barrier: Barrier, thresholds: Vector, product: float, x: Vector, f: Vector
) -> None:
    """Add the limits whose thresholds x has passed, with s·z = product, and update f to match."""
    lo, hi = problem.lo[len(problem.units.bus) :], problem.hi[len(problem.units.bus) :]
    nu, value = sections(problem, x)[2], sections(problem, f)[2]
    below, above = thresholds[0], thresholds[1]
    for k in range(len(nu)):
        while value[k] < below[k] or value[k] > above[k]:
            if value[k] < below[k]:
                sign, bound, below[k] = 1.0, lo[k], -np.inf
            else:
                sign, bound, above[k] = -1.0, hi[k], np.inf
            # A violated limit starts with as much slack as it is violated by.
            s = max(abs(value[k] - bound), 0.1 * _width(lo[k], hi[k], problem.typical[POWER]))
            _add(barrier, k, sign, bound, s, product / s)
            nu[k] -= sign * product / s
            add_multiplier(problem.lines, k, -sign * product / s, f)
