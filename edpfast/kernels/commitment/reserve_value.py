"""What a unit's headroom or footroom earns in a step, at given prices for the reserve products.

The best-paid product is filled first, and then the next. So a room x earns Σ premium·min(level, x)
over the products of its direction, which is concave and piecewise linear.
"""

from __future__ import annotations

from typing import NamedTuple

from ..compiling.jit import borrowed, inline
from ..model.problem import Vector
from .units import DOWN, RESERVE, UP, Fleet


@borrowed
class ReserveValue(NamedTuple):
    """Of one unit, by step and product."""

    price: Vector  # less the unit's reserve_cost
    premium: Vector  # over the next best product's price, and over 0
    ahead: Vector  # the room that better-paid products take
    level: Vector  # and with this one
    knee: Vector  # by product alone, for `next_segment`


@inline
def set_value(fleet: Fleet, value: ReserveValue, g: int, prices: Vector, t: int) -> None:
    count = len(value.knee)
    for k in range(count):
        value.price[t, k] = prices[RESERVE + k, t] - fleet.reserve_cost[g, t]
    for k in range(count):
        price, ahead, next_best = value.price[t, k], 0.0, 0.0
        for i in range(count):
            if i == k or (i < fleet.upward) != (k < fleet.upward):
                continue
            if value.price[t, i] > price or (value.price[t, i] == price and i < k):
                ahead += fleet.product_max[g, i]
            else:
                next_best = max(next_best, value.price[t, i])
        value.premium[t, k], value.ahead[t, k] = max(price - next_best, 0.0), ahead
        value.level[t, k] = min(ahead + fleet.product_max[g, k], fleet.reserve_max[g])


@inline
def next_segment(
    fleet: Fleet, value: ReserveValue, t: int, x: float, end: float
) -> tuple[float, float]:
    """The slope of the reserve's lost revenue just beyond x, and how far it holds, up to `end`.

    As x rises, an upward product loses its premium beyond its knee. A downward one gains it before.
    """
    slope = 0.0
    for k in range(len(value.knee)):
        premium = value.premium[t, k]
        if premium > 0.0 and value.knee[k] > x:
            end = min(end, value.knee[k])
            slope -= premium * (k >= fleet.upward)
        else:
            slope += premium * (k < fleet.upward)
    return slope, end


@inline
def ramp_price(fleet: Fleet, value: ReserveValue, g: int, t: int, k: int) -> float:
    """What more ramp is worth while product k is the last that it fills."""
    is_within = fleet.within_ramp[g, UP if k < fleet.upward else DOWN]
    return max(value.price[t, k], 0.0) if is_within else 0.0
