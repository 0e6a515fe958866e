"""The cheapest schedule of one window: with shedding if it pays, and secure if it must be."""

from __future__ import annotations

from typing import NamedTuple, Self

from ...errors import EdpError
from ...kernels.model.problem import Vector
from ...network.augmented import RowValues
from ...network.requirements import ContingencyPairs
from .. import policy
from ..attempt import Answer
from ..constraint_generation import ConstraintGeneration
from ..recovery import Failure
from .diagnosis import check_reach, explain_window
from .simultaneous_charging import net_out
from .window import Window, WindowInputs


class WindowSolution(NamedTuple):
    window: Window
    answer: Answer

    @property
    def peak_price(self) -> float:
        return self.window.peak_price(self.answer)

    def period(self, t: int) -> tuple[Vector, RowValues]:
        _, x, _, values = self.window.point(t, self.answer)
        return x, values


def solve_window(generation: ConstraintGeneration, choices: list[WindowInputs]) -> WindowSolution:
    """The first choice that needs no shedding. Only the last may shed, or raise its error."""

    def solve_with(pairs: list[ContingencyPairs], _: object) -> WindowSolution | None:
        window = _WindowBuilder(steps, pairs)
        if steps is choices[-1]:
            return policy.solve(window)
        return policy.accept(window, window.attempt())

    for steps in choices:
        if solution := generation.solve(steps, solve_with):
            break
    assert solution
    return solution._replace(answer=solution.window.with_reserve_shared_out(net_out(*solution)))


class _WindowBuilder(Window):
    def check(self, status: int) -> None:
        check_reach(self.periods)

    def with_shedding(self, anywhere: bool) -> Self:
        return type(self)(self.periods, self._pairs, anywhere)

    def solution(self, answer: Answer) -> WindowSolution:
        return WindowSolution(self, answer)

    def explain(self, failure: Failure) -> EdpError:
        return explain_window(self, failure)
