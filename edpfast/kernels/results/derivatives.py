"""The parts of a derivative at a solution: its binding set, its right side, and its reading."""

from __future__ import annotations

import numpy as np

from ..algebra.matrix import BOTH_PINNED
from ..compiling.bits import bits, double
from ..compiling.jit import kernel
from ..limits.optimality import price_level
from ..model.equations import across, end_slopes, limit_at, marginal_cost
from ..model.problem import (
    AT_MAX,
    AT_MIN,
    FREE,
    Lines,
    Problem,
    Sides,
    Vector,
    angle,
    earnings,
    price,
    sections,
)
from ..model.scenario import NO_OWNER, Pieces

_NOISE = 1e-7  # of a multiplier in price levels, and of an output in pu


@kernel
def choose_sides(problem: Problem, x: Vector, side: Sides) -> None:
    """Make a solution's binding set the one that a small change leaves as it is.

    A limit with no multiplier holds nothing back, and is in the set by the solver's path alone.
    Only a unit at its pmax stays there even so, since it cannot serve more load.
    """
    units, p = problem.units, sections(problem, x)[1]
    for u in range(len(p)):
        excess = marginal_cost(units, u, p[u]) - earnings(units, u, x)
        if problem.lo[u] == problem.hi[u]:
            side[u] = AT_MAX if excess < 0.0 else AT_MIN
        elif side[u] != FREE:
            room, bus = abs(limit_at(problem, u, side[u]) - p[u]), units.bus[u]
            if abs(excess) <= max(room, _NOISE * price_level(bus, x)):
                is_full = side[u] == AT_MAX and room <= _NOISE and not problem.side_row[bus]
                side[u] = AT_MAX if is_full else FREE


@kernel
def deflate(problem: Problem, side: Sides, pinned: Sides, rest: Vector, f: Vector) -> None:
    """Take from f what refinement has left of it, in the rows that are regularised or pinned."""
    buses, units = len(pinned), len(problem.units.bus)
    for bus in range(buses):
        if problem.side_row[bus] or pinned[bus] == BOTH_PINNED:
            f[price(bus)] -= rest[price(bus)]
    for k in range(len(side)):
        if (side[k] == FREE) == (k < units):
            f[2 * buses + k] -= rest[2 * buses + k]


@kernel
def blank_stuck_islands(problem: Problem, pinned: Sides, d: Vector) -> None:
    """Make d's prices NaN in each island that has no free unit."""
    for bus in range(len(pinned)):
        if pinned[problem.island[bus]] == BOTH_PINNED:
            d[price(bus)] = np.nan


@kernel
def weigh_outputs(
    problem: Problem, pieces: Pieces, weights: Vector, factor: float, f: Vector
) -> None:
    """f = a factor times the weight of its owner in each piece's row, and 0 elsewhere."""
    for row in range(len(f)):
        f[row] = 0.0
    f_unit = sections(problem, f)[1]
    for u in range(len(pieces.owner)):
        if pieces.owner[u] != NO_OWNER:
            f_unit[u] = factor * weights[pieces.owner[u]]


@kernel
def largest(values: Vector) -> float:
    """In size."""
    size = bits(0.0)
    for k in range(len(values)):
        size = max(size, bits(abs(values[k])))
    return double(size)


@kernel
def weigh_flows(
    lines: Lines, direction: Vector, x: Vector, weights: Vector, factor: float, f: Vector
) -> None:
    """Add to f the derivative by the angles of the weighted flows at the branches' `from` ends."""
    for k in range(len(weights)):
        loss_slope = lines.g[k] * (across(lines, k, x) - lines.shift[k])
        slope = factor * weights[k] * end_slopes(direction[k] * lines.b[k], loss_slope)[0]
        f[angle(lines.start[k])] += slope
        f[angle(lines.end[k])] -= slope


@kernel
def by_limits(
    problem: Problem, side: Sides, x: Vector, factors: tuple[float, float], rest: Vector, z: Vector
) -> None:
    """Make z the derivatives by the loads, and by the limits that bind.

    With J·z + rest = −w, they are of w·x times the first factor, plus the cost times the second.
    """
    (size, worth), units = factors, problem.units
    (_, p, nu), (_, z_unit, z_line) = sections(problem, x), sections(problem, z)
    rest_unit = sections(problem, rest)[1]
    for bus in range(len(problem.load)):
        z[price(bus)] = size * z[price(bus)] + worth * x[price(bus)]
    for u in range(len(p)):
        excess = marginal_cost(units, u, p[u]) - earnings(units, u, x)
        z_unit[u] = 0.0 if side[u] == FREE else worth * excess - size * rest_unit[u]
    for k in range(len(nu)):
        z_line[k] = -size * z_line[k] - worth * nu[k]
