"""Solving a finished horizon again, for what its schedule did not keep."""

from __future__ import annotations

import threading
from bisect import bisect
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..dispatch import Dispatch
from ..errors import CaseError
from ..inputs.intertemporal import check_intertemporal
from ..inputs.study import Study, expand, input_rows
from ..inputs.weights import Weights
from ..network.build import network_state, restore_network
from ..options import Options
from ..pickles import State, stored
from ..results.gradient import Gradient
from ..solving.horizon.team import Team
from .horizon import Horizon
from .initial_conditions import InitialConditions, first_conditions, restore_conditions
from .rolling import SolvedWindow, Windows, gather_windows, solve_windows
from .window_results import WindowResults

if TYPE_CHECKING:
    from ..results.report_totals import ReportTotals


class ScheduleRecomputer:
    """It holds a horizon's inputs. A function gives them, which a pickle builds lazily."""

    def __init__(
        self, horizon: Callable[[], Horizon], initial: Iterable[InitialConditions]
    ) -> None:
        self._make, self._initial = horizon, list(initial)  # by window. An older pickle has none
        self._latest: SolvedWindow | None = None
        self._lock = threading.Lock()

    @cached_property
    def horizon(self) -> Horizon:
        return self._make()

    @property
    def window_starts(self) -> list[int]:
        return [one.start for one in self._initial if one.start < self.horizon.study.size]

    def arrays(self, names: tuple[str, ...]) -> dict[str, FloatArray]:
        task = self.horizon.task(names)
        chunks = solve_windows(self.horizon, task, quiet=True, known=self._initial)
        return gather_windows(self.horizon, task, chunks).common.arrays

    def report_totals(self, hours: Any) -> ReportTotals:
        from ..results.report_totals import ReportTotals

        horizon = self.horizon
        hours = horizon.intertemporal.hours if hours is None else hours
        totals = ReportTotals(horizon.network, horizon.options, horizon.study, hours)
        task = horizon.task(()).for_report(totals.needs)
        with closing(solve_windows(horizon, task, quiet=True, known=self._initial)) as chunks:
            for chunk in chunks:
                totals.add(chunk.as_chunk())
        return totals

    def input(self, name: str, rows: slice) -> NDArray[Any]:
        return input_rows(self.horizon.network, self.horizon.study, name, rows, independent=False)

    def dispatch(self, s: int) -> Dispatch:
        """Raises the error of the step's window if it failed."""
        start, results = self._window_of(s)
        return results.dispatch(s - start)

    def gradient(self, weights: Sequence[Weights]) -> Gradient:
        horizon, size = self.horizon, self.horizon.study.size
        horizon.refuse_if_searched("gradient")
        if horizon.window is not None and horizon.window + horizon.lookahead < size:
            raise CaseError(
                "gradient does not go with rolling windows, since each takes the one before as "
                "given. Solve the horizon without window=. marginal_emissions works with windows."
            )
        if len({one.cost for one in weights}) > 1:
            raise CaseError("A schedule's gradient takes one weight on the cost, for all steps.")
        pmax = expand(horizon.network, horizon.study.part(0, size)).pmax
        return Gradient(**self._window_of(0)[1].linearised.by_input(weights, pmax))

    def _window_of(self, s: int) -> tuple[int, WindowResults]:
        """With its first step."""
        with self._lock, closing(Team()) as team:
            known, solved = self._initial, self._latest
            if not known:
                known.append(first_conditions(self.horizon.intertemporal))
            while solved is None or not solved.initial.start <= s < solved.following.start:
                latest = known[bisect(known, s, key=lambda initial: initial.start) - 1]
                solved = self._latest = self._windows.solve(latest, team)
                if latest is known[-1]:
                    known.append(solved.following)
        if not isinstance(solved.results, WindowResults):
            raise solved.results
        return solved.initial.start, solved.results

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self.horizon)

    def state(self) -> State:
        network, options, study, data, window, lookahead, commitment = self.horizon
        committed = {"commitment": commitment.state()} if commitment else {}
        inflow = {} if study.inflow is None else {"inflow": study.inflow}
        by_unit = stored(data, "ramp_up ramp_down p0 energy_max")
        if (has_minimum := np.isfinite(data.energy_min)).any():
            by_unit["energy_min"] = np.where(has_minimum, data.energy_min, np.nan)
        return (
            network_state(network)
            | study.state()
            | committed
            | inflow
            | {
                "options": options.state(),
                "by_unit": by_unit,
                "snapshots": study.snapshots,
                "window": window,
                "lookahead": lookahead,
                "initial": [initial.state(data.storage) for initial in self._initial],
            }
        )


def restore_recomputer(schedule: State) -> ScheduleRecomputer:
    inputs, hours, index = schedule["inputs"], schedule["hours"], schedule["index"]

    def horizon() -> Horizon:
        network, study = restore_network(inputs), Study(inputs["changes"], len(hours), index)
        own = network.case._snapshots  # older pickles used all its snapshots, or none
        rows = np.arange(len(hours)) if own and own.labels.equals(index) else None
        study = study._replace(snapshots=inputs.get("snapshots", rows), inflow=inputs.get("inflow"))
        by_unit = {"energy_min": np.nan} | inputs["by_unit"]
        data = check_intertemporal(network, network.case, study, hours, by_unit)
        options = Options(**inputs["options"])
        restored = Horizon(network, options, study, data, inputs["window"], inputs["lookahead"])
        if "commitment" not in inputs:
            return restored
        from ..inputs.commitment import CommitmentData

        commitment = CommitmentData(**inputs["commitment"])
        study = study._replace(fixed=commitment.fixed)
        return restored._replace(study=study, commitment=commitment)

    stores = schedule["case"]._storage
    initial = [restore_conditions(one, stores) for one in inputs.get("initial", ())]
    return ScheduleRecomputer(horizon, initial)
