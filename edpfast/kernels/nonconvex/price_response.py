"""The output at which a unit earns most at a given price: the exact minimum on one segment."""

from __future__ import annotations

import math

from ..compiling.jit import portable
from .segments import Record, arch_at

Minimum = tuple[float, float, float]  # the output, its ripple, and 1/curvature or 0 at a corner
_CHORD = 0.63  # just under 2/π


@portable
def minimum(segment: Record, lo: float, hi: float, c2: float, c1: float) -> Minimum:
    """Of c2·P² + c1·P + the segment's ripple, over [lo, hi]."""
    if c2 > 0.0:
        vertex = min(max(-0.5 * c1 / c2, lo), hi)
    else:
        vertex = lo if c2 * (lo + hi) + c1 >= 0.0 else hi
    if segment.e == 0.0:
        return vertex, 0.0, 0.5 / c2 if lo < vertex < hi else 0.0
    # Beyond the vertex's arch, the valve point on the way there is cheaper.
    found = _on_arch(segment, lo, hi, vertex, c2, c1)
    if c2 < 0.0:
        other = _on_arch(segment, lo, hi, hi if vertex == lo else lo, c2, c1)
        return _lesser(found, other, c2, c1)
    return found


@portable
def prices_at(segment: Record, lo: float, hi: float, p: float, cost: float) -> tuple[float, float]:
    """Prices between which a valve point is surely the best of [lo, hi]. For other points, none.

    As sin x ≥ x·(π − x)/π, the cost rises at least as fast as a parabola does on each side.
    """
    if not (
        segment.e > 0.0 <= segment.c2 and cost == (segment.c2 * p + segment.c1) * p + segment.c0
    ):
        return math.inf, -math.inf
    slope, steep = 2.0 * segment.c2 * p + segment.c1, segment.e * segment.f
    width = math.pi / segment.f
    curvature = min(segment.c2 - steep * segment.f * (1.0 / math.pi), 0.0)
    fall, rise = (steep + curvature * min(p - lo, width)), (steep + curvature * min(hi - p, width))
    margin = 1e-9 * (abs(slope) + steep)
    return slope - fall + margin, slope + rise - margin


@portable
def _lesser(a: Minimum, b: Minimum, c2: float, c1: float) -> Minimum:
    return a if (c2 * (a[0] + b[0]) + c1) * (a[0] - b[0]) + a[1] <= b[1] else b


@portable
def _on_arch(segment: Record, lo: float, hi: float, p: float, c2: float, c1: float) -> Minimum:
    """On the arch that holds p. Unless c2 < 0, that is where the parabola alone is lowest."""
    left, right = arch_at(segment, p)
    lo, hi = min(max(lo, left), p), max(min(hi, right), p)
    if lo - left <= right - hi:
        found = _inward(segment, left, 1.0, lo, hi, c2, c1)
        sign, valve, end, far = -1.0, right, hi, lo
    else:
        found = _inward(segment, right, -1.0, hi, lo, c2, c1)
        sign, valve, end, far = 1.0, left, lo, hi
    # A sine lies above its chord, which mostly rules out the end that is higher up the arch.
    ripple = segment.e * segment.f * _CHORD * min(end - left, right - end)
    if c2 >= 0.0 and (c2 * (found[0] + p) + c1) * (found[0] - p) + found[1] < ripple:
        return found
    other = _inward(segment, valve, sign, end, far, c2, c1)
    return _lesser(found, other, c2, c1) if sign < 0.0 else _lesser(other, found, c2, c1)


@portable
def _inward(
    segment: Record, valve: float, sign: float, end: float, far: float, c2: float, c1: float
) -> Minimum:
    """Newton's method from one end, as far as the top of the arch.

    Up to there the slope is concave in the distance y from the valve point, so no step passes its
    first zero, and once it stops rising it has none.
    """
    e, f = segment.e, segment.f
    start = y = max(sign * (end - valve), 0.0)
    linear = sign * (2.0 * c2 * valve + c1)
    if y == 0.0 and linear + e * f >= 0.0:
        return end, 0.0, 0.0
    most = min(sign * (far - valve), 0.5 * math.pi / f)
    sine, curvature = 0.0, 0.0
    for _ in range(100):
        sine, cosine = (math.sin(f * y), math.cos(f * y)) if y > 0.0 else (0.0, 1.0)
        slope, curvature = 2.0 * c2 * y + linear + e * f * cosine, 2.0 * c2 - e * f * f * sine
        if curvature <= 0.0 or y >= most or -slope <= 1e-14 * most * curvature:
            break
        y = min(y - slope / curvature, most)
    if y == start:
        return end, e * abs(sine), 0.0
    p = min(valve + y, far) if sign > 0.0 else max(valve - y, far)
    return p, e * abs(sine), 1.0 / curvature if curvature > 0.0 and y < most else 0.0
