"""A library's back end for a small horizon: one factor of all steps and rows together."""

from __future__ import annotations

import numpy as np

from ...core.libraries import new_backend
from ...kernels.model.problem import Problem, Vector
from ...network.augmented import AugmentedProblem
from ...network.side_rows import Entries, SideRows

MOST_NODES = 12_000  # the fill grows with the square of the units that have ramps


class DirectBackend:
    """It renumbers the problem in an order of its own."""

    def __init__(self, name: str, problem: Problem, slots: int) -> None:
        terms, nothing = problem.terms, np.empty(0)
        # No rows are added. Those with terms are the problem's own, and so count back from its end.
        row = terms["row"].astype(int) - len(problem.load)
        angles = Entries(row, terms["bus"], terms["factor"])
        rows = SideRows(nothing, nothing, nothing, angles)
        augmentation = AugmentedProblem(problem, rows)
        self._rank, augmented = augmentation.rank, augmentation.augment(problem, rows)
        augmented.side_row[self._rank] = problem.side_row
        self._problem = augmented
        self._inner = new_backend(name, augmentation.pattern, augmented, slots)
        self.pinned, self.counter = self._inner.pinned.copy(), self._inner.counter
        self._turn = np.where(augmented.lines.start == self._rank[problem.lines.start], 1, -1)

    def slots(self) -> int:
        return self._inner.slots()

    def set_tolerance(self, error: float) -> None:
        """It solves exactly."""

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        values = values.copy()
        values[len(self._turn) : -1] *= self._turn
        self._inner.factor_into(slot, self._problem, values, weight)
        self.pinned[:] = self._inner.pinned[self._rank]

    def update_factor(self, problem: Problem, held: Vector, weight: Vector) -> bool:
        return False

    def solve_with(self, slot: int, x: Vector) -> None:
        rank = self._rank
        pairs, renumbered = x[: 2 * len(rank)].reshape(-1, 2), np.empty((len(rank), 2))
        renumbered[rank] = pairs
        self._inner.solve_with(slot, renumbered.reshape(-1))
        pairs[:] = renumbered[rank]
