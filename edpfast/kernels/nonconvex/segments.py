"""A unit's cost as segments, on each of which it is c2·P² + c1·P + c0 + |e·sin(f·(P − origin))|.

The sine's zeros are valve points, and the range between two of them is an arch.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import kernel, portable
from ..model.problem import Flags, Vector

Record = Any
Records = NDArray[Any]
Counts = NDArray[np.int64]


def record(reals: str, counts: str = "") -> np.dtype[Any]:
    """A type whose fields are attributes, in plain Python as in compiled code."""
    fields = [(name, "f8") for name in reals.split()] + [(name, "i8") for name in counts.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)), align=True)


SEGMENT = record("lo hi c2 c1 c0 e f origin")  # e and f are both above 0, or e is 0
# A unit's outputs at a node: from `lo` on its segment `first` to `hi` on its segment `last`.
DOMAIN = record("lo hi", "first last")
POINT = record("p cost", "segment")
NOWHERE = -1  # the segment of an output that is not allowed


class Segments(NamedTuple):
    """A unit's segments are closed and in rising order. Where two meet, the cheaper applies."""

    segments: Records
    start: Counts  # units + 1: where each unit's segments start


class UnitInputs(NamedTuple):
    """What one scenario asks of each unit."""

    on: Flags
    pmin: Vector
    pmax: Vector
    scale: Vector
    adder: Vector


@portable
def near(p: float) -> float:
    """Outputs that are no farther apart than this count as one."""
    return 1e-9 * (1.0 + abs(p))


@portable
def cost_on(segment: Record, p: float) -> float:
    cost: float = (segment.c2 * p + segment.c1) * p + segment.c0
    if segment.e > 0.0:
        cost += segment.e * abs(math.sin(segment.f * (p - segment.origin)))
    return cost


@portable
def arch_at(segment: Record, p: float) -> tuple[float, float]:
    """The valve points on either side of p."""
    width = math.pi / segment.f
    k = np.floor((p - segment.origin) / width)
    return segment.origin + k * width, segment.origin + (k + 1.0) * width


@portable
def slope_on(segment: Record, p: float, ahead: float) -> float:
    """At p, on the arch that holds `ahead`."""
    slope: float = 2.0 * segment.c2 * p + segment.c1
    if segment.e > 0.0:
        slope += segment.e * segment.f * math.cos(segment.f * (p - arch_at(segment, ahead)[0]))
    return slope


@portable
def place(costs: Segments, unit: int, p: float, slack: float) -> tuple[float, float, int]:
    """The output, cost and number of the cheapest segment within `slack` of p, or NOWHERE."""
    at, least, found = p, math.inf, NOWHERE
    for s in range(costs.start[unit], costs.start[unit + 1]):
        segment = costs.segments[s]
        inside = min(max(p, segment.lo), segment.hi)
        cost = cost_on(segment, inside) if abs(inside - p) <= slack else math.inf
        if cost < least:
            at, least, found = inside, cost, s
    return at, least, found


@portable
def put(point: Record, p: float, cost: float, segment: int) -> None:
    point.p, point.cost, point.segment = p, cost, segment


@portable
def ends_within(segment: Record, domain: Record) -> tuple[float, float]:
    return max(segment.lo, domain.lo), min(segment.hi, domain.hi)


@portable
def reset_domains(costs: Segments, domains: Records) -> None:
    """Leave each unit all of its segments."""
    for unit in range(len(domains)):
        domain = domains[unit]
        domain.first, domain.last = costs.start[unit], costs.start[unit + 1] - 1
        domain.lo, domain.hi = costs.segments[domain.first].lo, costs.segments[domain.last].hi


