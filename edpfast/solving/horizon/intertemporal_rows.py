"""The intertemporal constraints: ramps, the stores' energy balances, budgets and totals.

Time is counted in longest steps, so that every row reads as power in pu.
"""

from __future__ import annotations

from functools import cached_property
from itertools import accumulate

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...inputs.intertemporal import IntertemporalData
from ...inputs.ramps import initial_output
from ...kernels.horizon.chains import NO_ROW, Chains
from ...kernels.model.problem import Flags
from ...kernels.model.scenario import Scenarios
from ...network.network import Network
from ...network.side_rows import Entries, SideRows, Variables, joined, ones, stacked
from ..shedding import ExtraUnits
from .reserve_ramps import Places, ReserveRamps
from .total_rows import TotalRows


class IntertemporalRows:
    """The rows of one window: of the ramps, stores, budgets, totals and reserve pools."""

    def __init__(self, network: Network, scenarios: Scenarios, data: IntertemporalData) -> None:
        self.data, self.weights = data, data.hours / data.hours.max()
        self._network, self._mw = network, network.grid.base_mva
        shape = len(data.hours), len(network.case.gen)
        self.on = np.broadcast_to(scenarios.unit_on, shape)
        self.pmin, self.pmax = (np.where(self.on, p, 0.0) for p in (scenarios.pmin, scenarios.pmax))
        self.p0 = initial_output(data.p0, self.pmin[0])
        self.up, self.down = (data.hours[:, None] * r for r in (data.ramp_up, data.ramp_down))
        self.ramped = self._ramps_that_may_bind()  # by step and unit
        least = self.energy(np.minimum(self.pmin, 0.0))  # a commitment may stop any unit
        may_bind = (data.energy_max < self.energy(self.pmax)) | (data.energy_min > least)
        self.budgeted = np.flatnonzero(may_bind)
        self.totals = TotalRows(network, data.totals, data.hours)
        ramps, stores = int(self.ramped.sum()), shape[0] * len(data.storage)
        self.sizes = {"ramps": ramps, "stores": stores, "budgets": len(self.budgeted)}  # in rows
        self.sizes["totals"] = len(self.totals.limited)
        self.priced_spills = data.storage.spill_cost * data.inflow > 0  # by step and store
        self.reserve_ramps = self._reserve_ramps()
        self.sizes["pools"] = len(self.reserve_ramps.steps) if self.reserve_ramps else 0

    def energy(self, power: FloatArray) -> FloatArray:
        """MWh, from MW by step and unit."""
        return np.asarray((self.data.hours[:, None] * power).sum(axis=0))

    @cached_property
    def slices(self) -> dict[str, slice]:
        """By family: its rows."""
        ends = zip(self.sizes.items(), accumulate(self.sizes.values()), strict=True)
        return {name: slice(end - size, end) for (name, size), end in ends}

    def split(self, by_row: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By step and unit, by step and store, and by unit. It is 0 where there is no row."""
        rows = {name: by_row[own] for name, own in self.slices.items()}
        by_step, by_unit = np.zeros(self.on.shape), np.zeros(self.on.shape[1])
        by_step[self.ramped], by_unit[self.budgeted] = rows["ramps"], rows["budgets"]
        return by_step, rows["stores"].reshape(len(self.on), -1), by_unit

    @cached_property
    def powers(self) -> FloatArray:
        """By store: the most MW that it charges, and that it discharges."""
        stores = self.data.storage
        served = self._network.grid.served[stores.bus]
        return np.array([stores.charge_power * served, stores.power * served])

    @cached_property
    def spillable(self) -> FloatArray:
        """By step and unit, in MW: its pmin, or all that it makes if a ramp may force that."""
        return np.maximum(np.where(self.ramped.any(axis=0), self.pmax, self.pmin), 0.0)

    @cached_property
    def retained(self) -> FloatArray:
        """By step and store: the share of its energy that self-discharge leaves."""
        return self.data.storage.retained(self.data.hours[:, None])

    @cached_property
    def reachable_forward(self) -> FloatArray:
        """By step and unit: the least and the most MW that p0 and the steps so far allow."""
        bounds = np.array([self.pmin, self.pmax])
        last = np.nan_to_num([self.p0, self.p0])
        for t, (low, high) in enumerate(bounds.transpose(1, 0, 2)):
            np.maximum(low, last[0] - self.down[t], out=low, where=self.ramped[t])
            np.minimum(high, last[1] + self.up[t], out=high, where=self.ramped[t])
            last = bounds[:, t]
        return bounds

    @cached_property
    def reachable(self) -> FloatArray:
        """The same, where the later steps must be reached too."""
        low, high = bounds = self.reachable_forward.copy()
        for t in range(len(low) - 1, 0, -1):
            np.maximum(low[t - 1], low[t] - self.up[t], out=low[t - 1], where=self.ramped[t])
            np.minimum(high[t - 1], high[t] + self.down[t], out=high[t - 1], where=self.ramped[t])
        return bounds

    def final_levels(self) -> tuple[FloatArray, FloatArray]:
        """By store: the least and most MWh that it can end with. NaN if it chooses its start."""
        least, most = self.reachable_levels(self.data.initial)[-1]
        return least, most

    def reachable_levels(self, initial: FloatArray) -> FloatArray:
        """By step: the least and the most MWh that each store can end it with, from this start."""
        levels, loss = np.array(self.data.levels), self.powers[1] / self.data.storage.eff_discharge
        least = most = initial
        steps = zip(levels, self.data.hours, self.retained, self._gains, strict=True)
        for (low, high), hours, retained, gain in steps:
            least = np.maximum(retained * least - hours * loss, low, out=low)
            most = np.minimum(retained * most + gain, high, out=high)
        return levels

    def highest_start(self) -> FloatArray:
        """By store: `initial`, or if it chooses its start, the most that it can come back to."""
        # From E it can reach min(kept·E + gained, what it reaches from full).
        later = np.cumprod(np.vstack((self.retained, np.ones_like(self.retained[0])))[::-1], 0)[
            ::-1
        ]
        kept, gained = later[0], (later[1:] * self._gains).sum(axis=0)
        steady = np.divide(gained, 1 - kept, out=np.full(len(kept), np.inf), where=kept < 1)
        from_full = self.reachable_levels(self.data.final_max)[-1, 1]
        return np.where(
            np.isnan(self.data.initial), np.minimum(steady, from_full), self.data.initial
        )

    @cached_property
    def _gains(self) -> FloatArray:
        """By step and store: the most MWh that can be added to it."""
        charging = self.data.storage.eff_charge * self.powers[0]
        return np.asarray(self.data.hours[:, None] * (charging + self.data.inflow))

    @property
    def initial_value(self) -> float:
        """In $: the `final_value` of what the stores start with. It is a constant of the cost."""
        return float(self.data.final_value @ np.nan_to_num(self.data.initial))

    @cached_property
    def store_units(self) -> ExtraUnits:
        """Of a step, in $/h per pu: each store's charging, which is below 0, then discharging."""
        stores, zeros = self.data.storage, np.zeros(len(self.data.storage))
        return ExtraUnits(
            self._network.grid.rank[np.concatenate((stores.bus, stores.bus))],
            np.append(zeros, stores.cost * self._mw),
            np.append(-self.powers[0] / self._mw, zeros),
            np.append(zeros, self.powers[1] / self._mw),
        )

    def rows(
        self, pieces: IndexArray, stores: IndexArray, places: list[Places], values: IndexArray
    ) -> SideRows:
        """For steps whose pieces, and whose stores' units, start at these units.

        `values` has the units that hold the totals' values, by step and total.
        """
        families = [self._ramps(pieces), *self.energy_rows(pieces, stores)]
        families += [self.totals.rows(values)] if self.sizes["totals"] else []
        families += [self.reserve_ramps.pool_rows(places)] if self.reserve_ramps else []
        return stacked(families)

    def energy_rows(self, pieces: IndexArray, stores: IndexArray) -> list[SideRows]:
        """Those of the stores and of the budgets, if there are any."""
        families = [self._balances(stores)] if self.sizes["stores"] else []
        return families + ([self._budgets(pieces)] if self.sizes["budgets"] else [])

    def chains(self, pieces: IndexArray, first_row: int, first_value: int) -> Chains:
        units = np.flatnonzero(self.ramped.any(axis=0))
        ramped = np.ascontiguousarray(self.ramped[:, units])
        place = np.cumsum(ramped).reshape(ramped.shape) - 1
        first, count = (values[units] for values in self._network.unit_pieces)
        return Chains(
            np.where(ramped, first_row + place, NO_ROW),
            first_value + place,
            (pieces[:, None] + first).astype(np.uint32),
            count.astype(np.uint32),
        )

    def order(self) -> IndexArray:
        """The rows by time, with the budgets and the totals last."""
        steps = len(self.on)
        stores = np.repeat(np.arange(steps), len(self.data.storage))
        budgets = np.zeros(self.sizes["budgets"] + self.sizes["totals"], np.intp)
        pools = self.reserve_ramps.steps if self.reserve_ramps else budgets[:0]
        times = np.concatenate((np.nonzero(self.ramped)[0], stores, steps + budgets, pools))
        return np.argsort(times, kind="stable")

    def before(self, by_step: FloatArray) -> FloatArray:
        """By step and unit: the value of the step before, which for the first is p0."""
        return np.concatenate((self.p0[None], by_step[:-1]))

    def _ramps_that_may_bind(self) -> Flags:
        """A step in which a unit starts or stops is free."""
        runs = self.on & np.concatenate((~np.isnan(self.p0[None]), self.on[:-1]))
        rise, fall = self.pmax - self.before(self.pmin), self.before(self.pmax) - self.pmin
        slack = 1e-12 * self._mw  # an earlier window leaves p0 only that exact
        return np.asarray(runs & ((self.up + slack < rise) | (self.down + slack < fall)))

    def _reserve_ramps(self) -> ReserveRamps | None:
        zones = self._network.zones
        if not (zones and (own := zones.providers).within_ramp.any()):
            return None
        ramp, limit = own.pick(self.up, self.down), own.pick(self.pmax, -self.pmin)
        farthest = limit - own.pick(self.before(self.pmin), -self.before(self.pmax))
        limited = self.ramped[:, own.unit] & own.within_ramp & (ramp < farthest)
        limits = ramp, limit, own.pick(self.p0, -self.p0)
        return ReserveRamps(self._network, limited, *limits) if limited.any() else None

    def _ramps(self, pieces: IndexArray) -> SideRows:
        """−down ≤ p[t] − p[t − 1] ≤ up."""
        t, unit = np.nonzero(self.ramped)
        row, later = np.arange(len(t)), t > 0
        outputs = joined(
            self._network.on_pieces(ones(row, unit), pieces[t]),
            self._network.on_pieces(ones(row[later], unit[later], -1.0), pieces[t[later] - 1]),
        )
        lo, hi = -self.down[self.ramped] / self._mw, self.up[self.ramped] / self._mw
        return SideRows(lo, hi, np.where(later, 0.0, -self.p0[unit] / self._mw), outputs=outputs)

    def _balances(self, units: IndexArray) -> SideRows:
        """0 ≤ (stored[t] − retained·stored[t − 1])/h − what charging nets ≤ inflow.

        A spill that has a cost is a variable, which makes up the row's difference from inflow.
        """
        data, stores, steps = self.data, self.data.storage, len(self.on)
        each = np.arange(steps * len(stores))
        t, store = np.divmod(each, max(len(stores), 1))
        size, per_step = self._mw * data.hours.max(), 1 / self.weights[t]
        kept, closed = self.retained.ravel() * per_step, np.isnan(data.initial)[store]
        follows = ((t > 0) | closed) & (steps > 1)
        outputs = joined(
            Entries(each, units[t] + store, stores.eff_charge[store]),
            Entries(each, units[t] + len(stores) + store, 1 / stores.eff_discharge[store]),
        )
        before = (each[follows] - len(stores)) % max(len(each), 1)
        own = Entries(each, each, per_step - kept * closed * (steps == 1))
        spills, inflow = np.flatnonzero(self.priced_spills), data.inflow[t, store] / self._mw
        spilling = ones(spills, len(each) + np.arange(len(spills)))
        uses = joined(own, Entries(each[follows], before, -kept[follows]), spilling)
        last = t == steps - 1
        cost = np.where(last, 0.0 - data.final_value[store], 0.0)
        lo = np.where(last, data.final_min[store], data.levels[t, 0, store])
        hi = np.where(last, data.final_max[store], data.levels[t, 1, store])
        return SideRows(
            np.where(self.priced_spills.ravel(), inflow, 0.0),
            inflow,
            np.where((t == 0) & ~closed, -kept * data.initial[store] / size, 0.0),
            outputs=outputs,
            uses=uses,
            variables=Variables(
                np.append(cost, (stores.spill_cost[store] / per_step)[spills]) * self._mw,
                np.append(lo / size, np.zeros(len(spills))),
                np.append(hi / size, inflow[spills]),
            ),
        )

    def _budgets(self, pieces: IndexArray) -> SideRows:
        """energy_min ≤ Σ h·p ≤ energy_max."""
        data, size = self.data, self._mw * self.data.hours.max()
        lo, hi = (mwh[self.budgeted] / size for mwh in (data.energy_min, data.energy_max))
        t, row = np.nonzero(self.on[:, self.budgeted])
        outputs = self._network.on_pieces(
            Entries(row, self.budgeted[row], self.weights[t]), pieces[t]
        )
        return SideRows(lo, hi, np.zeros(len(hi)), outputs=outputs)
