"""The back end for a horizon. It factors each step alone, and keeps few ramp rows exactly.

The matrix M with the other ramp rows cut preconditions conjugate gradients on the true one. The
two differ only in how the units of the chains respond to prices. So the iteration never multiplies
by the grid, and its only error is in the balances that those units stand in.
"""

from __future__ import annotations

import numpy as np

from ..case import Rows
from ..kernels.horizon import chains as ramps
from ..kernels.horizon import conjugate
from ..kernels.horizon.chains import Chains, Gives
from ..kernels.model.problem import POWER, Problem, Sides, Vector
from .bordered import Bordered
from .stacking import Stack

# Where many schedules cost the same, rounding times a larger give would swamp the tolerance. This
# only damps the steps, since the residual stays exact.
_MOST_GIVE = 1e7  # in typical outputs per price level
_FIRST_KEPT = 12  # ramp rows a step, on average
_CROWDING = 3  # no step keeps more than this many times as many
_SLOW = 3  # iterations on one factorization, after which the next keeps more rows
_GROWTH = 1.5
_PATIENCE = 24  # iterations on one factorization, after which it is made anew with more


class Stepwise:
    """For the stack's problem, or that with more plain units. `order` lists its rows by time."""

    def __init__(self, stack: Stack, chains: Chains, order: Rows, slots: int, error: float) -> None:
        self.pinned = np.zeros(len(stack.problem.load), np.int8)
        self.tally = np.zeros(1, np.int64)
        self._least_error, self._error = error, np.inf  # a starting point need not be exact
        self._kept: float = _FIRST_KEPT
        self._slots = [_Slot(Bordered(stack, order), chains, self.pinned) for _ in range(slots)]

    def slots(self) -> int:
        return len(self._slots)

    def allow(self, error: float) -> None:
        self._error = max(error, self._least_error)

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.tally[0] += 1
        gives, factors = weight[: len(problem.units.bus)], self._slots[slot]
        np.minimum(gives, _MOST_GIVE * problem.typical[POWER], out=gives)
        if len(factors.solves) > _SLOW and not factors.exact:
            self._kept *= _GROWTH
        factors.factor(problem, values, weight, int(self._kept))

    def solve_with(self, slot: int, x: Vector) -> None:
        factors, x = self._slots[slot], x[: 2 * len(self.pinned)]
        right = x.copy()
        while not factors.solve(x, self._error) and not factors.exact:
            self._kept *= 2
            factors.factor(*factors.inputs, int(self._kept))
            x[:] = right


class _Slot:
    def __init__(self, direct: Bordered, chains: Chains, pinned: Sides) -> None:
        self._direct, self._chains, self._pinned = direct, chains, pinned
        steps, count = chains.row.shape
        self._gives = Gives(*np.zeros((len(Gives._fields), steps + 1, count)))
        self._gives.ramp[:] = np.inf
        self._cut = np.zeros(len(pinned), bool)
        # See kernels.conjugate. The last row is the point.
        self._rows = np.empty((_PATIENCE + 1, 2 * steps * count + _PATIENCE))
        self._curvature = np.empty(_PATIENCE)
        self.solves: list[Vector] = []  # M⁻¹ times each residual so far
        self.exact = False  # whether M is the true matrix

    def factor(self, problem: Problem, values: Vector, weight: Vector, kept: int) -> None:
        chains, score = self._chains, np.empty(self._chains.row.shape)
        self.inputs, weight, self.solves = (problem, values, weight), weight.copy(), []
        ramps.sweep(chains, problem, weight, self._gives, score)
        self.exact = kept >= len(chains.pieces)
        cut = score <= (0.0 if self.exact else _to_beat(score, kept))
        ramps.cut_rows(chains, self._gives, cut, self._cut, weight)
        self._direct.factor(problem, values, weight, self._cut, self._pinned)

    def solve(self, x: Vector, error: float) -> bool:
        """Whether the balances came within the error."""
        units, chains, gives = self.inputs[0].units, self._chains, self._gives
        b, (v, residual, shares) = np.empty(chains.row.shape), self._parts(_PATIENCE)
        ramps.take_rows(chains, gives, x, b, residual)
        ramps.add_outputs(chains, units, residual, x)
        self._direct.solve(x)
        ramps.respond(chains, units, gives, x, v, residual)
        directions = self._rows[: len(self.solves)]
        conjugate.minimise(directions, self._curvature, v.size, self._rows[-1])
        close = self._iterate(residual, error)
        for share, solved in zip(shares, self.solves, strict=False):
            conjugate.add_multiple(share, solved, x)
        ramps.give_rows(chains, gives, v, b, x)
        return close

    def _iterate(self, residual: Vector, error: float) -> bool:
        units, chains = self.inputs[0].units, self._chains
        while True:
            z = np.zeros(2 * len(self._pinned))
            # NaN ends it too: the loops report that as divergence.
            if not ramps.add_outputs(chains, units, residual, z) > error:
                return True
            if (count := len(self.solves)) == _PATIENCE:
                return False
            self._direct.solve(z)
            self.solves.append(z)
            earned, change, shares = self._parts(count)
            ramps.respond(chains, units, self._gives, z, earned, change)
            change -= residual
            shares[count] = 1.0
            conjugate.extend(self._rows[: count + 1], self._curvature, change.size, self._rows[-1])

    def _parts(self, k: int) -> tuple[Vector, Vector, Vector]:
        """Of row k, with its shares cleared."""
        row = self._rows[k]
        earned, residual = row[:-_PATIENCE].reshape(2, *self._chains.row.shape)
        row[-_PATIENCE:] = 0.0
        return earned, residual, row[-_PATIENCE:]


def _to_beat(score: Vector, kept: int) -> Vector:
    """By step: the score above which a row is kept."""
    steps, count = score.shape
    overall: Vector = np.partition(score, -kept * steps - 1, axis=None)[-kept * steps - 1]
    if (most := _CROWDING * kept) >= count:
        return overall
    return np.maximum(overall, np.partition(score, -most - 1)[:, -most - 1, None])
