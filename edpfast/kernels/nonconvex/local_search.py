"""From a feasible dispatch down to the nearest local optimum, and its price."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import portable
from ..model.problem import Vector
from .balance import Balance, Bracket, interpolate, linearise, maximise, repair, shortage
from .segments import NOWHERE, Records, Segments, extent, majorant, near, place, put, reset_domains

_STEPS = 300


class LocalProblem(NamedTuple):
    """The convex problem around a dispatch: two segments a unit, and the loss's tangent alone."""

    costs: Segments
    domains: Records
    balance: Balance
    bracket: Bracket
    points: Records


@portable
def polish(
    costs: Segments, balance: Balance, local: LocalProblem, price: float, shares: Vector
) -> float:
    """Minimise the majorants at `local.points` until those stay. Returns their cost."""
    points = local.points
    for _ in range(_STEPS):
        cost = 0.0
        for unit in range(len(points)):
            delivery = balance.delivery[unit]
            curvature = max(price * delivery.over, price * delivery.under, 0.0)
            majorant(costs, unit, points[unit], curvature, local.costs.segments[2 * unit :])
            local.balance.delivery[unit].base_point = points[unit].p
            cost += points[unit].cost
        reset_domains(local.costs, local.domains)
        linearise(local.balance)
        cutoff = cost + 1e-3 * (1.0 + abs(cost))
        bound, price, _ = maximise(
            local.costs, local.domains, local.balance, local.bracket, price, cutoff
        )
        if bound >= cutoff:
            break
        interpolate(local.costs, local.balance, local.bracket, price)
        moved = False
        for unit in range(len(points)):
            wanted = local.bracket.last[unit].p
            p, cost, segment = place(costs, unit, wanted, 1e-4 * near(wanted))
            if segment != NOWHERE:
                moved |= abs(p - points[unit].p) > near(p)
                put(points[unit], p, cost, segment)
        if not moved:
            break
    return repair(costs, balance, points, shares)


@portable
def marginal_price(costs: Segments, balance: Balance, points: Records, shares: Vector) -> float:
    """The cost of the next MW, with no jump. If no unit can give it, that of the last."""
    shortage(balance, points, shares)
    more, less = math.inf, -math.inf
    for unit in range(len(points)):
        for side in (-1, 1):
            end, slope, _ = extent(costs, unit, points[unit], side)
            if end != points[unit].p and side * shares[unit] > 0.0:
                more = min(more, slope / shares[unit])
            elif end != points[unit].p and side * shares[unit] < 0.0:
                less = max(less, slope / shares[unit])
    return more if more < math.inf else less if less > -math.inf else math.nan
