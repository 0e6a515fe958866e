"""Solving the nodes of the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import ON, UNDECIDED
from ..lagrangian.master_problem import Row
from .branching import Branching, Choice
from .incumbents import Incumbents
from .relaxation import Relaxation, Relaxed, Restriction

_TOLERANCES = 1e-5, 5e-5  # the range of that of a bound, as a share of it
_ROUGH = 3e-4  # that of the first solve, as a share of the load at the price level
_FAR = 0.05  # that of a small fleet's node, as a share of what its bound lacks
_MOST_SOLVES = 10  # of one node, as tangents are added


class Node(NamedTuple):
    restriction: Restriction
    bound: float  # that the search goes by
    proven: float  # with losses, it may be lower
    prices: dict[Row, float]
    choices: list[Choice]  # none if it is cut off, or whole
    is_whole: bool = False
    status: FloatArray = np.empty(0)  # by unit and step, from 0 to 1. The tree does not keep it


class Nodes:
    def __init__(self, relaxation: Relaxation, incumbents: Incumbents) -> None:
        self.relaxation, self.incumbents, self._model = relaxation, incumbents, relaxation.model
        self.branching, self._grid = Branching(self._model), relaxation.coupling.grid
        self.count, self.tolerance = 0, 0.0
        self.first_bound = -np.inf  # what is proven on the way to the root's own
        self._finest = 0.0  # the tolerance where a node may be closed
        self._most_doubt = 0.0  # that the search takes into account, since branching may not end it

    def root(self) -> Node:
        """With losses, the tangents first move to the relaxation's own flows, by ever less."""
        relaxation, grid, gap = self.relaxation, self._grid, self.incumbents.gap
        free, cutoff = relaxation.free, self.incumbents.cutoff
        load = sum(abs(one.load).sum() for one in self._model.steps.problems)
        # A long window begins more roughly and with no limits of the grid, to have a bound soon.
        first = relaxation.first_prices, _ROUGH * load * len(self._model.parts)
        relaxed = relaxation.solve(free, *first, cutoff, 0.05, adds_rows=not self._model.is_long)
        size = self.incumbents.size(relaxed.bound if relaxed.cost < np.inf else load)
        self.tolerance, self._most_doubt = size * np.clip(gap / 20, *_TOLERANCES), size * gap / 4
        self._finest = min(self.tolerance, size * gap / 20)
        for share in (1.0, 0.6, 0.5) if grid.has_losses else ():
            if self._prove(relaxed) >= cutoff:  # it is short even so
                break
            deltas = grid.deltas(grid.angles(relaxation.master.quantities()))
            relaxation.move_tangents(grid.at + share * (deltas - grid.at), relaxed.prices)
            relaxed = relaxation.solve(free, relaxed.prices, 4 * self.tolerance, cutoff, 0.02)
        self._prove(relaxed)
        start = Node(free, -np.inf, -np.inf, relaxed.prices, [])
        return self.solve(start, free, width=0.01)

    def solve(self, parent: Node, restriction: Restriction, width: float = 1.0) -> Node:
        """For the tree: its bound is proven."""
        self.count += 1
        node, tolerance, beyond = parent, self.tolerance, 0.0
        if self._model.is_small and self.incumbents.statuses:
            tolerance = max(tolerance, _FAR * (self.incumbents.cutoff - parent.bound))
        for _ in range(_MOST_SOLVES):
            cutoff = self.incumbents.cutoff + beyond
            relaxed = self.relaxation.solve(restriction, node.prices, tolerance, cutoff, width)
            doubt = self._grid.doubt(relaxed.prices)
            node = self._node(node, restriction, relaxed)._replace(
                bound=max(node.bound, relaxed.bound - min(doubt, self._most_doubt)),
                proven=max(node.proven, relaxed.bound - doubt),
            )
            may_close = node.is_whole or cutoff <= relaxed.cost < np.inf
            if relaxed.bound >= cutoff and node.bound < self.incumbents.cutoff:
                beyond = self._most_doubt
            elif may_close and tolerance > self._finest:
                tolerance = self._finest
            elif not (node.is_whole and self.incumbents.consider(relaxed, self._finest)):
                break
        return node

    def explore(
        self,
        parent: Node,
        restriction: Restriction,
        cutoff: float,
        looseness: float,
        width: float = 1.0,
    ) -> Node:
        """For a dive: solved more roughly."""
        self.count += 1
        node, tolerance = parent, looseness * self.tolerance
        for _ in range(_MOST_SOLVES):
            relaxed = self.relaxation.solve(restriction, node.prices, tolerance, cutoff, width)
            node = self._node(node, restriction, relaxed)
            if not (node.is_whole and self.incumbents.consider(relaxed, self._finest)):
                break
        return node

    def enumerated(self, node: Node) -> Node:
        """For one that the relaxation cannot settle: any free status to branch on, or its truth."""
        fixed = node.restriction.fixed
        if (fixed == UNDECIDED).any():
            return node._replace(bound=node.proven, choices=self.branching.undecided(fixed))
        return node._replace(proven=max(node.proven, self.incumbents.true_bound(fixed == ON)))

    def _prove(self, relaxed: Relaxed) -> float:
        self.first_bound = max(self.first_bound, relaxed.bound - self._grid.doubt(relaxed.prices))
        return self.first_bound

    def _node(self, parent: Node, restriction: Restriction, relaxed: Relaxed) -> Node:
        bound, fixed = max(parent.bound, relaxed.bound), restriction.fixed
        node = Node(restriction, bound, parent.proven, relaxed.prices, [])
        if relaxed.cost == np.inf:
            return node
        status = np.where(fixed == UNDECIDED, relaxed.status, fixed)
        choices = self.branching.choices(restriction, status)
        return node._replace(choices=choices, is_whole=not choices, status=status)
