"""The direct part of a horizon's back end: each step's own factor, and the rows that are kept."""

from __future__ import annotations

import numpy as np

from ..case import Rows
from ..core.backend import aligned_blocks
from ..kernels.algebra import block, matrix
from ..kernels.horizon import border as borders
from ..kernels.horizon.border import Border, Entries, Paths
from ..kernels.horizon.envelope import Envelope
from ..kernels.model.problem import Flags, Problem, Sides, Vector
from .stacking import Stack


class Bordered:
    """One factorization at a time. `order` lists the stack's rows by time."""

    def __init__(self, stack: Stack, order: Rows) -> None:
        nodes, (start, row, ahead, target) = stack.starts.nodes, stack.pattern
        n, (later, earlier) = nodes[-1], stack.meets
        self._steps = block.Pattern(start[: n + 1], row, ahead[:n], target)
        self._blocks = aligned_blocks(len(row) + len(later))
        place = self._place = np.arange(len(ahead))
        borders.tree_order(self._steps, np.ones(n, np.int64), place[:n])
        k = np.argsort(place[earlier], kind="stable")
        starts = np.append(np.searchsorted(place[earlier[k]], nodes), len(k))
        self._entries = Entries(starts, later[k], earlier[k], len(row) + k, n + order)
        self._room = Border(starts.copy(), k.copy(), k.copy(), np.empty(len(k)), order.copy())
        scratch = np.empty(2 * n), np.empty(len(order))
        by_node, listed = np.empty((3, n), np.int64), np.empty(n, np.uint32)
        self._paths = Paths._make((*by_node, k.copy(), listed, nodes.copy(), nodes, scratch))

    def factor(
        self, problem: Problem, values: Vector, weight: Vector, cut: Flags, pinned: Sides
    ) -> None:
        """Without the rows that are `cut`, by node."""
        steps, blocks, paths = self._steps, self._blocks, self._paths
        matrix.assemble(problem, values, weight, blocks, None, pinned)
        count = borders.select(self._entries, cut, blocks, self._place, self._room)
        border = self._border = self._room._replace(kept=self._room.kept[:count])
        first, origin = np.empty((2, count), np.int64)
        self._schur = Envelope(
            first, origin, np.zeros(borders.find_envelope(border, first, origin))
        )
        most, pairs = borders.find_paths(steps, border, paths)
        scratch = aligned_blocks(most), aligned_blocks(pairs * (pairs + 1) // 2)
        borders.factor_bordered(steps, blocks, pinned, border, paths, scratch, self._schur)

    def solve(self, x: Vector) -> None:
        borders.solve_bordered(self._steps, self._blocks, self._border, self._paths, self._schur, x)
