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

from .equations import across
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

_LEAST_CURVATURE = 1e-10  # keeps the give of a linear unit finite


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
    bend: float  # the largest change of a line's tilt, relative to its scale


@inline
def _bits(value: float) -> int:
    """Positive doubles sort as their bits do, and a maximum of integers vectorises."""
    bits: int = np.float64(value).view(np.int64)  # type: ignore[assignment]
    return bits


@inline
def _double(bits: int) -> float:
    return np.int64(bits).view(np.float64)


@inline
def _gaps(sign: float, value: Vector, limit: Vector, s: Vector, z: Vector, gap: Vector) -> None:
    for k in range(len(value)):
        distance = sign * (value[k] - limit[k]) - s[k]
        gap[k] = distance if z[k] > 0.0 else 0.0


@summing_kernel
def weigh(problem: Problem, barrier: Barrier, x: Vector, f: Vector, weight: Vector) -> float:
    """Set the gaps and the boxes' weights, and aim at s·z = 0. Returns Σ s·z."""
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
    least = _LEAST_CURVATURE / problem.typical[POWER]
    for u in range(units):
        give = 1.0 / (weight[u] + 2.0 * problem.units.c2[u] + least)
        weight[u] = give if lo[u] < hi[u] else 0.0
    total = 0.0
    for limit in range(len(s)):
        total += s[limit] * z[limit]
        target[limit] = 0.0
    return total


@kernel
def push(
    problem: Problem, barrier: Barrier, weight: Vector, x: Vector, f: Vector, d: Vector
) -> None:
    """Leave in d the reduced system's right side for the targets, and in its p the units' rows."""
    lines, boxes, offer = problem.lines, len(weight), barrier.work
    s, z, gap, target = barrier.slack, barrier.dual, barrier.gap, barrier.target
    (f_bus, f_unit, _), nu, rows = (
        sections(problem, f),
        sections(problem, x)[2],
        sections(problem, d)[1],
    )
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
    bend = 0
    for k in range(len(lines.b)):
        bend = max(bend, _bits(abs(lines.g[k] * line_move[k]) / (lines.scale[k] * lines.scale[k])))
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
    return Step(1.0 / _double(primal), 1.0 / _double(dual), z_ds, s_dz, ds_dz, _double(bend))


@kernel
def aim(barrier: Barrier, centring: float, second_order: float) -> None:
    """Mehrotra's targets: the centring term, less the predictor's Δs·Δz."""
    z, d_slack, d_dual, target = barrier.dual, barrier.d_slack, barrier.d_dual, barrier.target
    for limit in range(len(z)):
        wanted = centring - second_order * d_slack[limit] * d_dual[limit]
        target[limit] = wanted if z[limit] > 0.0 else 0.0


@kernel
def convexify(values: Vector, reflection: float) -> None:
    """Replace each negative curvature in a Jacobian's values by a share of its size."""
    for k in range(len(values) // 2):
        values[k] = max(values[k], -reflection * values[k])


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
def guess_sides(problem: Problem, barrier: Barrier, side: Sides) -> None:
    """A limit binds if the last step shrank its slack by a larger factor than its dual.

    That test needs no scale. Where the step shrank neither much, their sizes decide.
    """
    s, z, _, _, d_slack, d_dual, _ = barrier
    for k in range(len(side)):
        side[k], nearest = FREE, np.inf
        for limit, which in ((k, AT_MIN), (len(side) + k, AT_MAX)):
            if z[limit] > 0.0 and s[limit] < nearest:
                slack_fell, dual_fell = d_slack[limit] / s[limit], d_dual[limit] / z[limit]
                if max(slack_fell, dual_fell) > 0.3:
                    binds = slack_fell > dual_fell
                else:
                    binds = z[limit] * problem.typical[POWER] > s[limit]
                if binds:
                    side[k], nearest = which, s[limit]
