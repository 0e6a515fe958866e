"""The Lagrangian bound of a node, with the rows that come and go as they are violated."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.columns import ban_columns
from ...kernels.commitment.units import STATUS
from ...kernels.model.problem import Sides
from ..lagrangian.dual_method import HIGHEST_PRICE, Box, by_row, maximise
from ..lagrangian.master_problem import MasterProblem, Row
from .coupling_rows import CouplingRows
from .fleet import FleetProblems
from .model import Model

_DEAR = 4  # rows for each unit, beyond which the master takes far longer than the schedules
_MOST_IDLE = 12  # solves, after which a row that is not needed goes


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
        self.free = Restriction(model.fleet.fixed.copy())  # that of the root
        self.check_time: Callable[[], None] | None = None  # it may raise
        self.is_elastic, self._highest = penalty is not None, penalty or HIGHEST_PRICE
        self.first_prices = {
            row: model.first_prices[t] for row, t in self.coupling.balances.items()
        }
        rows = self.coupling.lasting
        self.master = MasterProblem(
            model, FleetProblems(model.fleet), rows, by_row(self.first_prices, rows)
        )
        self._idle = dict[Row, int]()  # for how many solves, by row that may go
        self._backtracks = len(rows) > _DEAR * len(model.units)
        self.solved_status = np.zeros(self.free.fixed.shape)  # that of its latest solution
        self._counts = set[Row]()  # those in the master

    def solve(
        self,
        restriction: Restriction,
        prices: dict[Row, float],
        tolerance: float,
        cutoff: float = np.inf,
        width: float = 1.0,
        *,
        adds_rows: bool = True,
    ) -> Relaxed:
        """From these prices, until the bound is within the tolerance or reaches the cutoff."""
        master, active = self.master, restriction.counts
        self.model.fleet.fixed[:] = restriction.fixed
        ban_columns(self.model.fleet, master.columns)
        self._counts.update(active)
        self.add([*active, *prices])
        box = Box(master.rows, self._counts - set(active), prices, width, self._highest)
        add_violated = self._add_violated if adds_rows else None
        bound, cost, box = maximise(
            master, box, tolerance, cutoff, self.check_time, add_violated, self._backtracks
        )
        if cost == np.inf:
            return Relaxed(bound, box.prices())
        return self._solved(Relaxed(bound, box.prices(), cost, master.quantities()), box)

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

    def _add_violated(self) -> bool:
        return self.add(self.coupling.violated(self.master.quantities()), may_drop=False)

    def _solved(self, relaxed: Relaxed, box: Box) -> Relaxed:
        for row in self._idle:
            self._idle[row] = 0 if row in relaxed.prices else self._idle[row] + 1
        if box.violates(self.master.slacks()) and not self.is_elastic:
            return Relaxed(relaxed.bound, relaxed.prices)
        self.solved_status = relaxed.quantities[self.model.schedules[:, STATUS]]
        return relaxed._replace(status=self.solved_status)
