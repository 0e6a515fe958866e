"""Solving a finished study again, for what its batch did not keep.

Where several dispatches cost the same, the one that is found depends on the start. So this follows
the study's solve order: each chunk from cold, and each scenario from the one before.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..case.inputs import INPUTS
from ..dispatch import Dispatch
from ..errors import ConvergenceError, InfeasibleError
from ..inputs.own_profile import snapshot_rows
from ..inputs.study import Study, input_rows, single_periods
from ..inputs.weights import Weights
from ..kernels.model.scenario import Scenarios
from ..network.build import network_state, restore_network
from ..network.network import Network
from ..options import Options
from ..pickles import State
from ..results.adjoint import LinearisedPeriod
from ..results.gradient import Gradient
from ..solving.convex import ConvexSolver, PeriodSolution
from ..solving.single_period import is_plain, new_solver, solve_period
from .runner import gather, run_study
from .solve_order import chunk_sizes, ordered_chunks
from .task import StudyTask

if TYPE_CHECKING:
    from ..results.report_totals import ReportTotals

Solved = PeriodSolution | InfeasibleError | ConvergenceError

_MOST_AHEAD, _CELLS_AHEAD = 512, 500_000  # scenarios, and scenarios times buses


class StudyRecomputer:
    """It holds a study's inputs. A function gives the network, which a pickle builds lazily."""

    def __init__(
        self, network: Callable[[], Network], options: Options, warm: bool, study: Study
    ) -> None:
        self._build, self.options, self.warm, self.study = network, options, warm, study
        self._lock = threading.Lock()
        self._known: dict[int, Solved] = {}  # what a loop over the batch asks for next
        self._last = -2

    @cached_property
    def network(self) -> Network:
        return self._build()

    def arrays(self, names: tuple[str, ...]) -> dict[str, FloatArray]:
        return gather(StudyTask(self.network, self.options, names, self.warm), self.study).arrays

    def report_totals(self, hours: Any) -> ReportTotals:
        from ..results.report_totals import ReportTotals

        totals = ReportTotals(self.network, self.options, self._with_snapshots(), hours)
        task = StudyTask(self.network, self.options, (), self.warm).for_report(totals.needs)
        with closing(run_study(task, self.study, None, None, False, quiet=True)) as chunks:
            for chunk in chunks:
                totals.add(chunk)
        return totals

    def input(self, name: str, rows: slice) -> NDArray[Any]:
        return input_rows(self.network, self.study, name, rows, independent=True)

    def dispatch(self, s: int) -> Dispatch:
        """Raises the scenario's error if it failed."""
        with self._lock:
            if s not in self._known:
                # Neighbours in the batch lie on different chunks, so a loop is served many at once.
                ahead = _CELLS_AHEAD // len(self.network.case.bus) if s == self._last + 1 else 0
                self._known = dict(self._solve(s, s + 1 + min(ahead, _MOST_AHEAD)))
            solved, self._last = self._known.pop(s), s
        if isinstance(solved, Exception):
            raise solved
        return Dispatch(self.network, self._scenario(s), *solved, self.options)

    def gradient(self, weights: Sequence[Weights]) -> Gradient:
        size, first = self.study.size, 0
        case, names = self.network.case, (field.name for field in fields(Gradient))
        widths = {name: len(getattr(case, INPUTS[name].table)) for name in names}
        tables = {name: np.full((size, width), np.nan) for name, width in widths.items()}
        while first < size:
            for s, solved in self._solve(first, size):
                first += 1
                if not isinstance(solved, Exception):
                    period = Dispatch(self.network, self._scenario(s), *solved, self.options)
                    for name, row in vars(LinearisedPeriod(period).gradient(weights[s])).items():
                        tables[name][s] = row
        return Gradient(**tables)

    def state(self) -> State:
        own = {"options": self.options.state(), "warm": self.warm}
        return network_state(self.network) | own | self.study.state()

    def _with_snapshots(self) -> Study:
        """A pickle does not say which snapshots its scenarios are, and those have the hours."""
        case, study = self.network.case, self.study
        if study.snapshots is not None or not case._snapshots:
            return study
        rows = snapshot_rows(case, case._snapshots, study.size, study.labels)
        return study._replace(snapshots=rows)

    def _solve(self, first: int, stop: int) -> Iterator[tuple[int, Solved]]:
        """The scenarios from `first` to before `stop`, as far as its group has them."""
        network, study = self.network, self.study
        solver = new_solver(network, self.options, network.problem(network.base))
        costs, sizes = network.cost_curves, chunk_sizes(network, study, self.warm)
        if not self.warm or (costs and costs.needs_search(self._scenario(first).unit_on[0])):
            yield first, self._outcome(solver, first)  # it starts cold
            return
        start, stop = first - first % sizes.group, first + 1 if costs else stop
        count = min(sizes.group, study.size - start)
        for chunk in ordered_chunks(study.part(start, start + count), count, sizes):
            wanted = np.flatnonzero((first <= start + chunk) & (start + chunk < stop))
            solver.forget()
            for s in (start + chunk[: wanted[-1] + 1]).tolist() if len(wanted) else ():
                outcome = self._outcome(solver, s)
                if first <= s < stop:
                    yield s, outcome

    def _outcome(self, solver: ConvexSolver, s: int) -> Solved:
        scenario = self._scenario(s)
        solve = ConvexSolver.solve_next if is_plain(self.network) else solve_period
        try:
            return solve(solver, scenario, self.network.problem(scenario), self.warm)
        except (InfeasibleError, ConvergenceError) as error:
            return error

    def _scenario(self, s: int) -> Scenarios:
        return single_periods(self.network, self.study.part(s, s + 1))


def restore_recomputer(batch: State) -> StudyRecomputer:
    inputs = batch["inputs"]
    study = Study(inputs["changes"], len(batch["status"]), batch["index"])
    options = Options(**inputs["options"])
    return StudyRecomputer(lambda: restore_network(inputs), options, inputs["warm"], study)
