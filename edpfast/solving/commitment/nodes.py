"""Solving the nodes of the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import ON, UNDECIDED
from .branching import Branching, Choice
from .incumbents import Incumbents
from .model import Row
from .relaxation import Relaxation, Restriction

_LOOSEST = 5e-5  # tolerance of a bound, as a share of it
_ROUGH = 3e-4  # that of the first solve, as a share of the load at the price level
_MOST_CUT_ROUNDS = 8  # in one node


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
        self._most_doubt = 0.0  # that the search takes into account, since branching may not end it

    def root(self) -> Node:
        """With losses, the tangents first move to the relaxation's own flows, by ever less."""
        relaxation, grid, gap = self.relaxation, self._grid, self.incumbents.gap
        free, cutoff = Restriction(self._model.fleet.fixed.copy()), self.incumbents.cutoff
        load = sum(abs(one.load).sum() for one in self._model.steps.problems)
        relaxed = relaxation.solve(free, relaxation.first_prices, _ROUGH * load, cutoff, 0.05)
        size = self.incumbents.size(relaxed.bound if relaxed.cost < np.inf else load)
        self.tolerance, self._most_doubt = size * min(gap / 20, _LOOSEST), size * gap / 4
        for share in (1.0, 0.6, 0.5) if grid.has_losses else ():
            if relaxed.bound - grid.doubt(relaxed.prices) >= cutoff:  # it is short even so
                break
            deltas = grid.deltas(grid.angles(relaxation.master.quantities()))
            relaxation.move_tangents(grid.at + share * (deltas - grid.at), relaxed.prices)
            relaxed = relaxation.solve(free, relaxed.prices, 4 * self.tolerance, cutoff, 0.02)
        start = Node(free, -np.inf, -np.inf, relaxed.prices, [])
        return self.solve(start, free, self.incumbents.cutoff, width=0.01)

    def solve(
        self,
        parent: Node,
        restriction: Restriction,
        cutoff: float,
        looseness: float = 1.0,
        width: float = 1.0,
    ) -> Node:
        """Only a node that is solved to the full tolerance has a bound of its own proven."""
        self.count += 1
        prices, tolerance, choices = parent.prices, looseness * self.tolerance, list[Choice]()
        proven = parent.proven
        for _ in range(_MOST_CUT_ROUNDS):
            relaxed = self.relaxation.solve(restriction, prices, tolerance, cutoff, width)
            prices, bound = relaxed.prices, relaxed.bound
            if looseness == 1:
                doubt = self._grid.doubt(prices)
                proven, bound = max(proven, bound - doubt), bound - min(doubt, self._most_doubt)
            if bound < cutoff <= relaxed.bound:
                cutoff += self._most_doubt
                continue
            if relaxed.cost == np.inf:
                break
            choices = self.branching.choices(restriction, relaxed.status)
            if choices or not self.incumbents.consider(relaxed, self.tolerance):
                break
        is_whole = relaxed.cost < np.inf and not choices
        bound = max(bound, parent.bound)
        return Node(restriction, bound, proven, prices, choices, is_whole, relaxed.status)

    def child(self, node: Node, choice: Choice, up: bool, cutoff: float, looseness: float) -> Node:
        restriction = self.branching.child(node.restriction, choice, up)
        return self.solve(node, restriction, cutoff, looseness)

    def enumerated(self, node: Node) -> Node:
        """For one that the relaxation cannot settle: any free status to branch on, or its truth."""
        fixed = node.restriction.fixed
        if (fixed == UNDECIDED).any():
            return node._replace(bound=node.proven, choices=self.branching.undecided(fixed))
        return node._replace(proven=max(node.proven, self.incumbents.true_bound(fixed == ON)))
