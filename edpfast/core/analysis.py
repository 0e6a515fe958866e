"""The analysis that all three back ends share: an order for the buses, and the factor's pattern."""

from __future__ import annotations

import numpy as np

from ..kernels.algebra import ordering
from ..kernels.algebra.block import Pattern
from ..kernels.model.problem import Index


def analyse(n: int, i: Index, j: Index) -> tuple[Index, Pattern]:
    """Order a graph of n buses with edges (i, j). Returns each bus's rank, and the pattern."""
    if not len(i):
        rank, start = np.arange(n, dtype=np.uint32), np.full(n + 1, n, np.uint32)
        return rank, Pattern(start, rank.copy(), np.zeros(n, np.int8), i[:0].copy())
    graph, order = _eliminate(n, i, j)
    rank, start = np.empty(n, np.uint32), np.empty(n + 1, np.uint32)
    ordering.place_columns(graph.degree, order, rank, start)
    row = np.empty(start[-1], np.uint32)
    ordering.list_rows(graph, order, rank, start, row)
    ahead = np.empty(n, np.int8)
    target = np.empty(ordering.find_panels(start, row, ahead), np.uint32)
    pattern = Pattern(start, row, ahead, target)
    ordering.list_targets(pattern)
    return rank, pattern


def find_blocks(pattern: Pattern, i: Index, j: Index) -> Index:
    """Where each pair of ranks stands in the pattern."""
    blocks = np.empty_like(i)
    ordering.find_blocks(pattern.start, pattern.row, i, j, blocks)
    return blocks


def _eliminate(n: int, i: Index, j: Index) -> tuple[ordering.Graph, Index]:
    order, queues = np.empty(n, np.uint32), ordering.Queues(*np.empty((2, 2 * n), np.uint32))
    pool = 32 * (n + len(i))  # pages that stay untouched cost nothing
    while True:
        (first, seen), (degree, capacity) = np.zeros((2, n), np.int64), np.zeros((2, n), np.uint32)
        graph = ordering.Graph(first, degree, capacity, seen, np.empty(pool, np.uint32))
        if ordering.minimum_degree(graph, ordering.build_graph(i, j, graph), queues, order):
            return graph, order
        pool *= 4
