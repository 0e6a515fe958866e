"""Best-first branch and bound, with pseudo-costs that strong branching starts."""

from __future__ import annotations

import heapq
from itertools import count

import numpy as np

from ...kernels.commitment.units import UNDECIDED
from .branching import Choice
from .nodes import Node, Nodes

_PROBES = 5  # in a node none of whose choices has been tried
# With losses or spill, the relaxation may leave a node unsettled. Enumeration then goes on with it.
_MOST_BLIND = 300  # such nodes
_FEW = 12  # free statuses, in one whose bound the losses alone hold down


class Tree:
    def __init__(self, nodes: Nodes, root: Node) -> None:
        self._nodes, self._order, self._blind = nodes, count(), 0
        self._incumbents = nodes.incumbents
        self._open = list[tuple[float, int, Node]]()
        self._closed_proven = np.inf  # the least bound of any closed node
        self._gains = dict[tuple[int, int], tuple[float, float]]()  # down and up, for a whole unit
        self._file(root)

    @property
    def best(self) -> Node:
        return self._open[0][2]

    @property
    def is_finished(self) -> bool:
        return not self._open or self.best.bound >= self._incumbents.cutoff

    @property
    def proven(self) -> float:
        """No commitment costs less."""
        return min([self._closed_proven, *(node.proven for *_, node in self._open)])

    def branch(self) -> None:
        """Split the node with the lowest bound. It stays open if that is cut short."""
        node, tolerance = self.best, self._nodes.tolerance
        children, best = list[Node](), -1.0
        for choice in self._worth_trying(node):
            sides = (
                self._nodes.branching.child(node.restriction, choice, up) for up in (False, True)
            )
            pair = [self._nodes.solve(node, side) for side in sides]
            down, up = (min(child.bound, self._incumbents.cutoff) - node.bound for child in pair)
            self._learn(choice, down, up)
            if (score := max(down, tolerance / 4) * max(up, tolerance / 4)) > best:
                children, best = pair, score
            if not any(child.choices for child in pair):
                children = pair
                break
        heapq.heappop(self._open)
        for child in children:
            self._file(child)

    def _file(self, node: Node) -> None:
        is_open = node.proven < self._incumbents.cutoff
        if is_open and (not node.choices or node.bound >= self._incumbents.cutoff):
            is_small = np.count_nonzero(node.restriction.fixed == UNDECIDED) <= _FEW
            is_misjudged = node.is_whole and node.bound < self._incumbents.cutoff
            if (is_small or is_misjudged) and self._blind < _MOST_BLIND:
                node, self._blind = self._nodes.enumerated(node), self._blind + 1
        if node.choices and node.bound < self._incumbents.cutoff:
            heapq.heappush(
                self._open, (node.bound, -next(self._order), node._replace(status=np.empty(0)))
            )
        else:
            self._closed_proven = min(self._closed_proven, node.proven)

    def _worth_trying(self, node: Node) -> list[Choice]:
        """The best of the choices that are known, and some that are not and lie apart."""
        known, new = list[Choice](), list[Choice]()
        for choice in node.choices:
            if choice[:2] in self._gains:
                known.append(choice)
            elif all(one.group != choice.group or abs(one.step - choice.step) > 2 for one in new):
                new.append(choice)
        return [max(known, key=self._promise), *new[:1]] if known else new[:_PROBES]

    def _promise(self, choice: Choice) -> float:
        (down, up), least = self._gains[choice.group, choice.step], self._nodes.tolerance
        return max(down * choice.fraction, least) * max(up * (1 - choice.fraction), least)

    def _learn(self, choice: Choice, down: float, up: float) -> None:
        down, up = down / max(choice.fraction, 0.05), up / max(1 - choice.fraction, 0.05)
        before = self._gains.get((choice.group, choice.step), (down, up))
        self._gains[choice.group, choice.step] = (before[0] + down) / 2, (before[1] + up) / 2
