"""Convex envelopes of a unit's cost, as pieces that the solver of convex problems can take."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import kernel, portable
from ..model.problem import Vector
from .price_response import minimum
from .segments import (
    Counts,
    Record,
    Records,
    Segments,
    arch_at,
    cost_on,
    ends_within,
    majorant,
    near,
)

_STEEPEST = 1e9  # $/MWh: a common tangent this steep is a jump


class Envelopes(NamedTuple):
    """A unit's output is the sum of its pieces' x, each of which costs c2·x² + c1·x + c0."""

    start: Counts  # units + 1: where each unit's pieces start. It has none, or two at least
    pieces: Records  # of SEGMENT
    arcs: Records  # scratch of SEGMENT: for any unit, as many as its pieces and 3 a segment
    slopes: Vector  # scratch, as many


@kernel
def underestimate(costs: Segments, domains: Records, out: Envelopes) -> None:
    """For each unit, the convex hull of parabolas that lie just under its cost on its domain."""
    for unit in range(len(domains)):
        pieces, domain = out.pieces[out.start[unit] : out.start[unit + 1]], domains[unit]
        if len(pieces) == 0:
            continue
        count = _hull(out.arcs, _arcs(costs, domain, len(pieces), out.arcs), out.slopes)
        used, p = _open(pieces, domain.lo, cost_on(out.arcs[0], domain.lo)), domain.lo
        for k in range(count):
            arc, is_last = out.arcs[k], k + 1 == count
            leaves = domain.hi if is_last else _tangent_at(arc, out.slopes[k + 1])
            used = _extend(pieces, used, p, leaves, arc.c2, 2.0 * arc.c2 * p + arc.c1)
            if not is_last:
                p = _tangent_at(out.arcs[k + 1], out.slopes[k + 1])
                used = _extend(pieces, used, leaves, p, 0.0, out.slopes[k + 1])
        _close(pieces)


@kernel
def overestimate(costs: Segments, points: Records, out: Envelopes) -> None:
    """For each unit, a convex majorant of its cost that touches it at a point."""
    for unit in range(len(points)):
        pieces = out.pieces[out.start[unit] : out.start[unit + 1]]
        if len(pieces) == 0:
            continue
        majorant(costs, unit, points[unit], 0.0, out.arcs)
        used = _open(pieces, out.arcs[0].lo, cost_on(out.arcs[0], out.arcs[0].lo))
        for k in range(2):
            half = out.arcs[k]
            used = _extend(pieces, used, half.lo, half.hi, half.c2, 2 * half.c2 * half.lo + half.c1)
        _close(pieces)


@portable
def _open(pieces: Records, lo: float, cost: float) -> int:
    for k in range(len(pieces)):
        piece = pieces[k]
        piece.lo = piece.hi = piece.c2 = piece.c1 = piece.c0 = 0.0
    pieces[0].lo, pieces[0].c0 = lo, cost
    return 0


@portable
def _extend(pieces: Records, used: int, lo: float, hi: float, c2: float, slope: float) -> int:
    """Add a range. With no piece left, the last piece runs on straight, which is no dearer."""
    piece = pieces[min(used, len(pieces) - 1)]
    if hi - lo <= 0.5 * near(hi):  # too narrow for a piece of its own
        pieces[max(used - 1, 0)].hi += hi - lo
        return used
    piece.hi += hi - lo
    if used == len(pieces):
        piece.c2 = 0.0
        return used
    piece.c2, piece.c1 = c2, slope
    return used + 1


@portable
def _close(pieces: Records) -> None:
    """So far the first piece counts from the least output, and from here on from 0."""
    first = pieces[0]
    first.c0 += (first.c2 * first.lo - first.c1) * first.lo
    first.c1 -= 2.0 * first.c2 * first.lo
    first.hi += first.lo


@portable
def _arcs(costs: Segments, domain: Record, capacity: int, arcs: Records) -> int:
    """One for each arch. With too few pieces, one serves all of a segment's inner arches."""
    count, needed = 0, domain.last - domain.first + 0.0
    for s in range(domain.first, domain.last + 1):
        segment = costs.segments[s]
        lo, hi = ends_within(segment, domain)
        needed += (hi - lo) * segment.f / math.pi + 1.0 if segment.e > 0.0 else 1.0
    for s in range(domain.first, domain.last + 1):
        segment = costs.segments[s]
        lo, hi = ends_within(segment, domain)
        begun, end = count, hi - near(hi)
        while segment.e > 0.0:
            valve = arch_at(segment, lo + near(lo))[1]
            if valve >= end:
                break
            coarse = needed > capacity and count > begun
            upto = max(valve, arch_at(segment, end)[0]) if coarse else valve
            _arc(segment, lo, upto, upto == valve, arcs[count])
            lo, count = upto, count + 1
        _arc(segment, lo, hi, True, arcs[count])
        count += 1
    return count


