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
from .first_guess import first_guess
from .interior_run import InteriorRun, Iterate
from .simultaneous_charging import net_out
from .window import Window, WindowInputs

# A large window is screened on the way: at these duality gaps, with these margins.
_SCREENS = (1e-1, 0.07), (1e-2, 0.03), (1e-3, 0.005)
_INHERITED = 0.2  # the margins' share, if earlier windows left rows. Else those would pile up
_MOST_JOINING = 0.5  # as a share of the rows there are. More would jam a run, which starts again


class WindowSolution(NamedTuple):
    window: Window
    answer: Answer
    margin: float = 0.0  # above 0 for a rough answer: see `ConstraintGeneration.solve`
    optimum: Answer | None = None  # the answer before its pools' reserve was shared out

    @property
    def peak_price(self) -> float:
        return self.window.peak_price(self.answer)

    def period(self, t: int) -> tuple[Vector, RowValues]:
        _, x, _, values = self.window.point(t, self.answer)
        return x, values


def solve_window(generation: ConstraintGeneration, choices: list[WindowInputs]) -> WindowSolution:
    """The first choice that needs no shedding. Only the last may shed, or raise its error."""
    for steps in choices:
        pairs = generation.pairs
        inherits = any(len(known.branch) for known in pairs.values())
        rounds = _Rounds(steps, steps is choices[-1], _INHERITED if inherits else 1.0)
        solution = generation.solve(steps, rounds.solve, _margin)
        if rounds.gave_up:
            generation.pairs = pairs
            solution = generation.solve(steps, rounds.solve)
        if solution:
            break
    assert solution
    answer = net_out(solution.window, solution.answer)
    return solution._replace(answer=solution.window.with_reserve_shared_out(answer), optimum=answer)


def _margin(solution: WindowSolution | None) -> float:
    return solution.margin if solution else 0.0


class _Rounds:
    """A large window's rounds share one interior point. If that fails, each round starts cold."""

    def __init__(self, steps: WindowInputs, insists: bool, share: float) -> None:
        self._steps, self._insists, self._share, self.gave_up = steps, insists, share, False
        self._run: InteriorRun | None = None
        self._before: Iterate | None = None  # its last rough point
        self._screens = list(_SCREENS)

    def solve(
        self, pairs: list[ContingencyPairs], last: WindowSolution | None
    ) -> WindowSolution | None:
        if last and all(map(operator.is_, pairs, last.window.pairs)):
            window = cast(_WindowBuilder, last.window)
        else:
            window = _WindowBuilder(self._steps, pairs)
        if self.gave_up or not (window.is_large and (found := self._go_on(window))):
            found = WindowSolution(window, window.attempt())
        elif not found.answer.solved:
            self.gave_up = True
            return None
        answer, margin = found.answer, found.margin
        if margin:
            return found
        if solution := policy.accept(window, answer):
            return solution
        return policy.shed_or_recover(window, answer.outcome.status) if self._insists else None

    def _go_on(self, window: Window) -> WindowSolution | None:
        """None if a run has no edge on a cold start."""
        if window.intertemporal.reserve_ramps:  # its steps have rows after those of the outages
            return None
        run, before = self._run, self._before
        if not (run and run.window is window):
            run = self._run = None  # its memory is free for the next
            if before and _rows(window) <= (1 + _MOST_JOINING) * _rows(before.window):
                (run := InteriorRun(window)).resume(before)
            elif (guess := first_guess(window)) is not None or window.pairs:
                (run := InteriorRun(window)).start(guess)
                self._screens = list(_SCREENS)
            else:
                return None
            self._run = run
        if not (window.pairs and self._screens):
            return WindowSolution(window, run.finish())
        gap, margin = self._screens.pop(0)
        answer, self._before = run.descend(gap), run.iterate()
        return WindowSolution(window, answer, self._share * margin)


def _rows(window: Window) -> int:
    return sum(len(pairs.branch) for pairs in window.pairs)


class _WindowBuilder(Window):
    def check(self, status: int) -> None:
        check_reach(self.periods)

    def with_shedding(self, anywhere: bool) -> Self:
        return type(self)(self.periods, self.pairs, anywhere)

    def solution(self, answer: Answer) -> WindowSolution:
        return WindowSolution(self, answer)

    def explain(self, failure: Failure) -> EdpError:
        return explain_window(self, failure)
