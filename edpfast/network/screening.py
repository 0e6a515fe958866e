"""Contingency screening by LODFs: each branch's worst outage, for any flows on one topology."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array_types import IndexArray
from ..kernels.algebra.block import Pattern
from ..kernels.compiling.lanes import WIDTH
from ..kernels.model.problem import Flags, Index, Lines, Problem, Vector
from ..kernels.security import laplacian, sweeps
from ..kernels.security.bridges import NONE
from .distribution_factors import Laplacian
from .network import Network

# On average, at most. Even unused memory takes time, where the system clears it in huge pages.
_LODFS_PER_LINE = (12, 64)


class WorstOutages(NamedTuple):
    """After `outage`, `branch` carries `flow`: its own, and `lodf` times the lost one's.

    Branches ascend. Flows are in pu, and run in the lines' own direction.
    """

    branch: IndexArray
    outage: IndexArray
    lodf: Vector
    flow: Vector


class Screen:
    """`limit` is by branch in pu, and infinite where it is not monitored. `outages` is by branch.

    It caches the few large LODFs, and computes a branch's anew only if the cache cannot decide. So
    its speed depends on the calls before, and its answers do not. Threads may share one.
    """

    def __init__(self, network: Network, problem: Problem, limit: Vector, outages: Flags) -> None:
        lines, pattern = problem.lines, network.pattern
        factored = Laplacian(network, problem)
        meshed, bypass, on = factored.meshed, factored.bypass, lines.b != 0
        self._studied = outages & on & ~factored.splits
        self.skipped: IndexArray = np.flatnonzero(outages & factored.splits)
        """The outages that are on, but would split an island."""
        tree, node = _tree(pattern, lines, meshed, factored.value)
        self._meshed = _in_order(np.flatnonzero(meshed), node.take(lines.start))
        self._mesh = _mesh(tree, node, lines, self._meshed[self._studied[self._meshed]], bypass)
        self._radial = np.flatnonzero(on & ~meshed)
        self._limit = np.array(limit, float)
        self._cache: sweeps.LodfCache | None = None
        self._peak, self._misses = np.zeros(len(on)), 0

    def worst(self, flow: Vector, share: float = 1.0, limit: Vector | None = None) -> WorstOutages:
        """The monitored branches that an outage takes above this share of their limit.

        `flow` is b·δ by line, in pu. A `limit` replaces the screen's own for this call. With a
        share of 0, every monitored branch that is on is listed, if there is another to lose.
        """
        flow, limit = np.array(flow, float), self._limit if limit is None else limit
        bar = share * limit if share > 0 else np.where(limit < np.inf, -1.0, np.inf)
        found = sweeps.WorstCases(bar, np.full(len(flow), NONE, np.int64), np.zeros(len(flow)))
        if len(self._mesh.line):
            self._search(flow, limit, found)
            # No outage moves a bridge's flow, so all are equally bad.
            over = self._radial[abs(flow[self._radial]) > bar[self._radial]]
            found.outage[over] = self._studied.argmax()
        branch = np.flatnonzero(found.outage != NONE)
        outage, lodf = found.outage[branch], found.lodf[branch]
        return WorstOutages(branch, outage, lodf, flow[branch] + lodf * flow[outage])

    def _search(self, flow: Vector, limit: Vector, found: sweeps.WorstCases) -> None:
        np.fmax(self._peak, abs(flow), out=self._peak)
        cache = self._cache
        # Rebuild the cache once its misses have cost about as much as that would.
        if cache is None or self._misses > len(self._meshed):
            cache = self._cache = self._cache_lodfs(flow, limit, found)
            self._misses = 0
        missed = np.empty_like(self._meshed)
        if count := sweeps.check_cached(cache, flow, self._meshed, found, missed):
            sweeps.sweep(self._mesh, missed[:count], flow, found, cache, self._buffers(), False)
            self._misses += count

    def _cache_lodfs(
        self, flow: Vector, limit: Vector, found: sweeps.WorstCases
    ) -> sweeps.LodfCache:
        """Enough LODFs for flows somewhat above any so far."""
        peak = self._peak.copy()
        cap = np.minimum(1.5 * peak + 0.5 * peak.mean(), np.maximum(limit, peak))
        cap = np.where(self._studied, np.maximum(cap, np.finfo(float).tiny), np.inf)
        rest = np.maximum(0.1 * limit, 0.5 * (limit - peak))
        monitored = self._meshed[limit.take(self._meshed) < np.inf]
        for per_line in _LODFS_PER_LINE:
            most = per_line * len(flow)
            branch, outage = np.empty((2, most), np.uint32)
            cache = sweeps.LodfCache(branch, outage, np.empty(most), cap, rest.copy())
            count = sweeps.sweep(self._mesh, monitored, flow, found, cache, self._buffers(), True)
            if count < most:
                break
        return sweeps.LodfCache(branch[:count], outage[:count], cache.lodf[:count], cap, cache.rest)

    def _buffers(self) -> sweeps.SweepBuffers:
        nodes = len(self._mesh.growth)
        # Aligned, so that no vector straddles two cache lines.
        memory = np.empty((nodes + 2) * WIDTH)
        rows = memory[-memory.ctypes.data // 8 % WIDTH :][: (nodes + 1) * WIDTH].reshape(-1, WIDTH)
        return sweeps.SweepBuffers(rows[1:], rows[:1], np.empty(nodes), np.zeros(nodes, bool))


def _tree(
    pattern: Pattern, lines: Lines, meshed: Flags, value: Vector
) -> tuple[laplacian.Tree, Index]:
    """The factor in postorder, and each bus's node."""
    size, node = np.zeros((2, len(pattern.start) - 1), np.uint32)
    nodes = laplacian.number_nodes(pattern, lines, meshed, size, node)
    start, first, row = (np.empty(k, np.uint32) for k in (nodes + 1, nodes, len(value)))
    tree = laplacian.Tree(start, first, np.empty(nodes), row, np.empty(len(value)))
    laplacian.fill_tree(pattern, value, size, node, tree)
    return tree, node


def _in_order(chosen: IndexArray, near: Index) -> Index:
    """By their nodes. One key for both is several times as fast as a stable sort."""
    return np.sort(near[chosen].astype(np.int64) << 32 | chosen).astype(np.uint32)


def _mesh(
    tree: laplacian.Tree, node: Index, lines: Lines, outages: Index, bypass: Vector
) -> sweeps.Mesh:
    near, far, nodes = node.take(lines.start), node.take(lines.end), len(tree.reactance)
    at = np.bincount(near[outages] + 1, minlength=nodes + 1).cumsum(dtype=np.uint32)
    boost, slip, growth = 1 / bypass[outages], np.empty(len(outages)), np.empty(nodes)
    mesh = sweeps.Mesh(tree, near, far, lines.b.copy(), at, outages, boost, slip, growth)
    sweeps.bound_columns(mesh)
    return mesh
