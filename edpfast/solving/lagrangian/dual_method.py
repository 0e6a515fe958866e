"""The highest Lagrangian bound, by column generation within a box round the best prices so far."""

from __future__ import annotations

from collections.abc import Callable, Collection
from itertools import count

import numpy as np

from ...array_types import FloatArray
from ...kernels.model.problem import Flags
from .master_problem import MasterProblem, Row

HIGHEST_PRICE = 1e9  # in price levels
_MOST_ROUNDS = 1000
_ROUNDS_A_CHECK = 8  # for violated rows
_SLACK = 1e-8  # pu
_NEW_WIDTH = 0.05  # of the box, for a new row. Widths are in price levels
_SHORT_STEP = 0.3  # of the way from the box's centre to the master's prices
_NARROWER = 0.8


def maximise(
    master: MasterProblem,
    box: Box,
    tolerance: float,
    cutoff: float = np.inf,
    check_time: Callable[[], None] | None = None,
    add_violated: Callable[[], bool] | None = None,
    backtracks: bool = False,
) -> tuple[float, float, Box]:
    """The bound, the master's cost if that came within the tolerance of it, and the last box.

    It ends early once the bound reaches the cutoff, and `check_time` may raise. `add_violated` may
    give the master more rows, and returns whether it has. One that `backtracks` also tries a
    shorter step in each round, which pays where the master takes far longer than the schedules.
    """
    bound = master.generate_columns(box.centre)
    for turn in count(1):
        # A large master's solve takes several turns, in proportion to its rows squared.
        if bound >= cutoff or turn >= max(_MOST_ROUNDS, len(master.rows) ** 2 // 100):
            break
        low, high = box.edges()
        cost, is_least = master.optimise(low, high, tolerance / 10)
        if check_time:
            check_time()
        if not is_least:
            continue
        enough, pressed = max(tolerance, 10 * master.noise), box.pressed(master.slacks())
        if cost - bound > enough:
            y = np.clip(master.prices, low, high)
            value = master.generate_columns(y)
            if backtracks:
                nearer = box.centre + _SHORT_STEP * (y - box.centre)
                if (other := master.generate_columns(nearer)) > value:
                    box.width *= _NARROWER if value <= bound < other else 1.0
                    y, value = nearer, other
            box.move(y, value - bound, cost - bound, pressed, enough)
            bound = max(bound, value)
        is_close = cost - bound <= enough
        if is_close and pressed.any():
            box.width[pressed] *= 4
        elif (is_close or turn % _ROUNDS_A_CHECK == 0) and add_violated and add_violated():
            box = box.with_rows(master.rows)
        elif is_close:
            return bound, cost, box
    return bound, np.inf, box


class Box:
    """The prices that the master may choose from. Rows that are `suspended` have none."""

    def __init__(
        self,
        rows: list[Row],
        suspended: Collection[Row],
        prices: dict[Row, float],
        width: float,
        highest: float,
    ) -> None:
        self._rows, self._suspended, self._highest = rows, suspended, highest
        limits = [(0.0, 0.0) if row in suspended else (row.floor, row.ceiling) for row in rows]
        self._floor, self._ceiling = np.clip(np.reshape(limits, (-1, 2)).T, -highest, highest)
        self.centre = np.clip(by_row(prices, rows), self._floor, self._ceiling)
        self.width = np.full(len(rows), width)

    def with_rows(self, rows: list[Row]) -> Box:
        """With more rows after its own."""
        width = max(self.width.mean(), _NEW_WIDTH)
        box = Box(rows, self._suspended, self.prices(), width, self._highest)
        box.width[: len(self.width)] = self.width
        return box

    def edges(self) -> tuple[FloatArray, FloatArray]:
        low = np.maximum(self.centre - self.width, self._floor)
        return low, np.minimum(self.centre + self.width, self._ceiling)

    def prices(self) -> dict[Row, float]:
        return {row: y for row, y in zip(self._rows, self.centre.tolist(), strict=True) if y}

    def pressed(self, slacks: FloatArray) -> Flags:
        """By row: whether the box alone keeps its price from going further."""
        low, high = self.edges()
        has_room = np.where(slacks > 0, high < self._ceiling, low > self._floor)
        return np.asarray(has_room & (abs(slacks) > _SLACK))

    def violates(self, slacks: FloatArray) -> bool:
        limits = np.where(slacks > 0, self._ceiling, self._floor)
        return bool(limits[abs(slacks) > _SLACK].any())

    def move(
        self, y: FloatArray, gain: float, promised: float, pressed: Flags, tolerance: float
    ) -> None:
        """Follow prices that raised the bound. Widen where that went well, and narrow if not."""
        if gain > 0:
            self.centre = y
            if gain > 0.3 * promised:
                self.width[pressed] *= 2
        elif promised > 10 * tolerance:
            self.width *= _NARROWER


def by_row(prices: dict[Row, float], rows: list[Row]) -> FloatArray:
    return np.array([prices.get(row, 0.0) for row in rows])
