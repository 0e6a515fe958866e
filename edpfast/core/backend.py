"""The interface of a linear solver (a back end), and the compiled block LDLᵀ one."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..kernels.algebra import block, matrix, rank_one_update
from ..kernels.algebra.block import Pattern, aligned_blocks
from ..kernels.compiling.jit import borrowed, portable_methods
from ..kernels.model.problem import Integers, Problem, Sides, Vector


class Backend(Protocol):
    """Factors the reduced matrix into a slot, and solves with a slot."""

    @property
    def pinned(self) -> Sides:
        """By bus, in the latest factorization."""

    @property
    def counter(self) -> Integers:
        """One entry: the number of factorizations so far."""

    def slots(self) -> int:
        """How many factorizations it holds at once."""

    def set_tolerance(self, error: float) -> None:
        """Set the mismatch, in pu, that an iterative back end may leave in the balances."""

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        """Assembles the matrix for a Jacobian's values and the elements' weights."""

    def update_factor(self, problem: Problem, current: Vector, weight: Vector) -> bool:
        """Try to update slot 0, and its weights `current`, to the binding set of `weight`."""

    def solve_with(self, slot: int, x: Vector) -> None:
        """Replaces the first 2n entries of x."""


@portable_methods
@borrowed
class Block(NamedTuple):
    pattern: Pattern
    blocks: matrix.Blocks  # by slot
    pinned: Sides
    counter: Integers

    def slots(self) -> int:
        return len(self.blocks)

    def set_tolerance(self, error: float) -> None:
        pass

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.counter[0] += 1
        matrix.assemble(problem, values, weight, self.blocks[slot], None, self.pinned)
        block.factor(self.pattern, self.blocks[slot], self.pinned)

    def update_factor(self, problem: Problem, current: Vector, weight: Vector) -> bool:
        units = np.empty(rank_one_update.MOST_CHANGES, np.uint32)
        count = rank_one_update.list_changes(problem, current, weight, units)
        if count in (0, rank_one_update.REFACTOR):
            return count == 0
        w = np.zeros(2 * len(self.pinned))
        return rank_one_update.update(
            problem, self.pattern, self.blocks[0], self.pinned, units[:count], current, weight, w
        )

    def solve_with(self, slot: int, x: Vector) -> None:
        block.solve(self.pattern, self.blocks[slot], x)


def new_block(pattern: Pattern, slots: int) -> Block:
    blocks = aligned_blocks(slots * len(pattern.row)).reshape(slots, -1, 4)
    return Block(pattern, blocks, np.zeros(len(pattern.start) - 1, np.int8), np.zeros(1, np.int64))
