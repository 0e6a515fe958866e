"""The cheapest commitment of one window, to within the gap, with its dispatch and its bound."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...errors import ConvergenceError, InfeasibleError
from ...inputs.commitment import CommitmentData
from ...kernels.model.problem import Flags
from ..constraint_generation import ConstraintGeneration
from ..horizon.window import WindowInputs
from ..time_limit import TimeLimit
from .diagnosis import from_nearest, no_schedule_for, unexplained
from .model import Model
from .pricing import Priced, price_commitment
from .search import Outcome, Search, nearest_commitment

_AGREEMENT = 1e-6  # of a bound and a cost, which two solvers have each rounded


class Committed(NamedTuple):
    priced: Priced
    bound: float  # $
    timed_out: bool


def commit_window(
    generation: ConstraintGeneration,
    choices: list[WindowInputs],
    data: CommitmentData,
    must_stay_on: Flags,
) -> Committed:
    """Under the first choice that needs no shedding. Only the last may shed, or raise its error.

    `data` is the window's own, and `must_stay_on` is by unit, for its first step.
    """
    window = _Window(generation, choices, data, must_stay_on)
    with TimeLimit(choices[0].network.case.name, data.time_limit, None, "schedule", "$") as limit:
        for choice in range(len(choices)):
            outcome = window.search(choice, limit)
            if priced := window.best_of(outcome, choice):
                break
    priced = priced or window.best or window.explain(outcome)
    bound, error = outcome.bound, _AGREEMENT * max(abs(priced.cost), 1.0)
    bound = min(bound, priced.cost) if bound <= priced.cost + error else -np.inf
    return Committed(priced, bound, outcome.timed_out)


class _Window:
    def __init__(
        self,
        generation: ConstraintGeneration,
        choices: list[WindowInputs],
        data: CommitmentData,
        must_stay_on: Flags,
    ) -> None:
        self._generation, self._choices, self._data = generation, choices, data
        self._must_stay_on = must_stay_on
        self.best: Priced | None = None  # of those that have been priced

    def search(self, choice: int, limit: TimeLimit) -> Outcome:
        model, is_last = self._model(choice), choice == len(self._choices) - 1
        # The losses, and what a bus may spill, are all that the search does not model exactly.
        is_exact = not (model.spills or any(one.lines.g.any() for one in model.steps.problems))
        search = Search(model, self._data.gap, limit, None if is_exact else self._cost_and_angles)
        if not (master := search.relaxation.master).has_schedules:
            unit = int(model.units[master.units_with_schedules()])
            raise no_schedule_for(model.steps, self._data, unit)
        return search.run(gives_up=not is_last)

    def best_of(self, outcome: Outcome, choice: int) -> Priced | None:
        """The first of its commitments that has a dispatch under this choice, or an earlier one."""
        for unit_on in outcome.commitments:
            is_known = self.best and np.array_equal(self.best.unit_on, unit_on)
            if (
                priced := self.best if is_known else self._try(unit_on)
            ) and priced.choice <= choice:
                return priced
        return None

    def explain(self, outcome: Outcome) -> Priced:
        """Raises the error, unless the nearest commitment has a dispatch after all."""
        steps, proven = self._choices[-1], outcome.bound == np.inf
        if outcome.timed_out:
            raise ConvergenceError(
                f"{steps.network.case.name}: the time limit of {self._data.time_limit:g} s ended "
                "the search before it had found a commitment. Raise time_limit."
            )
        plain = unexplained(steps, "no choice of units meets the load within the limits", proven)
        if (unit_on := nearest_commitment(self._model(len(self._choices) - 1))) is None:
            raise plain
        try:
            return price_commitment(self._generation, self._choices, self._data, unit_on)
        except InfeasibleError as error:
            raise from_nearest(steps, self._data, unit_on, error, proven) from None
        except ConvergenceError as error:
            raise (plain if proven else error) from None

    def _model(self, choice: int) -> Model:
        steps = self._choices[choice]
        may_shed = bool(steps.options.shed_cost) and steps is self._choices[-1]
        return Model(steps, self._data, self._must_stay_on, may_shed)

    def _try(self, unit_on: Flags) -> Priced | None:
        try:
            priced = price_commitment(self._generation, self._choices, self._data, unit_on)
        except (InfeasibleError, ConvergenceError):
            return None
        if self.best is None or priced.cost < self.best.cost:
            self.best = priced
        return priced

    def _cost_and_angles(self, unit_on: Flags) -> tuple[float, FloatArray] | None:
        if (priced := self._try(unit_on)) is None:
            return None
        buses = len(self._choices[0].network.grid.rank)
        points = (priced.solution.period(t)[0] for t in range(len(unit_on)))
        return priced.cost, np.array([x[: 2 * buses : 2] for x in points])
