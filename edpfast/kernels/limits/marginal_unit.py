"""The marginal unit, which sets an island's prices.

With every unit at a limit, a whole range of prices meets the KKT conditions, and it may have no
end. Users want the cost of one more MW: that of the cheapest unit that can rise. If none can, the
dearest that can fall sets them.
"""

from __future__ import annotations

import numpy as np

from ..compiling.jit import inline, kernel
from ..model.problem import (
    AT_MAX,
    FREE,
    Index,
    Integers,
    Problem,
    Sides,
    Vector,
    angle,
    price,
    sections,
)
from .optimality import power_level, price_level

_NO_UNIT, _TIED = -1, -2  # a side row's price stays as it is, and so do those at a DC line's ends
_WIDEST = 1e12  # pu: stands in for a range with no end


@kernel
def find(problem: Problem, x: Vector, f: Vector, tol: float, marginal: Integers) -> bool:
    """At a solution, name a unit for each island whose prices should move. Returns whether any.

    `marginal` (n) is by the island's last bus, and negative elsewhere.
    """
    units, lo, hi, island = problem.units, problem.lo, problem.hi, problem.island
    p, f_unit, margin = sections(problem, x)[1], sections(problem, f)[1], tol * power_level(problem)
    for bus in range(len(marginal)):
        marginal[bus] = _NO_UNIT
    for u in range(len(p)):
        last = island[units.bus[u]]
        best = marginal[last]
        if lo[u] == hi[u]:
            continue
        tied = problem.side_row[last] or best == _TIED
        for k in range(units.first[u], units.first[u + 1]):
            marginal[island[units.links[k]["bus"]]] = _TIED
            tied |= not problem.side_row[units.links[k]["bus"]]
        if tied:
            marginal[last] = _TIED
        elif best == _NO_UNIT:
            marginal[last] = u
        else:
            rises, best_rises = p[u] < hi[u] - margin, p[best] < hi[best] - margin
            if abs(f_unit[u]) < abs(f_unit[best]) if rises == best_rises else rises:
                marginal[last] = u
    found = False
    for u in range(len(p)):
        if marginal[island[units.bus[u]]] == u:
            if abs(f_unit[u]) > tol * price_level(units.bus[u], x):
                found = True
            else:
                marginal[island[units.bus[u]]] = _NO_UNIT
    return found


@kernel
def release(problem: Problem, marginal: Integers, f: Vector, side: Sides, x: Vector) -> None:
    """Make each marginal unit its island's only free unit, and shift the prices to its cost."""
    f_unit, island = sections(problem, f)[1], problem.island
    for u in range(len(f_unit)):
        chosen = marginal[island[problem.units.bus[u]]]
        if chosen == u:
            side[u] = FREE
        elif chosen >= 0 and side[u] == FREE:  # it would be marginal if it could rise
            side[u] = AT_MAX
    for bus in range(len(island)):
        if marginal[island[bus]] >= 0:
            x[price(bus)] += f_unit[marginal[island[bus]]]


@inline
def _is_marginal(problem: Problem, u: int, x: Vector, tol: float) -> bool:
    """Whether it has a linear cost that equals its price, and enters only its own bus's balance."""
    units, bus = problem.units, problem.units.bus[u]
    at_price = abs(units.c1[u] - x[price(bus)]) <= tol * price_level(bus, x)
    alone = (units.first[u] == units.first[u + 1]) & (units.gain[u] == 1.0)
    has_range = (-np.inf < problem.lo[u]) & (problem.lo[u] < problem.hi[u])
    marginal: bool = at_price & (units.c2[u] == 0.0) & alone & has_range
    return marginal & (not problem.side_row[bus])


@kernel
def share_ties(problem: Problem, x: Vector, tol: float, tied: Index, sums: Vector) -> None:
    """Marginal units at one bus share their output in proportion to their ranges, as in a market.

    `tied` (u) and `sums` (2n) are scratch.
    """
    p, lo, hi, bus, count = sections(problem, x)[1], problem.lo, problem.hi, problem.units.bus, 0
    for u in range(len(p)):
        if _is_marginal(problem, u, x, tol):
            tied[count], count = u, count + 1
            sums[angle(bus[u])] = sums[price(bus[u])] = 0.0
    for u in tied[:count]:
        sums[angle(bus[u])] += p[u] - lo[u]
        sums[price(bus[u])] += min(hi[u] - lo[u], _WIDEST)
    for u in tied[:count]:
        own, total = min(hi[u] - lo[u], _WIDEST), sums[price(bus[u])]
        if own < total:
            p[u] = min(lo[u] + sums[angle(bus[u])] * (own / total), hi[u])
