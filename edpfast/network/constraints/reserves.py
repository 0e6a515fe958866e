"""Reserves: Σ r ≥ its requirement by zone, and by unit p + Σ up ≤ pmax and p − Σ down ≥ pmin.

Each r is a unit's holding of one product. Each of a unit's two sums is at most its reserve_max.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.members import Members, listed_units, unit_column
from ...case.requirements import DIRECTIONS, Reserve, product_key
from ...errors import CaseError, warn
from ...kernels.model.problem import AT_MAX, AT_MIN, Flags
from ...kernels.model.scenario import Scenarios
from ..network import Network
from ..reserve_zones import UP, Holdings, Providers, ReserveZones
from ..side_rows import LimitInput, SideRows, Variables, joined, ones
from .checks import number, penalty

_RAMPS = "ramp_up", "ramp_down"


def check_zones(case: Case) -> ReserveZones:
    finder, listed = Members(case), np.zeros((len(case._reserves), len(case.gen)), bool)
    (requirement, shortage_cost, minutes), keys = np.full((3, len(listed)), np.inf), []
    for k, zone in enumerate(case._reserves):
        subject = f"The reserve zone {zone.name!r}"
        listed[k, _units(finder, zone, subject)] = True
        valid = "MW from 0 up", lambda v: 0 <= v < math.inf
        requirement[k] = number(subject, "its requirement", zone.requirement, *valid)
        shortage_cost[k] = penalty(subject, "its shortage_cost", zone.shortage_cost)
        if zone.minutes is not None:
            valid = "a finite number above 0, or None", lambda v: 0 < v < math.inf
            minutes[k] = number(subject, "its minutes", zone.minutes, *valid)
        if not isinstance(zone.within_ramp, bool | np.bool_):
            raise CaseError(f"{subject} has {zone.within_ramp!r:.40} as within_ramp. Give a bool.")
        keys.append(_product(zone, subject))
    products = sorted(set(keys))
    product, direction = np.array([*map(products.index, keys)]), np.array([d for d, _ in products])
    of, unit = np.nonzero([listed[product == k].any(axis=0) for k in range(len(products))])
    members = listed[:, unit] & (product[:, None] == of)
    ramped = np.array([zone.within_ramp for zone in case._reserves], bool) @ members
    providers, provider = _providers(case, unit, direction[of], ramped)
    cost = _column(case, "reserve_cost", 0.0, unit)[unit]
    fewest = np.where(members, minutes[:, None], np.inf).min(axis=0)
    holdings = Holdings(of, provider, unit, cost, fewest, providers.reserve_max[provider])
    zones = ReserveZones(
        requirement, shortage_cost, product, direction, members, providers, holdings
    )
    if not len(timed := unit[fewest < np.inf]):
        return zones
    return zones.with_ramps(*(_column(case, name, np.inf, timed) for name in _RAMPS))


def with_reserve_ramps(network: Network, up: FloatArray, down: FloatArray) -> Network:
    """With a horizon's own MW/h by unit in place of the table's, for the zones' minutes."""
    if not ((zones := network.zones) and (zones.holdings.minutes < np.inf).any()):
        return network
    return replace(network, zones=zones.with_ramps(up, down))


def warn_of_idle_minutes(network: Network, *ramps: FloatArray) -> None:
    """`ramps` are a horizon's, up and down. Without them the table's count."""
    case, zones = network.case, network.zones
    for k, zone in enumerate(case._reserves):
        if zones and zone.minutes is not None:
            name = _RAMPS[direction := DIRECTIONS.index(zone.direction)]
            ramp = ramps[direction] if ramps else unit_column(case, name, np.inf)
            if np.isinf(ramp[zones.holdings.unit[zones.members[k]]]).all():
                warn(
                    f"{case.name}: the minutes of the reserve zone {zone.name!r} limit nothing, "
                    f"since none of its units has a {name}. Give the units table that column."
                )


def reserve_rows(
    network: Network, scenario: Scenarios, zones: ReserveZones, capacity: FloatArray | None = None
) -> SideRows:
    """The variables are the holdings, then shortages. A `capacity` is pmax for the headroom."""
    mw, providers, own = network.grid.base_mva, zones.providers, zones.holdings
    requirement, pmin, pmax = scenario.requirement[0], scenario.pmin[0], scenario.pmax[0]
    capacity, count = pmax if capacity is None else capacity, len(requirement)
    # A row that could never be slack would leave the feasible set no interior.
    able = scenario.unit_on[0, providers.unit] & providers.pick(pmin < capacity, pmin < pmax)
    able &= zones.by_provider(own.limit) > 0
    plenty = 2 * requirement.max() + mw  # keeps free reserve finite, and never binds
    soft, each = np.flatnonzero(zones.shortage_cost < np.inf), np.arange(len(own.unit))
    room = np.where(able, providers.pick(capacity, -pmin), np.inf)
    caps = np.where(able, providers.reserve_max, np.inf)[providers.capped]
    outputs = providers.outputs(network.grid.pieces.owner, np.arange(len(room)))
    cap, capped = np.nonzero(providers.capped[:, None] == own.provider)
    zone, member = np.nonzero(zones.members)
    lo = np.full(zones.row_count, -np.inf)
    lo[:count] = np.where(requirement > 0, requirement / mw, -np.inf)
    return SideRows(
        lo=lo,
        hi=np.concatenate((np.full(count, np.inf), room, caps)) / mw,
        constant=np.zeros(len(lo)),
        outputs=outputs._replace(row=count + outputs.row),
        uses=joined(
            ones(count + own.provider, each),
            ones(count + len(room) + cap, capped),
            ones(zone, member),
            ones(soft, len(each) + np.arange(len(soft))),
        ),
        variables=Variables(
            np.append(own.cost, zones.shortage_cost[soft]) * mw,
            np.zeros(len(each) + len(soft)),
            np.append(
                able[own.provider] * np.minimum(own.limit, plenty) / mw, np.full(len(soft), np.inf)
            ),
        ),
    )


