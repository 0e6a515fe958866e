"""What a back end does, and the compiled one."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..kernels.algebra import block, matrix, rank_one_update
from ..kernels.algebra.block import Pattern, aligned_blocks
from ..kernels.compiling.jit import borrowed, portable_methods
from ..kernels.model.problem import Problem, Sides, Vector


class Backend(Protocol):
    """Factors the reduced matrix into a slot, and solves with a slot."""

    @property
    def pinned(self) -> Sides:
        """By bus, in the latest factorization."""

    @property
    def counter(self) -> NDArray[np.int64]:
        """One entry: the factorizations so far."""

    def slots(self) -> int:
        """How many factorizations it holds at once."""

    def set_tolerance(self, error: float) -> None:
        """One that iterates may leave the balances this many pu out, until further notice."""

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        """Assembles the matrix for a Jacobian's values and the boxes' weights."""

    def update_factor(self, problem: Problem, held: Vector, weight: Vector) -> bool:
        """Tries to bring slot 0, and its weights `held`, to the binding set that `weight` has."""

    def solve_with(self, slot: int, x: Vector) -> None:
        """Replaces the first 2n entries of x."""


@portable_methods
@borrowed
class Block(NamedTuple):
    pattern: Pattern
    blocks: matrix.Blocks  # by slot
    pinned: Sides
    counter: NDArray[np.int64]

    def slots(self) -> int:
        return len(self.blocks)

    def set_tolerance(self, error: float) -> None:
        pass

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.counter[0] += 1
        matrix.assemble(problem, values, weight, self.blocks[slot], None, self.pinned)
        block.factor(self.pattern, self.blocks[slot], self.pinned)

    def update_factor(self, problem: Problem, held: Vector, weight: Vector) -> bool:
        units = np.empty(rank_one_update.MOST_CHANGES, np.uint32)
        count = rank_one_update.list_changes(problem, held, weight, units)
        if count in (0, rank_one_update.REFACTOR):
            return count == 0
        w = np.zeros(2 * len(self.pinned))
        return rank_one_update.update(
            problem, self.pattern, self.blocks[0], self.pinned, units[:count], held, weight, w
        )

    def solve_with(self, slot: int, x: Vector) -> None:
        block.solve(self.pattern, self.blocks[slot], x)


def new_block(pattern: Pattern, slots: int) -> Block:
    blocks = aligned_blocks(slots * len(pattern.row)).reshape(slots, -1, 4)
    return Block(pattern, blocks, np.zeros(len(pattern.start) - 1, np.int8), np.zeros(1, np.int64))
