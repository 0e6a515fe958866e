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

DELIVERY = record("base_point share under over")
# `demand` goes with the tangent. Rounding moves a sum of powers by less than `power_noise`, and
# one of costs by less than `cost_noise`.
TOTALS = record("load demand power_noise cost_noise")
# A unit's cached response on a domain, valid at every price from `least` to `most`. `twin`
# is an earlier, identical unit, or NOWHERE.
CACHED = record("p cost lo hi least most", "segment first last twin")


class Balance(NamedTuple):
    b: Vector  # units × units and symmetric, or 0 × 0 without losses
    b0: Vector
    delivery: Records  # by unit
    totals: Records  # one


class Bracket(NamedTuple):
    """The units' responses at the prices that bracket the balance."""

    low: Records  # at the highest price that was too low
    high: Records  # at the lowest that was too high
    last: Records
    cached: Records  # kept from node to node, or empty if there are losses or the costs change


class Dual(NamedTuple):
    price: float
    value: float
    short: float  # the power that is missing, which is the value's slope
    response: float  # how fast that falls with the price


@portable
def linearise(balance: Balance) -> None:
    """Take the loss's tangent at `base_point`."""
    delivery, totals = balance.delivery, balance.totals[0]
    totals.demand = totals.load
    for i in range(len(balance.b)):
        row = 0.0
        for j in range(len(balance.b)):
            row += balance.b[i, j] * delivery[j].base_point
        delivery[i].share = 1.0 - balance.b0[i] - 2.0 * row
        totals.demand -= row * delivery[i].base_point


@portable
def shortage(balance: Balance, points: Records, shares: Vector) -> float:
    """The power that is truly missing. `shares` gets what one more MW of each unit delivers."""
    short: float = balance.totals[0].load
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
    power: float = delivery.share * p - d * (p - delivery.base_point) ** 2
    return power


@portable
def respond(segment: Record, domain: Record, delivery: Record, price: float) -> tuple[float, ...]:
    """The output on a segment with the least cost − λ·delivered, its cost, and ∂P/∂λ."""
    curvature = price * (delivery.under if price >= 0.0 else delivery.over)
    c1 = segment.c1 - price * delivery.share - 2.0 * curvature * delivery.base_point
    lo, hi = ends_within(segment, domain)
    p, ripple, response = minimum(segment, lo, hi, segment.c2 + curvature, c1)
    return p, (segment.c2 * p + segment.c1) * p + segment.c0 + ripple, response


@portable
def noise_at(balance: Balance, price: float) -> float:
    noise: float = balance.totals[0].cost_noise + abs(price) * balance.totals[0].power_noise
    return noise


@portable
def _fits(cached: Record, domain: Record) -> bool:
    """The best point of a domain is also the best of any part that holds it."""
    # With `&` there is one branch to mispredict, and not eight.
    outputs = (cached.lo <= domain.lo) & (domain.lo <= cached.p) & (cached.p <= domain.hi)
    segments = (cached.first <= domain.first) & (domain.first <= cached.segment)
    ends = (domain.hi <= cached.hi) & (cached.segment <= domain.last) & (domain.last <= cached.last)
    return bool(outputs & segments & ends)


@portable
def _is_valid(cached: Record, domain: Record, price: float) -> bool:
    return bool((cached.least <= price) & (price <= cached.most) & _fits(cached, domain))


@portable
def _cache(costs: Segments, cached: Record, domain: Record, price: float, point: Record) -> None:
    least = most = price
    if cached.p == point.p and cached.segment == point.segment and _fits(cached, domain):
        least, most = min(cached.least, price), max(cached.most, price)
    if domain.first == domain.last:
        segment = costs.segments[domain.first]
        low, high = prices_at(segment, domain.lo, domain.hi, point.p, point.cost)
        least, most = min(least, low), max(most, high)
    cached.least = -math.inf if point.p == domain.lo else least
    cached.most = math.inf if point.p == domain.hi else most
    cached.p, cached.cost, cached.segment = point.p, point.cost, point.segment
    cached.lo, cached.hi = domain.lo, domain.hi
    cached.first, cached.last = domain.first, domain.last


@portable
def _copy_twin(costs: Segments, table: Records, unit: int, domain: Record, price: float) -> bool:
    """Copy the cached response of the unit's twin, if it is valid for the unit at this price."""
    cached = table[unit]
    if cached.twin == NOWHERE:
        return False
    other = table[cached.twin]
    outputs = (other.lo <= domain.lo) & (domain.lo <= other.p) & (other.p <= domain.hi)
    prices = (other.least <= price) & (price <= other.most)
    own, its = costs.start[unit], costs.start[cached.twin]
    is_whole = costs.start[unit + 1] == own + 1
    if not outputs & (domain.hi <= other.hi) & prices & is_whole:
        return False
    cached.p, cached.cost = other.p, other.cost + (costs.segments[own].c0 - costs.segments[its].c0)
    cached.lo, cached.hi, cached.least, cached.most = other.lo, other.hi, other.least, other.most
    cached.segment = cached.first = cached.last = own
    return True


