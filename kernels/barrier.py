"""The interior-point stage's work on the limits.

A box with value v has two limits, each with a slack s > 0 and a dual z > 0. Newton's step towards
s = v − lo (or hi − v) and s·z = target is

    Δs = ±Δv + gap,    Δz = (target − z·Δs)/s − z,

so the box's multiplier z_hi − z_lo becomes offer + (z_lo/s_lo + z_hi/s_hi)·Δv. A limit that is
infinite, or a fixed unit's, keeps s = 1 and z = 0. Steps are stored negated, as the methods do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .equations import across, end_flows
from .jit import inline, kernel, summing_kernel
from .problem import (
    AT_MAX,
    AT_MIN,
    FREE,
    POWER,
    Problem,
    Sides,
    Vector,
    angle,
    earnings,
    inject,
    price,
    sections,
)


class Barrier(NamedTuple):
    """With K boxes, every array has 2K entries: the lower limits, then the upper ones."""

    slack: Vector
    dual: Vector
    gap: Vector  # the distance to the limit, less the slack
    target: Vector
    d_slack: Vector
    d_dual: Vector
    work: Vector


class Step(NamedTuple):
    """How far a direction can go, and what it does to Σ s·z."""

    primal: float
    dual: float
    z_ds: float
    s_dz: float
    ds_dz: float


@inline
def _bits(value: float) -> int:
    """Positive doubles sort as their bits do, and a maximum of integers vectorises."""
    bits: int = np.float64(value).view(np.int64)  # type: ignore[assignment]
    return bits


@inline
def _double(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inline
def _working_range(lo: float, hi: float, reach: float) -> tuple[float, float]:
    """The part of a box that lies within reach of its point nearest zero."""
    nearest = min(max(0.0, lo), hi)
    return max(lo, nearest - reach), min(hi, nearest + reach)


@inline
def _reach(problem: Problem) -> float:
    demand: float = problem.typical[POWER]
    for bus in range(len(problem.load)):
        demand += abs(problem.load[bus])
    return demand


@kernel
def centre(problem: Problem, x: Vector, weight: Vector, P: Vector) -> None:
    """Put each unit inside its range, with a give that shares out any imbalance by range."""
    _, p, _ = sections(problem, x)
    reach = _reach(problem)
    for u in range(len(p)):
        lo, hi = _working_range(problem.lo[u], problem.hi[u], reach)
        marginal = problem.units.c1[u] + problem.units.c2[u] * (lo + hi)
        # A very dear unit starts near its cheap end.
        weight[u] = 0.5 * (hi - lo) / max(1.0, abs(marginal) / P[0])
        p[u] = lo + weight[u] if marginal > 0.0 else hi - weight[u]
    for k in range(len(p), len(weight)):
        weight[k] = 0.0


@kernel
def open_limits(problem: Problem, barrier: Barrier, x: Vector, give: Vector, P: Vector) -> int:
    """Set prices, slacks and duals round a balanced x. Returns how many limits there are."""
    lines, units, slack, dual = problem.lines, problem.units, barrier.slack, barrier.dual
    _, p, nu = sections(problem, x)
    boxes, power, count = len(problem.lo), problem.typical[POWER], 0
    for bus in range(len(problem.load)):
        x[price(bus)] = P[1]
    for k in range(boxes):
        lo, hi, surplus = problem.lo[k], problem.hi[k], 0.0
        if k < len(p):
            margin = P[2] * give[k]
            value = p[k] = min(max(p[k], lo + margin), hi - margin)
            surplus = P[6] * (earnings(units, k, x) - 2.0 * units.c2[k] * value - units.c1[k])
            if lo == hi:
                lo, hi = -np.inf, np.inf
            mu = P[3] * power + P[7] * give[k]
        else:
            line = k - len(p)
            value = lines.scale[line] * (across(lines, line, x) - lines.shift[line])
            margin = max(P[4] * min(hi - lo, P[8] * power), P[9] * power)
            mu = P[5] * power
        for limit, room, pull in ((k, value - lo, -surplus), (boxes + k, hi - value, surplus)):
            finite = room < np.inf
            slack[limit] = max(max(room, -P[10] * room), margin) if finite else 1.0
            dual[limit] = mu / slack[limit] + max(pull, 0.0) if finite else 0.0
            count += finite
        if k >= len(p):
            nu[k - len(p)] = dual[boxes + k] - dual[k]
    return count


@inline
def _gaps(sign: float, value: Vector, limit: Vector, s: Vector, z: Vector, gap: Vector) -> None:
    for k in range(len(value)):
        distance = sign * (value[k] - limit[k]) - s[k]
        gap[k] = distance if z[k] > 0.0 else 0.0


@summing_kernel
def weigh(
    problem: Problem, barrier: Barrier, x: Vector, f: Vector, weight: Vector, P: Vector
) -> tuple[float, float]:
    """Set the gaps and the boxes' weights, and aim at s·z = 0. Returns Σ s·z and the largest gap."""
    s, z, gap, target = barrier.slack, barrier.dual, barrier.gap, barrier.target
    p, f_line = sections(problem, x)[1], sections(problem, f)[2]
    boxes, units, lo, hi = len(weight), len(p), problem.lo, problem.hi
    _gaps(1.0, p, lo, s, z, gap)
    _gaps(1.0, f_line, lo[units:], s[units:], z[units:], gap[units:])
    s_hi, z_hi, gap_hi = s[boxes:], z[boxes:], gap[boxes:]
    _gaps(-1.0, p, hi, s_hi, z_hi, gap_hi)
    _gaps(-1.0, f_line, hi[units:], s_hi[units:], z_hi[units:], gap_hi[units:])
    for k in range(boxes):
        weight[k] = z[k] / s[k] + z_hi[k] / s_hi[k]
    least = P[11] / problem.typical[POWER]
    for u in range(units):
        give = 1.0 / (weight[u] + 2.0 * problem.units.c2[u] + least)
        weight[u] = give if lo[u] < hi[u] else 0.0
    total, largest = 0.0, 0
    for limit in range(len(s)):
        total += s[limit] * z[limit]
        largest = max(largest, _bits(abs(gap[limit])))
        target[limit] = 0.0
    return total, _double(largest)


