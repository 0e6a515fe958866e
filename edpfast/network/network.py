"""A case under one formulation, ordered and analysed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import REFERENCE_BUS, Bus
from ..case.emissions import EmissionCurves, emission_curves
from ..case.requirements import caps_emissions
from ..formulation import Formulation
from ..kernels.algebra.block import Pattern
from ..kernels.model.admittance import Branches, max_deltas
from ..kernels.model.problem import TERM, Flags, Lines, Problem, Units
from ..kernels.model.scenario import NO_OWNER, Grid, Scenarios, set_scenario
from ..kernels.model.set_up import any_without_output
from ..kernels.results import readout
from .requirements import Contingencies, LinearConstraints
from .reserve_zones import ReserveZones
from .side_rows import Entries

if TYPE_CHECKING:
    from .cost_curves import CostCurves

_NO_TERMS, _NO_TOTALS = np.empty(0, TERM), np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class Network:
    case: Case
    formulation: Formulation
    grid: Grid
    pattern: Pattern
    base: Scenarios  # the case as it stands
    branches: Branches
    unit_connected: Flags  # false at an isolated bus, whatever the status says
    branch_connected: Flags
    dcline_owner: IndexArray  # for the last units of the grid: the DC line that each is a piece of
    cost_faults: dict[int, str]  # by unit: why it cannot be switched on
    branch_faults: dict[int, str]
    single_points: dict[int, float]  # by unit: the only MW at which it has a cost
    zones: ReserveZones | None
    constraints: LinearConstraints | None
    contingencies: Contingencies | None
    cost_curves: CostCurves | None  # if some cost is not convex, or there are Kron's losses

    @cached_property
    def sound(self) -> bool:
        """Whether every unit and branch can be switched on as it is."""
        empty = any_without_output(self.base.pmin[0], self.base.pmax[0])
        return not (empty or self.cost_faults or self.branch_faults or self.single_points)

    @cached_property
    def has_side_rows(self) -> bool:
        return bool(self.zones or self.constraints or self.contingencies)

    @property
    def is_single_bus(self) -> bool:
        return len(self.case.bus) == 1 and not (len(self.case.branch) or len(self.dcline_owner))

    @cached_property
    def emissions(self) -> EmissionCurves:
        return emission_curves(self.case)

    @property
    def caps_emissions(self) -> bool:
        return any(map(caps_emissions, self.case._constraints))

    @cached_property
    def direction(self) -> FloatArray:
        """By branch: −1 where its line runs from its `to` bus."""
        starts = self.grid.rank[self.case._terminals.branch_from]
        return np.where(self.grid.lines.start == starts, 1.0, -1.0)

    @cached_property
    def is_reference(self) -> Flags:
        return np.asarray(self.case.bus[:, Bus.TYPE] == REFERENCE_BUS)

    @cached_property
    def totals(self) -> IndexArray:
        """The constraints whose limits are on their sum over a horizon."""
        return np.flatnonzero(self.constraints.total) if self.constraints else _NO_TOTALS

    @cached_property
    def unit_pieces(self) -> tuple[IndexArray, IndexArray]:
        """By unit: its first piece, and how many it has, which is one at least."""
        owner = self.grid.pieces.owner
        count = np.bincount(owner[owner != NO_OWNER], minlength=len(self.case.gen))
        return np.cumsum(count) - count, count

    def on_pieces(self, weights: Entries, start: IndexArray | int = 0) -> Entries:
        """Weights on units' outputs, as weights on their pieces, which count from `start`."""
        first, count = (by_unit[weights.column] for by_unit in self.unit_pieces)
        if count.sum() == len(count):
            return weights._replace(column=start + first)
        column = np.repeat(start + first - (count.cumsum() - count), count) + np.arange(count.sum())
        return Entries(weights.row.repeat(count), column, weights.value.repeat(count))

    def fixed_costs(self, scenarios: Scenarios) -> FloatArray:
        """By scenario and piece of a unit, in $/h while that unit runs."""
        pieces = self.grid.pieces
        owner = pieces.owner[pieces.owner != NO_OWNER]
        costs: FloatArray = scenarios.cost_scale[:, owner] * pieces.c0[: len(owner)]
        if scenarios.emission_price.any():
            costs = costs + scenarios.emission_price[:, owner] * self.grid.emissions[2]
        return costs

    def reach(self, rating: FloatArray) -> FloatArray:
        """By branch: the largest |δ| that these ratings allow."""
        reach = np.empty(len(rating))
        max_deltas(self.branches, rating, self.grid.rules, self.grid.base_mva, reach)
        return reach

    def references(self, problem: Problem) -> IndexArray:
        """By bus: its island's first bus of type 3, else its first bus."""
        scratch, references = np.empty((2, len(self.grid.rank)), np.intp)
        readout.references(self.grid.rank, self.is_reference, problem.island, scratch, references)
        return references

    def without_losses(self) -> Network:
        grid = self.grid._replace(lines=self.grid.lines._replace(g=0 * self.grid.lines.g))
        return replace(self, grid=grid, formulation=replace(self.formulation, losses=False))

    def blank_problem(self) -> Problem:
        """A problem for the scenario kernels to fill."""
        lines, units = self.grid.lines, self.grid.units
        n, u, m = len(self.grid.rank), len(units.bus), len(lines.b)
        start, end, block, _, _, shift, scale = lines
        return Problem(
            Lines(start, end, block, np.empty(m), np.empty(m), shift, scale),
            Units(units.bus, units.gain, np.empty(u), np.empty(u), *units[4:]),
            np.empty(n),
            np.empty(n, np.uint32),
            np.empty(n),
            np.empty(u + m),
            np.empty(u + m),
            np.empty(3),
            np.zeros(n, bool),
            _NO_TERMS,
        )

    def problem(self, scenario: Scenarios) -> Problem:
        """The problem of a single scenario."""
        problem = self.blank_problem()
        set_scenario(self.grid, scenario, 0, problem)
        return problem
