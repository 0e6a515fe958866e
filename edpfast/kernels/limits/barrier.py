"""The interior-point method's work on the limits.

A limit on a value v has a sign, +1 for a lower one, a slack s > 0 and a dual z > 0. Newton's step
towards s = sign·(v − bound) and s·z = target is

    Δs = sign·Δv + gap,    Δz = (target − z·Δs)/s − z,

so z becomes z_next − sign·(z/s)·Δv. An element's multiplier is −Σ sign·z over its limits. Steps are
stored negated, as the methods do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.bits import bits, double
from ..compiling.jit import borrowed, kernel, summing_kernel
from ..model.equations import across, add_multiplier
from ..model.problem import (
    AT_MAX,
    AT_MIN,
    FREE,
    POWER,
    Index,
    Lines,
    Problem,
    Sides,
    Vector,
    angle,
    earnings,
    inject,
    price,
    sections,
)

_LEAST_CURVATURE = 1e-10  # keeps the price response of a linear unit finite
_MOST_CORRECTION = 3.0  # in s·z: a predictor that runs far past a bound says little


@borrowed
class Barrier(NamedTuple):
    """A list of limits, those of units first. For K elements, each array has 2K entries."""

    size: NDArray[np.uint64]  # [the units' limits, all limits]
    owner: Index  # its unit or its line
    sign: Vector
    bound: Vector
    slack: Vector
    dual: Vector
    gap: Vector  # the distance to the bound, less the slack
    target: Vector
    d_slack: Vector
    d_dual: Vector


class Step(NamedTuple):
    """How far a direction can go, and what it does to Σ s·z."""

    primal: float
    dual: float
    z_ds: float
    s_dz: float
    ds_dz: float


@kernel
def set_weights(problem: Problem, barrier: Barrier, x: Vector, f: Vector, weight: Vector) -> float:
    """Set the gaps and the elements' weights, and the targets s·z = 0. Returns Σ s·z."""
    size, owner, sign, bound, s, z, gap, target, _, _ = barrier
    p, f_line = sections(problem, x)[1], sections(problem, f)[2]
    penalty, total = weight[len(p) :], 0.0
    for k in range(len(weight)):
        weight[k] = 0.0
    for limit in range(size[1]):
        value, weights = (p, weight) if limit < size[0] else (f_line, penalty)
        gap[limit] = sign[limit] * (value[owner[limit]] - bound[limit]) - s[limit]
        weights[owner[limit]] += z[limit] / s[limit]
        total += s[limit] * z[limit]
        target[limit] = 0.0
    least = _LEAST_CURVATURE / problem.typical[POWER]
    for u in range(len(p)):
        response = 1.0 / (weight[u] + 2.0 * problem.units.c2[u] + least)
        weight[u] = response if problem.lo[u] < problem.hi[u] else 0.0
    return total


@kernel
def condense(problem: Problem, barrier: Barrier, weight: Vector, f: Vector, d: Vector) -> None:
    """Leave in d the reduced system's right side for the targets, and in its p the units' rows."""
    size, owner, sign, _, s, z, gap, target, _, z_next = barrier
    lines, rows = problem.lines, sections(problem, d)[1]
    for row in range(len(f) - len(lines.b)):
        d[row] = f[row]
    for limit in range(size[1]):
        z_next[limit] = (target[limit] - z[limit] * gap[limit]) / s[limit]
    for limit in range(size[0]):
        rows[owner[limit]] -= sign[limit] * z_next[limit]
    for limit in range(size[0], size[1]):
        add_multiplier(lines, owner[limit], sign[limit] * (z[limit] - z_next[limit]), d)
    for u in range(len(rows)):
        inject(problem.units, u, weight[u] * rows[u], d)


