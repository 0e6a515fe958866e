"""The one way in for `Solver`, `check` and the commands: from a call's arguments to its work."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .case import Case
from .case.extra_fields import commits_by_default
from .case.inputs import INPUTS
from .dispatch import Dispatch
from .errors import warn
from .inputs.scenarios import many_scenarios, one_scenario, parse_study
from .inputs.study import Study, expanded_chunks
from .inputs.total_limits import leave_totals_idle
from .kernels.model.scenario import Scenarios
from .network.constraints.emergency_ratings import warn_if_left_behind
from .network.constraints.reserves import warn_of_idle_minutes
from .network.network import Network
from .options import Options
from .solving.caveats import warn_of_caveat
from .solving.convex import ConvexSolver
from .solving.losses import warn_of_odd_losses
from .solving.single_period import new_solver, solve_period

if TYPE_CHECKING:
    from .horizons.horizon import Horizon
    from .readers.sheets.renames import Renames
    from .studies.task import StudyTask

Arguments = Mapping[str, Any]  # a call's own, by name. Any may be None or left out


class DispatchModel:
    """A network with its options. Threads may share one.

    `passed_totals` names the constraints over a horizon that the case did not bring itself.
    """

    def __init__(
        self, network: Network, options: Options, passed_totals: Iterable[str] = ()
    ) -> None:
        self.passed_totals = tuple(passed_totals)
        self.network, self.options, self.case = network, options, network.case
        self._solver: ConvexSolver | None = None
        self._lock, self._warned = threading.Lock(), False

    def for_one_solve(self) -> DispatchModel:
        """With only the kernels compiled, which shortens the first wait."""
        options = self.options._replace(compile_loops=False)
        return DispatchModel(self.network, options, self.passed_totals)

    def scenario(self, arguments: Arguments, renames: Renames | None) -> Scenarios:
        self._warn_if_uncommitted(arguments)
        warn_of_idle_minutes(self.network)
        scenario = one_scenario(self.network, _inputs(arguments), renames)
        if self.network.totals.size:
            leave_totals_idle(self.network, self.passed_totals, [scenario])
        return scenario

    def solve(self, scenario: Scenarios, warm: bool) -> Dispatch:
        problem = self.network.problem(scenario)
        with self._lock:
            if self._solver is None:
                self._solver = new_solver(self.network, self.options, problem)
            answer, totals = solve_period(self._solver, scenario, problem, warm)
        if not self._warned:
            self._warned = warn_of_odd_losses(self.network, totals.losses, totals.ohmic)
        if caveat := answer.caveat(totals.cost):
            warn_of_caveat(self.case.name, caveat)
        dispatch = Dispatch(self.network, scenario, answer, totals, self.options)
        if len(answer.pairs.branch):
            warn_if_left_behind(self.case, dispatch._row_results.left_behind())
        return dispatch

    def study(self, arguments: Arguments, renames: Renames | None) -> Study:
        self._warn_if_uncommitted(arguments)
        warn_of_idle_minutes(self.network)
        study = many_scenarios(self.network, _inputs(arguments), arguments.get("outages"), renames)
        if self.network.totals.size:
            bounds = expanded_chunks(self.network, study.only("bound"))
            leave_totals_idle(self.network, self.passed_totals, bounds)
        return study

    def task(self, study: Study, keep: str | Iterable[str], warm: bool) -> StudyTask:
        from .studies.task import new_task

        task = new_task(self.network, self.options, keep, warm)
        # New ratings are checked against the outages that bind.
        return task.for_report(()) if "rating" in study.changes else task

    def horizon(self, arguments: Arguments, renames: Renames | None) -> Horizon:
        from .horizons.horizon import check_horizon

        case, status = self._committed_case(arguments, renames), None
        if case is not None:
            from .inputs.commitment import default_status

            status = default_status(self.network, case)
        study = parse_study(self.network, _inputs(arguments), None, renames, status)
        return check_horizon(self.network, self.options, study, arguments, case)

    def _warn_if_uncommitted(self, arguments: Arguments) -> None:
        case = self.case
        if case._snapshots and commits_by_default(case) and arguments.get("unit_on") is None:
            warn(
                f"{case.name} has committable units, and only solve_horizon decides which run. "
                "Here those run that did before the first step. Pass unit_on to choose others."
            )

    def _committed_case(self, arguments: Arguments, renames: Renames | None) -> Case | None:
        """The case with the columns of any `commit` table, or None without commitment."""
        if (commit := arguments.get("commit")) is None:
            commit = commits_by_default(self.case)
        if not isinstance(commit, bool | np.bool_):
            from .readers.sheets.commitment_columns import with_commit_table

            return with_commit_table(self.case, commit, renames)
        return self.case if commit else None


def _inputs(arguments: Arguments) -> dict[str, Any]:
    return {name: value for name in INPUTS if (value := arguments.get(name)) is not None}
