"""From a network and one scenario, in the user's rows and units, to a problem."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import borrowed, inline, kernel, part
from .admittance import Rules, max_delta
from .equations import marginal_cost
from .problem import FIXED_COST, POWER, PRICE, Flags, Index, Integers, Lines, Problem, Units, Vector

NO_OWNER = -1  # a DC line's piece: scenarios leave it alone


@borrowed
class Pieces(NamedTuple):
    """By unit of the problem: the range of its owner's output that it covers, in pu."""

    owner: Integers  # row of the user's units
    lo: Vector
    hi: Vector
    offset: Vector  # p = the owner's output, clipped to [lo, hi], less this
    c0: Vector


@borrowed
class Grid(NamedTuple):
    """All that scenarios share, with everything switched on and costs in $/h."""

    base_mva: float
    lines: Lines
    resistance: Vector
    rules: Rules
    line_lo: Vector  # from the angle limits alone
    line_hi: Vector
    units: Units
    pieces: Pieces
    rank: Index  # by the user's bus row: its place in the elimination order
    served: Flags  # by the user's bus row
    fixed_load: Vector  # by the user's bus row, MW: shunts and DC lines' constant losses
    emissions: Vector  # in t/h: a row each of e2, e1 and e0 by piece, if the case has curves


@borrowed
class Scenarios(NamedTuple):
    """One row a scenario, or a single row for all. Power is in MW."""

    load: Vector
    pmin: Vector
    pmax: Vector
    cost_scale: Vector
    unit_on: Flags
    branch_on: Flags
    rating: Vector
    cost_adder: Vector  # $/MWh
    requirement: Vector  # by reserve zone
    bound: Vector  # by constraint
    emission_price: Vector  # $/t
    emergency_rating: Vector  # NaN is the case's own


@inline
def row_of(table: NDArray[Any], s: int) -> NDArray[Any]:
    """Scenario s's row of one of the arrays in `Scenarios`."""
    row: NDArray[Any] = table[s % len(table)]
    return row


@inline
def _last_bus(island: Index, bus: int) -> int:
    last: int = island[island[bus]]  # mostly far enough, and with no branch to mispredict
    while island[last] != last:
        island[last] = island[island[last]]
        last = island[last]
    island[bus] = last
    return last


@part
def _set_lines(grid: Grid, scenarios: Scenarios, s: int, problem: Problem) -> None:
    """Set the problem's lines for scenario s, their bounds, and the islands that they form."""
    on, rating = row_of(scenarios.branch_on, s), row_of(scenarios.rating, s)
    lines, island, strength = problem.lines, problem.island, problem.strength
    lo, hi = problem.lo[len(grid.units.bus) :], problem.hi[len(grid.units.bus) :]
    for k in range(len(on)):
        b, g = grid.lines.b[k], grid.lines.g[k]
        hi[k] = lines.scale[k] * max_delta(b, g, rating[k], grid.rules, grid.base_mva)
    for k in range(len(on)):
        lo[k], hi[k] = max(grid.line_lo[k], -hi[k]), min(grid.line_hi[k], hi[k])
    for bus in range(len(island)):
        island[bus], strength[bus] = bus, 0.0
    for k in range(len(on)):
        b = lines.b[k] = grid.lines.b[k] if on[k] else 0.0
        if b != 0.0:
            i, j = lines.start[k], lines.end[k]
            strength[i] += abs(b)
            strength[j] += abs(b)
            i, j = _last_bus(island, i), _last_bus(island, j)
            island[min(i, j)] = max(i, j)
    for bus in range(len(island) - 1, -1, -1):
        island[bus], strength[bus] = island[island[bus]], max(strength[bus], 1.0)
    for k in range(len(on)):
        # A line with b = 0 between two islands is idle: their angles are free to meet.
        if lines.b[k] != 0.0 or (on[k] and island[lines.start[k]] == island[lines.end[k]]):
            lines.g[k] = grid.lines.g[k]
        else:
            lines.g[k], lo[k], hi[k] = 0.0, -np.inf, np.inf


@part
def _median_marginal_cost(problem: Problem) -> float:
    """Over the units that can move and cost something, to the next power of two."""
    units, power = problem.units, problem.typical[POWER]
    below, above = -1000, 1000  # exponents
    while above - below > 1:
        middle = (below + above) // 2
        level, votes, voters = math.ldexp(1.0, middle), 0, 0
        for u in range(len(units.bus)):
            lo, hi = problem.lo[u], problem.hi[u]
            marginal = abs(marginal_cost(units, u, min(max(power, lo), hi)))
            counts = (lo < hi) & (marginal > 0.0)
            voters += counts
            votes += counts & (marginal > level)
        if voters == 0:
            return 1.0
        below, above = (middle, above) if 2 * votes > voters else (below, middle)
    return math.ldexp(1.0, above)


@part
def _set_loads_and_units(grid: Grid, scenarios: Scenarios, s: int, problem: Problem) -> None:
    """Set the problem's loads and units for scenario s, and scale its costs."""
    load, cost_adder = row_of(scenarios.load, s), row_of(scenarios.cost_adder, s)
    pmin, pmax = row_of(scenarios.pmin, s), row_of(scenarios.pmax, s)
    cost_scale, unit_on = row_of(scenarios.cost_scale, s), row_of(scenarios.unit_on, s)
    emission_price, emissions = row_of(scenarios.emission_price, s), grid.emissions
    units, pieces, per_mw = problem.units, grid.pieces, 1.0 / grid.base_mva
    demand = fixed_cost = running = widest = 0.0
    for row in range(len(load)):
        power = (load[row] + grid.fixed_load[row]) * per_mw if grid.served[row] else 0.0
        problem.load[grid.rank[row]] = power
        demand += abs(power)
    for u in range(len(units.bus)):
        owner, lo, hi, scale, adder = pieces.owner[u], pieces.lo[u], pieces.hi[u], 1.0, 0.0
        price = 0.0
        if owner != NO_OWNER and unit_on[owner]:
            price = emission_price[owner]
            scale, adder = cost_scale[owner], cost_adder[owner] * grid.base_mva
            lo, hi = min(max(pmin[owner] * per_mw, lo), hi), min(max(pmax[owner] * per_mw, lo), hi)
        elif owner != NO_OWNER:
            lo, hi, scale = pieces.offset[u], pieces.offset[u], 0.0
        problem.lo[u], problem.hi[u] = lo - pieces.offset[u], hi - pieces.offset[u]
        units.c2[u], units.c1[u] = scale * grid.units.c2[u], scale * grid.units.c1[u] + adder
        fixed_cost += scale * pieces.c0[u]
        if price != 0.0:
            units.c2[u] += price * emissions[0, u]
            units.c1[u] += price * emissions[1, u]
            fixed_cost += price * emissions[2, u]
        running += lo < hi
        widest = max(widest, hi - lo)
    problem.typical[FIXED_COST] = fixed_cost
    output = max(demand / max(running, 1.0), 1e-3 * min(widest, 1.0))
    problem.typical[POWER] = output if demand > 0.0 else min(widest, 1.0) or 1.0
    level = problem.typical[PRICE] = _median_marginal_cost(problem)
    for u in range(len(units.bus)):
        units.c2[u] /= level
        units.c1[u] /= level


@kernel
def set_scenario(grid: Grid, scenarios: Scenarios, s: int, problem: Problem) -> None:
    """Make it scenario s's problem. Unless s is 0, it must be an earlier scenario's already."""
    if s < max(len(scenarios.branch_on), len(scenarios.rating)):
        _set_lines(grid, scenarios, s, problem)
    _set_loads_and_units(grid, scenarios, s, problem)
