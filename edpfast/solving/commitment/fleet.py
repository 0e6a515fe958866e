"""A window's costs and limits as arrays, and the units that need a dynamic programme."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...inputs.commitment import ROUNDING, CommitmentData
from ...kernels.commitment.columns import generate_columns
from ...kernels.commitment.dynamic_programme import SCRATCH_SLOTS, Workspace
from ...kernels.commitment.piecewise import Functions
from ...kernels.commitment.reserve_value import ReserveValue
from ...kernels.commitment.units import OFF, ON, UNDECIDED, Fleet
from ...kernels.lagrangian.master import Master
from ...kernels.model.problem import PRICE, Flags, Sides
from ...kernels.model.scenario import NO_OWNER
from ...network.network import Network
from ...network.reserve_zones import UP
from ..horizon.window import WindowInputs
from .pricing import fixed_costs


class Offers(NamedTuple):
    """By step and piece, in pu and $/h. A piece of a DC line is a unit of its own."""

    lo: FloatArray
    hi: FloatArray
    c2: FloatArray
    c1: FloatArray
    c0: FloatArray
    owner: IndexArray  # by piece
    largest: float  # far beyond any power that the window can use. It stands for no limit

    @property
    def first(self) -> IndexArray:
        """By unit: its first piece."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def by_unit(self, by_piece: FloatArray) -> FloatArray:
        return np.add.reduceat(by_piece, self.first, axis=-1)

    def cost(self, p: FloatArray) -> FloatArray:
        """By step and unit, of these outputs by piece."""
        return self.by_unit(self.c0 + (self.c1 + self.c2 * p) * p)


def offers_of(steps: WindowInputs) -> Offers:
    grid, problems = steps.network.grid, steps.problems
    owner, count = grid.pieces.owner.copy(), len(grid.units.bus)
    owner[owner == NO_OWNER] = len(steps.network.case.gen) + np.arange(np.sum(owner == NO_OWNER))
    lo, hi = np.array([(one.lo[:count], one.hi[:count]) for one in problems]).transpose(1, 0, 2)
    costs = [one.typical[PRICE] * np.array([one.units.c2, one.units.c1]) for one in problems]
    c2, c1 = np.transpose(costs, (1, 0, 2))
    demand = max(abs(one.load).sum() for one in problems) + abs(lo[:, np.isfinite(lo).all(0)]).sum(
        1
    )
    stores = steps.intertemporal.powers.sum() + steps.series.requirement.sum(axis=1).max()
    largest = 100 * float(demand.max() + stores / grid.base_mva) + 1
    lo, hi = np.clip((lo, hi), -largest, largest)
    return Offers(lo, hi, c2, c1, fixed_costs(steps), owner, largest)


def new_fleet(steps: WindowInputs, data: CommitmentData, offers: Offers, scale: float) -> Fleet:
    """Of all units. `scale` is the $ in a cost of 1."""
    rows, mw, count = steps.intertemporal, steps.network.grid.base_mva, len(offers.first)
    hours, weights = rows.data.hours, rows.data.hours[:, None] / scale

    def padded(by_unit: Any, for_dc_lines: Any) -> Any:
        """By unit, and then by whatever else the array has."""
        more = np.full((*by_unit.shape[:-1], count - by_unit.shape[-1]), for_dc_lines)
        return np.ascontiguousarray(np.concatenate((by_unit, more.astype(by_unit.dtype)), -1).T)

    pmin, pmax = (offers.by_unit(p).T.copy() for p in (offers.lo, offers.hi))
    p0 = padded(np.where(data.hours_on > 0, rows.p0, np.nan) / mw, np.nan)
    span = np.fmax(pmax.max(axis=1), p0) - np.fmin(pmin.min(axis=1), p0)
    slope, curvature = offers.c1 + 2 * offers.c2 * offers.lo, 2 * offers.c2
    pieces = np.array([offers.hi - offers.lo, weights * slope, weights * curvature])
    reserve = _reserve_offers(steps.network)
    time = np.cumsum(hours) - hours
    held_on, held_off = np.maximum(data.hours_on, 0.0), np.maximum(-data.hours_on, 0.0)
    start_costs = np.array([data.start_cost, data.warm_start_cost, data.cold_start_cost])
    start_after = np.array([0 * data.min_up, data.warm_after, data.cold_after]) - ROUNDING
    return Fleet(
        fixed=padded(np.where(rows.on, data.fixed, OFF).astype(np.int8), ON),
        pmin=pmin,
        pmax=pmax,
        base_cost=(weights * offers.cost(offers.lo)).T.copy(),
        reserve_cost=padded(weights * reserve.cost * mw, 0.0),
        ramp_up=np.minimum(padded(rows.up / mw, np.inf), span[:, None]),
        ramp_down=np.minimum(padded(rows.down / mw, np.inf), span[:, None]),
        first_piece=np.append(offers.first, len(offers.owner)),
        pieces=pieces.T.copy(),
        span=span,
        reserve_max=np.minimum(padded(reserve.limit / mw, 0.0), span),
        product_max=np.minimum(padded(reserve.product_max / mw, 0.0), span[:, None]),
        upward=reserve.upward,
        within_ramp=padded(reserve.within_ramp, False),
        start_limit=padded(data.start_ramp / mw, np.inf),
        stop_limit=padded(data.stop_ramp / mw, np.inf),
        start_cost=padded(start_costs / scale, 0.0),
        start_after=padded(start_after, np.inf),
        stop_cost=padded(data.stop_cost / scale, 0.0),
        hours_on=padded(data.hours_on, np.inf),
        p0=p0,
        on_until=_until(time, padded(data.min_up, 0.0), padded(held_on, np.inf)),
        off_until=_until(time, padded(data.min_down, 0.0), padded(held_off, 0.0)),
        time=time,
    )


