"""The unit that sets an island's prices.

With every unit at a limit, a whole range of prices meets the KKT conditions, and it may have no
end. Users want the cost of one more MW: that of the cheapest unit that can rise. If none can, the
dearest that can fall stands in.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import kernel
from ..model.problem import AT_MAX, FREE, Problem, Sides, Vector, price, sections
from .optimality import power_level, price_level

_NO_UNIT, _TIED = -1, -2  # a side row's price stays as it is, and so do those at a DC line's ends


@kernel
def find(problem: Problem, x: Vector, f: Vector, tol: float, setter: NDArray[np.int64]) -> bool:
    """At a solution, name a unit for each island whose prices should move. Returns whether any.

    `setter` (n) is by the island's last bus, and negative elsewhere.
    """
    units, lo, hi, island = problem.units, problem.lo, problem.hi, problem.island
    p, f_unit, room = sections(problem, x)[1], sections(problem, f)[1], tol * power_level(problem)
    for bus in range(len(setter)):
        setter[bus] = _NO_UNIT
    for u in range(len(p)):
        last = island[units.bus[u]]
        best = setter[last]
        if lo[u] == hi[u]:
            continue
        tied = problem.side_row[last] or best == _TIED
        for k in range(units.first[u], units.first[u + 1]):
            setter[island[units.links[k]["bus"]]] = _TIED
            tied |= not problem.side_row[units.links[k]["bus"]]
        if tied:
            setter[last] = _TIED
        elif best == _NO_UNIT:
            setter[last] = u
        else:
            rises, best_rises = p[u] < hi[u] - room, p[best] < hi[best] - room
            if abs(f_unit[u]) < abs(f_unit[best]) if rises == best_rises else rises:
                setter[last] = u
    found = False
    for u in range(len(p)):
        if setter[island[units.bus[u]]] == u:
            if abs(f_unit[u]) > tol * price_level(units.bus[u], x):
                found = True
            else:
                setter[island[units.bus[u]]] = _NO_UNIT
    return found


@kernel
def release(problem: Problem, setter: NDArray[np.int64], f: Vector, side: Sides, x: Vector) -> None:
    """Leave each setter its island's only free unit, and shift the prices to its cost."""
    f_unit, island = sections(problem, f)[1], problem.island
    for u in range(len(f_unit)):
        chosen = setter[island[problem.units.bus[u]]]
        if chosen == u:
            side[u] = FREE
        elif chosen >= 0 and side[u] == FREE:  # it would be the setter if it could rise
            side[u] = AT_MAX
    for bus in range(len(island)):
        if setter[island[bus]] >= 0:
            x[price(bus)] += f_unit[setter[island[bus]]]