@portable
def _evaluate(
    costs: Segments,
    domains: Records,
    balance: Balance,
    bracket: Bracket,
    price: float,
    between: bool,
) -> Dual:
    """Between two prices that give a unit the same output, it has that output too."""
    total, short, response, caches = 0.0, balance.totals[0].demand, 0.0, len(bracket.cached) > 0
    for unit in range(len(domains)):
        domain, delivery, point = domains[unit], balance.delivery[unit], bracket.last[unit]
        low, least, own_response = bracket.low[unit], math.inf, 0.0
        if caches and (
            _is_valid(bracket.cached[unit], domain, price)
            or _copy_twin(costs, bracket.cached, unit, domain, price)
        ):
            cached = bracket.cached[unit]
            put(point, cached.p, cached.cost, cached.segment)
            total, short = total + cached.cost, short - cached.p
            continue
        if between and low.p == bracket.high[unit].p:
            put(point, low.p, low.cost, low.segment)
        else:
            for s in range(domain.first, domain.last + 1):
                p, cost, more = respond(costs.segments[s], domain, delivery, price)
                net = cost - price * delivered(delivery, p, price)
                if net < least:
                    least, own_response = net, more
                    put(point, p, cost, s)
            if caches and own_response == 0.0:
                _cache(costs, bracket.cached[unit], domain, price, point)
        total += point.cost
        short -= delivered(delivery, point.p, price)
        response += own_response * delivery.share**2
    return Dual(price, total + price * short, short, response)


@portable
def copy_points(source: Records, target: Records) -> None:
    for unit in range(len(source)):
        put(target[unit], source[unit].p, source[unit].cost, source[unit].segment)


@portable
def maximise(
    costs: Segments,
    domains: Records,
    balance: Balance,
    bracket: Bracket,
    price: float,
    cutoff: float,
) -> tuple[float, float, float]:
    """The best bound, less all that rounding may have added, and the prices of `low` and `high`.

    It stops once the bound reaches the cutoff, and then the bracket means nothing.
    """
    low = high = Dual(price, -math.inf, 0.0, 0.0)
    bound, before, growth = -math.inf, math.inf, 1.0
    for _ in range(200):
        between = low.short > 0.0 > high.short
        smooth = between and (len(balance.b) == 0 or low.price * high.price > 0.0)
        at = _evaluate(costs, domains, balance, bracket, price, smooth)
        noise = noise_at(balance, price)
        bound = max(bound, at.value - noise)
        if bound >= cutoff:
            break
        balanced = abs(at.short) <= 2.0 * balance.totals[0].power_noise
        if balanced or at.short > 0.0:
            low = at
            copy_points(bracket.last, bracket.low)
        if balanced or at.short < 0.0:
            high = at
            copy_points(bracket.last, bracket.high)
        if balanced:
            break
        newton = at.short / at.response if at.response > 0.0 else math.inf
        if not low.short > 0.0 > high.short:
            # A step that reaches the cutoff, unless the shortage changes sign on the way.
            step = 1.2 * (cutoff - at.value + noise) / at.short
            price += growth * (newton if abs(newton) < abs(step) else step)
            growth *= 1.0 if abs(at.short) < 0.5 * before else 2.0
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
    costs: Segments, balance: Balance, bracket: Bracket, price: float
) -> tuple[int, float]:
    """Raise the units in turn from `low` to `high` until they balance, and leave that in `last`.

    It returns the unit that is left between, or NOWHERE, and how far it costs more than its chord.
    """
    short, split, excess = balance.totals[0].demand, NOWHERE, 0.0
    for unit in range(len(bracket.low)):
        short -= delivered(balance.delivery[unit], bracket.low[unit].p, price)
    copy_points(bracket.low, bracket.last)
    slack = 2.0 * balance.totals[0].power_noise
    for unit in range(len(bracket.low)):
        low, high, delivery = bracket.low[unit], bracket.high[unit], balance.delivery[unit]
        more = delivered(delivery, high.p, price) - delivered(delivery, low.p, price)
        if short <= slack:
            break
        if more <= short + slack:
            put(bracket.last[unit], high.p, high.cost, high.segment)
        else:
            p, cost, segment = place(costs, unit, low.p + (high.p - low.p) * short / more, slack)
            put(bracket.last[unit], p, cost, segment)
            gained = delivered(delivery, p, price) - delivered(delivery, low.p, price)
            split, excess = unit, cost - low.cost - price * gained
        short -= more
    return split, excess


@portable
def repair(costs: Segments, balance: Balance, points: Records, shares: Vector) -> float:
    """Meet the true balance with the unit that does so cheapest. Returns the cost, or infinity."""
    short, slack = shortage(balance, points, shares), 4.0 * balance.totals[0].power_noise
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
            found = place(costs, unit, points[unit].p + step, slack)
            more = found[1] - (0.0 if unit == stray else points[unit].cost)
            if more < extra:
                chosen, extra, best = unit, more, found
    if chosen != NOWHERE:
        put(points[chosen], best[0], best[1], best[2])
    return total + extra
