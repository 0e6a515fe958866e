"""The results of a horizon."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..case import Case
from ..case.inputs import INPUTS
from ..errors import warn
from ..formulation import check_choice
from ..kernels.model.problem import Flags
from ..pickles import State, current, numbered, stored
from ..results.arrays import COMMITMENT_ARRAYS, KEEPABLE, TOTAL_ARRAYS
from ..results.chunk import restore_chunk
from ..results.totals import StudyTotals
from ..studies.batch import Batch, how_to_get, own_inputs
from ..studies.progress import Progress
from ..studies.task import names_in
from ..text.sections import Section, as_html, as_text
from ..text.strings import percent
from .horizon import Horizon
from .recompute import ScheduleRecomputer, restore_recomputer
from .rolling import gather_windows, solve_windows
from .window_results import ScheduleChunk

if TYPE_CHECKING:
    import pandas as pd


class Schedule(Batch):
    """The results of `Solver.solve_horizon`: a `Batch` whose scenarios are steps in time.

    `cost` is in $/h and prices are in $/MWh, however long a step is. Beside the arrays named in
    `keep`, it has those below. All are NaN in the steps of a window that failed.

    Attributes:
        total_cost: In $, over all steps, with any starts and stops, and with each store's
            `final_value` times the MWh that it ends below its start. NaN if a window failed.
        hours: Each step's length.
        charge, discharge: MW by step and store, as the grid sees them.
        stored: MWh by step and store, at the step's end.
        spill: MW of inflow that a store lets go.
        mu_stored: $/MWh by step and store: what a MWh more in it would save.
        mu_ramp_up, mu_ramp_down: $/MWh by step and unit: the $/h that the step would save if the
            unit could move by a MW more from the step before.
        mu_energy_max, mu_energy_min: $/MWh by step and unit: what a MWh more of its budget would
            save, and a MWh less of its minimum.

    With a `Constraint` that has `total`, `total_cost` includes its penalty, and it has these.

    Attributes:
        total_constraints: A DataFrame of each total against its limits.
        constraint_value: By step and constraint: its value, for an hour.
        mu_constraint: By step and constraint. A total's is in $ for one more of its own unit.

    After a search, for `commit`, non-convex costs or Kron's losses, it also has these. Prices are
    those with the commitment fixed, or with each unit held to its part of its cost curve.

    Attributes:
        bound: In $: no schedule costs less. It is proven, or −inf. NaN with several windows.
        gap: (total_cost − bound) / total_cost. With windows, the worst of theirs.

    With `commit`, it has these too.

    Attributes:
        unit_on: By step and unit: whether it runs. False where a window failed.
        start_cost: $ by step and unit, for a start in its first step on, or a stop in its first
            step off. `cost` leaves it out.
        uplift: $ by unit: by how much all its costs exceed what the prices pay it.

    Example:
        >>> import edpfast as edp
        >>> battery = {"bus": [2], "power": [20], "energy": [40]}
        >>> s = edp.Solver("silva14", storage=battery).solve_horizon(load=[200, 280])
        >>> s.frame("stored").round().values.tolist()
        [[40.0], [20.0]]
    """

    charge: FloatArray
    discharge: FloatArray
    stored: FloatArray
    spill: FloatArray
    mu_stored: FloatArray
    mu_ramp_up: FloatArray
    mu_ramp_down: FloatArray
    mu_energy_max: FloatArray
    mu_energy_min: FloatArray
    constraint_value: FloatArray
    unit_on: Flags
    start_cost: FloatArray
    bound: float
    gap: float
    _recomputer: ScheduleRecomputer

    def __init__(
        self, case: Case, index: Any, chunk: ScheduleChunk, recomputer: ScheduleRecomputer
    ) -> None:
        super().__init__(case, index, chunk.as_chunk(), recomputer)
        self._chunk, self._recomputer, self.hours = chunk, recomputer, chunk.hours.copy()
        self.total_cost = self._results.total_cost(case._storage)
        vars(self).update(chunk.arrays)
        if self._results.commitment:
            self.unit_on = chunk.arrays["unit_on"] == 1
        if proof := self._results.optimality:
            self.bound, self.gap = proof.bound, float(proof.gap.max())

    @cached_property
    def uplift(self) -> FloatArray:
        """$ by unit: by how much all its costs exceed its revenue, or 0. NaN if a window failed.

        Reserve counts on both sides. Unless `unit_cost` and `revenue` were kept, and with reserves
        `reserve` and `reserve_price`, the commitment is priced again for it. Several products, or
        a downward one, need `reserve_down` and `reserve_revenue` in place of `reserve_price`.
        """
        from ..results.commitment import uplift, uplift_needs

        if not self._results.commitment:
            raise AttributeError  # `__getattr__` says why
        network = self._recomputer.horizon.network
        return uplift(network, self.hours, self._arrays(uplift_needs(network)))

    @property
    def total_constraints(self) -> pd.DataFrame:
        """A new DataFrame with a row for each `Constraint` that has `total`.

        `value` is its sum over the horizon, to be set against `lower` and `upper`. `penalty` is the
        $ that `total_cost` holds for passing them. `mu` is the $ that a limit looser by 1 would
        save: with windows, the mean of theirs. The results are NaN if a window failed.
        """
        import pandas as pd

        totals = StudyTotals.of(self._case, self.index, self._results)
        return pd.DataFrame(totals.total_constraints(), copy=True).set_index("constraint")

    @property
    def summary(self) -> pd.DataFrame:
        """A new DataFrame by step: that of a `Batch`, with `hours` and the stores' totals.

        With `commit` it has `units_on` (of the committable ones), `starts` and `start_cost` in $.
        After any search it has its window's `gap`.
        """
        table = super().summary
        table.insert(1, "hours", self.hours)
        for name in ("charge", "discharge", "stored") if self.stored.shape[1] else ():
            table.insert(table.shape[1] - 1, name, self._chunk.arrays[name].sum(axis=1))
        if units := self._results.commitment:
            from ..results.commitment import switches

            on = self._chunk.arrays["unit_on"]
            starts = np.maximum(switches(units.was_on, on), 0)
            running = on[:, units.committable]
            totals = {"units_on": running, "starts": starts, "start_cost": self.start_cost}
            for name, values in totals.items():
                table.insert(table.shape[1] - 1, name, values.sum(axis=1))
        if proof := self._results.optimality:
            table.insert(table.shape[1] - 1, "gap", proof.gap)
        return table

    def frame(self, name: str) -> pd.DataFrame:
        """One array as a new DataFrame: a row a step, and a column a store, unit, bus or branch.

        Args:
            name: An array of a schedule, such as `stored` or `mu_ramp_up`, or any array of
                `Dispatch`. If that was not named in `keep`, the horizon is solved again for it.
                Or an input, such as `load` or `pmax`, as it was solved. That takes no solve.
        """
        own = self._chunk.arrays
        check_choice("array", name, dict.fromkeys((*own, *KEEPABLE, *INPUTS)))
        if name not in own:
            return super().frame(name)
        return self._labelled(name, self.unit_on if name == "unit_on" else own[name])

    def __repr__(self) -> str:
        text = super().__repr__().replace("<Batch", "<Schedule", 1)
        head, _, tail = text.rpartition(" scenario")
        cost = f", {self.total_cost:,.2f} $" if self.ok.all() else ""
        cost += f", gap {percent(self.gap)}" if cost and self._results.optimality else ""
        return f"{head} step{tail[:-1]}{cost}>"

    def __str__(self) -> str:
        return as_text(self._sections())

    def _repr_html_(self) -> str:
        return as_html(self._sections())

    def _input(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        if name == "unit_on" and self._results.commitment:
            return self.unit_on[rows]
        return super()._input(name, rows)

    def _only_for_networks(self) -> dict[str, FloatArray]:
        """`total_price` is the cost of raising both limits of each total by 1."""
        if not (limits := self._results.total_limits):
            return {}
        sides = np.zeros((len(self), len(self._case._constraints)))
        sides[:, limits.rows] = np.where(limits.upper < np.inf, 1, -1)
        if np.isfinite([limits.lower, limits.upper]).all(axis=0).any():  # only a solve can tell
            for start in filter(self.ok.item, self._recomputer.window_starts):
                sides[start:] = self[start]._row_results.constraint_sides()
        return {"total_price": 0.0 - sides * self._array("mu_constraint")}

    def _sections(self) -> Iterable[Section]:
        from ..writers.summary import schedule_sections

        return schedule_sections(self._case, self.index, self._results)

    def __getstate__(self) -> State:
        common, arrays = super().__getstate__(), dict(self._chunk.arrays)
        if not (has_minima := "energy_min" in common["inputs"]["by_unit"]):
            del arrays["mu_energy_min"], common["attributes"]["mu_energy_min"]
        own: State = {"hours": self._chunk.hours, "own_arrays": arrays}
        if limits := self._results.total_limits:
            own["total_limits"] = stored(limits, "rows lower upper cost")
        proof = self._results.optimality and stored(self._results.optimality, "gap bound")
        if proof and (units := self._results.commitment):
            own["commitment"] = stored(units, "committable was_on") | proof
        elif proof:
            own["optimality"] = proof
        extended = proof or limits or has_minima or "inflow" in common["inputs"]
        return numbered(common | own, bool(extended))

    def __setstate__(self, state: State) -> None:
        state = current("schedule", state)
        arrays = dict(state["own_arrays"])
        arrays.setdefault("mu_energy_min", 0 * arrays["mu_energy_max"])
        chunk = ScheduleChunk(0, state["hours"], restore_chunk(state), arrays)
        Schedule.__init__(self, state["case"], state["index"], chunk, restore_recomputer(state))
        vars(self).update(state["attributes"])

    def __getattr__(self, name: str) -> FloatArray:
        if name in (*COMMITMENT_ARRAYS, "bound", "gap", "uplift"):
            raise AttributeError(f"This Schedule has no {name!r}: pass commit=True for it.")
        if name in TOTAL_ARRAYS:
            raise AttributeError(f"This Schedule has no {name!r}, since no constraint has total.")
        raise AttributeError(f"This Schedule has no {name!r}{how_to_get(name, 'solve_horizon')}.")


def solve_schedule(
    horizon: Horizon,
    keep: str | Iterable[str],
    progress: bool | Progress | None = False,
    threads: int | None = None,
) -> Schedule:
    """It warns if a window failed."""
    task = horizon.task(keep := names_in(keep))
    with closing(solve_windows(horizon, task, progress, threads=threads)) as chunks:
        results, study = gather_windows(horizon, task, chunks), own_inputs(horizon.study)
    if (failed := results.common.status != 0).any():
        reason = results.common.reason[failed.argmax()]
        warn(f"{failed.sum():,} of the {len(failed):,} steps have no results. {reason}")
    kept = horizon._replace(study=study)
    results = results._replace(common=results.as_chunk(keep).asked_for(keep))
    recomputer = ScheduleRecomputer(lambda: kept, results.initial)
    return Schedule(horizon.network.case, study.labels, results, recomputer)
