"""What one window hands to the next: the units' outputs, the stores' levels, budgets and totals."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..case.storage import Storage, store_label
from ..errors import CaseError, ConvergenceError, InfeasibleError
from ..inputs.intertemporal import IntertemporalData
from ..inputs.study import Study
from ..kernels.model.problem import Flags
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from ..network.requirements import ContingencyPairs
from ..options import Options
from ..pickles import State, stored
from ..solving.horizon.intertemporal_rows import IntertemporalRows
from .shares import EnergyShares, Spent, TotalShares

_CARRIED = "p0 energy_max energy_min initial final_min final_max"

# What the search of a window with non-convex costs has found: MW by step and unit, or its error.
Outputs = FloatArray | InfeasibleError | ConvergenceError


class UnitStates(NamedTuple):
    """With unit commitment, by unit."""

    hours_on: FloatArray  # negative for hours off
    must_stay_on: Flags  # in the first step, since it gave more than its stop_ramp
    # Once the window has been searched: `unit_on` by step, lookahead included, or its error.
    decided: Flags | InfeasibleError | ConvergenceError | None = None


class InitialConditions(NamedTuple):
    """All that a window takes from those before it. The arrays are `IntertemporalData`'s."""

    start: int  # its first step
    p0: FloatArray
    energy_max: FloatArray
    energy_min: FloatArray
    initial: FloatArray
    final_min: FloatArray
    final_max: FloatArray
    pairs: dict[bytes, ContingencyPairs]  # by topology
    units: UnitStates | None = None
    spent: Spent | None = None  # if there are totals
    outputs: Outputs | None = None

    @property
    def is_decided(self) -> bool:
        """Whether it holds what a search found, which another search might not."""
        return bool(self.units) or self.outputs is not None

    def after(
        self, intertemporal: IntertemporalRows, p: FloatArray, stored: FloatArray
    ) -> InitialConditions:
        """`p` is by step that is kept, and `stored` by step of the whole window."""
        # A cyclic store's first window chooses the level that the horizon must end at.
        chosen, last = np.isnan(self.initial), len(p) - 1
        energy = intertemporal.data.hours[: len(p)] @ p
        return self._replace(
            p0=np.where(intertemporal.on[last], p[last], np.nan),
            energy_max=self.energy_max - energy,
            energy_min=self.energy_min - energy,
            initial=stored[last].copy(),
            final_min=np.where(chosen, stored[-1], self.final_min),
            final_max=np.where(chosen, stored[-1], self.final_max),
        )

    def after_failure(self) -> InitialConditions:
        """The units start anywhere, and the stores have stood idle."""
        return self._replace(p0=np.full(len(self.p0), np.nan))

    def state(self, stores: Storage) -> State:
        """Its levels count from `min_energy`."""
        has_minima = bool(np.isfinite(self.energy_min).any())
        pairs = {topology: pairs.state() for topology, pairs in self.pairs.items()}
        levels = {"initial": self.initial, "least": self.final_min, "most": self.final_max}
        levels = {key: level - stores.min_energy for key, level in levels.items()}
        units = {"units": stored(self.units, "hours_on must_stay_on decided")} if self.units else {}
        state = stored(self, "start p0 energy_max" + " energy_min" * has_minima)
        state |= {"spent": stored(self.spent, "value error")} if self.spent else {}
        state |= {} if self.outputs is None else stored(self, "outputs")
        return state | levels | {"pairs": pairs} | units


def first_conditions(data: IntertemporalData) -> InitialConditions:
    levels = data.initial, data.final_min, data.final_max
    spent = Spent(*np.zeros((2, len(data.totals.rows)))) if len(data.totals.rows) else None
    return InitialConditions(0, data.p0, data.energy_max, data.energy_min, *levels, {}, None, spent)


def restore_conditions(state: State, stores: Storage | None) -> InitialConditions:
    if stores:
        state = state | {k: state[k] + stores.min_energy for k in ("initial", "least", "most")}
    pairs = {topology: ContingencyPairs(**pairs) for topology, pairs in state["pairs"].items()}
    state = {"energy_min": np.full(len(state["p0"]), -np.inf)} | state
    keys = "start", "p0", "energy_max", "energy_min", "initial", "least", "most"
    spent = Spent(**state["spent"]) if "spent" in state else None
    units = UnitStates(**state["units"]) if "units" in state else None
    found = units, spent, state.get("outputs")
    return InitialConditions._make((*(state[key] for key in keys), pairs, *found))


