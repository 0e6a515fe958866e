"""Flows, multipliers and the parts of prices, as the loop over scenarios records them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array_types import IndexArray
from ..kernels.compiling.jit import borrowed, portable
from ..kernels.model.admittance import Branches
from ..kernels.model.problem import AT_MAX, AT_MIN, Flags, Problem, Vector
from ..kernels.model.scenario import Grid, Scenarios
from ..kernels.results import multipliers, price_parts, readout
from .optimise import Workspace

# The arrays that one kernel gives together.
GROUPS = (
    ("flow_from", "flow_to"),
    ("mu_flow", "mu_angle"),
    ("mu_pmin",),
    ("mu_pmax",),
    ("lmp_energy", "lmp_loss", "lmp_congestion"),
)


@borrowed
class Details(NamedTuple):
    """The results are by scenario. A group that is not wanted has no rows."""

    branches: Branches
    direction: Vector
    unit_bus: IndexArray
    is_reference: Flags
    references: IndexArray  # 2 by buses: those of the first scenario, and scratch
    queue: price_parts.Queue
    parts: price_parts.Parts
    flow_from: Vector
    flow_to: Vector
    mu_flow: Vector
    mu_angle: Vector
    mu_pmin: Vector
    mu_pmax: Vector


@portable
def _row(table: Vector, s: int) -> Vector:
    row: Vector = table[s % len(table)]
    return row


@portable
def record_details(
    grid: Grid,
    scenarios: Scenarios,
    s: int,
    problem: Problem,
    work: Workspace,
    p: Vector,
    lmp: Vector,
    out: Details,
) -> None:
    lines, x, direction = problem.lines, work.x, out.direction
    if len(out.flow_from):
        readout.flows(
            lines, direction, grid.base_mva, x, _row(out.flow_from, s), _row(out.flow_to, s)
        )
    if len(out.mu_flow):
        rating = _row(scenarios.rating, s)
        mu_flow, mu_angle = _row(out.mu_flow, s), _row(out.mu_angle, s)
        multipliers.of_branches(
            grid, out.branches, direction, rating, problem, x, work.side, mu_flow, mu_angle
        )
    market = multipliers.Market(p, out.unit_bus, lmp, np.inf, p[:0])
    for side, table in ((AT_MIN, out.mu_pmin), (AT_MAX, out.mu_pmax)):
        if len(table):
            multipliers.of_units(grid, scenarios, s, problem, x, market, side, _row(table, s))
    if len(out.parts.energy):
        reference = out.references[0]
        if len(scenarios.branch_on) > 1:
            readout.references(
                grid.rank, out.is_reference, problem.island, out.references[1], reference
            )
        congested = price_parts.is_congested(lines, work.side)
        price_parts.split(out.queue, s, reference, lines, x, lmp, congested, out.parts)
