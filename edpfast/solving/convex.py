"""One thread's means to solve a network: a back end, a workspace and the last solution."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from ..core.backend import Backend
from ..core.libraries import new_backend
from ..core.methods import METHODS
from ..core.optimise import Workspace, new_workspace
from ..core.status import NO_BALANCE
from ..kernels.model.problem import Flags, Problem
from ..kernels.model.scenario import Scenarios
from ..kernels.results import readout
from ..kernels.results.readout import Totals
from ..network.network import Network
from ..options import Options
from .attempt import Answer, SolveContext, attempt, plan_for
from .diagnosis import cut_off, explain
from .isolated_buses import cut_off_shortfall, without_buses
from .recovery import Failure, rescue


class Engine:
    def __init__(self, network: Network, options: Options, problem: Problem) -> None:
        self.network, self.options = network, options
        self._problem = problem
        self.shed_price = options.shed_cost and options.shed_cost * network.grid.base_mva
        self.stop: Flags | None = None  # a study sets stop[0] to end a search
        self._securing = None
        if network.security:
            from .constrained import Securing

            self._securing = Securing(self)

    @cached_property
    def backend(self) -> Backend:
        """A search on one balance needs neither this nor the workspace."""
        slots = METHODS[self.options.method].slots
        return new_backend(self.options.backend, self.network.pattern, self._problem, slots)

    @cached_property
    def work(self) -> Workspace:
        return new_workspace(self._problem)

    def solve(self, scenario: Scenarios, problem: Problem, warm: bool) -> tuple[Answer, Totals]:
        shapes = self.network.shapes
        if shapes and shapes.needs_search(scenario.unit_on[0]):
            from .nonconvex import search

            return search(self, shapes, scenario, problem)
        return self.solve_convex(scenario, problem, warm)

    def solve_convex(
        self, scenario: Scenarios, problem: Problem, warm: bool
    ) -> tuple[Answer, Totals]:
        """With the problem's own costs."""
        if self._securing:
            return self._securing.solve(scenario, problem, warm)
        return self.solve_plain(scenario, problem, warm)

    def solve_plain(
        self, scenario: Scenarios, problem: Problem, warm: bool
    ) -> tuple[Answer, Totals]:
        """Without the network's side rows."""
        options = self.options
        answer = attempt(problem, self.backend, self.work, plan_for(options, warm), options)
        if answer.solved:
            totals = readout.totals(self.network.grid, problem, answer.x)
            if not self.would_shed(totals.peak_price):
                return answer, totals
        return self.rescue(scenario, problem, answer.outcome.status, warm)

    def forget(self) -> None:
        """Make the next solve start cold."""
        self.work.level[0] = 0.0
        if self._securing:
            self._securing.forget()

    def would_shed(self, peak_price: Any) -> Any:
        """Shedding is left out until it pays: most problems solve faster without its units."""
        return peak_price > (self.options.shed_cost or math.inf)

    def rescue(
        self, scenario: Scenarios, problem: Problem, status: int, warm: bool
    ) -> tuple[Answer, Totals]:
        """It leaves the last solution as it is."""
        network, options = self.network, self.options
        if status == NO_BALANCE and self.shed_price is None:
            shortfall = cut_off_shortfall(problem, options.tol)
            if shortfall.any() and self._is_feasible(without_buses(problem, shortfall), warm):
                raise cut_off(network, problem, shortfall)
        try:
            answer = rescue(
                problem, SolveContext(network.pattern, options), status, self.shed_price
            )
        except Failure as failure:
            raise explain(network, scenario, problem, options, failure) from None
        return answer, readout.totals(self.network.grid, answer.problem, answer.x)

    def _is_feasible(self, problem: Problem, warm: bool) -> bool:
        """Whether a first attempt solves it."""
        last, plan = self.work, plan_for(self.options, warm)
        work = new_workspace(problem)._replace(
            x=last.x.copy(), side=last.side.copy(), level=last.level.copy()
        )
        return attempt(problem, self.backend, work, plan, self.options).solved