@kernel
def push(problem: Problem, barrier: Barrier, weight: Vector, x: Vector, f: Vector, d: Vector) -> None:
    """Leave in d the reduced system's right side for the targets, and in its p the units' rows."""
    lines, boxes, offer = problem.lines, len(weight), barrier.work
    s, z, gap, target = barrier.slack, barrier.dual, barrier.gap, barrier.target
    (f_bus, f_unit, _), nu, rows = sections(problem, f), sections(problem, x)[2], sections(problem, d)[1]
    for limit in range(len(s)):
        offer[limit] = (target[limit] - z[limit] * gap[limit]) / s[limit]
    for row in range(len(f_bus)):
        d[row] = f_bus[row]
    at_lo, at_hi = offer[:boxes], offer[boxes:]
    for u in range(len(rows)):
        rows[u] = f_unit[u] + at_hi[u] - at_lo[u]
        inject(problem.units, u, weight[u] * rows[u], d)
    at_lo, at_hi = at_lo[len(rows) :], at_hi[len(rows) :]
    for k in range(len(nu)):
        pull = lines.scale[k] * (at_hi[k] - at_lo[k] - nu[k])
        d[angle(lines.start[k])] += pull
        d[angle(lines.end[k])] -= pull


@summing_kernel
def follow(problem: Problem, barrier: Barrier, weight: Vector, d: Vector) -> Step:
    """From the reduced system's solution in d, find d's p, and the slacks' and duals' steps."""
    s, z, gap, target, d_slack, d_dual, move = barrier
    lines, p = problem.lines, sections(problem, d)[1]
    for u in range(len(p)):
        move[u] = p[u] = weight[u] * (p[u] + earnings(problem.units, u, d))
    line_move = move[len(p) :]
    for k in range(len(lines.b)):
        line_move[k] = lines.scale[k] * across(lines, k, d)
    upper = move[len(weight) :]
    for k in range(len(weight)):
        upper[k] = -move[k]
    for limit in range(len(s)):
        change = move[limit] - gap[limit]
        d_slack[limit] = change if z[limit] > 0.0 else 0.0
    z_ds = s_dz = ds_dz = 0.0
    primal = dual = _bits(1e-3)
    for limit in range(len(s)):
        ds, inverse = d_slack[limit], 1.0 / s[limit]
        dz = d_dual[limit] = z[limit] - (target[limit] + z[limit] * ds) * inverse
        primal = max(primal, _bits(ds * inverse))
        dual = max(dual, _bits(dz / max(z[limit], 1e-300)))
        z_ds += z[limit] * ds
        s_dz += s[limit] * dz
        ds_dz += ds * dz
    return Step(1.0 / _double(primal), 1.0 / _double(dual), z_ds, s_dz, ds_dz)


