"""Which outages need a row: those that a dispatch has been found to overload a branch in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...array_types import IndexArray
from ...kernels.model.problem import POWER, Flags, Problem, Vector
from ...kernels.model.scenario import Scenarios
from ..network import Network
from ..requirements import ContingencyPairs
from ..screening import Screen, Worst
from .contingencies import check_emergency_ratings, emergency_ratings
from .flows import line_flows


class MonitoredSet:
    """The screen of one topology, and the pairs that it has found so far."""

    def __init__(
        self, network: Network, scenario: Scenarios, problem: Problem, listed: Flags
    ) -> None:
        check_emergency_ratings(network.case)
        self._network, self._on, self._rating = network, scenario.branch_on[0], scenario.rating[0]
        self._limit = emergency_ratings(network.case, self._rating) / network.grid.base_mva
        self._screen = Screen(network, problem, self._limit, listed)
        self.pairs = ContingencyPairs()

    @property
    def skipped(self) -> IndexArray:
        return self._screen.skipped

    def follow(self, scenario: Scenarios) -> bool:
        """Take the scenario's ratings. False if it needs another watch."""
        if not np.array_equal(scenario.branch_on[0], self._on):
            return False
        if not np.array_equal(scenario.rating[0], self._rating):
            network, before, self._rating = self._network, self._limit, scenario.rating[0]
            self._limit = emergency_ratings(network.case, self._rating) / network.grid.base_mva
            return np.array_equal(np.isinf(before), np.isinf(self._limit))
        return True

    def look(self, problem: Problem, x: Vector, overloads: Vector, tol: float) -> int:
        """Add each branch's worst outage if it is beyond the limit and the overload paid for.

        `overloads` is in pu, in the order of `pairs.place`. Returns how many were added.
        """
        pairs, limit = self.pairs, self._limit + 2 * tol * min(1.0, problem.typical[POWER])
        if len(overloads):
            limit[pairs.branch] += overloads[pairs.place]
        worst = self._screen.worst(line_flows(problem, x), 1.0, limit)
        if not len(worst.branch):
            return 0
        branch, outage, lodf, flow = self._turned(worst)
        found = ContingencyPairs(branch, outage, lodf, np.sign(flow))
        known = set(_keys(pairs))  # a row holds only to the tolerance
        new = np.array([k for k, key in enumerate(_keys(found)) if key not in known], np.intp)
        if len(new):
            self.pairs = pairs.with_more(branch[new], outage[new], lodf[new], found.sign[new])
        return len(new)

    def worst(self, problem: Problem, x: Vector) -> Worst:
        """Every rated branch's worst outage, with flows from `from` to `to`."""
        return self._turned(self._screen.worst(line_flows(problem, x), 0.0, self._limit))

    def _turned(self, worst: Worst) -> Worst:
        own, lost = self._network.direction[worst.branch], self._network.direction[worst.outage]
        return worst._replace(lodf=worst.lodf * own * lost, flow=worst.flow * own)


def _keys(pairs: ContingencyPairs) -> Iterator[tuple[int, int, float]]:
    return zip(pairs.branch.tolist(), pairs.outage.tolist(), pairs.sign.tolist(), strict=True)
