"""Rounds of simulated annealing, in slices short enough for Ctrl-C and the time limit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...array_types import FloatArray
from ...kernels.dynamic.annealing import BEST, DRAWS, Search, anneal
from ...kernels.dynamic.pairs import STEP, Pair
from .model import SPARE, Model, new_trellis

_STATES = 128  # of a pair in a step, at most
_FEWEST_KICKS, _MOST_KICKS_A_STEP = 1000, 200  # in a round
_USUAL_CORNERS, _MOST_VALVE_POINTS = 8, 16  # of a unit, and that a move tries on one segment
_SLICE = 16  # kicks
# As shares of the gap in an average step: the heat as a round starts, and a move's least saving.
_HEAT, _LEAST_SAVING = 0.7, 0.01
_PROGRESS = 0.02  # the share of the gap that a round must close, or else it was idle


class Annealing:
    """From outputs that meet all the model's limits. The same outputs give the same search."""

    def __init__(self, model: Model, p: FloatArray) -> None:
        (steps, units), (low, high) = model.shape, model.limits
        self._model, self._random, self.kicks = model, np.random.default_rng(0), 0
        corners, counts = np.empty((steps, _STATES)), np.zeros(steps, np.int64)
        self._search = Search(
            np.array([p] * 3),
            np.array([model.step_costs(p)] * 3),
            np.flatnonzero((high - low > model.noise).any(axis=0)).astype(np.int64),
            _kick_prices(model),
            np.tile(np.array([0, steps], np.int64), (units, 1)),
            np.zeros((steps, 3), np.int64),
            Pair(np.zeros(steps, STEP), new_trellis(steps, _STATES), corners, counts),
        )
        self._run(1, 0.0, 1e-3 * model.price * model.power * model.hours.mean())

    @property
    def best(self) -> FloatArray:
        return np.array(self._search.p[BEST])

    @property
    def cost(self) -> float:
        return float(self._search.cost[BEST].sum())

    def slices(self, bound: float, patience: int) -> Iterator[None]:
        """It yields before each, and ends after so many idle rounds in a row.

        The gap to the bound says how far apart good schedules are, and so sets the heat.
        """
        steps, idle = self._model.shape[0], 0
        while idle < patience and len(self._search.movable) > 1:
            before, kicks = self.cost, self._kicks_in_a_round()
            for done in range(0, kicks, _SLICE):
                yield
                gap = (self.cost - bound) / steps
                self._run(_SLICE, _HEAT * gap * (1 - done / kicks), gap)
            idle = 0 if before - self.cost > _PROGRESS * (before - bound) else idle + 1

    def _kicks_in_a_round(self) -> int:
        """Two for each step and ordered pair of units, but fewer where many corners slow each."""
        (steps, units), segments = self._model.shape, self._model.fleet.segments
        kicks = steps * min(2 * len(self._search.movable) ** 2, _MOST_KICKS_A_STEP)
        arches = (segments["hi"] - segments["lo"]) * segments["f"] / np.pi * (segments["e"] > 0)
        corners = (2 + np.minimum(arches, _MOST_VALVE_POINTS)).sum() / (steps * units)
        return int(max(kicks, _FEWEST_KICKS) * min(_USUAL_CORNERS / corners, 1.0))

    def _run(self, kicks: int, heat: float, gap: float) -> None:
        if len(self._search.movable) > 1:
            model, draws = self._model, self._random.random((kicks, DRAWS))
            rounding = 1e-9 * model.price * model.power * model.hours.max()
            anneal(model.problem, self._search, draws, heat, max(_LEAST_SAVING * gap, rounding))
            self.kicks += kicks


def _kick_prices(model: Model) -> FloatArray:
    """By unit: how much its own marginal cost varies, or the units' from one to another."""
    if model.is_elastic:
        return np.ones(model.shape[1])
    (segments, start), (lowest, highest) = model.fleet, model.slopes
    ripple = np.maximum.reduceat(segments["e"] * segments["f"], start[:-1]).reshape(model.shape)
    own = (ripple + (highest - lowest) / 2).max(axis=0)
    middle = (lowest + highest)[:, :-SPARE][model.steps.intertemporal.on] / 2
    between = np.median(abs(middle - np.median(middle))) if len(middle) else 0.0
    return np.asarray(np.maximum(own, max(between, 0.01 * model.price)))