@kernel
def aim(barrier: Barrier, centring: float, second_order: float) -> None:
    """Mehrotra's targets: the centring term, less the predictor's Δs·Δz."""
    z, d_slack, d_dual, target = barrier.dual, barrier.d_slack, barrier.d_dual, barrier.target
    for limit in range(len(z)):
        wanted = centring - second_order * d_slack[limit] * d_dual[limit]
        target[limit] = wanted if z[limit] > 0.0 else 0.0


@kernel
def recentre(barrier: Barrier, primal: float, dual: float, low: float, high: float) -> None:
    """Gondzio's targets: move the products that a longer step would leave outside [low, high]."""
    s, z, _, target, d_slack, d_dual, _ = barrier
    for limit in range(len(z)):
        product = (s[limit] - primal * d_slack[limit]) * (z[limit] - dual * d_dual[limit])
        change = max(min(max(product, low), high) - product, -high)
        target[limit] += change if z[limit] > 0.0 else 0.0


@kernel
def add_curvature(problem: Problem, d: Vector, share: float, f: Vector) -> None:
    """Add to f the losses that the step d has beyond first order."""
    lines = problem.lines
    for k in range(len(lines.b)):
        at_start, at_end = end_flows(0.0, share * lines.g[k], across(lines, k, d))
        f[price(lines.start[k])] += at_start
        f[price(lines.end[k])] += at_end


@kernel
def advance(
    problem: Problem, barrier: Barrier, d: Vector, primal: float, dual: float, x: Vector
) -> None:
    s, z, _, _, d_slack, d_dual, _ = barrier
    (_, p, nu), d_p = sections(problem, x), sections(problem, d)[1]
    for bus in range(len(problem.load)):
        x[angle(bus)] -= primal * d[angle(bus)]
        x[price(bus)] -= dual * d[price(bus)]
    for u in range(len(p)):
        p[u] -= primal * d_p[u]
    for limit in range(len(s)):
        s[limit] -= primal * d_slack[limit]
        z[limit] -= dual * d_dual[limit]
    z_lo, z_hi = z[len(p) :], z[len(problem.lo) + len(p) :]
    for k in range(len(nu)):
        nu[k] = z_hi[k] - z_lo[k]


@kernel
def guess_sides(barrier: Barrier, side: Sides) -> None:
    """A limit binds if the last step shrank its slack by a larger factor than its dual."""
    s, z, _, _, d_slack, d_dual, _ = barrier
    for k in range(len(side)):
        side[k], best = FREE, 0.0
        for limit, which in ((k, AT_MIN), (len(side) + k, AT_MAX)):
            if z[limit] > 0.0:
                lead = d_slack[limit] / s[limit] - max(d_dual[limit] / z[limit], 0.0)
                if lead > best and d_slack[limit] > 0.3 * s[limit]:
                    side[k], best = which, lead
