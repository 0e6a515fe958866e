"""A proven bound on a window's cost, from a price on each step's balance."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...array_types import FloatArray
from ...kernels.dynamic.cells import DELIVERED, OUTPUT, Cells, Delivery, best_responses
from ...kernels.lagrangian.master import Master, offer_columns
from ...network.side_rows import Variables
from ..lagrangian.dual_method import HIGHEST_PRICE, Box, maximise
from ..lagrangian.master_problem import MasterProblem, Row
from .model import SPARE, Model, new_trellis

_FEWEST_CELLS, _MOST_CELLS = 1024, 16_384  # to a unit's range, for the bound
_COARSER = 16  # times, to find the prices
_ALL_CELLS, _CELLS_OF_A_UNIT = 8_000_000, 500_000  # for time, and for memory
_TOLERANCE = 1e-5  # of the prices' bound, relative to what the load is worth
_WIDTH = 0.1  # of the first box, in typical prices
_ROUNDING = 1e-12  # of the bound, relative to its terms


class Relaxation:
    """Kron's losses are replaced by a separable function under them, which touches them at p.

    The balance then says that at least the load is delivered, so its price is at least 0.
    """

    def __init__(self, model: Model, p: FloatArray) -> None:
        (steps, units), (lost, slope) = model.shape, model.lost(p)
        self._model, self._need = model, model.load + lost
        self._delivery = Delivery(p.copy(), slope.copy(), np.tile(model.loss_bends[0], (steps, 1)))
        self._floor = 0.0 if len(model.losses) else -np.inf
        count = min(_ALL_CELLS // (steps * (units - SPARE)), _CELLS_OF_A_UNIT // steps)
        self._count = min(max(count, _FEWEST_CELLS), _MOST_CELLS)
        # The master problem counts in typical outputs, prices and steps.
        self._money = model.power * model.price * float(model.hours.max())
        self.shape, self.variables = (units, 2, steps), Variables()
        self.weight = float(abs(model.limits).max(axis=0).sum(axis=0).max()) / model.power + 1

    def bound(self, prices: FloatArray) -> float:
        """In $, for any prices by step in $/MWh."""
        y = np.maximum(prices, self._floor) * self._model.hours
        schedules, costs = self._best_responses(y, self._count)
        terms = np.concatenate((costs, -schedules[:, DELIVERED] @ y, y * self._need))
        return float(terms.sum() - _ROUNDING * len(y) * abs(terms).sum())

    def best_prices(
        self, first: FloatArray, goes_on: Callable[[], bool]
    ) -> tuple[FloatArray, FloatArray]:
        """In $/MWh, from these. With the mean outputs of the schedules that best meet the load."""
        model, places = self._model, np.arange(np.prod(self.shape)).reshape(self.shape)
        scale, ones = model.hours * model.power / self._money, np.ones(self.shape[0])
        rows = [
            Row(places[:, DELIVERED, t], ones, need / model.power, self._floor)
            for t, need in enumerate(self._need)
        ]
        box = Box(rows, (), dict(zip(rows, first * scale, strict=True)), _WIDTH, HIGHEST_PRICE)
        master = MasterProblem(self, self, rows, box.centre)

        def check_time() -> None:
            if not goes_on():
                raise TimeoutError

        worth = max(abs(self._need) @ model.hours * model.price / self._money, 1.0)
        with suppress(TimeoutError):
            maximise(master, box, _TOLERANCE * worth, check_time=check_time)
        outputs = master.quantities().reshape(self.shape)[:-SPARE, OUTPUT].T
        return box.centre / scale, outputs * model.power

    def generate_columns(self, master: Master, y: FloatArray, now: int) -> tuple[float, float]:
        power, scratch = self._model.power, np.empty(self.shape[1:])
        schedules, costs = self._best_responses(y * (self._money / power), self._count // _COARSER)
        return offer_columns(master, y, schedules / power, costs / self._money, scratch, now)

    def _best_responses(self, y: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
        problem, (units, _, steps) = self._model.problem, self.shape
        room = 2 * count + 4 * np.diff(problem.start).max()
        cells = Cells(new_trellis(steps, room), *np.empty((2, steps, room)))
        schedules, costs = np.empty(self.shape), np.empty(units)
        best_responses(problem, self._delivery, y, cells, count, schedules, costs)
        return schedules, costs
