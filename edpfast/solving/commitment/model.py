"""A window as quantities and linear rows, for the master problem.

The quantities are the fleet's schedules and then plain variables, in pu. A cost of 1 is that of a
pu for a longest step, at the price level.
"""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...inputs.commitment import CommitmentData
from ...kernels.commitment.units import ON, OUTPUT, Fleet
from ...kernels.lagrangian.master import NONE
from ...kernels.model.problem import PRICE, Flags
from ...network.links import Incidence, incidence_of
from ...network.reserve_zones import UP
from ...network.side_rows import SideRows, Variables
from ..horizon.window import WindowInputs, with_shedding_units
from ..lagrangian.master_problem import Row
from ..policy import needs_power_anywhere
from .fleet import Offers, fix_costless_units, needs_schedule, new_fleet, offers_of, only

_LONG = 48  # steps. Beyond them, a solve of the master takes longer than a dispatch
_FEW = 12  # units. With no more, the tree soon has good commitments, and lacks only their proof


class Model:
    """`must_stay_on` is by unit, for the first step."""

    def __init__(
        self, steps: WindowInputs, data: CommitmentData, must_stay_on: Flags, may_shed: bool
    ) -> None:
        self.steps, self.hours, offers = steps, steps.intertemporal.data.hours, offers_of(steps)
        prices, level = _merit_order_prices(steps, offers)
        self.scale = level * float(self.hours.max())  # $
        self.first_prices = prices * self.hours / self.scale  # by step
        everyone = new_fleet(steps, data, offers, self.scale)
        held = np.flatnonzero(must_stay_on)
        everyone.on_until[held, 0] = np.maximum(everyone.on_until[held, 0], 1)
        fix_costless_units(everyone, _capped_while_idle(steps))
        scheduled = needs_schedule(everyone)
        self.fleet, self.units = only(everyone, scheduled), np.flatnonzero(scheduled)
        self.parts = [slice(first, first + _LONG) for first in self.each[::_LONG]]  # of the steps
        self.is_long, self.is_small = len(self.parts) > 1, len(self.units) <= _FEW
        self._highest_of_fleet = _highest_cost(self.fleet)
        self._unit_on = everyone.fixed.T == ON
        self.largest, self.variables = offers.largest, Variables()
        self.shape = len(self.units), 2 + everyone.product_max.shape[1], len(self.hours)
        self.schedules = np.arange(np.prod(self.shape)).reshape(self.shape)  # their quantities
        self.pieces = self._place_pieces(offers, scheduled)  # by step and piece
        stores = steps.intertemporal.store_units
        self.stores = np.array([self.add_in_step(t, Variables(*stores[1:])) for t in self.each])
        self.spills: list[Incidence] = []  # by step, with shedding
        self.injections = self._injections(may_shed)  # by step. Their units are quantities

    @property
    def each(self) -> range:
        return range(len(self.hours))

    @property
    def size(self) -> int:
        return int(self.schedules.size + len(self.variables.cost))

    def unit_on(self, status: Flags) -> Flags:
        """By step and the user's unit, from the fleet's by unit and step."""
        on: Flags = self._unit_on.copy()
        on[:, self.units] = status.T
        return on[:, : len(self.steps.network.case.gen)].copy()

    def add(self, variables: Variables, largest: float | None = None) -> IndexArray:
        """Returns their quantities. `largest` stands for no limit, by default in one step."""
        (cost, lo, hi), largest = variables, largest or self.largest
        limited = cost, np.maximum(lo, np.minimum(-largest, hi)), hi.copy()
        limited[2][np.isinf(hi)] = largest
        self.variables = Variables._make(map(np.append, self.variables, limited))
        return np.arange(self.size - len(cost), self.size)

    def add_in_step(self, t: int, variables: Variables) -> IndexArray:
        """For costs in $/h per pu."""
        return self.add(variables._replace(cost=variables.cost * self.hours[t] / self.scale))

    def row(self, side: SideRows, k: int, outputs: IndexArray, uses: IndexArray) -> Row:
        """Row k without its angles. `outputs` and `uses` give the quantities of its columns."""
        own, used = side.outputs.row == k, side.uses.row == k
        quantities = np.append(outputs[side.outputs.column[own]], uses[side.uses.column[used]])
        values = np.append(side.outputs.value[own], side.uses.value[used])[quantities != NONE]
        quantities = quantities[quantities != NONE]
        lo, hi = side.lo[k] - side.constant[k], side.hi[k] - side.constant[k]
        if hi == np.inf:
            return Row(quantities, values, lo, floor=0.0)
        if lo == -np.inf:
            return Row(quantities, values, hi, ceiling=0.0)
        if lo < hi:
            above = self.add(Variables(np.zeros(1), np.zeros(1), np.array([hi - lo])))
            return Row(np.append(quantities, above), np.append(values, -1.0), lo)
        return Row(quantities, values, lo)

    @property
    def highest_cost(self) -> float:
        """No schedule costs more."""
        cost, lo, hi = self.variables
        return self._highest_of_fleet + float(np.maximum(cost * lo, cost * hi).sum())

    def _place_pieces(self, offers: Offers, scheduled: Flags) -> IndexArray:
        """The quantity of each, or NONE where another piece stands for it in every row."""
        quantities, weights = np.full(offers.lo.shape, NONE), self.hours[:, None] / self.scale
        quantities[:, offers.first[scheduled]] = self.schedules[:, OUTPUT].T
        plain = np.flatnonzero(~scheduled[offers.owner])
        has_output = (offers.lo != 0).any(axis=0) | (offers.hi != 0).any(axis=0)
        for alike in self._interchangeable(offers, plain[has_output[plain]]):
            lo, hi = (p[:, alike].sum(axis=1) for p in (offers.lo, offers.hi))
            cost = weights[:, 0] * offers.c1[:, alike[0]]
            quantities[:, alike[0]] = self.add(Variables(cost, lo, hi))
        fixed_cost = (weights * offers.c0[:, plain]).sum()
        fixed_cost += self.steps.intertemporal.initial_value / self.scale
        self.add(Variables(np.array([fixed_cost]), np.ones(1), np.ones(1)))
        return quantities

    def _interchangeable(self, offers: Offers, pieces: IndexArray) -> list[list[int]]:
        """Pieces with one bus and one cost, which no other row names, can be one variable."""
        network, groups = self.steps.network, dict[object, list[int]]()
        named = set(self.steps.intertemporal.budgeted.tolist())
        if constraints := network.constraints:
            named |= set(constraints.units.column.tolist())
        for k, owner in zip(pieces.tolist(), offers.owner[pieces].tolist(), strict=True):
            is_own = owner in named or owner >= len(network.case.gen)
            key = k if is_own else (network.grid.units.bus[k], offers.c1[:, k].tobytes())
            groups.setdefault(key, []).append(k)
        return list(groups.values())

    def _injections(self, may_shed: bool) -> list[Incidence]:
        steps, own = self.steps, self.pieces.shape[1]
        piece, bus, gain = incidence_of(steps.network.grid.units)
        bus = np.append(bus, steps.intertemporal.store_units.bus).astype(np.intp)
        gain, injections = np.append(gain, np.ones(self.stores.shape[1])), []
        for t in self.each:
            quantities = np.append(self.pieces[t, piece], self.stores[t])
            kept = quantities != NONE
            injections.append(Incidence(quantities[kept], bus[kept], gain[kept]))
        if may_shed:
            anywhere = any(needs_power_anywhere(steps, one) for one in steps.problems)
            for t, problem in enumerate(with_shedding_units(steps, anywhere)):
                units, more = problem.units, slice(own, len(problem.units.bus))
                cost, lo = units.c1[more] * problem.typical[PRICE], problem.lo[more]
                quantities = self.add_in_step(t, Variables(cost, lo, problem.hi[more]))
                shedding = Incidence(quantities, units.bus[more].astype(np.intp), units.gain[more])
                injections[t] = Incidence._make(map(np.append, injections[t], shedding))
                self.spills.append(Incidence._make(a[np.isfinite(lo) & (lo < 0)] for a in shedding))
        return injections


