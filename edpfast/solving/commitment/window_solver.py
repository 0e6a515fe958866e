"""The cheapest commitment of one window, to within the gap, with its dispatch and its bound."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError, InfeasibleError
from ...inputs.commitment import CommitmentData
from ...kernels.model.problem import Flags
from ..constraint_generation import ConstraintGeneration
from ..horizon.diagnosis import without_shortfall
from ..horizon.intertemporal_rows import IntertemporalRows
from ..horizon.window import WindowInputs
from ..search_result import AGREEMENT, checked_bound
from ..time_limit import TimeLimit
from .diagnosis import from_nearest, no_schedule_for
from .incumbents import Verdict
from .model import Model
from .pricing import Priced, price_commitment
from .search import Outcome, Search, nearest_commitment

_SHED_LEVELS = 200  # the price of a shortfall in the nearest commitment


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
    priced = priced or window.explain(outcome)
    return Committed(priced, checked_bound(priced.cost, outcome.bound), outcome.timed_out)


class _Window:
    def __init__(
        self,
        generation: ConstraintGeneration,
        choices: list[WindowInputs],
        data: CommitmentData,
        must_stay_on: Flags,
    ) -> None:
        self._choices, self._data, self._must_stay_on = choices, data, must_stay_on
        self._price = partial(price_commitment, generation, choices, data)
        self._best: Priced | None = None  # of those that have been priced

    def search(self, choice: int, limit: TimeLimit) -> Outcome:
        model, is_last = self._model(choice), choice == len(self._choices) - 1
        search = Search(model, self._data.gap, limit, partial(self._judge, choice))
        if (unit := search.relaxation.master.unit_without_schedule) is not None:
            raise no_schedule_for(model.steps, self._data, int(model.units[unit]))
        return search.run(gives_up=not is_last)

    def best_of(self, outcome: Outcome, choice: int) -> Priced | None:
        """The first of its commitments that has a dispatch under this choice, or an earlier one."""
        for unit_on in outcome.commitments:
            priced = self._try(unit_on)
            if isinstance(priced, Priced) and priced.choice <= choice:
                return priced
        return None

    def explain(self, outcome: Outcome) -> Priced:
        """Raises the error, unless some commitment has a dispatch after all."""
        steps, proven = self._choices[-1], outcome.bound == np.inf
        if self._best:
            return self._best
        if outcome.timed_out:
            raise ConvergenceError(
                f"{steps.network.case.name}: the time limit of {self._data.time_limit:g} s ended "
                "the search before it had found a commitment. Raise time_limit."
            )
        text = "no choice of units meets the load within the limits"
        plain = without_shortfall(steps, "commitment", text, proven)
        if (unit_on := nearest_commitment(self._with_shedding())) is None:
            raise plain
        if isinstance(priced := self._try(unit_on), InfeasibleError):
            raise from_nearest(steps, self._data, unit_on, priced, proven)
        if isinstance(priced, ConvergenceError):
            raise plain if proven else priced
        return priced

    def _model(self, choice: int) -> Model:
        steps = self._choices[choice]
        may_shed = bool(steps.options.shed_cost) and steps is self._choices[-1]
        return Model(steps, self._data, self._must_stay_on, may_shed)

    def _with_shedding(self) -> Model:
        """So that the nearest commitment falls short where the load is, or else in a total."""
        model, steps = self._model(len(self._choices) - 1), self._choices[-1]
        price = _SHED_LEVELS * model.scale / model.hours.max()  # $/h per pu
        if len((data := steps.intertemporal.data).totals.rows):
            cost = np.minimum(data.totals.cost, price / 4 / steps.intertemporal.totals.size)
            data = data._replace(totals=data.totals._replace(cost=cost))
            steps = replace(
                steps, intertemporal=IntertemporalRows(steps.network, steps.series, data)
            )
        shed_cost = steps.options.shed_cost or price / steps.network.grid.base_mva
        steps = replace(steps, options=steps.options._replace(shed_cost=shed_cost))
        return Model(steps, self._data, self._must_stay_on, may_shed=True)

    def _try(self, unit_on: Flags) -> Priced | InfeasibleError | ConvergenceError:
        if self._best and np.array_equal(self._best.unit_on, unit_on):
            return self._best
        try:
            priced = self._price(unit_on)
        except (InfeasibleError, ConvergenceError) as error:
            return error.with_traceback(None)
        if self._best is None or priced.cost < self._best.cost:
            self._best = priced
        return priced

    def _judge(self, choice: int, unit_on: Flags) -> Verdict:
        priced = self._try(unit_on)
        if not isinstance(priced, Priced) or priced.choice > choice:
            is_proven = isinstance(priced, InfeasibleError) and priced.proven
            return Verdict(np.inf, np.inf if is_proven else -np.inf)
        problems = self._choices[0].problems
        points = np.array(
            [priced.solution.period(t)[0][: 2 * len(one.load)] for t, one in enumerate(problems)]
        )
        angles, prices, lines = points[:, ::2], points[:, 1::2], problems[0].lines
        # Where no loss is worth less than nothing, the dispatch is the global optimum.
        worth = np.array([one.lines.g for one in problems]) * (
            prices[:, lines.start] + prices[:, lines.end]
        )
        is_least = priced.choice == choice and (worth >= 0).all()
        bound = priced.cost - 0.1 * AGREEMENT * abs(priced.cost) if is_least else -np.inf
        return Verdict(priced.cost, bound, angles)
