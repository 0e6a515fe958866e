"""A cheap schedule for one window, and a bound that no schedule is under."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ..horizon.diagnosis import check_reach
from ..horizon.window import WindowInputs
from ..search_result import checked_bound, relative_gap
from ..time_limit import TimeLimit
from .annealing import Annealing
from .bound import Relaxation
from .first_schedule import first_schedule, least_shedding, schedule_near
from .local_problem import polish
from .model import Model, check_units

_CLOSE = 1e-4  # a gap at which one idle round ends the search. Otherwise it takes two


class Searched(NamedTuple):
    p: FloatArray  # by step and unit, with the model's spare ones
    cost: float  # $
    bound: float
    timed_out: bool


def search_window(steps: WindowInputs) -> Searched:
    """It ends at the options' gap or time limit, or once it has stopped improving."""
    check_units(steps)
    check_reach(steps)
    with TimeLimit(
        steps.network.case.name, steps.options.time_limit, None, "schedule", "$"
    ) as limit:
        return _Search(Model(steps), limit).run()


class _Search:
    def __init__(self, model: Model, limit: TimeLimit) -> None:
        self._model, self._limit, self._timed_out = model, limit, False
        self._p, self._cost, self._bound = np.empty(0), np.inf, -np.inf
        self._annealing: Annealing | None = None

    def run(self) -> Searched:
        model = self._model
        self._descend(first_schedule(model, self._goes_on, self._limit))
        prices, mean = self._price(np.full(len(model.hours), model.price))
        # In the relaxation most units keep to one schedule, so it starts a large fleet well.
        if self._is_open() and (start := schedule_near(model, mean)) is not None:
            self._descend(start)
        if model.shed_cost and self._is_open():
            start = least_shedding(model, self._p, self._goes_on, self._limit)
            if start is not None:
                self._descend(start)
        is_close = relative_gap(self._cost, self._bound) < _CLOSE
        if self._is_open() and (model.costs.nonconvex.any() or not is_close):
            search = self._annealing = Annealing(model, self._p)
            for _ in search.slices(self._bound, patience=1 if is_close else 2):
                self._cost = search.cost
                if not self._is_open():
                    break
            self._cost = np.inf
            self._descend(search.best)
        if len(model.losses) and self._is_open():  # their bound is closest near its tangent
            self._price(prices)
        return Searched(
            self._p, self._cost, checked_bound(self._cost, self._bound), self._timed_out
        )

    def _descend(self, p: FloatArray) -> None:
        """To a local optimum. Where that is all but convex, its own prices give the best bound."""
        model = self._model
        p, prices = polish(model, Annealing(model, p).best)
        if (cost := model.cost(p)) < self._cost:
            self._p, self._cost = p, cost
            if prices is not None and not model.fleet.segments["e"].any():
                self._bound = max(self._bound, Relaxation(model, p).bound(prices))

    def _price(self, first: FloatArray) -> tuple[FloatArray, FloatArray]:
        relaxation = Relaxation(self._model, self._p)
        prices, mean = relaxation.best_prices(first, self._is_open)
        self._bound = max(self._bound, relaxation.bound(prices))
        return prices, mean

    def _is_open(self) -> bool:
        is_proven = relative_gap(self._cost, self._bound) <= self._model.steps.options.gap
        return not is_proven and self._goes_on()

    def _goes_on(self) -> bool:
        progress = self._cost, self._bound, self._annealing.kicks if self._annealing else 0
        self._timed_out = self._timed_out or not self._limit.allows(lambda: progress, "trials")
        return not self._timed_out
