"""The output at which a unit earns most at a given price: the exact minimum on one segment."""

from __future__ import annotations

import math

from ..compiling.jit import portable
from .segments import Record, arch_at

Minimum = tuple[float, float, float]  # the output, its ripple, and 1/curvature or 0 at a corner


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
def _lesser(a: Minimum, b: Minimum, c2: float, c1: float) -> Minimum:
    return a if (c2 * (a[0] + b[0]) + c1) * (a[0] - b[0]) + a[1] <= b[1] else b


@portable
def _on_arch(segment: Record, lo: float, hi: float, p: float, c2: float, c1: float) -> Minimum:
    left, right = arch_at(segment, p)
    lo, hi = min(max(lo, left), p), max(min(hi, right), p)
    from_left = _inward(segment, left, 1.0, lo, hi, c2, c1)
    return _lesser(from_left, _inward(segment, right, -1.0, hi, lo, c2, c1), c2, c1)


@portable
def _inward(
    segment: Record, valve: float, way: float, end: float, far: float, c2: float, c1: float
) -> Minimum:
    """Newton's method from one end, as far as the top of the arch.

    Up to there the slope is concave in the distance y from the valve point, so no step passes its
    first zero, and once it stops rising it has none.
    """
    e, f = segment.e, segment.f
    start = y = max(way * (end - valve), 0.0)
    most, tilt = min(way * (far - valve), 0.5 * math.pi / f), way * (2.0 * c2 * valve + c1)
    sine, curvature = 0.0, 0.0
    for _ in range(100):
        sine, cosine = (math.sin(f * y), math.cos(f * y)) if y > 0.0 else (0.0, 1.0)
        slope, curvature = 2.0 * c2 * y + tilt + e * f * cosine, 2.0 * c2 - e * f * f * sine
        if curvature <= 0.0 or y >= most or -slope <= 1e-14 * most * curvature:
            break
        y = min(y - slope / curvature, most)
    if y == start:
        return end, e * abs(sine), 0.0
    p = min(valve + y, far) if way > 0.0 else max(valve - y, far)
    return p, e * abs(sine), 1.0 / curvature if curvature > 0.0 and y < most else 0.0