def reserve_inputs(network: Network, zones: ReserveZones) -> list[LimitInput]:
    each, per_mw = np.arange(len(zones.requirement)), 1 / network.grid.base_mva
    unit, up = zones.providers.unit, zones.providers.direction == UP
    room = len(each) + np.arange(len(unit))
    return [
        LimitInput("requirement", AT_MIN, ones(each, each, per_mw)),
        LimitInput("capacity", AT_MAX, ones(room[up], unit[up], per_mw)),
        LimitInput("pmin", AT_MAX, ones(room[~up], unit[~up], -per_mw)),
    ]


def headroom_weights(zones: ReserveZones, rows: int) -> FloatArray:
    """Weights on rows that start with the reserves', so that the units' own are violated last.

    A MW beyond a unit's headroom serves all its zones, so it must weigh more than they all do.
    """
    count, weights = len(zones.requirement), np.ones(rows)
    weights[count : zones.row_count] = count + 1
    return weights


def excess_of_zones(
    zones: ReserveZones, excess: FloatArray, variables: FloatArray | None = None
) -> FloatArray:
    """The excess of rows that start with the reserves', with the units' moved to their zones.

    What a unit holds beyond its limits is missing from each of its products: in proportion to
    what it holds of them, if the rows' `variables` are known.
    """
    count, provider, moved = len(zones.requirement), zones.holdings.provider, excess.copy()
    beyond, over_cap = np.split(moved[count : zones.row_count], [len(zones.providers.unit)])
    np.maximum.at(beyond, zones.providers.capped, over_cap)
    held = np.ones(len(provider)) if variables is None else variables[: len(provider)].clip(1e-300)
    moved[:count] -= zones.members @ (held / zones.by_provider(held)[provider] * beyond[provider])
    moved[count : zones.row_count] = 0.0
    return moved


def _product(zone: Reserve, subject: str) -> tuple[int, str]:
    """Its direction, and the key of its name."""
    if not (isinstance(zone.direction, str) and zone.direction in DIRECTIONS):
        raise CaseError(f"{subject} has {zone.direction!r:.40} as direction. Give 'up' or 'down'.")
    if not isinstance(zone.product, str | None):
        raise CaseError(f"{subject} has {zone.product!r:.40} as product. Give a text, or None.")
    return DIRECTIONS.index(zone.direction), product_key(zone.product)


def _providers(
    case: Case, unit: IndexArray, direction: IndexArray, within_ramp: Flags
) -> tuple[Providers, IndexArray]:
    """From arrays by holding. Also returns each holding's provider."""
    keys, provider = np.unique(direction * len(case.gen) + unit, return_inverse=True)
    direction, unit = np.divmod(keys, len(case.gen))
    limit = _column(case, "reserve_max", np.inf, unit)[unit]
    capped = np.flatnonzero((np.bincount(provider) > 1) & (limit > 0) & (limit < np.inf))
    return Providers(
        unit, direction, limit, np.bincount(provider, within_ramp) > 0, capped
    ), provider


def _column(case: Case, name: str, default: float, used: IndexArray) -> FloatArray:
    """By unit, and checked for those that are used. Only a limit may be infinite."""
    values = unit_column(case, name, default)
    bad = (values < 0) | (np.isinf(values) & (default < np.inf))
    for row in used[bad[used]].tolist():
        raise case._error("gen", row, f"has {name} {values[row]:g}. Give a number from 0 up.")
    return values


def _units(members: Members, zone: Reserve, subject: str) -> list[int]:
    if isinstance(zone.units, Mapping):
        raise CaseError(f"{subject} has a dict as its units. List their labels: all count alike.")
    if zone.units is not None:
        zone = replace(zone, units=listed_units(zone))  # an iterator can be read only once
    if any(isinstance(label, bool | np.bool_) for label in zone.units or ()):
        raise CaseError(f"{subject} lists true and false. Give the labels of its units.")
    if not (rows := members.of_zone(zone)):
        raise CaseError(f"{subject} has no units. List some, or leave `units` out for all.")
    return rows
