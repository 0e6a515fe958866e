"""One balance, ΣP = load + PᵀBP + B0·P, and the lower bound that a price on it gives.

The loss is bounded by its tangent at P̂ plus Σ d·(P − P̂)², from below with d = `under` and from
above with d = `over`. So unit by unit, P delivers share·P − d·(P − P̂)², and for any price λ

    λ·demand + Σ min(cost − λ·delivered)

is a lower bound on the cost, with `under` where λ > 0 and `over` where λ < 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import portable
from ..model.problem import Vector
from .price_response import minimum, prices_at
from .segments import NOWHERE, Record, Records, Segments, ends_within, place, put, record

DELIVERY = record("around share under over")
# `demand` goes with the tangent. Rounding moves a sum of powers by less than `power_noise`, and
# one of costs by less than `cost_noise`.
TOTALS = record("load demand power_noise cost_noise")
# A point that is a unit's response on a span, at every price from `least` to `most`. `twin`
# is an earlier unit that is alike, or NOWHERE.
CACHED = record("p cost lo hi least most", "segment first last twin")


class Balance(NamedTuple):
    b: Vector  # units × units and symmetric, or 0 × 0 without losses
    b0: Vector
    delivery: Records  # by unit
    levels: Records  # one


class Bracket(NamedTuple):
    """Points by unit."""

    low: Records  # at the highest price that was too low
    high: Records  # at the lowest that was too high
    last: Records
    known: Records  # kept from node to node, or empty if there are losses or the costs change


class Dual(NamedTuple):
    price: float
    value: float
    short: float  # the power that is missing, which is the value's slope
    give: float  # how fast that falls with the price


@portable
def linearise(balance: Balance) -> None:
    """Take the loss's tangent at `around`."""
    delivery, levels = balance.delivery, balance.levels[0]
    levels.demand = levels.load
    for i in range(len(balance.b)):
        row = 0.0
        for j in range(len(balance.b)):
            row += balance.b[i, j] * delivery[j].around
        delivery[i].share = 1.0 - balance.b0[i] - 2.0 * row
        levels.demand -= row * delivery[i].around


@portable
def shortage(balance: Balance, points: Records, shares: Vector) -> float:
    """The power that is truly missing. `shares` gets what one more MW of each unit delivers."""
    short: float = balance.levels[0].load
    for i in range(len(points)):
        row = 0.0
        for j in range(len(balance.b)):
            row += balance.b[i, j] * points[j].p
        shares[i] = 1.0 - balance.b0[i] - 2.0 * row
        short -= (shares[i] + row) * points[i].p
    return short


@portable
def delivered(delivery: Record, p: float, price: float) -> float:
    d = delivery.under if price >= 0.0 else delivery.over
    power: float = delivery.share * p - d * (p - delivery.around) ** 2
    return power


@portable
def respond(segment: Record, span: Record, delivery: Record, price: float) -> tuple[float, ...]:
    """The output on a segment with the least cost − λ·delivered, its cost, and its give."""
    bend = price * (delivery.under if price >= 0.0 else delivery.over)
    c1 = segment.c1 - price * delivery.share - 2.0 * bend * delivery.around
    lo, hi = ends_within(segment, span)
    p, ripple, give = minimum(segment, lo, hi, segment.c2 + bend, c1)
    return p, (segment.c2 * p + segment.c1) * p + segment.c0 + ripple, give


@portable
def noise_at(balance: Balance, price: float) -> float:
    noise: float = balance.levels[0].cost_noise + abs(price) * balance.levels[0].power_noise
    return noise


@portable
def _fits(known: Record, span: Record) -> bool:
    """The best point of a span is also the best of any part that holds it."""
    # With `&` there is one branch to mispredict, and not eight.
    outputs = (known.lo <= span.lo) & (span.lo <= known.p) & (known.p <= span.hi)
    segments = (known.first <= span.first) & (span.first <= known.segment)
    ends = (span.hi <= known.hi) & (known.segment <= span.last) & (span.last <= known.last)
    return bool(outputs & segments & ends)


