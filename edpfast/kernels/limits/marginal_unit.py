"""The marginal unit, which sets an island's prices.

With every unit at a limit, a whole range of prices meets the KKT conditions, and it may have no
end. Users want the cost of one more MW: that of the cheapest unit that can rise. If none can, the
dearest that can fall sets them.
"""

from __future__ import annotations

from ..compiling.jit import kernel
from ..model.problem import AT_MAX, FREE, Integers, Problem, Sides, Vector, price, sections
from .optimality import power_level, price_level

_NO_UNIT, _TIED = -1, -2  # a side row's price stays as it is, and so do those at a DC line's ends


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