class _ReserveOffers(NamedTuple):
    """Their last axis is by unit, in MW and $/MWh."""

    limit: FloatArray
    cost: FloatArray
    product_max: FloatArray  # by product
    within_ramp: Flags  # by direction
    upward: int


def _reserve_offers(network: Network) -> _ReserveOffers:
    """With no zones there is one product, of which no unit holds any."""
    zones, count = network.zones, len(network.case.gen)
    direction = zones.direction if zones else np.array([UP])
    (limit, cost), most = np.zeros((2, count)), np.zeros((len(direction), count))
    within_ramp = np.zeros((2, count), bool)
    if zones:
        own, held = zones.providers, zones.holdings
        limit[own.unit], within_ramp[own.direction, own.unit] = own.reserve_max, own.within_ramp
        cost[held.unit], most[held.product, held.unit] = held.cost, held.limit
    return _ReserveOffers(limit, cost, most, within_ramp, int(np.sum(direction == UP)))


def _until(time: FloatArray, least: FloatArray, held: FloatArray) -> IndexArray:
    """By unit and run: the first step after its minimum time."""
    began = np.column_stack((-held, np.tile(time, (len(held), 1))))
    return np.maximum(time.searchsorted(began + least[:, None] - ROUNDING), range(len(time) + 1))


def has_binding_ramps(fleet: Fleet) -> Flags:
    before = (np.column_stack((fleet.p0, p[:, :-1])) for p in (fleet.pmin, fleet.pmax))
    rises, falls = fleet.pmax - next(before), next(before) - fleet.pmin
    return np.asarray(((fleet.ramp_up < rises) | (fleet.ramp_down < falls)).any(axis=1))


def fix_costless_units(fleet: Fleet, exempt: IndexArray) -> None:
    """Keep on each unit for which that is as good as being off, whatever the prices."""
    starts_freely = (fleet.start_cost == 0).all(axis=1) & (fleet.off_until[:, 0] == 0)
    starts_freely &= fleet.start_limit >= fleet.pmax[:, 0]
    idles = ((fleet.pmin == 0) & (fleet.base_cost <= 0) & (fleet.fixed != OFF)).all(axis=1)
    idles[exempt] = False
    fleet.fixed[idles & ((fleet.hours_on > 0) | starts_freely) & ~has_binding_ramps(fleet)] = ON


def needs_schedule(fleet: Fleet) -> Flags:
    """By unit. The pieces of any other are plain variables, each step for itself."""
    status: Sides = np.column_stack((fleet.hours_on > 0, fleet.fixed))
    switches = ((status == UNDECIDED) | (status != status[:, :1])).any(axis=1)
    curved = np.logical_or.reduceat(fleet.pieces[..., 2].any(axis=1), fleet.first_piece[:-1])
    runs = (fleet.fixed != OFF).any(axis=1)
    return np.asarray(
        switches | (runs & (curved | fleet.product_max.any(axis=1) | has_binding_ramps(fleet)))
    )


def only(fleet: Fleet, chosen: Flags) -> Fleet:
    counts = np.diff(fleet.first_piece)
    others: dict[str, Any] = {
        "first_piece": np.append(0, counts[chosen].cumsum()),
        "pieces": fleet.pieces[chosen.repeat(counts)],
        "time": fleet.time,
        "upward": fleet.upward,
    }
    by_unit = {name: v[chosen] for name, v in fleet._asdict().items() if name not in others}
    return Fleet(**by_unit, **others)


class FleetProblems:
    """Each unit's dynamic programme, for the master problem."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._work = fleet, new_workspace(fleet)
        self._prices = np.empty((2 + fleet.product_max.shape[1], len(fleet.time)))
        self.weight = float(abs(fleet.pmax).sum(axis=1).max(initial=1.0))

    def generate_columns(self, master: Master, y: FloatArray, now: int) -> tuple[float, float]:
        return generate_columns(self._fleet, self._work, master, y, self._prices, now)


def new_workspace(fleet: Fleet) -> Workspace:
    runs, products = len(fleet.time) + 1, fleet.product_max.shape[1]
    # A step adds its pieces' breakpoints to a function, and a few for its ramps and its reserve.
    added = np.diff(fleet.first_piece).max(initial=0) + (products + 1) * (products + 2)
    slots, most = runs + SCRATCH_SLOTS, 2 * runs * added
    left, value = np.zeros((2, slots))
    functions = Functions(left, value, np.zeros(slots, np.int64), np.empty((slots, most, 3)))
    reserve = ReserveValue._make((*np.zeros((4, runs, products)), np.zeros(products)))
    kinds = dict.fromkeys(("on", "off", "before_on", "before_off"), np.int64)
    by_run = {name: np.zeros(runs, kinds.get(name, float)) for name in Workspace._fields[2:-1]}
    best_before = np.empty((runs, runs, fleet.upward + 1, products - fleet.upward + 1))
    return Workspace(functions, reserve, **by_run, best_before=best_before)
