"""From a feasible dispatch down to the nearest local optimum, and its price."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import portable
from ..model.problem import Vector
from .balance import Balance, Bracket, interpolate, linearise, maximise, repair, shortage
from .segments import (
    NOWHERE,
    Records,
    Segments,
    near,
    overestimator,
    place,
    put,
    reset_domains,
    smooth_side,
)

_STEPS = 300


class LocalProblem(NamedTuple):
    """The convex problem around a dispatch: two segments a unit, and the loss's tangent alone."""

    fleet: Segments
    spans: Records
    balance: Balance
    trials: Bracket
    points: Records


@portable
def polish(
    fleet: Segments, balance: Balance, local: LocalProblem, price: float, shares: Vector
) -> float:
    """Move `local.points` to the optimum of their cover, until they stay. Returns their cost."""
    points = local.points
    for _ in range(_STEPS):
        cost = 0.0
        for unit in range(len(points)):
            delivery = balance.delivery[unit]
            stiffness = max(price * delivery.over, price * delivery.under, 0.0)
            overestimator(fleet, unit, points[unit], stiffness, local.fleet.segments[2 * unit :])
            local.balance.delivery[unit].around = points[unit].p
            cost += points[unit].cost
        reset_domains(local.fleet, local.spans)
        linearise(local.balance)
        cutoff = cost + 1e-3 * (1.0 + abs(cost))
        bound, price, _ = maximise(
            local.fleet, local.spans, local.balance, local.trials, price, cutoff
        )
        if bound >= cutoff:
            break
        interpolate(local.fleet, local.balance, local.trials, price)
        moved = False
        for unit in range(len(points)):
            wanted = local.trials.last[unit].p
            p, cost, segment = place(fleet, unit, wanted, 1e-4 * near(wanted))
            if segment != NOWHERE:
                moved |= abs(p - points[unit].p) > near(p)
                put(points[unit], p, cost, segment)
        if not moved:
            break
    return repair(fleet, balance, points, shares)


@portable
def marginal_price(fleet: Segments, balance: Balance, points: Records, shares: Vector) -> float:
    """The cost of the next MW, with no jump. If no unit can give it, that of the last."""
    shortage(balance, points, shares)
    more, less = math.inf, -math.inf
    for unit in range(len(points)):
        for side in (-1, 1):
            end, slope, _ = smooth_side(fleet, unit, points[unit], side)
            if end != points[unit].p and side * shares[unit] > 0.0:
                more = min(more, slope / shares[unit])
            elif end != points[unit].p and side * shares[unit] < 0.0:
                less = max(less, slope / shares[unit])
    return more if more < math.inf else less if less > -math.inf else math.nan
