"""Piecewise quadratic functions of a unit's output, each in a numbered slot."""

from __future__ import annotations

from typing import NamedTuple

from ..compiling.jit import borrowed, inline, part
from ..model.problem import Integers, Vector

LENGTH, SLOPE, CURVATURE = 0, 1, 2  # of a segment. The slope is that at its left end
_SLIVER = 1e-12  # pu: a shorter segment is rounding


@borrowed
class Functions(NamedTuple):
    left: Vector  # by slot: where its domain starts
    value: Vector  # there
    size: Integers  # the number of its segments. With none, its domain is a point
    segments: Vector  # by slot and segment


@inline
def set_point(f: Functions, a: int, x: float, value: float) -> None:
    f.left[a], f.value[a], f.size[a] = x, value, 0


@inline
def _set_segment(f: Functions, a: int, k: int, length: float, slope: float, bend: float) -> None:
    f.segments[a, k, LENGTH] = length
    f.segments[a, k, SLOPE] = slope
    f.segments[a, k, CURVATURE] = bend


@inline
def _segment(f: Functions, a: int, k: int) -> tuple[float, float, float]:
    return f.segments[a, k, LENGTH], f.segments[a, k, SLOPE], f.segments[a, k, CURVATURE]


@inline
def append(f: Functions, a: int, length: float, slope: float, curvature: float) -> None:
    if length > _SLIVER:
        _set_segment(f, a, f.size[a], length, slope, curvature)
        f.size[a] += 1


@inline
def rise(length: float, slope: float, curvature: float) -> float:
    return length * (slope + 0.5 * curvature * length)


@part
def copy(f: Functions, a: int, target: int) -> None:
    f.left[target], f.value[target], f.size[target] = f.left[a], f.value[a], f.size[a]
    for k in range(f.size[a]):
        length, slope, curvature = _segment(f, a, k)
        _set_segment(f, target, k, length, slope, curvature)


@part
def right_end(f: Functions, a: int) -> float:
    x: float = f.left[a]
    for k in range(f.size[a]):
        x += f.segments[a, k, LENGTH]
    return x


@part
def minimum(f: Functions, a: int) -> float:
    """The function need not be convex."""
    least: float = f.value[a]
    value = least
    for k in range(f.size[a]):
        length, slope, curvature = _segment(f, a, k)
        if slope < 0.0 < slope + curvature * length:
            least = min(least, value - 0.5 * slope * slope / curvature)
        value += rise(length, slope, curvature)
        least = min(least, value)
    return least


@part
def where_slope(f: Functions, a: int, wanted: float) -> float:
    """The first point at which a convex function's slope reaches this."""
    x: float = f.left[a]
    for k in range(f.size[a]):
        length, slope, curvature = _segment(f, a, k)
        if slope >= wanted:
            break
        if slope + curvature * length > wanted:
            return x + (wanted - slope) / curvature
        x += length
    return x


@part
def _locate(f: Functions, a: int, x: float) -> tuple[int, float, float]:
    """The segment that goes on from x, how far into it x lies, and the value at x."""
    into, value = max(x - f.left[a], 0.0), f.value[a]
    for k in range(f.size[a]):
        length, slope, curvature = _segment(f, a, k)
        if into < length - _SLIVER:
            return k, into, value + rise(into, slope, curvature)
        into, value = max(into - length, 0.0), value + rise(length, slope, curvature)
    return f.size[a], 0.0, value


@inline
def _make_room(f: Functions, a: int, first: int) -> None:
    for k in range(f.size[a], first, -1):
        length, slope, curvature = _segment(f, a, k - 1)
        _set_segment(f, a, k, length, slope, curvature)
    f.size[a] += 1


@part
def _split(f: Functions, a: int, x: float) -> int:
    """Make x a breakpoint. Returns the first segment beyond it."""
    k, into, _ = _locate(f, a, x)
    if into <= _SLIVER:
        return k
    length, slope, curvature = _segment(f, a, k)
    _make_room(f, a, k)
    f.segments[a, k, LENGTH] = into
    _set_segment(f, a, k + 1, length - into, slope + curvature * into, curvature)
    return k + 1


@part
def steepen(f: Functions, a: int, x: float, slope: float) -> None:
    """Add to the slope beyond x."""
    first = _split(f, a, x)
    for k in range(first, f.size[a]):
        f.segments[a, k, SLOPE] += slope


@part
def convolve(f: Functions, a: int, length: float, slope: float) -> None:
    """Replace a convex f(x) by the least f(x − d) + slope·d for d from 0 to `length`."""
    if length > _SLIVER:
        k = _split(f, a, where_slope(f, a, slope))
        _make_room(f, a, k)
        _set_segment(f, a, k, length, slope, 0.0)


@part
def append_sum(
    f: Functions, a: int, sign: float, b: int, target: int, left: float, right: float
) -> None:
    """Go on with a + sign·b from `left` to `right`. A target with no segments starts anew."""
    i, into_a, at_a = _locate(f, a, left)
    j, into_b, at_b = _locate(f, b, left)
    if f.size[target] == 0:
        set_point(f, target, left, at_a + sign * at_b)
    rest = right - left
    while rest > _SLIVER and i < f.size[a] and j < f.size[b]:
        length_a, slope_a, curvature_a = _segment(f, a, i)
        length_b, slope_b, curvature_b = _segment(f, b, j)
        length = min(rest, min(length_a - into_a, length_b - into_b))
        slope = slope_a + curvature_a * into_a + sign * (slope_b + curvature_b * into_b)
        append(f, target, length, slope, curvature_a + sign * curvature_b)
        rest, into_a, into_b = rest - length, into_a + length, into_b + length
        if into_a >= length_a - _SLIVER:
            i, into_a = i + 1, 0.0
        if into_b >= length_b - _SLIVER:
            j, into_b = j + 1, 0.0


@part
def lies_below(f: Functions, a: int, b: int, scratch: int) -> bool:
    """Whether a is defined wherever b is, and is nowhere above it."""
    left, right = f.left[b], right_end(f, b)
    if f.left[a] > left + _SLIVER or right_end(f, a) < right - _SLIVER:
        return False
    f.size[scratch] = 0
    append_sum(f, b, -1.0, a, scratch, left, right)
    return minimum(f, scratch) >= -_SLIVER
