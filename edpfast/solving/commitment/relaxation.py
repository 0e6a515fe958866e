"""The Lagrangian bound, by column generation within a box round the best prices so far."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import STATUS
from ...kernels.model.problem import Flags, Sides
from .coupling_rows import CouplingRows
from .master_problem import MasterProblem
from .model import Model, Row

HIGHEST_PRICE = 1e9  # in price levels
_MOST_ROUNDS = 1000
_ROUNDS_A_CHECK = 8  # for violated rows
_MOST_IDLE = 12  # solves, after which a row that is not needed goes
_SLACK = 1e-8  # pu
_NEW_WIDTH = 0.05  # of the box, for a new row. Widths are in price levels


class Restriction(NamedTuple):
    """What a node of the search has decided."""

    fixed: Sides  # by unit and step
    counts: tuple[Row, ...] = ()  # of the units that are on


class Relaxed(NamedTuple):
    bound: float
    prices: dict[Row, float]  # that give it, where they are not 0
    cost: float = np.inf  # of the master's solution, if it has one
    quantities: FloatArray = np.empty(0)
    status: FloatArray = np.empty(0)  # by unit and step, from 0 to 1


class Relaxation:
    """With a `penalty`, any row may be violated at that price."""

    def __init__(self, model: Model, penalty: float | None = None) -> None:
        self.model, self.coupling = model, CouplingRows(model)
        self.check_time: Callable[[], None] | None = None  # it may raise
        self.is_elastic, self._highest = penalty is not None, penalty or HIGHEST_PRICE
        self.first_prices = {
            row: model.first_prices[t] for row, t in self.coupling.balances.items()
        }
        rows = self.coupling.lasting
        self.master = MasterProblem(model, rows, _by_row(self.first_prices, rows))
        self._idle = dict[Row, int]()  # for how many solves, by row that may go
        self._counts = set[Row]()  # those in the master

    def solve(
        self,
        restriction: Restriction,
        prices: dict[Row, float],
        tolerance: float,
        cutoff: float = np.inf,
        width: float = 1.0,
    ) -> Relaxed:
        """From these prices, until the bound is within the tolerance or reaches the cutoff."""
        master, active = self.master, restriction.counts
        self.model.fleet.fixed[:] = restriction.fixed
        master.ban_columns()
        self._counts.update(active)
        self.add([*active, *prices])
        box = _Box(master.rows, self._counts - set(active), prices, width, self._highest)
        bound, cost = master.generate_columns(box.centre), np.inf
        for turn in range(1, _MOST_ROUNDS):
            if bound >= cutoff:
                break
            low, high = box.edges()
            cost, is_least = master.optimise(low, high, tolerance / 10)
            if self.check_time:
                self.check_time()
            if not is_least:
                continue
            enough, slacks = max(tolerance, 10 * master.noise), master.slacks()
            pressed = box.pressed(slacks)
            if cost - bound > enough:
                y = np.clip(master.prices, low, high)
                value = master.generate_columns(y)
                box.move(y, value - bound, cost - bound, pressed, enough)
                bound = max(bound, value)
            is_close = cost - bound <= enough
            if is_close and pressed.any():
                box.width[pressed] *= 4
            elif is_close or turn % _ROUNDS_A_CHECK == 0:
                quantities = master.quantities()
                if self.add(self.coupling.violated(quantities), may_drop=False):
                    box = box.with_rows(master.rows)
                elif is_close:
                    return self._solved(Relaxed(bound, box.prices(), cost, quantities), box, slacks)
        return Relaxed(bound, box.prices())

    def add(self, rows: Iterable[Row], may_drop: bool = True) -> bool:
        """Returns whether any is new. Idle rows may make way for them."""
        master, wanted = self.master, dict.fromkeys(rows)
        present = dict(zip(master.rows, master.slack_is_basic.tolist(), strict=True))
        if not (new := [row for row in wanted if row not in present]):
            return False
        for row, solves in list(self._idle.items()) if may_drop else ():
            if present[row] and row not in wanted and (solves > _MOST_IDLE or row in self._counts):
                del present[row], self._idle[row]
                self._counts.discard(row)
        self._idle |= dict.fromkeys(new, 0)
        master.set_rows([*present, *new])
        return True

    def move_tangents(self, deltas: FloatArray, prices: dict[Row, float]) -> None:
        """Of the rows that may go, only those with a price stay."""
        self._idle = {row: 0 for row in self._idle if row in prices}
        rows = [*self.coupling.lasting, *self._idle]
        self.coupling.move_tangents(deltas, rows)
        self.master.set_rows(rows)

    def _solved(self, relaxed: Relaxed, box: _Box, slacks: FloatArray) -> Relaxed:
        for row in self._idle:
            self._idle[row] = 0 if row in relaxed.prices else self._idle[row] + 1
        if box.violates(slacks) and not self.is_elastic:
            return Relaxed(relaxed.bound, relaxed.prices)
        return relaxed._replace(status=relaxed.quantities[self.model.schedules[:, STATUS]])


class _Box:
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
        self.centre = np.clip(_by_row(prices, rows), self._floor, self._ceiling)
        self.width = np.full(len(rows), width)

    def with_rows(self, rows: list[Row]) -> _Box:
        """With more rows after its own."""
        width = max(self.width.mean(), _NEW_WIDTH)
        box = _Box(rows, self._suspended, self.prices(), width, self._highest)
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
            self.width *= 0.8


def _by_row(prices: dict[Row, float], rows: list[Row]) -> FloatArray:
    return np.array([prices.get(row, 0.0) for row in rows])
