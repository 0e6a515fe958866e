"""From a solution back to the user's rows, in MW and $."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import IndexArray
from ..compiling.bits import bits, double
from ..compiling.jit import kernel, summing_kernel
from ..model.equations import across, end_flows, variable_cost
from ..model.problem import FIXED_COST, PRICE, Flags, Index, Lines, Problem, Vector, price, sections
from ..model.scenario import NO_OWNER, Grid, Scenarios, row_of


class Totals(NamedTuple):
    cost: float  # $/h
    losses: float  # MW, in the branches
    ohmic: float  # MW: Σ r·flow², which the losses should be close to
    peak_price: float  # the largest |price|, in $/MWh


@summing_kernel
def totals(grid: Grid, problem: Problem, x: Vector) -> Totals:
    lines, level, mw = problem.lines, problem.typical[PRICE], grid.base_mva
    losses, ohmic, peak = 0.0, 0.0, bits(0.0)
    for k in range(len(lines.b)):
        delta = across(lines, k, x) - lines.shift[k]
        losses += lines.g[k] * delta * delta
        ohmic += grid.resistance[k] * (lines.b[k] * delta) * (lines.b[k] * delta)
    for bus in range(len(problem.load)):
        peak = max(peak, bits(abs(x[price(bus)])))
    cost = variable_cost(problem, x) * level + problem.typical[FIXED_COST]
    return Totals(cost, losses * mw, ohmic * mw, double(peak) * level / mw)


@kernel
def outputs(
    grid: Grid, scenarios: Scenarios, s: int, problem: Problem, x: Vector, out: Vector
) -> None:
    """Each of the user's units' output."""
    _, p, _ = sections(problem, x)
    owner, on = grid.pieces.owner, row_of(scenarios.unit_on, s)
    pmin, pmax = row_of(scenarios.pmin, s), row_of(scenarios.pmax, s)
    for row in range(len(out)):
        out[row] = 0.0
    for u in range(len(owner)):
        if owner[u] != NO_OWNER:
            out[owner[u]] += p[u] * grid.base_mva
    for row in range(len(out)):
        # The way through pu must not leave a unit an ulp off its limit.
        for limit in (pmin[row], pmax[row]):
            if on[row] and abs(out[row] - limit) <= 1e-14 * abs(out[row]):
                out[row] = limit


@kernel
def prices(grid: Grid, problem: Problem, x: Vector, supplied: Vector, out: Vector) -> None:
    """Each of the user's buses' price: NaN where no unit that can move reaches it.

    `supplied` (n) is scratch.
    """
    units, island = problem.units, problem.island
    for bus in range(len(island)):
        supplied[bus] = np.nan
    for u in range(len(units.bus)):
        if problem.lo[u] < problem.hi[u] and units.first[u] == units.first[u + 1]:
            supplied[island[units.bus[u]]] = 1.0
    spreading = len(units.links) > 0
    while spreading:  # a DC line only passes on what the island at its other end can give
        spreading = False
        for u in range(len(units.bus)):
            for k in range(units.first[u], units.first[u + 1]):
                here, there = island[units.bus[u]], island[units.links[k]["bus"]]
                one_sided = (supplied[here] == 1.0) != (supplied[there] == 1.0)
                if one_sided and problem.lo[u] < problem.hi[u]:
                    supplied[here] = supplied[there] = 1.0
                    spreading = True
    level = problem.typical[PRICE] / grid.base_mva
    for row in range(len(out)):
        bus = grid.rank[row]
        out[row] = supplied[island[bus]] * x[price(bus)] * level


@kernel
def flows(
    lines: Lines, direction: Vector, base_mva: float, x: Vector, at_from: Vector, at_to: Vector
) -> None:
    """The MW that enter each branch at its two ends. Where `direction` is −1 its line is turned."""
    for k in range(len(lines.b)):
        delta = direction[k] * (across(lines, k, x) - lines.shift[k])
        flow_from, flow_to = end_flows(lines.b[k], lines.g[k], delta)
        at_from[k], at_to[k] = flow_from * base_mva + 0.0, flow_to * base_mva + 0.0  # without −0


@kernel
def references(
    rank: Index, preferred: Flags, island: Index, first: IndexArray, out: IndexArray
) -> None:
    """By the user's bus row: its island's first row that is preferred, or else its first row.

    `first` (n) is scratch.
    """
    for only_preferred in (False, True):
        for row in range(len(out) - 1, -1, -1):
            if preferred[row] or not only_preferred:
                first[island[rank[row]]] = row
    for row in range(len(out)):
        out[row] = first[island[rank[row]]]
