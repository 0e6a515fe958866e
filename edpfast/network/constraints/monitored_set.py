"""The monitored set of N-1 security: the outages that have been found to overload a branch."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...array_types import IndexArray
from ...kernels.model.problem import POWER, Problem, Vector
from ...kernels.model.scenario import Scenarios
from ..network import Network
from ..requirements import ContingencyPairs
from ..screening import Screen, WorstOutages
from .emergency_ratings import check_emergency_ratings, emergency_ratings
from .flows import line_flows


class MonitoredSet:
    """The screen of one topology: for the network's contingencies, or else for every branch."""

    def __init__(self, network: Network, scenario: Scenarios, problem: Problem) -> None:
        contingencies = network.contingencies
        listed = contingencies.listed if contingencies else np.ones(len(problem.lines.b), bool)
        check_emergency_ratings(network.case)
        self._network = network
        self._ratings: tuple[bytes, bytes] | None = None
        self.set_ratings(scenario)
        self._screen = Screen(network, problem, self._limit, listed)

    @property
    def skipped(self) -> IndexArray:
        return self._screen.skipped

    def set_ratings(self, scenario: Scenarios) -> None:
        ratings = scenario.rating.tobytes(), scenario.emergency_rating.tobytes()
        if ratings != self._ratings:
            network, self._ratings = self._network, ratings
            self._limit = emergency_ratings(network.case, scenario)[0] / network.grid.base_mva

    def add_violated(
        self,
        pairs: ContingencyPairs,
        problem: Problem,
        x: Vector,
        overloads: Vector,
        tol: float,
        margin: float = 0.0,
    ) -> ContingencyPairs:
        """Add each branch's worst outage, if that exceeds its limit plus the overload paid for.

        `overloads` is in pu, in the order of `pairs.place`. The latest pairs may have none yet.
        The limits are taken to be lower by the share `margin`.
        """
        allowed = 2 * tol * min(1.0, problem.typical[POWER]) - margin * np.nan_to_num(
            self._limit, posinf=0.0
        )
        paid = pairs.place < len(overloads)
        allowed[pairs.branch[paid]] += overloads[pairs.place[paid]]
        branch, outage, lodf, flow = self.violated(problem, x, allowed)
        if not len(branch):
            return pairs
        found = ContingencyPairs(branch, outage, lodf, np.sign(flow))
        known = set(_keys(pairs))  # a row holds only to the tolerance
        new = np.array([k for k, key in enumerate(_keys(found)) if key not in known], np.intp)
        if not len(new):
            return pairs
        return pairs.with_more(branch[new], outage[new], lodf[new], found.sign[new])

    def violated(self, problem: Problem, x: Vector, allowed: Vector) -> WorstOutages:
        """Each branch's worst outage, if that exceeds its limit by more than is allowed, in pu."""
        worst = self._screen.worst(line_flows(problem, x), 1.0, self._limit + allowed)
        return self._oriented(worst) if len(worst.branch) else worst

    def worst(self, problem: Problem, x: Vector) -> WorstOutages:
        """Every rated branch's worst outage, with flows from `from` to `to`."""
        return self._oriented(self._screen.worst(line_flows(problem, x), 0.0, self._limit))

    def _oriented(self, worst: WorstOutages) -> WorstOutages:
        own, lost = self._network.direction[worst.branch], self._network.direction[worst.outage]
        return worst._replace(lodf=worst.lodf * own * lost, flow=worst.flow * own)


def _keys(pairs: ContingencyPairs) -> Iterator[tuple[int, int, float]]:
    return zip(pairs.branch.tolist(), pairs.outage.tolist(), pairs.sign.tolist(), strict=True)