@portable
def extent(costs: Segments, unit: int, point: Record, side: int) -> tuple[float, float, float]:
    """How far the cost runs on smoothly from a point, upward if side is 1 and downward if −1.

    It returns that end, the slope at the point, and c2. As an arch is concave, the parabola with
    that slope and c2 lies nowhere below the cost. The end is the point itself where it jumps.
    """
    p, s = point.p, point.segment
    segment, ahead = costs.segments[s], p + side * near(p)
    if not segment.lo <= ahead <= segment.hi and (
        costs.start[unit] <= s + side < costs.start[unit + 1]
    ):
        following = costs.segments[s + side]
        joins = abs(cost_on(following, p) - point.cost) <= 1e-11 * (1.0 + abs(point.cost))
        if joins and following.lo <= ahead <= following.hi:
            segment = following
    if not segment.lo <= ahead <= segment.hi:
        return p, 0.0, 0.0
    lo, hi = arch_at(segment, ahead) if segment.e > 0.0 else (-math.inf, math.inf)
    end = min(segment.hi, hi) if side > 0 else max(segment.lo, lo)
    return end, slope_on(segment, p, ahead), segment.c2


@portable
def majorant(costs: Segments, unit: int, point: Record, curvature: float, pair: Records) -> None:
    """Two segments that meet at a point, are convex together, and lie nowhere below the cost."""
    p, own = point.p, costs.segments[point.segment]
    lo, falling, below = extent(costs, unit, point, -1)
    hi, rising, above = extent(costs, unit, point, 1)
    if lo < p < hi and falling > rising + 1e-9 * abs(rising):  # a concave kink
        lo, hi = max(lo, min(own.lo, p)), min(hi, max(own.hi, p))
    for k, (a, b, slope, own_c2) in enumerate(((lo, p, falling, below), (p, hi, rising, above))):
        c2, half = max(own_c2, 0.0) + curvature, pair[k]
        half.lo, half.hi, half.c2, half.e = a, b, c2, 0.0
        half.c1, half.c0 = slope - 2.0 * c2 * p, point.cost + (c2 * p - slope) * p


@kernel
def restrict(curves: Segments, zones: Segments, inputs: UnitInputs, costs: Segments) -> None:
    """Fill `costs` with the curves for these inputs, less the open zones, whose `lo` must rise.

    It needs room for a segment for each curve and each zone. A unit may be left with none.
    """
    count = 0
    for unit in range(len(inputs.on)):
        costs.start[unit] = count
        if not inputs.on[unit]:
            count = _add(costs, count, curves.segments[curves.start[unit]], 0.0, 0.0, 0.0, 0.0)
            continue
        scale, adder = inputs.scale[unit], inputs.adder[unit]
        for s in range(curves.start[unit], curves.start[unit + 1]):
            curve = curves.segments[s]
            lo, hi = max(curve.lo, inputs.pmin[unit]), min(curve.hi, inputs.pmax[unit])
            for z in range(zones.start[unit], zones.start[unit + 1]):
                zone = zones.segments[z]
                if zone.lo < hi and lo < zone.hi:
                    count = _add(costs, count, curve, lo, zone.lo, scale, adder)
                    lo = zone.hi
            count = _add(costs, count, curve, lo, hi, scale, adder)
    costs.start[len(inputs.on)] = count


@portable
def _add(
    costs: Segments, count: int, curve: Record, lo: float, hi: float, scale: float, adder: float
) -> int:
    if lo > hi:
        return count
    new = costs.segments[count]
    new.lo, new.hi, new.f, new.origin = lo, hi, abs(curve.f), curve.origin
    new.c2, new.c1, new.c0 = scale * curve.c2, scale * curve.c1 + adder, scale * curve.c0
    new.e = scale * abs(curve.e) if curve.f != 0.0 else 0.0
    return count + 1


@kernel
def locate(costs: Segments, units: Counts, p: Vector, points: Records) -> None:
    """For each of these units, the allowed point that is nearest to its output in p."""
    for k in range(len(p)):
        distance = math.inf
        for s in range(costs.start[units[k]], costs.start[units[k] + 1]):
            distance = min(distance, max(costs.segments[s].lo - p[k], p[k] - costs.segments[s].hi))
        at, cost, segment = place(costs, units[k], p[k], max(distance, near(p[k])))
        put(points[k], at, cost, segment)


@portable
def outward_slope(costs: Segments, unit: int, point: Record) -> float:
    """The marginal cost just below a point if that is the unit's least, and else just above."""
    p, lowest = point.p, costs.segments[costs.start[unit]].lo
    return slope_on(costs.segments[point.segment], p, p - near(p) if p == lowest else p + near(p))
