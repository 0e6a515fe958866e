"""From a case to its network, and from a network to a pickle's plain data and back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import ISOLATED_BUS, REFERENCE_BUS, Branch, Bus, DcLine, Gen
from ..case.emissions import emission_curves, has_emissions
from ..case.extra_fields import EMISSIONS
from ..case.tables import Terminals
from ..core.analysis import analyse, find_blocks
from ..errors import CaseError, warn
from ..formulation import Formulation
from ..kernels.algebra.block import Pattern
from ..kernels.model.admittance import Branches, orient_lines
from ..kernels.model.problem import Index, Lines, Units
from ..kernels.model.scenario import NO_OWNER, Grid, Pieces, Scenarios
from ..kernels.model.set_up import Curves, Service, Switches, connect, place_pieces
from ..pickles import State, numbered
from .branches import model_branches, rules_of
from .constraints.linear import check_linear_constraints
from .constraints.reserves import check_zones
from .costs import Costs, unit_costs
from .dc_lines import as_dclines, dcline_curves
from .emissions import by_piece, split_pieces
from .links import plain_units
from .network import Network
from .requirements import Contingencies, LinearConstraints
from .reserve_zones import ReserveZones

if TYPE_CHECKING:
    from .cost_curves import CostCurves

_NO_DCLINES, _NONE = np.empty(0, np.intp), np.empty((1, 0))
# The dispatches in one pickle share their case, and so go on sharing one network.
_restored: WeakValueDictionary[tuple[Any, ...], Network] = WeakValueDictionary()


def build_network(
    case: Case, formulation: Formulation, contingencies: Contingencies | None = None
) -> Network:
    if contingencies and formulation.limits == "off":
        raise CaseError("contingencies need the branches' ratings, which limits='off' drops.")
    zones = check_zones(case) if case._reserves else None
    constraints = check_linear_constraints(case) if case._constraints else None
    at, (service, references) = case._terminals, _service(case)
    branches, branch_faults = model_branches(case, formulation)
    costs = unit_costs(case)
    curves, cost_curves, emitted = _unit_pieces(case, formulation, costs)
    mw = float(case.base_mva)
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

    rules = rules_of(formulation)
    rank, pattern = analyse(len(case.bus), start.astype(np.uint32), end.astype(np.uint32))
    lines, lo, hi = _lines(branches, at, rank, pattern)
    units, pieces = _units(curves, bus, rank, mw)
    if len(dcline):
        units = as_dclines(units, case, dcline, rank, pattern)
    network = Network(
        case=case,
        formulation=formulation,
        grid=Grid(
            mw,
            lines,
            resistance,
            rules,
            lo,
            hi,
            units,
            pieces,
            rank,
            service.bus,
            fixed_load,
            emitted,
        ),
        pattern=pattern,
        base=_base_scenario(case, service, zones, constraints),
        branches=branches,
        unit_connected=service.unit_connected,
        branch_connected=service.branch_connected,
        dcline_owner=dcline,
        cost_faults=costs.faults,
        branch_faults=branch_faults,
        single_points=costs.single_points,
        zones=zones,
        constraints=constraints,
        contingencies=contingencies,
        cost_curves=cost_curves,
    )
    if references > 1:
        _warn_of_two_references(network)
    return network


def network_state(network: Network) -> State:
    state: State = {"network": (network.case, network.formulation)}
    if outages := network.contingencies:
        state["contingencies"] = outages.listed.tobytes(), outages.overload_cost, outages.left_out
    return numbered(state)


def restore_network(state: State) -> Network:
    (case, formulation), outages = state["network"], state.get("contingencies")
    network = _restored.get(key := (case, formulation, outages))
    if network is None:
        contingencies = outages and Contingencies(np.frombuffer(outages[0], bool), *outages[1:])
        network = _restored[key] = build_network(case, formulation, contingencies)
    return network


def _unit_pieces(
    case: Case, formulation: Formulation, costs: Costs
) -> tuple[Curves, CostCurves | None, FloatArray]:
    """With the full curves if a search may need them, and the terms of each piece's emissions."""
    emissions = emission_curves(case) if has_emissions(case) else None
    curves, cost_curves = costs.curves, None
    if case._nonconvex.keys() - {EMISSIONS} or not costs.convex:
        from .cost_curves import cost_curves_of, with_convex_segments, with_envelope_pieces

        cost_curves = cost_curves_of(case, formulation, curves)
        curves = with_convex_segments(curves, cost_curves)
    curves = split_pieces(curves, emissions) if emissions else curves
    if cost_curves:
        curves = with_envelope_pieces(case, curves, cost_curves)
    if not emissions:
        return curves, cost_curves, _NONE
    searched = cost_curves.nonconvex if cost_curves else None
    return curves, cost_curves, by_piece(curves, emissions, searched, float(case.base_mva))


def _service(case: Case) -> tuple[Service, int]:
    """With the number of reference buses."""
    columns = case.bus[:, Bus.TYPE], case.gen[:, Gen.STATUS], case.branch[:, Branch.STATUS]
    bus, unit, branch = map(len, columns)
    service = Service(*[np.empty(rows, bool) for rows in (bus, unit, unit, branch, branch)])
    switches = Switches(*columns, *case._terminals[:3])
    return service, connect(switches, ISOLATED_BUS, REFERENCE_BUS, service)


def _base_scenario(
    case: Case, service: Service, zones: ReserveZones | None, constraints: LinearConstraints | None
) -> Scenarios:
    return Scenarios(
        load=case.bus[None, :, Bus.PD].copy(),
        pmin=case.gen[None, :, Gen.PMIN].copy(),
        pmax=case.gen[None, :, Gen.PMAX].copy(),
        cost_scale=np.ones((1, len(case.gen))),
        unit_on=service.unit_on[None],
        branch_on=service.branch_on[None],
        rating=case.branch[None, :, Branch.RATE_A].copy(),
        cost_adder=np.zeros((1, len(case.gen))),
        requirement=zones.requirement[None] if zones else _NONE,
        bound=constraints.bound[None] if constraints else _NONE,
        emission_price=np.zeros((1, len(case.gen))),
        emergency_rating=np.full((1, len(case.branch)), np.nan),
    )


def _lines(
    branches: Branches, at: Terminals, rank: Index, pattern: Pattern
) -> tuple[Lines, FloatArray, FloatArray]:
    """The branches as lines, with their lower and upper bounds."""
    count = len(branches.b)
    start, end, block = np.empty((3, count), np.uint32)
    shift, scale, lo, hi = np.empty((4, count))
    lines = Lines(start, end, block, branches.b, branches.g, shift, scale)
    if count:
        orient_lines(branches, at.branch_from, at.branch_to, rank, lines, lo, hi)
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
