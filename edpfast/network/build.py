"""A case under one formulation, ordered and analysed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..case import Case, Rows, Table
from ..case.columns import ISOLATED_BUS, POLYNOMIAL, REFERENCE_BUS, Branch, Bus, DcLine, Gen
from ..core.analysis import analyse, find_blocks
from ..errors import CaseError, warn
from ..formulation import Formulation
from ..kernels.algebra.block import Pattern
from ..kernels.model import readout
from ..kernels.model.admittance import Branches, reaches, turn
from ..kernels.model.problem import LINK, TERM, Flags, Index, Lines, Problem, Units
from ..kernels.model.scenario import (
    NO_OWNER,
    Grid,
    Pieces,
    Scenarios,
    set_scenario,
)
from .branches import model_branches, rules_of
from .costs import Curves, split_costs
from .links import plain_units
from .security.families import Security, check_security
from .security.outages import Contingencies

if TYPE_CHECKING:
    from .shapes import Shapes

_NO_TERMS, _NONE = np.empty(0, TERM), np.empty((1, 0))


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
    dcline_owner: Rows  # for the last units of the grid: the DC line that each is a piece of
    cost_faults: dict[int, str]  # by unit: why it cannot be switched on
    branch_faults: dict[int, str]
    single_points: dict[int, float]  # by unit: the only MW at which it has a cost
    security: Security | None
    shapes: Shapes | None  # if some cost is not convex, or there are Kron's losses

    @cached_property
    def sound(self) -> bool:
        """Whether every unit and branch can be switched on as it is."""
        empty = np.count_nonzero(leaves_no_output(self.base.pmin, self.base.pmax))
        return not (empty or self.cost_faults or self.branch_faults or self.single_points)

    @cached_property
    def direction(self) -> Table:
        """By branch: −1 where its line runs from its `to` bus."""
        starts = self.grid.rank[self.case._terminals.branch_from]
        return np.where(self.grid.lines.start == starts, 1.0, -1.0)

    @cached_property
    def is_reference(self) -> Flags:
        return np.asarray(self.case.bus[:, Bus.TYPE] == REFERENCE_BUS)

    def reach(self, rating: Table) -> Table:
        """By branch: the largest |δ| that these ratings allow."""
        reach = np.empty(len(rating))
        reaches(self.branches, rating, self.grid.rules, self.grid.base_mva, reach)
        return reach

    def references(self, problem: Problem) -> Rows:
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


def leaves_no_output(pmin: Table, pmax: Table) -> Flags:
    """Whether no finite power lies within these limits."""
    return np.asarray((pmin > pmax) | (pmin == np.inf) | (pmax == -np.inf))


def build_network(
    case: Case, formulation: Formulation, contingencies: Contingencies | None = None
) -> Network:
    security = None
    if contingencies and formulation.limits == "off":
        raise CaseError("contingencies need the branches' ratings, which limits='off' drops.")
    if contingencies or case._reserves or case._constraints:
        security = check_security(case, contingencies)
    at, served = case._terminals, case.bus[:, Bus.TYPE] != ISOLATED_BUS
    branches, branch_faults = model_branches(case, formulation)
    curves, cost_faults = split_costs(_costs(case, "gencost", len(case.gen)), convex=False)
    single_points = _single_points(curves)
    shapes = None
    if case._nonconvex or not curves.is_convex():
        from .shapes import shapes_of, with_room

        shapes = shapes_of(case, formulation, curves)
        curves = with_room(case, curves, shapes)
    fixed_load = case.bus[:, Bus.GS] / case.base_mva
    bus = source = at.unit[curves.owner]
    gain, dcline_owner = np.ones(len(bus)), np.empty(0, np.intp)
    start, end = at.branch_from, at.branch_to
    if formulation.dclines and len(case.dcline):
        links = _dcline_curves(case, served)
        dcline_owner = links.owner
        tail, head = at.dcline_from[links.owner], at.dcline_to[links.owner]
        bus, source = np.append(bus, head), np.append(source, tail)
        start, end = np.append(start, tail), np.append(end, head)
        gain = np.append(gain, (head != tail) - case.dcline[links.owner, DcLine.LOSS1])
        live = np.unique(links.owner)
        np.add.at(fixed_load, at.dcline_to[live], case.dcline[live, DcLine.LOSS0] / case.base_mva)
        links = links._replace(owner=np.full(len(head), NO_OWNER))
        curves = Curves._make(map(np.concatenate, zip(curves, links, strict=True)))

    rank, pattern = analyse(len(served), start.astype(np.uint32), end.astype(np.uint32))
    lines, lo, hi = _lines(branches, rank.take(at.branch_from), rank.take(at.branch_to), pattern)
    mw = case.base_mva
    units = plain_units(rank[bus], gain, curves.c2 * mw**2, curves.c1 * mw)
    if len(dcline_owner):
        units = _drawing_on(rank[source], units, pattern)
    pieces = Pieces(curves.owner, curves.lo / mw, curves.hi / mw, curves.offset / mw, curves.c0)
    unit_connected = served.take(at.unit)
    branch_connected = served.take(at.branch_from) & served.take(at.branch_to)
    resistance = case.branch[:, Branch.R].copy()
    base = Scenarios(
        load=case.bus[None, :, Bus.PD].copy(),
        pmin=case.gen[None, :, Gen.PMIN].copy(),
        pmax=case.gen[None, :, Gen.PMAX].copy(),
        cost_scale=np.ones((1, len(case.gen))),
        unit_on=(case.gen[None, :, Gen.STATUS] > 0) & unit_connected,
        branch_on=(case.branch[None, :, Branch.STATUS] != 0) & branch_connected,
        rating=case.branch[None, :, Branch.RATE_A].copy(),
        cost_adder=np.zeros((1, len(case.gen))),
        requirement=security.zones.requirement[None] if security and security.zones else _NONE,
        bound=security.sums.bound[None] if security and security.sums else _NONE,
    )
    rules = rules_of(formulation)
    network = Network(
        case=case,
        formulation=formulation,
        grid=Grid(
            float(mw), lines, resistance, rules, lo, hi, units, pieces, rank, served, fixed_load
        ),
        pattern=pattern,
        base=base,
        branches=branches,
        unit_connected=unit_connected,
        branch_connected=branch_connected,
        dcline_owner=dcline_owner,
        cost_faults=cost_faults,
        branch_faults=branch_faults,
        single_points=single_points,
        security=security,
        shapes=shapes,
    )
    _warn_of_two_references(network)
    return network


def _lines(branches: Branches, i: Index, j: Index, pattern: Pattern) -> tuple[Lines, Table, Table]:
    """The branches as lines between these ranks, and their boxes."""
    if not len(i):
        return Lines(i, i, i, *branches[:4]), branches.lo, branches.hi
    (start, end), (shift, scale, lo, hi) = np.empty((2, len(i)), np.uint32), np.empty((4, len(i)))
    lines = Lines(start, end, find_blocks(pattern, i, j), branches.b, branches.g, shift, scale)
    turn(branches, i, j, lines, lo, hi)
    return lines, lo, hi


def _drawing_on(source: Index, units: Units, pattern: Pattern) -> Units:
    """The units, each linked to its source where that is another bus."""
    linked = source != units.bus
    links = np.empty(linked.sum(), LINK)
    links["bus"], links["gain"] = source[linked], -1.0
    first = np.append(0, np.cumsum(linked)).astype(np.uint32)
    block = find_blocks(pattern, source[linked], units.bus[linked])
    return units._replace(first=first, links=links, block=block)


def _costs(case: Case, table: str, rows: int) -> Table:
    costs: Table = getattr(case, table)
    if len(costs) < rows:
        has = f"has {len(costs)} rows for {rows}" if len(costs) else "is missing, so there are no"
        what = "DC lines" if table == "dclinecost" else "units" if len(costs) else "costs"
        advice = "" if len(costs) else " Add it, or give a table of units (units= or --units)."
        raise CaseError(f"{case._source(table)}: {table} {has} {what}.{advice}")
    return costs[:rows]  # any further rows price reactive power


def dcline_limits(case: Case) -> Table:
    """The least and most PF of each. As in MATPOWER, a negative limit is one on PT."""
    limits = case.dcline[:, [DcLine.PMIN, DcLine.PMAX]].T
    with np.errstate(all="ignore"):
        at_far_end = (limits + case.dcline[:, DcLine.LOSS0]) / (1 - case.dcline[:, DcLine.LOSS1])
    return np.where(limits < 0, at_far_end, limits)


def _single_points(curves: Curves) -> dict[int, float]:
    if not np.count_nonzero(single := curves.lo == curves.hi):
        return {}
    return dict(zip(curves.owner[single].tolist(), curves.lo[single].tolist(), strict=True))


def _warn_of_two_references(network: Network) -> None:
    case = network.case
    (references,) = (case.bus[:, Bus.TYPE] == REFERENCE_BUS).nonzero()
    if len(references) < 2:
        return
    island = network.problem(network.base).island[network.grid.rank[references]]
    shared = references[island == np.bincount(island).argmax()]
    if len(shared) > 1:
        first, second = (case._label("bus", row) for row in shared[:2])
        warn(
            f"{case.name}: {first} and {second} are both reference buses (type 3) of one island. "
            "Only the first keeps its angle. MATPOWER would hold both, and find another dispatch."
        )


def _dcline_curves(case: Case, served: Flags) -> Curves:
    """The pieces of the DC lines that are on, cut to their limits."""
    table, at = case.dcline, case._terminals
    on = (table[:, DcLine.STATUS] > 0) & served[at.dcline_from] & served[at.dcline_to]
    free = np.tile([POLYNOMIAL, 0.0, 0.0, 0.0], (len(table), 1))
    costs = _costs(case, "dclinecost", len(table)) if len(case.dclinecost) else free
    curves, faults = split_costs(costs)
    pmin, pmax = dcline_limits(case)
    faults |= dict.fromkeys(_single_points(curves), "needs two or more points that differ.")
    for row in np.flatnonzero(on).tolist():
        if row in faults:
            raise case._fault("dclinecost", row, faults[row])
        low, high, loss = table[row, [DcLine.PMIN, DcLine.PMAX, DcLine.LOSS1]]
        if low < 0 and loss >= 1:
            raise case._fault(
                "dcline", row, f"has LOSS1 = {loss:g}, so it loses all that it takes."
            )
        if leaves_no_output(pmin[row], pmax[row]):
            raise case._fault("dcline", row, f"has pmin {low:g} and pmax {high:g} MW.")
    curves = curves._replace(
        lo=np.clip(pmin[curves.owner], curves.lo, curves.hi),
        hi=np.clip(pmax[curves.owner], curves.lo, curves.hi),
    )
    return Curves._make(column[on[curves.owner]] for column in curves)
