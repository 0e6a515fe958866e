"""A case under one formulation, ordered and analysed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import ISOLATED_BUS, REFERENCE_BUS, Branch, Bus, DcLine, Gen
from ..case.tables import Terminals
from ..core.analysis import analyse, find_blocks
from ..errors import CaseError, warn
from ..formulation import Formulation
from ..kernels.algebra.block import Pattern
from ..kernels.model import readout
from ..kernels.model.admittance import Branches, reaches, turn
from ..kernels.model.problem import TERM, Flags, Index, Lines, Problem, Units
from ..kernels.model.scenario import (
    NO_OWNER,
    Grid,
    Pieces,
    Scenarios,
    set_scenario,
)
from ..kernels.model.set_up import (
    Curves,
    Service,
    Switches,
    any_without_output,
    connect,
    place_pieces,
)
from .branches import model_branches, rules_of
from .constraints.contingencies import Contingencies
from .constraints.families import Security, check_security
from .costs import unit_costs
from .dc_lines import as_dclines, dcline_curves
from .links import plain_units

if TYPE_CHECKING:
    from .cost_curves import CostCurves

_NO_TERMS, _NO_DCLINES, _NONE = np.empty(0, TERM), np.empty(0, np.intp), np.empty((1, 0))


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
    security: Security | None
    shapes: CostCurves | None  # if some cost is not convex, or there are Kron's losses

    @cached_property
    def sound(self) -> bool:
        """Whether every unit and branch can be switched on as it is."""
        empty = any_without_output(self.base.pmin[0], self.base.pmax[0])
        return not (empty or self.cost_faults or self.branch_faults or self.single_points)

    @cached_property
    def direction(self) -> FloatArray:
        """By branch: −1 where its line runs from its `to` bus."""
        starts = self.grid.rank[self.case._terminals.branch_from]
        return np.where(self.grid.lines.start == starts, 1.0, -1.0)

    @cached_property
    def is_reference(self) -> Flags:
        return np.asarray(self.case.bus[:, Bus.TYPE] == REFERENCE_BUS)

    def reach(self, rating: FloatArray) -> FloatArray:
        """By branch: the largest |δ| that these ratings allow."""
        reach = np.empty(len(rating))
        reaches(self.branches, rating, self.grid.rules, self.grid.base_mva, reach)
        return reach

    def references(self, problem: Problem) -> IndexArray:
        """By bus: its island's first bus of type 3, else its first bus."""
        scratch, references = np.empty((2, len(self.grid.rank)), np.intp)
        readout.references(self.grid.rank, self.is_reference, problem.island, scratch, references)
        return references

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


def build_network(
    case: Case, formulation: Formulation, contingencies: Contingencies | None = None
) -> Network:
    security = None
    if contingencies and formulation.limits == "off":
        raise CaseError("contingencies need the branches' ratings, which limits='off' drops.")
    if contingencies or case._reserves or case._constraints:
        security = check_security(case, contingencies)
    at, (service, references) = case._terminals, _service(case)
    branches, branch_faults = model_branches(case, formulation)
    costs = unit_costs(case)
    curves, shapes = costs.curves, None
    if case._nonconvex or not costs.convex:
        from .cost_curves import cost_curves_of, with_room

        shapes = cost_curves_of(case, formulation, curves)
        curves = with_room(case, curves, shapes)
    fixed_load, resistance = case.bus[:, Bus.GS].copy(), case.branch[:, Branch.R].copy()
    bus, start, end = at.unit.take(curves.owner), at.branch_from, at.branch_to
    dcline = _NO_DCLINES
    if formulation.dclines and len(case.dcline):
        links = dcline_curves(case, service.bus)
        dcline, live = links.owner, np.unique(links.owner)
        tail, head = at.dcline_from[dcline], at.dcline_to[dcline]
        bus, start, end = np.append(bus, head), np.append(start, tail), np.append(end, head)
        np.add.at(fixed_load, at.dcline_to[live], case.dcline[live, DcLine.LOSS0])
        links = links._replace(owner=np.full(len(head), NO_OWNER))
        curves = Curves._make(map(np.concatenate, zip(curves, links, strict=True)))

    mw, rules = float(case.base_mva), rules_of(formulation)
    rank, pattern = analyse(len(case.bus), start.astype(np.uint32), end.astype(np.uint32))
    lines, lo, hi = _lines(branches, at, rank, pattern)
    units, pieces = _units(curves, bus, rank, mw)
    if len(dcline):
        units = as_dclines(units, case, dcline, rank, pattern)
    network = Network(
        case=case,
        formulation=formulation,
        grid=Grid(
            mw, lines, resistance, rules, lo, hi, units, pieces, rank, service.bus, fixed_load
        ),
        pattern=pattern,
        base=_as_it_stands(case, service, security),
        branches=branches,
        unit_connected=service.unit_connected,
        branch_connected=service.branch_connected,
        dcline_owner=dcline,
        cost_faults=costs.faults,
        branch_faults=branch_faults,
        single_points=costs.single_points,
        security=security,
        shapes=shapes,
    )
    if references > 1:
        _warn_of_two_references(network)
    return network


