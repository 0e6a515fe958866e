"""The compiled back end, and the analysis that all three back ends share."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..kernels import block, matrix, ordering
from ..kernels.block import Pattern
from ..kernels.jit import portable_methods
from ..kernels.problem import Index, Problem, Sides, Vector


class Backend(Protocol):
    """Factors the reduced matrix into a slot, and solves with a slot."""

    @property
    def pinned(self) -> Sides:
        """By bus, in the latest factorization."""

    @property
    def tally(self) -> NDArray[np.int64]:
        """One entry: the factorizations so far."""

    def slots(self) -> int:
        """How many factorizations it holds at once."""

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        """Assembles the matrix for a Jacobian's values and the boxes' weights."""

    def solve_with(self, slot: int, x: Vector) -> None:
        """Replaces the first 2n entries of x."""


@portable_methods
class Block(NamedTuple):
    pattern: Pattern
    blocks: matrix.Blocks  # by slot
    pinned: Sides
    tally: NDArray[np.int64]

    def slots(self) -> int:
        return len(self.blocks)

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.tally[0] += 1
        matrix.assemble(problem, values, weight, self.blocks[slot], self.pinned)
        block.factor(self.pattern, self.blocks[slot], self.pinned)

    def solve_with(self, slot: int, x: Vector) -> None:
        block.solve(self.pattern, self.blocks[slot], x)


def new_block(pattern: Pattern, slots: int) -> Block:
    # Aligned, so that no block straddles two cache lines.
    memory = np.empty(slots * len(pattern.row) * 4 + 3)
    skip = -memory.ctypes.data // 8 % 4
    blocks = memory[skip : skip + len(memory) - 3].reshape(slots, -1, 4)
    return Block(pattern, blocks, np.zeros(len(pattern.start) - 1, np.int8), np.zeros(1, np.int64))


def analyse(n: int, i: Index, j: Index) -> tuple[Index, Pattern]:
    """Order a graph of n buses with edges (i, j). Returns each bus's rank, and the pattern."""
    graph, order = _eliminate(n, i, j)
    rank, start = np.empty(n, np.uint32), np.empty(n + 1, np.uint32)
    ordering.place_columns(graph.degree, order, rank, start)
    row = np.empty(start[-1], np.uint32)
    ordering.list_rows(graph, order, rank, start, row)
    ahead = np.empty(n, np.int8)
    target = np.empty(ordering.find_panels(start, row, ahead), np.uint32)
    pattern = Pattern(start, row, ahead, target)
    ordering.list_targets(pattern)
    return rank, pattern


def find_blocks(pattern: Pattern, i: Index, j: Index) -> Index:
    """Where each pair of ranks stands in the pattern."""
    blocks = np.empty_like(i)
    ordering.find_blocks(pattern.start, pattern.row, i, j, blocks)
    return blocks


def _eliminate(n: int, i: Index, j: Index) -> tuple[ordering.Graph, Index]:
    order, queues = np.empty(n, np.uint32), ordering.Queues(*np.empty((2, 2 * n), np.uint32))
    pool = 32 * (n + len(i))  # pages that stay untouched cost nothing
    while True:
        (first, seen), (degree, room) = np.zeros((2, n), np.int64), np.zeros((2, n), np.uint32)
        graph = ordering.Graph(first, degree, room, seen, np.empty(pool, np.uint32))
        if ordering.minimum_degree(graph, ordering.build_graph(i, j, graph), queues, order):
            return graph, order
        pool *= 4
