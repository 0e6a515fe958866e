"""The best outputs of two units over some steps, with all others fixed.

The balance makes the second unit's output a falling function of the first's, x. Between valve
points the costs are concave. So in each step x is at a corner of either cost, or where their
quadratic parts are least together, or a whole ramp from its value in a neighbouring step. Those
are the states of a dynamic programme.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, part
from ..model.problem import Integers, Vector
from ..nonconvex.segments import Record, Records, record
from .paths import DynamicProblem, Trellis, cheapest, link, segments_of

# One step of a pair i, j: their outputs, what a MW more of each delivers, their entries of Kron's
# matrix, their ramps into the step, the range of x, and their cost in $ now and at the least.
STEP = record("i j share_i share_j bii bij bjj up_i down_i up_j down_j lo hi cost least")
ROUNDING = 1e-12  # of an output, relative to its size
_RAMPS_IN_A_ROW = 2  # from a corner. Further moves make longer runs


@borrowed
class Pair(NamedTuple):
    steps: Records  # of STEP
    trellis: Trellis  # y is minus the second unit's output
    corners: Vector  # by step: the values of x from which whole ramps are tried
    corner_count: Integers


@inline
def _ripple(turns: float) -> float:
    """|sin(π·turns)| to 1e-8, by Taylor's series about the top of its arch, for speed."""
    z = (math.pi * (turns - np.floor(turns) - 0.5)) ** 2
    tail = 1 / 40320 + z * (-1 / 3628800 + z * (1 / 479001600))
    return float(1.0 + z * (-1 / 2 + z * (1 / 24 + z * (-1 / 720 + z * tail))))


@inline
def cost_at(problem: DynamicProblem, t: int, unit: int, p: float) -> float:
    """In $/h, or infinity for an output that is not allowed."""
    first, stop = segments_of(problem, t, unit)
    least, slack = math.inf, ROUNDING * (1.0 + abs(p))
    for s in range(first, stop):
        own = problem.segments[s]
        if own.lo - slack <= p <= own.hi + slack:
            ripple = own.e * _ripple(own.f * (1 / math.pi) * (p - own.origin))
            least = min(least, (own.c2 * p + own.c1) * p + own.c0 + ripple)
    return least


@inline
def _offset(d: float, own: float, other: float, b_own: float, b: float, b_other: float) -> float:
    """The e with own·d + other·e = b_own·d² + 2·b·d·e + b_other·e², or infinite if none."""
    gained, slope = (own - b_own * d) * d, other - 2.0 * b * d
    square = slope * slope + 4.0 * b_other * gained
    if square < 0.0 or slope <= 0.0:
        return -math.inf if d > 0.0 else math.inf
    return -2.0 * gained / (slope + math.sqrt(square))


@inline
def _second(step: Record, x: float, lossy: bool) -> float:
    """Unit j's output if unit i's is x."""
    d = x - step.i
    e = _offset(d, step.share_i, step.share_j, step.bii, step.bij, step.bjj) if lossy else -d
    return float(step.j + e)


@inline
def _first(step: Record, q: float, lossy: bool) -> float:
    """Unit i's output if unit j's is q."""
    e = q - step.j
    d = _offset(e, step.share_j, step.share_i, step.bjj, step.bij, step.bii) if lossy else -e
    return float(step.i + d)


@inline
def _reach(
    source: Record, x: float, target: Record, rising: bool, later: bool, lossy: bool
) -> float:
    """The highest or the lowest x in the next step, or the one before, that the ramps allow."""
    ramps, q = target if later else source, _second(source, x, lossy)
    own, other = (ramps.up_i, ramps.down_j) if rising == later else (ramps.down_i, ramps.up_j)
    if rising:
        return float(min(x + own, _first(target, max(q - other, -1e30), lossy)))
    return float(max(x - own, _first(target, min(q + other, 1e30), lossy)))


@inline
def _share(losses: Vector, p: Vector, t: int, unit: int) -> float:
    units = p.shape[1]
    half: float = losses[unit, units]
    for other in range(units):
        half += losses[unit, other] * p[t, other]
    return 1.0 - 2.0 * half