def _service(case: Case) -> tuple[Service, int]:
    """With the number of reference buses."""
    columns = case.bus[:, Bus.TYPE], case.gen[:, Gen.STATUS], case.branch[:, Branch.STATUS]
    bus, unit, branch = map(len, columns)
    service = Service(*[np.empty(rows, bool) for rows in (bus, unit, unit, branch, branch)])
    switches = Switches(*columns, *case._terminals[:3])
    return service, connect(switches, ISOLATED_BUS, REFERENCE_BUS, service)


def _as_it_stands(case: Case, service: Service, security: Security | None) -> Scenarios:
    return Scenarios(
        load=case.bus[None, :, Bus.PD].copy(),
        pmin=case.gen[None, :, Gen.PMIN].copy(),
        pmax=case.gen[None, :, Gen.PMAX].copy(),
        cost_scale=np.ones((1, len(case.gen))),
        unit_on=service.unit_on[None],
        branch_on=service.branch_on[None],
        rating=case.branch[None, :, Branch.RATE_A].copy(),
        cost_adder=np.zeros((1, len(case.gen))),
        requirement=security.zones.requirement[None] if security and security.zones else _NONE,
        bound=security.sums.bound[None] if security and security.sums else _NONE,
    )


def _lines(
    branches: Branches, at: Terminals, rank: Index, pattern: Pattern
) -> tuple[Lines, FloatArray, FloatArray]:
    """The branches as lines, and their boxes."""
    count = len(branches.b)
    start, end, block = np.empty((3, count), np.uint32)
    shift, scale, lo, hi = np.empty((4, count))
    lines = Lines(start, end, block, branches.b, branches.g, shift, scale)
    if count:
        turn(branches, at.branch_from, at.branch_to, rank, lines, lo, hi)
        block[:] = find_blocks(pattern, start, end)
    return lines, lo, hi


def _units(curves: Curves, bus: IndexArray, rank: Index, mw: float) -> tuple[Units, Pieces]:
    gain, c2, c1, lo, hi, offset = np.empty((6, len(bus)))
    units = plain_units(np.empty(len(bus), np.uint32), gain, c2, c1)
    pieces = Pieces(curves.owner, lo, hi, offset, curves.c0)
    place_pieces(curves, bus, rank, mw, units, pieces)
    return units, pieces


def _warn_of_two_references(network: Network) -> None:
    case, (references,) = network.case, network.is_reference.nonzero()
    island = network.problem(network.base).island[network.grid.rank[references]]
    shared = references[island == np.bincount(island).argmax()]
    if len(shared) > 1:
        first, second = (case._label("bus", row) for row in shared[:2])
        warn(
            f"{case.name}: {first} and {second} are both reference buses (type 3) of one island. "
            "Only the first keeps its angle. MATPOWER would hold both, and find another dispatch."
        )