@portable
def _is_valid(known: Record, span: Record, price: float) -> bool:
    return bool((known.least <= price) & (price <= known.most) & _fits(known, span))


@portable
def _cache(fleet: Segments, known: Record, span: Record, price: float, point: Record) -> None:
    least = most = price
    if known.p == point.p and known.segment == point.segment and _fits(known, span):
        least, most = min(known.least, price), max(known.most, price)
    if span.first == span.last:
        low, high = prices_at(fleet.segments[span.first], span.lo, span.hi, point.p, point.cost)
        least, most = min(least, low), max(most, high)
    known.least = -math.inf if point.p == span.lo else least
    known.most = math.inf if point.p == span.hi else most
    known.p, known.cost, known.segment = point.p, point.cost, point.segment
    known.lo, known.hi, known.first, known.last = span.lo, span.hi, span.first, span.last


@portable
def _copy_twin(fleet: Segments, table: Records, unit: int, span: Record, price: float) -> bool:
    """Take over what is known of the unit's twin, if that holds its response at this price."""
    known = table[unit]
    if known.twin == NOWHERE:
        return False
    other = table[known.twin]
    outputs = (other.lo <= span.lo) & (span.lo <= other.p) & (other.p <= span.hi)
    prices = (other.least <= price) & (price <= other.most)
    own, its = fleet.start[unit], fleet.start[known.twin]
    is_whole = fleet.start[unit + 1] == own + 1
    if not outputs & (span.hi <= other.hi) & prices & is_whole:
        return False
    known.p, known.cost = other.p, other.cost + (fleet.segments[own].c0 - fleet.segments[its].c0)
    known.lo, known.hi, known.least, known.most = other.lo, other.hi, other.least, other.most
    known.segment = known.first = known.last = own
    return True


@portable
def _evaluate(
    fleet: Segments, spans: Records, balance: Balance, trials: Bracket, price: float, between: bool
) -> Dual:
    """Between two prices that give a unit the same output, it has that output too."""
    total, short, give, remembers = 0.0, balance.levels[0].demand, 0.0, len(trials.known) > 0
    for unit in range(len(spans)):
        span, delivery, point = spans[unit], balance.delivery[unit], trials.last[unit]
        low, least, its_give = trials.low[unit], math.inf, 0.0
        if remembers and (
            _is_valid(trials.known[unit], span, price)
            or _copy_twin(fleet, trials.known, unit, span, price)
        ):
            known = trials.known[unit]
            put(point, known.p, known.cost, known.segment)
            total, short = total + known.cost, short - known.p
            continue
        if between and low.p == trials.high[unit].p:
            put(point, low.p, low.cost, low.segment)
        else:
            for s in range(span.first, span.last + 1):
                p, cost, more = respond(fleet.segments[s], span, delivery, price)
                net = cost - price * delivered(delivery, p, price)
                if net < least:
                    least, its_give = net, more
                    put(point, p, cost, s)
            if remembers and its_give == 0.0:
                _cache(fleet, trials.known[unit], span, price, point)
        total += point.cost
        short -= delivered(delivery, point.p, price)
        give += its_give * delivery.share**2
    return Dual(price, total + price * short, short, give)


@portable
def copy_points(source: Records, target: Records) -> None:
    for unit in range(len(source)):
        put(target[unit], source[unit].p, source[unit].cost, source[unit].segment)