@portable
def _arc(segment: Record, lo: float, hi: float, one_arch: bool, arc: Record) -> None:
    """A convex parabola under the cost on [lo, hi], and through its ends.

    Within an arch, the ripple stands above its chord by at least bulge·(P − lo)(hi − P): that
    second divided difference is concave in P, so it is least at an end.
    """
    width, at_lo, at_hi = hi - lo, cost_on(segment, lo), cost_on(segment, hi)
    arc.lo, arc.hi, arc.e = lo, hi, 0.0
    if width <= 0.5 * near(hi):
        arc.c2, arc.c1, arc.c0 = 0.0, 0.0, min(at_lo, at_hi)
        return
    bulge = 0.0
    if segment.e > 0.0 and one_arch:
        left, half = arch_at(segment, 0.5 * (lo + hi))[0], 0.5 * segment.f * width
        a = segment.f * (lo - left)
        chord = math.cos(a + half) * math.sin(half) / half
        least = min(math.cos(a) - chord, chord - math.cos(a + 2.0 * half))
        bulge = segment.e * segment.f * max(least - 1e-15, 0.0) / width
    arc.c2 = max(segment.c2 - bulge, 0.0)
    arc.c1 = (at_hi - at_lo) / width - arc.c2 * (lo + hi)
    arc.c0 = at_lo - (arc.c2 * lo + arc.c1) * lo


@portable
def _hull(arcs: Records, count: int, slopes: Vector) -> int:
    """Keep the arcs that their hull touches, each with the slope at which the hull comes to it."""
    kept = 0
    for k in range(count):
        arc, slope = arcs[k], -_STEEPEST
        while kept > 0:
            slope = _common_tangent(arcs[kept - 1], arc)
            if slope > slopes[kept - 1]:
                break
            kept -= 1
        slopes[kept], new = slope if kept > 0 else -_STEEPEST, arcs[kept]
        new.lo, new.hi, new.c2, new.c1, new.c0 = arc.lo, arc.hi, arc.c2, arc.c1, arc.c0
        kept += 1
    return kept


@portable
def _tangent_at(arc: Record, slope: float) -> float:
    """Where a line of this slope touches an arc from below."""
    return minimum(arc, arc.lo, arc.hi, arc.c2, arc.c1 - slope)[0]


@portable
def _common_tangent(left: Record, right: Record) -> float:
    """The slope of the line that touches both arcs."""
    p, at_p = left.hi, cost_on(left, left.hi)
    falling, rising = 2.0 * left.c2 * p + left.c1, 2.0 * right.c2 * p + right.c1
    if right.lo == p and falling < rising and abs(cost_on(right, p) - at_p) <= 1e-13 * abs(at_p):
        return 0.5 * (falling + rising)  # type: ignore[no-any-return]
    below, above = -_STEEPEST, _STEEPEST
    for _ in range(90):
        middle = 0.5 * (below + above)
        a, b = _tangent_at(left, middle), _tangent_at(right, middle)
        if cost_on(right, b) - cost_on(left, a) > middle * (b - a):
            below = middle
        else:
            above = middle
    return below
