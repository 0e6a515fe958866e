"""Starting points: the interior-point stage's, and the last solution's."""

from __future__ import annotations

import numpy as np

from .barrier import Barrier
from .equations import across
from .jit import inline, kernel
from .problem import POWER, Problem, Sides, Vector, earnings, price, sections


@inline
def _marginal_cost(problem: Problem, u: int, p: float) -> float:
    cost: float = 2.0 * problem.units.c2[u] * p + problem.units.c1[u]
    return cost


@kernel
def centre(problem: Problem, x: Vector, weight: Vector) -> None:
    """Put the units at mid-range, and weigh each box by its range.

    One lossless Newton step then balances the grid as near the boxes' centres as it can.
    """
    _, p, _ = sections(problem, x)
    reach = problem.typical[POWER]
    for bus in range(len(problem.load)):
        reach += abs(problem.load[bus])
    for u in range(len(p)):
        # A limit beyond the whole load says nothing about where the unit will run.
        nearest = min(max(0.0, problem.lo[u]), problem.hi[u])
        lo, hi = max(problem.lo[u], nearest - reach), min(problem.hi[u], nearest + reach)
        p[u], weight[u] = 0.5 * (lo + hi), 0.5 * (hi - lo)
    for k in range(len(p), len(weight)):
        weight[k] = 0.5 / max(problem.hi[k] - problem.lo[k], 1e-3 * problem.typical[POWER])


@kernel
def ignore_costs(problem: Problem, f: Vector) -> None:
    """Clear the units' rows of a residual."""
    _, f_unit, _ = sections(problem, f)
    for u in range(len(f_unit)):
        f_unit[u] = 0.0


@kernel
def open_limits(problem: Problem, barrier: Barrier, x: Vector, give: Vector) -> int:
    """Set prices, slacks and duals round a balanced x. Returns how many limits there are."""
    lines, slack, dual = problem.lines, barrier.slack, barrier.dual
    _, p, nu = sections(problem, x)
    boxes, power = len(problem.lo), problem.typical[POWER]
    total, movable = 0.0, 0
    for u in range(len(p)):
        p[u] = min(max(p[u], problem.lo[u] + 0.3 * give[u]), problem.hi[u] - 0.3 * give[u])
        if give[u] > 0.0:
            total += abs(_marginal_cost(problem, u, p[u]))
            movable += 1
    mean_cost = total / movable if total > 0.0 else 1.0
    for bus in range(len(problem.load)):
        x[price(bus)] = mean_cost
    count = 0
    for k in range(boxes):
        lo, hi, line = problem.lo[k], problem.hi[k], k - len(p)
        if line < 0:
            value, margin, product = p[k], 0.0, 0.1 * mean_cost * (power + give[k])
            profit = earnings(problem.units, k, x) - _marginal_cost(problem, k, value)
            if give[k] == 0.0:
                lo, hi = -np.inf, np.inf
        else:
            value = lines.scale[line] * (across(lines, line, x) - lines.shift[line])
            width = min(hi - lo, 200.0 * power + 2.0 * min(abs(hi), abs(lo)))
            margin = max(0.1 * width, 0.01 * power)
            product, profit = 0.3 * mean_cost * power, 0.0
        for limit, room, pull in ((k, value - lo, -profit), (boxes + k, hi - value, profit)):
            finite = room < np.inf
            # A violated limit starts with as much slack as it is violated by.
            slack[limit] = max(abs(room), margin, 1e-12 * power) if finite else 1.0
            dual[limit] = product / slack[limit] + 0.5 * max(pull, 0.0) if finite else 0.0
            count += finite
        if line >= 0:
            nu[line] = dual[boxes + k] - dual[k]
    return count


@kernel
def reprice(problem: Problem, factor: float, x: Vector) -> None:
    """Multiply the prices and the lines' multipliers in x."""
    _, _, nu = sections(problem, x)
    for bus in range(len(problem.load)):
        x[price(bus)] *= factor
    for k in range(len(nu)):
        nu[k] *= factor


@kernel
def copy(source: Vector | Sides, destination: Vector | Sides) -> None:
    """destination[:] = source, which would take Numba seconds to compile."""
    for k in range(len(source)):
        destination[k] = source[k]
