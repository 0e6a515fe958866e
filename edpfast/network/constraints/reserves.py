"""Reserves: 0 ≤ r ≤ reserve_max and p + r ≤ pmax by unit, and Σ r ≥ its requirement by zone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.members import UnitFinder, unit_column
from ...case.requirements import Reserve
from ...errors import CaseError
from ...kernels.model.scenario import Scenarios
from ..network import Network
from ..requirements import ReserveZones
from ..side_rows import SideRows, Variables, joined, ones
from .checks import number, penalty


def check_zones(case: Case) -> ReserveZones:
    finder, members = UnitFinder(case), np.zeros((len(case._reserves), len(case.gen)), bool)
    requirement, shortage_cost = np.empty((2, len(members)))
    for k, zone in enumerate(case._reserves):
        subject = f"The reserve zone {zone.name!r}"
        members[k, _units(case, finder, zone, subject)] = True
        valid = "MW from 0 up", lambda v: 0 <= v < math.inf
        requirement[k] = number(subject, "its requirement", zone.requirement, *valid)
        shortage_cost[k] = penalty(subject, "its shortage_cost", zone.shortage_cost)
        if not isinstance(zone.within_ramp, bool | np.bool_):
            raise CaseError(f"{subject} has {zone.within_ramp!r:.40} as within_ramp. Give a bool.")
    providers = np.flatnonzero(members.any(axis=0))
    limit, cost = unit_column(case, "reserve_max", np.inf), unit_column(case, "reserve_cost", 0.0)
    for name, values, bad in (
        ("reserve_max", limit, limit < 0),
        ("reserve_cost", cost, (cost < 0) | np.isinf(cost)),
    ):
        for row in providers[bad[providers]].tolist():
            raise case._error("gen", row, f"has {name} {values[row]:g}. Give a number from 0 up.")
    by_provider = members[:, providers], limit[providers], cost[providers]
    within_ramp = np.array([zone.within_ramp for zone in case._reserves], bool)
    return ReserveZones(requirement, shortage_cost, providers, *by_provider, within_ramp)


def reserve_rows(network: Network, scenario: Scenarios, zones: ReserveZones) -> SideRows:
    """The zones' rows, then each provider's headroom. Variables are reserves, then shortages."""
    mw, providers, count = network.grid.base_mva, zones.providers, len(zones.requirement)
    requirement, limit = scenario.requirement[0], zones.reserve_max
    pmax = scenario.pmax[0, providers]
    # A row that could never be slack would leave the feasible set no interior.
    able = scenario.unit_on[0, providers] & (scenario.pmin[0, providers] < pmax) & (limit > 0)
    plenty = 2 * requirement.max() + mw  # keeps free reserve finite, and never binds
    soft, each = np.flatnonzero(zones.shortage_cost < np.inf), np.arange(len(providers))
    owner, (zone, provider) = network.grid.pieces.owner, np.nonzero(zones.members)
    pieces = np.flatnonzero(np.isin(owner, providers))
    return SideRows(
        lo=np.append(np.where(requirement > 0, requirement / mw, -np.inf), -np.inf + each),
        hi=np.append(np.full(count, np.inf), np.where(able, pmax / mw, np.inf)),
        constant=np.zeros(count + len(providers)),
        outputs=ones(count + np.searchsorted(providers, owner[pieces]), pieces),
        uses=joined(
            ones(count + each, each),
            ones(zone, provider),
            ones(soft, len(providers) + np.arange(len(soft))),
        ),
        variables=Variables(
            np.append(zones.cost, zones.shortage_cost[soft]) * mw,
            np.zeros(len(providers) + len(soft)),
            np.append(able * np.minimum(limit, plenty) / mw, np.full(len(soft), np.inf)),
        ),
    )


def headroom_weights(zones: ReserveZones, rows: int) -> FloatArray:
    """Weights on rows that start with the reserves', so that headroom is violated last.

    A MW beyond a unit's headroom serves all its zones, so it must weigh more than they all do.
    """
    count, weights = len(zones.requirement), np.ones(rows)
    weights[count : count + len(zones.providers)] = count + 1
    return weights


def _units(case: Case, finder: UnitFinder, zone: Reserve, subject: str) -> list[int]:
    if zone.units is None:
        rows = list(range(len(case.gen)))
    elif isinstance(zone.units, Mapping):
        raise CaseError(f"{subject} has a dict as its units. List their labels: all count alike.")
    else:
        many = isinstance(zone.units, Iterable) and not isinstance(zone.units, str)
        labels = list(zone.units) if many else [zone.units]
        if any(isinstance(label, bool | np.bool_) for label in labels):
            raise CaseError(f"{subject} lists true and false. Give the labels of its units.")
        rows = [row for label in labels for row in finder.rows(label, subject)]
    if not rows:
        raise CaseError(f"{subject} has no units. List some, or leave `units` out for all.")
    return rows
