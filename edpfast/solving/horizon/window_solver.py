"""The cheapest schedule of one window: with shedding if it pays, and secure if it must be."""

from __future__ import annotations

import operator
from typing import NamedTuple, Self, cast

from ...errors import EdpError
from ...kernels.model.problem import Vector
from ...network.augmented import RowValues
from ...network.requirements import ContingencyPairs
from .. import policy
from ..attempt import Answer
from ..constraint_generation import ConstraintGeneration
from ..recovery import Failure
from .diagnosis import check_reach, explain_window
from .interior_run import InteriorRun
from .simultaneous_charging import net_out
from .window import Window, WindowInputs

# A large window is screened on the way: at these duality gaps, with these margins.
_FIRST_SCREEN = 1e-1, 0.05
_SCREENS = (1e-1, 0.07), (1e-2, 0.03), (1e-3, 0.005)


class WindowSolution(NamedTuple):
    window: Window
    answer: Answer
    margin: float = 0.0  # above 0 for a rough answer: see `ConstraintGeneration.solve`

    @property
    def peak_price(self) -> float:
        return self.window.peak_price(self.answer)

    def period(self, t: int) -> tuple[Vector, RowValues]:
        _, x, _, values = self.window.point(t, self.answer)
        return x, values


def solve_window(generation: ConstraintGeneration, choices: list[WindowInputs]) -> WindowSolution:
    """The first choice that needs no shedding. Only the last may shed, or raise its error."""
    for steps in choices:
        rounds, pairs = _Rounds(steps, steps is choices[-1]), generation.pairs
        solution = generation.solve(steps, rounds.solve, _margin)
        if rounds.gave_up:
            generation.pairs = pairs
            solution = generation.solve(steps, rounds.solve)
        if solution:
            break
    assert solution
    return solution._replace(answer=net_out(solution.window, solution.answer))


def _margin(solution: WindowSolution | None) -> float:
    return solution.margin if solution else 0.0


class _Rounds:
    """A large window's rounds share one interior point. If that fails, each round starts cold."""

    def __init__(self, steps: WindowInputs, insists: bool) -> None:
        self._steps, self._insists, self.gave_up = steps, insists, False
        self._run: InteriorRun | None = None
        self._screens, self._restarts = list(_SCREENS), False

    def solve(
        self, pairs: list[ContingencyPairs], last: WindowSolution | None
    ) -> WindowSolution | None:
        if last and all(map(operator.is_, pairs, last.window.pairs)):
            window = cast(_WindowBuilder, last.window)
        else:
            window = _WindowBuilder(self._steps, pairs)
        if self.gave_up or not window.is_large:
            answer = window.attempt()
        else:
            answer, margin = self._go_on(window)
            if not answer.solved:
                self.gave_up = True
                return None
            if margin:
                return WindowSolution(window, answer, margin)
        if solution := policy.accept(window, answer):
            return solution
        return policy.shed_or_recover(window, answer.outcome.status) if self._insists else None

    def _go_on(self, window: Window) -> tuple[Answer, float]:
        run, restarts = self._run, self._restarts
        # The first rows are so many that they would jam the run. It starts again with them.
        self._restarts = not run and any(not len(one.branch) for one in window.pairs)
        if not (run and run.window is window):
            run = self._run = InteriorRun(window, None if restarts else run)
        if not (window.pairs and self._screens):
            return run.finish(), 0.0
        gap, margin = _FIRST_SCREEN if self._restarts else self._screens.pop(0)
        return run.descend(gap), margin


class _WindowBuilder(Window):
    def check(self, status: int) -> None:
        check_reach(self.periods)

    def with_shedding(self, anywhere: bool) -> Self:
        return type(self)(self.periods, self.pairs, anywhere)

    def solution(self, answer: Answer) -> WindowSolution:
        return WindowSolution(self, answer)

    def explain(self, failure: Failure) -> EdpError:
        return explain_window(self, failure)