def _capped_while_idle(steps: WindowInputs) -> IndexArray:
    """The units that count toward a cap on the emissions merely by running."""
    if not steps.network.caps_emissions:
        return np.empty(0, np.intp)
    curves = steps.network.emissions
    return np.flatnonzero(curves.terms[2, curves.first])


def _merit_order_prices(steps: WindowInputs, offers: Offers) -> tuple[FloatArray, float]:
    """By step, the average cost of the last unit needed, in $/h per pu. And their level."""
    size = offers.by_unit(offers.hi).clip(0.0)
    size[:, len(steps.network.case.gen) :] = 0.0
    average = np.where(size > 0, offers.cost(offers.hi) / np.maximum(size, 1e-300), 0.0)
    need = np.array([one.load.sum() for one in steps.problems])
    if zones := steps.network.zones:
        for product in np.flatnonzero(zones.direction == UP):
            most = steps.series.requirement[:, zones.product == product].max(axis=1)
            need += most / steps.network.grid.base_mva
    order = np.argsort(average, axis=1, kind="stable")
    enough = np.take_along_axis(size, order, axis=1).cumsum(axis=1) >= need[:, None]
    enough[:, -1] = True
    each = np.arange(len(need))
    prices = average[each, order[each, enough.argmax(axis=1)]]
    paid = abs(average[average != 0])
    return prices, float(max(abs(prices).max(), np.median(paid) / 10 if len(paid) else 1.0))


def _highest_cost(fleet: Fleet) -> float:
    length, slope, curvature = fleet.pieces.T
    pieces = (length * (slope + 0.5 * curvature * length)).clip(0.0).sum()
    switch = (fleet.start_cost.max(axis=1) + fleet.stop_cost).sum() * len(fleet.time)
    reserve = fleet.product_max.sum(axis=1) @ fleet.reserve_cost.sum(axis=1)
    return float(fleet.base_cost.clip(0.0).sum() + pieces + switch + reserve)