@portable
def maximise(
    fleet: Segments, spans: Records, balance: Balance, trials: Bracket, price: float, cutoff: float
) -> tuple[float, float, float]:
    """The best bound, less all that rounding may have added, and the prices of `low` and `high`.

    It stops once the bound reaches the cutoff, and then the trials mean nothing.
    """
    low = high = Dual(price, -math.inf, 0.0, 0.0)
    bound, before, reach = -math.inf, math.inf, 1.0
    for _ in range(200):
        between = low.short > 0.0 > high.short
        smooth = between and (len(balance.b) == 0 or low.price * high.price > 0.0)
        at = _evaluate(fleet, spans, balance, trials, price, smooth)
        noise = noise_at(balance, price)
        bound = max(bound, at.value - noise)
        if bound >= cutoff:
            break
        balanced = abs(at.short) <= 2.0 * balance.levels[0].power_noise
        if balanced or at.short > 0.0:
            low = at
            copy_points(trials.last, trials.low)
        if balanced or at.short < 0.0:
            high = at
            copy_points(trials.last, trials.high)
        if balanced:
            break
        newton = at.short / at.give if at.give > 0.0 else math.inf
        if not low.short > 0.0 > high.short:
            # A step that reaches the cutoff, unless the balance tips on the way.
            step = 1.2 * (cutoff - at.value + noise) / at.short
            price += reach * (newton if abs(newton) < abs(step) else step)
            reach *= 1.0 if abs(at.short) < 0.5 * before else 2.0
        elif low.price < price + newton < high.price and abs(at.short) < 0.5 * before:
            price += newton
        else:  # where the two tangents cross
            rise = high.value - low.value - high.short * (high.price - low.price)
            step = rise / (low.short - high.short)
            price = low.price + step
            top = low.value + low.short * step
            if top - bound <= 2.0 * noise or not low.price < price < high.price:
                break
        before = abs(at.short)
    return bound, low.price, high.price


@portable
def interpolate(
    fleet: Segments, balance: Balance, trials: Bracket, price: float
) -> tuple[int, float]:
    """Raise the units in turn from `low` to `high` until they balance, and leave that in `last`.

    It returns the unit that is left between, or NOWHERE, and how far it costs more than its chord.
    """
    short, split, excess = balance.levels[0].demand, NOWHERE, 0.0
    for unit in range(len(trials.low)):
        short -= delivered(balance.delivery[unit], trials.low[unit].p, price)
    copy_points(trials.low, trials.last)
    slack = 2.0 * balance.levels[0].power_noise
    for unit in range(len(trials.low)):
        low, high, delivery = trials.low[unit], trials.high[unit], balance.delivery[unit]
        more = delivered(delivery, high.p, price) - delivered(delivery, low.p, price)
        if short <= slack:
            break
        if more <= short + slack:
            put(trials.last[unit], high.p, high.cost, high.segment)
        else:
            p, cost, segment = place(fleet, unit, low.p + (high.p - low.p) * short / more, slack)
            put(trials.last[unit], p, cost, segment)
            gained = delivered(delivery, p, price) - delivered(delivery, low.p, price)
            split, excess = unit, cost - low.cost - price * gained
        short -= more
    return split, excess


@portable
def repair(fleet: Segments, balance: Balance, points: Records, shares: Vector) -> float:
    """Meet the true balance with the unit that does so cheapest. Returns the cost, or infinity."""
    short, slack = shortage(balance, points, shares), 4.0 * balance.levels[0].power_noise
    total, stray = 0.0, NOWHERE
    for unit in range(len(points)):
        if points[unit].segment == NOWHERE:
            stray = unit
        else:
            total += points[unit].cost
    if abs(short) <= slack:
        return total if stray == NOWHERE else math.inf
    chosen, extra, best = NOWHERE, math.inf, (0.0, 0.0, NOWHERE)
    for unit in range(len(points)):
        # The smaller root of share·step − B·step² = short.
        square = shares[unit] ** 2 - 4.0 * short * (balance.b[unit, unit] if len(balance.b) else 0)
        if square > 0.0 and (stray == NOWHERE or unit == stray):
            step = 2.0 * short / (shares[unit] + math.copysign(math.sqrt(square), shares[unit]))
            found = place(fleet, unit, points[unit].p + step, slack)
            more = found[1] - (0.0 if unit == stray else points[unit].cost)
            if more < extra:
                chosen, extra, best = unit, more, found
    if chosen != NOWHERE:
        put(points[chosen], best[0], best[1], best[2])
    return total + extra
