"""Power transfer and line outage distribution factors (PTDFs and LODFs) of one topology."""

from __future__ import annotations

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..kernels.model.problem import Flags, Lines, Problem
from ..kernels.security import bridges, laplacian
from .network import Network

_VANISHING = 1e-10  # a smaller share of a line's flow has no other way to go
_SOLVES_AT_ONCE = 16


class Laplacian:
    """The lossless network, factored. Rows and columns are those of the case's tables."""

    def __init__(self, network: Network, problem: Problem) -> None:
        self._network, self._problem = network, problem
        lines, pattern = problem.lines, network.pattern
        self.value, distance = np.zeros((2, len(pattern.row)))
        laplacian.eliminate(pattern, lines, np.zeros((len(distance), 4)), self.value)
        laplacian.find_distances(pattern, self.value, distance)
        self.meshed = _meshed(lines, len(problem.load))
        self.bypass: FloatArray = 1 - lines.b * distance.take(lines.block)
        """By line: the share of a transfer between its ends that takes other ways."""
        self.splits: Flags = (lines.b != 0) & ~(self.meshed & (abs(self.bypass) > _VANISHING))
        """By line: whether it is on, and its outage would split an island."""

    def ptdf(self, branches: IndexArray, buses: IndexArray) -> FloatArray:
        """Each branch's flow for a unit of power from each bus to its island's reference."""
        references = self._network.references(self._problem)[buses]
        return self._flows(branches, self._nodes(buses, references))

    def lodf(self, branches: IndexArray, outages: IndexArray) -> FloatArray:
        """The change in each branch's flow, over the flow that the lost one carried."""
        factors = self._flows(branches, self._ends(outages))
        splits = self.splits[outages]
        factors /= np.where(splits, 1.0, self.bypass[outages])
        factors[branches[:, None] == outages] = -1.0
        factors[:, splits] = np.nan
        return factors

    def _ends(self, branches: IndexArray) -> IndexArray:
        at = self._network.case._terminals
        return self._nodes(at.branch_from[branches], at.branch_to[branches])

    def _nodes(self, *buses: IndexArray) -> IndexArray:
        return self._network.grid.rank.take(buses).astype(np.intp)

    def _flows(self, branches: IndexArray, transfers: IndexArray) -> FloatArray:
        """By branch and transfer, which is a column of two nodes.

        The angle across one pair of nodes for a transfer between another is symmetric in the
        pairs. So the fewer are solved for.
        """
        flows, ends = np.empty((len(branches), transfers.shape[1])), self._ends(branches)
        if len(branches) < transfers.shape[1]:
            self._angles(transfers, ends, flows.T)
        else:
            self._angles(ends, transfers, flows)
        flows *= self._problem.lines.b[branches, None]
        flows += 0.0  # no −0
        return flows

    def _angles(self, across: IndexArray, transfers: IndexArray, out: FloatArray) -> None:
        """No power passes between islands."""
        island = self._problem.island
        for first in range(0, transfers.shape[1], _SOLVES_AT_ONCE):
            source, sink = transfers[:, (columns := slice(first, first + _SOLVES_AT_ONCE))]
            y, each = np.zeros((len(island), len(source))), np.arange(len(source))
            y[source, each] = joined = island[source] == island[sink]
            y[sink, each] -= joined
            laplacian.solve(self._network.pattern, self.value, y)
            within = (island[across, None] == island[source]).all(axis=0)
            out[:, columns] = (y[across[0]] - y[across[1]]) * within


def _meshed(lines: Lines, buses: int) -> Flags:
    waiting, entered_by, depth, top = np.full((4, buses), bridges.NONE, np.int32)
    following = np.full(2 * len(lines.b), bridges.NONE, np.int32)
    meshed = np.empty(len(lines.b), bool)
    bridges.mark_meshed(lines, bridges.Search(waiting, entered_by, depth, top, following), meshed)
    return meshed
