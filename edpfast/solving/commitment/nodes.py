"""Solving the nodes of the search, and keeping the best commitment that any has given."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.model.problem import Flags
from .branching import Branching, Choice
from .model import Row
from .relaxation import Relaxation, Relaxed, Restriction

_LEAST_GAP = 2e-7
_LOOSEST = 5e-5  # tolerance of a bound, as a share of it
_MOST_CUT_ROUNDS = 8  # in one node

Price = Callable[[Flags], tuple[float, FloatArray] | None]
"""From `unit_on` to its true cost in $ and its angles by step, or None if it has no dispatch."""


class Node(NamedTuple):
    restriction: Restriction
    bound: float  # that the search goes by
    proven: float  # with losses, it may be lower
    prices: dict[Row, float]
    choices: list[Choice]  # none if it is cut off, or whole
    is_whole: bool = False


class Incumbent(NamedTuple):
    cost: float
    status: Flags  # by unit of the fleet and step


class Nodes:
    """Without a way to `price` a commitment, the relaxation's own cost is its true one."""

    def __init__(self, relaxation: Relaxation, gap: float, price: Price | None) -> None:
        self.relaxation, self._model, self._price = relaxation, relaxation.model, price
        self.branching, self._grid = Branching(self._model), relaxation.coupling.grid
        self._gap, self.count = max(0.999 * gap, _LEAST_GAP), 0
        self.incumbents: list[Incumbent] = []  # ever cheaper
        self.tolerance = self._doubt = 0.0
        self.status = np.empty(0)  # of the latest node
        self._priced = dict[bytes, bool]()  # by commitment: whether it has a dispatch

    @property
    def cost(self) -> float:
        return self.incumbents[-1].cost if self.incumbents else np.inf

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this has nothing to add."""
        if self.incumbents:
            return self.cost - self._gap * self._size(self.cost)
        is_elastic = self.relaxation.is_elastic
        return np.inf if is_elastic else 1.001 * abs(self._model.highest_cost()) + 1

    def root(self) -> Node:
        """With losses, the tangents first move to the relaxation's own flows, by ever less."""
        relaxation, restriction = self.relaxation, Restriction(self._model.fleet.fixed.copy())
        load = sum(abs(one.load).sum() for one in self._model.steps.problems)
        relaxed = relaxation.solve(
            restriction, relaxation.first_prices, 1e-3 * load, self.cutoff, 0.05
        )
        size = self._size(relaxed.bound) if relaxed.cost < np.inf else load
        self.tolerance = size * min(self._gap / 20, _LOOSEST)
        for share in (1.0, 0.6, 0.5) if self._grid.has_losses else ():
            deltas = self._deltas(relaxation.master.quantities())
            relaxation.move_tangents(
                self._grid.at + share * (deltas - self._grid.at), relaxed.prices
            )
            relaxed = relaxation.solve(
                restriction, relaxed.prices, 4 * self.tolerance, self.cutoff, 0.02
            )
        self._doubt = self._gap * size / 4
        start = Node(restriction, -np.inf, -np.inf, relaxed.prices, [])
        return self.solve(start, restriction, self.cutoff, width=0.01)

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
        for _ in range(_MOST_CUT_ROUNDS):
            relaxed = self.relaxation.solve(restriction, prices, tolerance, cutoff, width)
            doubt = self._grid.doubt(relaxed.prices) if looseness == 1 else 0.0
            prices, bound = relaxed.prices, relaxed.bound - min(doubt, self._doubt)
            if bound < cutoff <= relaxed.bound:
                cutoff += self._doubt
                continue
            if relaxed.cost == np.inf:
                break
            self.status = relaxed.status
            choices = self.branching.choices(restriction, relaxed.status)
            if choices or not self._consider(relaxed):
                break
        proven = max(relaxed.bound - doubt, parent.proven) if looseness == 1 else parent.proven
        is_whole = relaxed.cost < np.inf and not choices
        return Node(restriction, max(bound, parent.bound), proven, prices, choices, is_whole)

    def child(self, node: Node, choice: Choice, up: bool, cutoff: float, looseness: float) -> Node:
        restriction = self.branching.child(node.restriction, choice, up)
        return self.solve(node, restriction, cutoff, looseness)

    def _size(self, cost: float) -> float:
        """What a gap is a share of: at least a dollar."""
        return max(abs(cost), 1 / self._model.scale)

    def _deltas(self, quantities: FloatArray) -> FloatArray:
        return self._grid.deltas(self._grid.angles(quantities))

    def _consider(self, relaxed: Relaxed) -> bool:
        """Keep a whole commitment if it is the best. Returns whether that led to new rows."""
        status, cost = relaxed.status > 0.5, relaxed.cost
        if relaxed.bound >= self.cost - self.tolerance:
            return False
        if self._price:
            return self._price_truly(self._price, status, relaxed)
        if cost - relaxed.bound > self.tolerance:
            fixed = Restriction(status.astype(np.int8))
            exact = self.relaxation.solve(
                fixed, relaxed.prices, self.tolerance / 4, self.cost, 0.01
            )
            cost = min(cost, exact.cost)
        self._keep(cost, status)
        return False

    def _price_truly(self, price: Price, status: Flags, relaxed: Relaxed) -> bool:
        """Where the tangents misjudge the commitment, add others at its own flows."""
        key, steps = np.packbits(status).tobytes(), len(self._model.hours)
        priced = None if key in self._priced else price(self._model.unit_on(status))
        if priced:
            cost = priced[0] / self._model.scale
            self._keep(cost, status)
            allowed = 0.2 * self._gap * self._size(cost)
            if not self._grid.has_losses or cost - relaxed.cost <= allowed:
                self._priced[key] = True
                return False
            deltas, least = self._grid.deltas(priced[1]), allowed / steps
        if (self._priced.setdefault(key, bool(priced)) and not priced) or not self._grid.has_losses:
            return False
        if not priced:
            deltas, least = self._deltas(relaxed.quantities), 1e-7
        return self.relaxation.add(
            self.relaxation.coupling.loss_cuts(deltas, np.full(steps, least))
        )

    def _keep(self, cost: float, status: Flags) -> None:
        if cost < self.cost:
            self.incumbents.append(Incumbent(cost, status))