class TerminalConditions:
    """What a window must leave to the steps after it."""

    def __init__(
        self, network: Network, options: Options, study: Study, data: IntertemporalData
    ) -> None:
        self._network, self._first = network, data
        self._ends = np.cumsum(data.hours)
        self._budgets = EnergyShares(network, study, data)
        self.totals = TotalShares(network, study, data, options.shed_cost)

    @cached_property
    def _may_rest(self) -> bool:
        """Whether each store could stay at its `min_energy` throughout."""
        data, stores = self._first, self._first.storage
        lost = stores.min_energy * (1 - stores.retained(data.hours[:, None]))
        gain = data.hours[:, None] * (stores.eff_charge * stores.charge_power + data.inflow)
        return bool(
            (gain >= lost).all() and (data.levels == [stores.min_energy, stores.energy]).all()
        )

    def choices(
        self, initial: InitialConditions, scenarios: Scenarios, stop: int
    ) -> list[IntertemporalRows]:
        """A window's rows: first those that leave later steps their share, then the loosest.

        Without the first, each window would empty the stores and spend the budgets.
        """
        start, carried = initial.start, stored(initial, _CARRIED)
        carried["totals"] = self.totals.limits(initial.spent, start, stop)
        by_step = {k: getattr(self._first, k)[start:stop] for k in ("hours", "inflow", "levels")}
        # What a window leaves in a store has the value of what would be left of that at the end.
        kept = self._first.storage.retained(self._ends[-1] - self._ends[stop - 1])
        now = self._first._replace(final_value=self._first.final_value * kept, **by_step, **carried)
        if stop == len(self._ends):
            return [IntertemporalRows(self._network, scenarios, now)]
        share, left = self._budgets.limits(now, start, stop)
        needed, ceiling = self._levels_before(stop, now.final_min, now.final_max)
        needed, ceiling = self._with_cycles(now, needed, ceiling)
        data = now._replace(
            energy_min=left[0], energy_max=left[1], final_min=needed, final_max=ceiling
        )
        loose = IntertemporalRows(self._network, scenarios, data)
        if (share[0] > left[0]).any():  # no more of an energy_min than the ramps can reach
            share[0] = np.maximum(np.minimum(share[0], loose.energy(loose.reachable[1])), left[0])
        begun = np.where(np.isnan(self._first.initial), now.final_min, self._first.initial)
        on_course = begun + (now.final_min - begun) * self._ends[stop - 1] / self._ends[-1]
        least = np.fmax(needed, np.minimum(on_course, loose.final_levels()[1]))
        least = np.minimum(least, ceiling)
        most = np.clip(now.final_max, least, ceiling)
        if (least == needed).all() and (most == ceiling).all() and (share == left).all():
            return [loose]
        tight = data._replace(energy_min=share[0], energy_max=share[1])
        tight = tight._replace(final_min=least, final_max=most)
        return [IntertemporalRows(self._network, scenarios, tight), loose]

    def _with_cycles(
        self, now: IntertemporalData, least: FloatArray, most: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """A store that chooses its start ends this window, and the horizon, at that level."""
        chooses = np.isnan(now.initial)
        least = np.where(chooses, np.maximum(least, now.final_min), least)
        most = np.where(chooses, np.minimum(most, now.final_max), most)
        for k in np.flatnonzero(least > most).tolist():
            raise CaseError(
                f"{store_label(now.storage.names, k)} is cyclic, but its limits allow no level "
                "both after the first window and at the end. Choose another window, or none."
            )
        return least, most

    def _levels_before(
        self, start: int, least: FloatArray, most: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """By store: the least and most MWh before this step from which it can end within these."""
        now, stores = self._first, self._first.storage
        for t in range(len(now.hours) - 1, start - 1, -1):
            if (
                self._may_rest
                and (least <= stores.min_energy).all()
                and (most == stores.energy).all()
            ):
                return stores.min_energy, most
            retained = stores.retained(now.hours[t])
            gain = now.hours[t] * (stores.eff_charge * stores.charge_power + now.inflow[t])
            loss = now.hours[t] * stores.power / stores.eff_discharge
            least = np.clip((least - gain) / retained, *now.levels[t - 1])
            most = np.clip((most + loss) / retained, least, now.levels[t - 1, 1])
        return least, most
