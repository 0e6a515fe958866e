"""Solving one period with the network's side rows: reserves, constraints and contingencies."""

from __future__ import annotations

from typing import Self

from ..errors import EdpError
from ..kernels.model.problem import Problem, Vector
from ..kernels.model.scenario import Scenarios
from ..network.constraints.families import LatestFamilies
from ..network.constraints.reserves import headroom_weights
from ..network.network import Network
from ..network.requirements import NO_PAIRS, ContingencyPairs
from ..network.side_rows import SideRows, stacked, weighted
from ..options import Options
from . import policy
from .attempt import Answer
from .augmented_solver import AugmentedSolver
from .constraint_generation import ConstraintGeneration
from .convex import ConvexSolver, Period, PeriodSolution
from .recovery import Failure, recover
from .violated_rows import unmet_rows

# After adding up to so many rows, a warm start is faster than a cold one.
_FEW_ROWS = 4


class ConstrainedSolver(ConvexSolver):
    """A convex solver with side rows, which it keeps from solve to solve."""

    def __init__(self, network: Network, options: Options, problem: Problem) -> None:
        super().__init__(network, options, problem)
        self._generation = ConstraintGeneration()
        self._augmented: dict[bool, AugmentedSolver] = {}  # by whether it sheds
        self._families = LatestFamilies(network)

    def solve(self, scenario: Scenarios, problem: Problem, warm: bool) -> PeriodSolution:
        def solve_with(
            pairs: list[ContingencyPairs], last: PeriodSolution | None
        ) -> PeriodSolution:
            own, start = pairs[0] if pairs else NO_PAIRS, last and last.answer
            if not (rows := self._families.of(scenario, problem, own)):
                return policy.solve(plain)
            goes_on = len(own.branch) - len(start.pairs.branch) <= _FEW_ROWS if start else warm
            return policy.solve(_ConstrainedPeriod(self, plain, goes_on, rows, own, start))

        if not warm:
            self._generation.pairs, self._augmented = {}, {}
        plain = Period(self, scenario, problem, warm)
        return self._generation.solve(plain, solve_with)

    def forget(self) -> None:
        super().forget()
        self._generation.pairs, self._augmented = {}, {}

    def augmented(self, problem: Problem, rows: SideRows, *, sheds: bool) -> AugmentedSolver:
        known = self._augmented.get(sheds)
        if known is None or not known.augmentation.serves(problem, rows):
            self._augmented[sheds] = AugmentedSolver(problem, rows, self.options)
        return self._augmented[sheds]


class _ConstrainedPeriod(Period):
    """`start` is the answer with the pairs before these."""

    def __init__(
        self,
        solver: ConstrainedSolver,
        plain: Period,
        warm: bool,
        rows: dict[str, SideRows],
        pairs: ContingencyPairs,
        start: Answer | None,
    ) -> None:
        super().__init__(solver, plain.scenarios[0], plain.problem, warm)
        self._families, self._rows, self._pairs = rows, stacked(list(rows.values())), pairs
        self._augmented_for, self._start = solver.augmented, start
        self._augment(sheds=False)

    def attempt(self) -> Answer:
        start = self._start
        fits = self._warm and start and len(start.problem.lo) == len(self._grid.lo)
        return self._augmented.attempt(self.problem, self._warm, start if fits else None)

    def check(self, status: int) -> None:
        """Unless the grid fails without the rows too, they are at fault."""
        if not self.options.shed_cost:
            policy.solve(Period(self._solver, self.scenarios[0], self.problems[0], warm=False))

    def with_shedding(self, anywhere: bool) -> Self:
        builder = super().with_shedding(anywhere)
        builder._augment(sheds=True)
        return builder

    def solution(self, answer: Answer) -> PeriodSolution:
        answer, totals = super().solution(self._augmented.restricted(self._grid, answer))
        cost = totals.cost + float(self._rows.variables.cost @ answer.row_values.variables)
        return PeriodSolution(answer._replace(pairs=self._pairs), totals._replace(cost=cost))

    def explain(self, failure: Failure) -> EdpError:
        if not failure.phase_one:
            return super().explain(failure)
        excess = self._excess(failure.status, failure.phase_one)
        rows, pairs = self._families, self._pairs
        return unmet_rows(self.network, self.scenarios[0], rows, pairs, excess, failure.proven)

    def _augment(self, *, sheds: bool) -> None:
        self._grid, rows = self.problem, self._rows
        self._augmented = self._augmented_for(self._grid, rows, sheds=sheds)
        self.problem = self._augmented.augmentation.augment(self._grid, rows)
        self.context = self._augmented.context

    def _excess(self, status: int, phase_one: Answer) -> Vector:
        """By row. Among several zones, a unit's lack of headroom would blame all that it is in."""
        zones, rows = self.network.zones, self._rows
        if zones and len(zones.requirement) > 1:
            weights = headroom_weights(zones, len(rows.lo))
            problem = self._augmented.augmentation.augment(self._grid, weighted(rows, weights))
            try:
                recover(problem, self.context, status)
            except Failure as second:
                if second.phase_one:
                    return self._augmented.excess(self.problem, second.phase_one) / weights
        return self._augmented.excess(self.problem, phase_one)
