"""Solving one period with convex costs: a back end, a workspace and the last solution."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import NamedTuple, Self

from ..core.backend import Backend
from ..core.optimise import INTERIOR_POINT, Workspace, new_workspace
from ..core.status import NO_BALANCE
from ..errors import EdpError, InfeasibleError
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
from .isolated_buses import cut_off_shortfall, warm_start, without_buses
from .recovery import Failure, sheds_clearly
from .shedding import shed_by_bus, shed_limits, with_shedding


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
        self.doubtful = False  # whether a study's last scenario failed or shed

    @cached_property
    def backend(self) -> Backend:
        """A search on one bus needs neither this nor the workspace."""
        return self.context.backend(self.options.backend, self._problem)

    @cached_property
    def work(self) -> Workspace:
        return new_workspace(self._problem)

    def solve(self, scenario: Scenarios, problem: Problem, warm: bool) -> PeriodSolution:
        return policy.solve(Period(self, scenario, problem, warm))

    def solve_next(
        self, scenario: Scenarios, problem: Problem, warm: bool, status: int | None = None
    ) -> PeriodSolution:
        """A study's next scenario. `status` is that of its first attempt, if it has had one."""
        period = Period(self, scenario, problem, warm)
        doubtful, self.doubtful = self.doubtful, False
        try:
            if status is None:
                solution = policy.solve(period, doubtful)
            else:
                solution = policy.shed_or_recover(period, status)
        except InfeasibleError:
            self.doubtful = warm and not period.shortfall.any()
            raise
        if warm and self.options.shed_cost and solution.answer.problem is not problem:
            self.doubtful = not period.shortfall.any() and sheds_clearly(problem, solution.answer)
        return solution

    def forget(self) -> None:
        """Make the next solve start cold."""
        self.work.level[0], self.doubtful = 0.0, False


class Period:
    """The problem builder of one period."""

    def __init__(self, solver: ConvexSolver, scenario: Scenarios, problem: Problem, warm: bool):
        self.network, self.options, self.context = solver.network, solver.options, solver.context
        self.scenarios, self.problems, self.problem = (scenario,), (problem,), problem
        self._solver, self._warm = solver, warm

    @property
    def periods(self) -> policy.Periods:
        return self

    def attempt(self) -> Answer:
        return self._attempt(self.problem, self._solver.work)

    @cached_property
    def shortfall(self) -> Vector:
        """By rank: the shortfall of each bus that stands alone."""
        return cut_off_shortfall(self.problems[0], self.options.tol)

    def check(self, status: int) -> PeriodSolution | None:
        """With buses cut off, the rest of the grid is still near the last solution."""
        if status != NO_BALANCE or not self.shortfall.any():
            return None
        last, shortfall = self._solver.work, self.shortfall
        if self.options.shed_cost:
            return self._shed_where_cut_off() if self._warm else None
        rest = without_buses(self.problem, shortfall)
        if self._attempt(rest, warm_start(rest, last, shortfall) if last.level[0] else last).solved:
            raise cut_off(self.network, self.problem, shortfall)
        return None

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

    def _shed_where_cut_off(self) -> PeriodSolution | None:
        last, shortfall, own = self._solver.work, self.shortfall, len(self.problem.units.bus)
        if not last.level[0]:  # a start for this outage, and for those that follow
            self._attempt(without_buses(self.problem, shortfall), last)
        if not last.level[0]:
            return None
        problem = self.with_shedding(anywhere=False).problem
        plan = plan_for(self.options, warm=True)._replace(outer=INTERIOR_POINT)
        work = warm_start(problem, last, shortfall)
        answer = attempt(problem, self._solver.backend, work, plan, self.options)
        # Where several buses could shed, the choice must not depend on the last solution.
        cold = answer.outcome.outer == INTERIOR_POINT
        if answer.solved and (
            cold or not shed_by_bus(problem, own, answer.x)[shortfall == 0].any()
        ):
            return self.solution(answer)
        return None

    def _attempt(self, problem: Problem, work: Workspace) -> Answer:
        plan = plan_for(self.options, self._warm)
        return attempt(problem, self._solver.backend, work, plan, self.options)
