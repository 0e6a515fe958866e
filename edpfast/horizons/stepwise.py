"""The back end for a horizon. It factors each step alone, and keeps few ramp rows exactly.

The matrix M with the other ramp rows cut preconditions conjugate gradients on the true one. The
two differ only in how the units of the chains respond to prices. So the iteration never multiplies
by the grid, and its only error is in the balances that those units stand in.
"""

from __future__ import annotations

import numpy as np

from ..case import Rows
from ..core.backend import aligned_blocks
from ..kernels.algebra.block import Pattern
from ..kernels.horizon import preconditioned
from ..kernels.horizon.border import Border, Entries, Paths, factor_bordered
from ..kernels.horizon.chains import Chains, Gives
from ..kernels.horizon.envelope import Envelope
from ..kernels.horizon.preconditioned import Choice, Directions, Factors
from ..kernels.model.problem import Problem, Vector
from .stacking import Stack

_FIRST_KEPT = 12  # ramp rows a step, on average
_SLOW = 3  # iterations on one factorization, after which the next keeps more rows
_GROWTH = 1.5
_PATIENCE = 24  # iterations on one factorization, after which it is made anew with more
_FIRST_ROOM = 4  # for so many of them


class Stepwise:
    """For the stack's problem, or that with more plain units. `order` lists its rows by time."""

    def __init__(
        self, stack: Stack, problem: Problem, chains: Chains, order: Rows, slots: int, error: float
    ) -> None:
        nodes, shape = len(problem.load), chains.row.shape
        self.pinned, self.tally = np.zeros(nodes, np.int8), np.zeros(1, np.int64)
        self._least_error, self._error = error, np.inf  # a starting point need not be exact
        self._kept: float = _FIRST_KEPT
        starts, later, earlier = stack.meets
        blocks = len(stack.pattern.row) + np.arange(len(later))
        choice = Choice(
            Entries(starts, later, earlier, blocks, stack.starts.nodes[-1] + order),
            np.empty(shape),
            np.empty(shape, bool),
            np.zeros(nodes, bool),
            np.empty(nodes, np.int64),
            np.empty(len(problem.lo)),
            self.pinned,
        )
        self._slots = [_Slot(_new_factors(stack, chains), choice) for _ in range(slots)]

    def slots(self) -> int:
        return len(self._slots)

    def allow(self, error: float) -> None:
        self._error = max(error, self._least_error)

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.tally[0] += 1
        factors = self._slots[slot]
        if factors.iterations > _SLOW and not factors.exact:
            self._kept *= _GROWTH
        factors.factor(problem, values, weight, int(self._kept))

    def solve_with(self, slot: int, x: Vector) -> None:
        factors, x = self._slots[slot], x[: 2 * len(self.pinned)]
        right = x.copy()
        while not factors.solve(x, self._error):
            if factors.iterations < _PATIENCE:
                factors.make_room()
            elif factors.exact:
                return
            else:
                self._kept *= 2
                factors.factor(*factors.inputs, int(self._kept))
            x[:] = right


class _Slot:
    """One factorization at a time. Its arrays grow when they must, and never shrink."""

    def __init__(self, factors: Factors, choice: Choice) -> None:
        self._factors, self._choice = factors, choice
        self._known = Directions(
            np.empty((_PATIENCE + 1, 2 * choice.score.size + _PATIENCE)),
            np.empty(_PATIENCE),
            np.empty((_FIRST_ROOM + 1, 2 * len(choice.pinned))),
            np.empty((3, *choice.score.shape)),
        )
        self._scratch = factors.blocks[:0]
        self.iterations = 0
        self.exact = False  # whether M is the true matrix

    def factor(self, problem: Problem, values: Vector, weight: Vector, kept: int) -> None:
        choice, (chains, _, steps, blocks, border, paths, schur) = self._choice, self._factors
        self.inputs, self.iterations = (problem, values, weight), 0
        self.exact = kept >= len(chains.pieces)
        self._size, entries, most, pairs = preconditioned.prepare(
            problem, values, weight, min(kept, len(chains.pieces)), choice, self._factors
        )
        if entries > len(schur.values):
            schur = schur._replace(values=np.empty(2 * entries))
            self._factors = self._factors._replace(schur=schur)
        if (needed := most + pairs * (pairs + 1) // 2) > len(self._scratch):
            self._scratch = aligned_blocks(2 * needed)
        scratch = self._scratch[:most], self._scratch[most:needed]
        factor_bordered(steps, blocks, choice.pinned, border, paths, scratch, schur, self._size)

    def solve(self, x: Vector, error: float) -> bool:
        """Whether the balances came within the error, before the room for iterations ran out."""
        self.iterations, close = preconditioned.solve(
            self._factors, self._size, self.inputs[0].units, self._known, self.iterations, error, x
        )
        return close

    def make_room(self) -> None:
        old = self._known.solves
        solves = np.empty((min(3 * self.iterations, _PATIENCE) + 1, old.shape[1]))
        solves[: len(old)] = old
        self._known = self._known._replace(solves=solves)


def _new_factors(stack: Stack, chains: Chains) -> Factors:
    nodes, (start, row, ahead, target) = stack.starts.nodes, stack.pattern
    n, (starts, later, _), (steps, count) = nodes[-1], stack.meets, chains.row.shape
    gives = Gives(*np.zeros((len(Gives._fields), steps + 1, count)))
    gives.ramp[:] = np.inf
    (own, other, port), by_node = np.empty((3, len(later)), np.int64), np.empty((3, n), np.int64)
    kept, first, origin = np.empty((3, len(ahead) - n), np.int64)
    scratch, listed = (np.empty(2 * n), np.empty(len(kept))), np.empty(n, np.uint32)
    return Factors(
        chains,
        gives,
        Pattern(start[: n + 1], row, ahead[:n], target),
        aligned_blocks(len(row) + len(later)),
        Border(starts.copy(), own, other, np.empty(len(later)), kept),
        Paths._make((*by_node, port, listed, nodes.copy(), nodes, scratch)),
        Envelope(first, origin, np.empty(0)),
    )