@part
def _set_steps(
    problem: DynamicProblem, p: Vector, steps: Records, i: int, j: int, start: int, stop: int
) -> None:
    """With a step on either side, in which the outputs stay."""
    b, lossy = problem.losses, len(problem.losses) > 0
    first, last = max(start - 1, 0), min(stop, len(p) - 1)
    for t in range(first, last + 1):
        step = steps[t]
        step.i, step.j, step.lo, step.hi = p[t, i], p[t, j], p[t, i], p[t, i]
        step.share_i, step.share_j, step.bii, step.bij, step.bjj = 1.0, 1.0, 0.0, 0.0, 0.0
        if lossy:
            step.share_i, step.share_j = _share(b, p, t, i), _share(b, p, t, j)
            step.bii, step.bij, step.bjj = b[i, i], b[i, j], b[j, j]
        if t > first:  # rounding must not rule out the present outputs
            rise_i, rise_j = p[t, i] - p[t - 1, i], p[t, j] - p[t - 1, j]
            step.up_i, step.down_i = max(problem.up[t, i], rise_i), max(problem.down[t, i], -rise_i)
            step.up_j, step.down_j = max(problem.up[t, j], rise_j), max(problem.down[t, j], -rise_j)
        if start <= t < stop:
            (own, own_stop), (other, other_stop) = (
                segments_of(problem, t, i),
                segments_of(problem, t, j),
            )
            lo = max(
                problem.segments[own].lo, _first(step, problem.segments[other_stop - 1].hi, lossy)
            )
            hi = min(
                problem.segments[own_stop - 1].hi, _first(step, problem.segments[other].lo, lossy)
            )
            if t > first:
                before = steps[t - 1]
                lo = max(lo, _reach(before, before.lo, step, False, True, lossy))
                hi = min(hi, _reach(before, before.hi, step, True, True, lossy))
            step.lo, step.hi = min(lo, step.i), max(hi, step.i)
    for t in range(last - 1, start - 1, -1):
        step, after = steps[t], steps[t + 1]
        step.lo = min(max(step.lo, _reach(after, after.lo, step, False, False, lossy)), step.i)
        step.hi = max(min(step.hi, _reach(after, after.hi, step, True, False, lossy)), step.i)


@part
def _add_state(
    problem: DynamicProblem,
    pair: Pair,
    t: int,
    units: tuple[int, int],
    x: float,
    terms: tuple[float, float],
) -> None:
    """In its place, unless it is there already or costs too much. Its value is what it adds, in $.

    The terms are a price on x, and the most that it may add.
    """
    step, trellis, (price, most) = pair.steps[t], pair.trellis, terms
    count = k = trellis.size[t]
    slack = ROUNDING * (1.0 + abs(x))
    while k > 0 and trellis.x[t, k - 1] > x + slack:
        k -= 1
    if (k > 0 and trellis.x[t, k - 1] >= x - slack) or count == trellis.x.shape[1]:
        return
    q = _second(step, x, len(problem.losses) > 0)
    cost = cost_at(problem, t, units[0], x) + cost_at(problem, t, units[1], q)
    value = problem.hours[t] * (cost + price * (x - step.i)) - step.cost
    if value < most:
        for m in range(count, k, -1):
            trellis.x[t, m], trellis.y[t, m] = trellis.x[t, m - 1], trellis.y[t, m - 1]
            trellis.value[t, m] = trellis.value[t, m - 1]
        trellis.x[t, k], trellis.y[t, k], trellis.value[t, k] = x, -q, value
        trellis.size[t] = count + 1


@part
def _add_corners(
    problem: DynamicProblem, pair: Pair, t: int, units: tuple[int, int], second: bool, price: float
) -> None:
    """The ends of one unit's segments, and its valve points: ever fewer, far from its output."""
    step, lossy, terms = pair.steps[t], len(problem.losses) > 0, (price, math.inf)
    p, lo, hi = step.i, step.lo, step.hi
    if second:
        p, lo, hi = step.j, _second(step, hi, lossy), _second(step, lo, lossy)
    first, stop = segments_of(problem, t, units[1] if second else units[0])
    for s in range(first, stop):
        own = problem.segments[s]
        for end in (own.lo, own.hi):
            if lo < end < hi:
                _add_state(
                    problem, pair, t, units, _first(step, end, lossy) if second else end, terms
                )
        if own.e > 0.0:
            width, low, high = math.pi / own.f, max(lo, own.lo), min(hi, own.hi)
            below = own.origin + width * np.floor((min(max(p, low), high) - own.origin) / width)
            for side in (-1.0, 1.0):
                arches, valve = 0, below + width * (side > 0.0)
                while low < valve <= high:
                    x = _first(step, valve, lossy) if second else valve
                    _add_state(problem, pair, t, units, x, terms)
                    arches += 1
                    valve += side * width * max(arches - 3, 1) ** 2


