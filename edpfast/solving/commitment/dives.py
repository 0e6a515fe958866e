"""Heuristics that look for good commitments. They prove nothing."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import ON, UNDECIDED
from ...kernels.model.problem import Flags
from .branching import WHOLE, Choice
from .nodes import Node, Nodes
from .relaxation import Restriction

_LOOSENESS = 10.0  # a dive's tolerance, over the tree's
_ROUNDED = 0.5  # the share of the fractional units that are rounded up at once
_ROUNDING, _LONG_ROUNDING = (3.0, 0.3), (6.0, 0.03)  # the looseness, and the width of the box
_CHEAP = 0.15  # a dive looks at no other child if the first uses up less of the gap
_NOISE = 0.3
_DEPTH = 12  # branchings in the first dive
_DEPTHS = 5, 30  # and the range of the later ones


class Dives:
    """`round_at_once` is tried on each relaxed solution on the way to a whole one."""

    def __init__(
        self,
        nodes: Nodes,
        root: Node,
        is_finished: Callable[[], bool],
        round_at_once: Callable[[FloatArray], None] | None = None,
    ) -> None:
        self._round_at_once = round_at_once
        self._nodes, self._root, self._is_finished = nodes, root, is_finished
        self._random = np.random.default_rng(0)
        self._reach = 0.1  # how far above the root a first commitment is looked for
        self._is_quick = nodes.relaxation.model.fleet.on_until[:, 1] == 1

    @property
    def _cutoff(self) -> float:
        """Without a schedule, it is what ends a node that has none either."""
        best, bound = self._nodes.incumbents, self._root.bound
        if best.statuses:
            return best.cost - self._nodes.tolerance
        return min(bound + self._reach * (abs(bound) + 1), best.cutoff)

    def round_up(self, node: Node, cutoff: float | None = None) -> None:
        """Fix the steps of the units that are most nearly on, and solve again, until all are."""
        nodes, model = self._nodes, self._nodes.relaxation.model
        looseness, width = _LONG_ROUNDING if model.is_long else _ROUNDING
        while node.choices:
            if self._round_at_once:
                self._round_at_once(node.status)
                if self._is_finished():
                    return
            on = np.hstack([self._most_nearly_on(node.status[:, part]) for part in model.parts])
            if not on.any():  # only a count is fractional, by rounding
                return
            restriction = node.restriction._replace(fixed=np.where(on, ON, node.restriction.fixed))
            node = nodes.explore(node, restriction, cutoff or self._cutoff, looseness, width)

    def dive(self, node: Node, depth: int = _DEPTH, noise: float = 0.0) -> None:
        """Follow one child of each node until the large units are settled, and then round up."""
        for _ in range(depth):
            if self._is_finished() or not node.choices:
                return
            luck = np.exp(noise * self._random.normal(size=len(node.choices)))
            choice = node.choices[int(np.argmax(luck * [one.score for one in node.choices]))]
            node = self._better_child(node, choice)
        self.round_up(node)

    def improve(self, best_node: Node) -> None:
        """One more try: from the tree's best node, or near the best commitment."""
        statuses, self._reach = self._nodes.incumbents.statuses, min(2 * self._reach, 1e9)
        depth = int(self._random.integers(*_DEPTHS))
        if not (statuses and self._root.choices) or self._random.random() < 0.6:
            self.dive(best_node, depth, _NOISE)
            return
        status, fixed = statuses[-1], self._root.restriction.fixed
        fixed = np.where(self._neighbourhood(status) | (fixed != UNDECIDED), fixed, status)
        start = self._nodes.explore(self._root, Restriction(fixed), self._cutoff, _LOOSENESS)
        self.dive(start, depth, _NOISE)

    def _most_nearly_on(self, status: FloatArray) -> Flags:
        """By unit and step: the highest statuses of some of the units that have fractional ones."""
        highest = np.where(status < 1 - WHOLE, status, 0.0).max(axis=1)
        units, on = np.flatnonzero(highest > WHOLE), np.zeros(status.shape, bool)
        merit = highest[units] * np.sqrt(self._nodes.branching.sizes[units])
        units = units[np.argsort(-merit, kind="stable")[: math.ceil(_ROUNDED * len(units))]]
        on[units] = status[units] >= highest[units, None] - WHOLE
        return on

    def _better_child(self, node: Node, choice: Choice) -> Node:
        nodes, up, root = self._nodes, choice.fraction > 0.3, self._root.bound
        child = partial(nodes.branching.child, node.restriction, choice)
        first = nodes.explore(node, child(up), self._cutoff, _LOOSENESS)
        room = min(nodes.incumbents.cost, root + 0.01 * abs(root)) - node.bound
        if first.choices and first.bound - node.bound < max(2 * nodes.tolerance, _CHEAP * room):
            return first
        second = nodes.explore(node, child(not up), self._cutoff, _LOOSENESS)
        return min(first, second, key=lambda child: (not child.choices, child.bound))

    def _neighbourhood(self, status: Flags) -> Flags:
        """What to free: where the root disagrees, or a stretch of steps, or some of the units."""
        (units, steps), random = status.shape, self._random
        differs: Flags = abs(status - self._root.status) > 0.01
        free, kind = np.zeros(status.shape, bool), random.integers(3)
        if kind == 0:
            middle, half = random.integers(steps), random.integers(4, 11)
            free[:, max(middle - half, 0) : middle + half] = True
            return free
        if kind == 1:
            padded = np.pad(differs, ((0, 0), (1, 1)))
            free = (padded[:, :-2] | differs | padded[:, 2:]) & (random.random((units, 1)) > 0.2)
        else:
            free[random.random(units) < np.where(differs.any(axis=1), 0.5, 0.3)] = True
        return np.asarray(free | self._is_quick[:, None])
