"""Solving one period with convex costs: a back end, a workspace and the last solution."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import NamedTuple, Self

from ..core.backend import Backend
from ..core.optimise import Workspace, new_workspace
from ..core.status import NO_BALANCE
from ..errors import EdpError
from ..kernels.model.problem import Problem, Vector
from ..kernels.model.scenario import Scenarios
from ..kernels.results import readout
from ..kernels.results.readout import Totals
from ..network.augmented import RowValues
from ..network.network import Network
from ..options import Options
from . import policy
from .attempt import Answer, SolveContext, attempt, plan_for
from .diagnosis import cut_off, explain
from .isolated_buses import cut_off_shortfall, without_buses
from .recovery import Failure
from .shedding import shed_limits, with_shedding


class PeriodSolution(NamedTuple):
    answer: Answer
    totals: Totals

    @property
    def peak_price(self) -> float:
        return self.totals.peak_price

    def period(self, t: int) -> tuple[Vector, RowValues]:
        return self.answer.x, self.answer.row_values


class ConvexSolver:
    """For one thread, and without the network's side rows."""

    def __init__(self, network: Network, options: Options, problem: Problem) -> None:
        self.network, self.options, self._problem = network, options, problem
        self.context = SolveContext(network.pattern, options)

    @cached_property
    def backend(self) -> Backend:
        """A search on one bus needs neither this nor the workspace."""
        return self.context.backend(self.options.backend, self._problem)

    @cached_property
    def work(self) -> Workspace:
        return new_workspace(self._problem)

    def solve(self, scenario: Scenarios, problem: Problem, warm: bool) -> PeriodSolution:
        return policy.solve(Period(self, scenario, problem, warm))

    def forget(self) -> None:
        """Make the next solve start cold."""
        self.work.level[0] = 0.0


class Period:
    """The problem builder of one period. Only its first attempt changes the last solution."""

    def __init__(self, solver: ConvexSolver, scenario: Scenarios, problem: Problem, warm: bool):
        self.network, self.options, self.context = solver.network, solver.options, solver.context
        self.scenarios, self.problems, self.problem = (scenario,), (problem,), problem
        self._solver, self._warm = solver, warm

    @property
    def periods(self) -> policy.Periods:
        return self

    def attempt(self) -> Answer:
        return self._attempt(self.problem, self._solver.work)

    def check(self, status: int) -> None:
        if status != NO_BALANCE or self.options.shed_cost:
            return
        if (shortfall := cut_off_shortfall(self.problem, self.options.tol)).any():
            rest, last = without_buses(self.problem, shortfall), self._solver.work
            start = {name: getattr(last, name).copy() for name in ("x", "side", "level")}
            if self._attempt(rest, new_workspace(rest)._replace(**start)).solved:
                raise cut_off(self.network, self.problem, shortfall)

    def with_shedding(self, anywhere: bool) -> Self:
        network, problem, builder = self.network, self.problems[0], copy.copy(self)
        drawn, injected = shed_limits(network, problem, anywhere)
        if network.cost_curves:  # a node of a search may make a unit draw power that it need not
            drawn = shed_limits(network, network.problem(self.scenarios[0]), anywhere)[0]
        price = policy.shed_price(network, self.options)
        builder.problem = with_shedding(problem, price, (drawn, injected))
        return builder

    def solution(self, answer: Answer) -> PeriodSolution:
        return PeriodSolution(answer, readout.totals(self.network.grid, answer.problem, answer.x))

    def explain(self, failure: Failure) -> EdpError:
        if self.options.shed_cost:  # then only a loop of branches can leave no dispatch
            failure = Failure(failure.status, loop=failure.loop)
        return explain(self.network, self.scenarios[0], self.problems[0], self.options, failure)

    def _attempt(self, problem: Problem, work: Workspace) -> Answer:
        plan = plan_for(self.options, self._warm)
        return attempt(problem, self._solver.backend, work, plan, self.options)