@summing_kernel
def expand(problem: Problem, barrier: Barrier, weight: Vector, d: Vector) -> Step:
    """From the reduced system's solution in d, find d's p, and the slacks' and duals' steps."""
    size, owner, sign, _, s, z, gap, target, d_slack, d_dual = barrier
    lines, p = problem.lines, sections(problem, d)[1]
    for u in range(len(p)):
        p[u] = weight[u] * (p[u] + earnings(problem.units, u, d))
    for limit in range(size[0]):
        d_slack[limit] = sign[limit] * p[owner[limit]] - gap[limit]
    for limit in range(size[0], size[1]):
        k = owner[limit]
        d_slack[limit] = sign[limit] * lines.scale[k] * across(lines, k, d) - gap[limit]
    z_ds = s_dz = ds_dz = 0.0
    primal = dual = bits(1e-3)
    for limit in range(size[1]):
        ds, inverse = d_slack[limit], 1.0 / s[limit]
        dz = d_dual[limit] = z[limit] - (target[limit] + z[limit] * ds) * inverse
        primal = max(primal, bits(ds * inverse))
        dual = max(dual, bits(dz / z[limit]))
        z_ds += z[limit] * ds
        s_dz += s[limit] * dz
        ds_dz += ds * dz
    return Step(1.0 / double(primal), 1.0 / double(dual), z_ds, s_dz, ds_dz)


@kernel
def max_step(lines: Lines, buses: int, d: Vector, change: float) -> float:
    """The longest step along d, up to 1, that changes no line's g·δ by over change·scale."""
    widest = 0
    for bus in range(buses):
        widest = max(widest, bits(abs(d[angle(bus)])))
    most = change
    for k in range(len(lines.b) if 2.0 * double(widest) > change else 0):  # |g| ≤ scale
        most = max(most, abs(lines.g[k] * across(lines, k, d)) / lines.scale[k])
    return change / most


@kernel
def set_targets(barrier: Barrier, centring: float, second_order: float) -> None:
    """Mehrotra's targets: the centring term, less the predictor's Δs·Δz."""
    size, _, _, _, s, z, _, target, d_slack, d_dual = barrier
    for limit in range(size[1]):
        missed = -second_order * d_slack[limit] * d_dual[limit]
        target[limit] = centring + min(missed, _MOST_CORRECTION * s[limit] * z[limit])


@summing_kernel
def advance(
    problem: Problem,
    barrier: Barrier,
    d: Vector,
    primal: float,
    dual: float,
    floor: float,
    x: Vector,
) -> float:
    """Take the step, but let no slack or dual fall below `floor` times its size. Returns Σ s·z.

    A slack at its floor leaves a gap, and such a dual a residual. The next step closes both.
    """
    size, owner, sign, _, s, z, _, _, d_slack, d_dual = barrier
    (_, p, nu), d_p = sections(problem, x), sections(problem, d)[1]
    for bus in range(len(problem.load)):
        x[angle(bus)] -= primal * d[angle(bus)]
        x[price(bus)] -= dual * d[price(bus)]
    for u in range(len(p)):
        p[u] -= primal * d_p[u]
    total = 0.0
    for limit in range(size[1]):
        s[limit] = max(s[limit] - primal * d_slack[limit], floor * s[limit])
        z[limit] = max(z[limit] - dual * d_dual[limit], floor * z[limit])
        total += s[limit] * z[limit]
    for k in range(len(nu)):
        nu[k] = 0.0
    for limit in range(size[0], size[1]):
        nu[owner[limit]] -= sign[limit] * z[limit]
    return total


@kernel
def guess_sides(problem: Problem, barrier: Barrier, side: Sides) -> None:
    """A limit binds if the last step shrank its slack by a larger factor than its dual.

    That test needs no scale. Where the step shrank neither much, their sizes decide.
    """
    size, owner, sign, _, s, z, _, _, d_slack, d_dual = barrier
    for k in range(len(side)):
        side[k] = FREE
    for limit in range(size[1]):
        element = np.int64(owner[limit]) + (0 if limit < size[0] else len(problem.units.bus))
        slack_fell, dual_fell = d_slack[limit] / s[limit], d_dual[limit] / z[limit]
        if max(slack_fell, dual_fell) > 0.3:
            binds = slack_fell > dual_fell
        else:
            binds = z[limit] * problem.typical[POWER] > s[limit]
        nearer = 2.0 * s[limit] < problem.hi[element] - problem.lo[element]
        if binds and (side[element] == FREE or nearer):
            side[element] = AT_MIN if sign[limit] > 0.0 else AT_MAX