@part
def _add_vertices(
    problem: DynamicProblem, pair: Pair, t: int, units: tuple[int, int], price: float
) -> None:
    """For each two segments, the x at which their quadratic parts are least, by a Newton step."""
    step = pair.steps[t]
    ratio = step.share_i / step.share_j
    bend = (step.bii + ratio * (ratio * step.bjj - 2.0 * step.bij)) / step.share_j
    (first, stop), (other_first, other_stop) = (
        segments_of(problem, t, units[0]),
        segments_of(problem, t, units[1]),
    )
    for s in range(first, stop):
        for r in range(other_first, other_stop):
            own, other = problem.segments[s], problem.segments[r]
            slope = 2.0 * other.c2 * step.j + other.c1
            c2 = own.c2 + ratio * ratio * other.c2 + slope * bend
            d = (
                (ratio * slope - 2.0 * own.c2 * step.i - own.c1 - price) / (2.0 * c2)
                if c2 > 0.0
                else 0.0
            )
            x = step.i + d
            if (
                max(step.lo, own.lo) < x < min(step.hi, own.hi)
                and other.lo < step.j - ratio * d < other.hi
            ):
                _add_state(problem, pair, t, units, x, (price, math.inf))


@part
def _add_ramps(
    problem: DynamicProblem,
    pair: Pair,
    t: int,
    units: tuple[int, int],
    span: tuple[int, int],
    terms: tuple[float, float],
) -> None:
    """From each corner of step t, the outputs that whole ramps lead to in the steps around it."""
    steps, lossy, (price, room) = pair.steps, len(problem.losses) > 0, terms
    for k in range(pair.corner_count[t]):
        for way in range(4):
            rising, later = way % 2 == 1, way >= 2
            x, at = pair.corners[t, k], t
            for _ in range(_RAMPS_IN_A_ROW):
                to = at + 1 if later else at - 1
                if not span[0] <= to < span[1]:
                    break
                x, at = _reach(steps[at], x, steps[to], rising, later, lossy), to
                if not steps[at].lo < x < steps[at].hi:
                    break
                _add_state(problem, pair, at, units, x, (price, steps[at].least + room))


@part
def best_pair(
    problem: DynamicProblem,
    p: Vector,
    pair: Pair,
    units: tuple[int, int],
    span: tuple[int, int],
    terms: tuple[float, float],
) -> int:
    """The last state of the best path over these steps, or −1 if it saves too little.

    The terms are a price on the first unit's output, and the least saving in $.
    """
    (i, j), (start, stop), (price, least_saving) = units, span, terms
    steps, trellis, room = pair.steps, pair.trellis, -least_saving
    _set_steps(problem, p, steps, i, j, start, stop)
    for t in range(start, stop):
        step = steps[t]
        step.cost = problem.hours[t] * (
            cost_at(problem, t, i, step.i) + cost_at(problem, t, j, step.j)
        )
        trellis.size[t], trellis.x[t, 0], trellis.y[t, 0], trellis.value[t, 0] = (
            1,
            step.i,
            -step.j,
            0.0,
        )
        if step.lo < step.hi:
            _add_state(problem, pair, t, units, step.lo, (price, math.inf))
            for second in (False, True):
                _add_corners(problem, pair, t, units, second, price)
            _add_vertices(problem, pair, t, units, price)
            _add_state(problem, pair, t, units, step.hi, (price, math.inf))
        step.least = cheapest(trellis, t)[1]
        room -= step.least
    # Without ramps, each step would take its least. No state can be worse than that by more.
    if room <= 0.0:
        return -1
    for t in range(start, stop):
        kept = 0
        for k in range(trellis.size[t]):
            if trellis.value[t, k] < steps[t].least + room:
                trellis.x[t, kept], trellis.y[t, kept] = trellis.x[t, k], trellis.y[t, k]
                trellis.value[t, kept], pair.corners[t, kept] = trellis.value[t, k], trellis.x[t, k]
                kept += 1
        trellis.size[t] = pair.corner_count[t] = kept
    for t in range(start, stop):
        _add_ramps(problem, pair, t, units, span, (price, room))
    for t in range(start + 1, stop):
        step = steps[t]
        slack = ROUNDING * (1.0 + abs(step.i) + abs(step.j))
        link(
            trellis,
            t,
            (step.up_i + slack, step.down_i + slack, step.down_j + slack, step.up_j + slack),
        )
    last, value = cheapest(trellis, stop - 1)
    return last if value < -least_saving else -1
