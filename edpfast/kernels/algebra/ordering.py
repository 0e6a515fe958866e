"""The analysis of a bus graph: an order with little fill, and the pattern of the factor."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel
from ..compiling.skipping import next_equal
from ..model.problem import Index, Integers, Sides
from .block import PANEL, Pattern

_LIGHT = 6  # a column with no more blocks than this gains nothing from a panel


@borrowed
class Graph(NamedTuple):
    """Adjacency lists in one pool. All other arrays have n entries, and start as zeros."""

    first: Integers  # where each list starts
    degree: Index
    capacity: Index  # how long each list may grow in place
    seen: Integers  # the last stamp that each bus was marked with
    pool: Index


class Queues(NamedTuple):
    """A circular list of buses for each score d, headed by node n + d. 2n entries each."""

    after: Index
    before: Index


@inline
def _enqueue(queues: Queues, bus: int, head: int) -> None:
    last = queues.before[head]
    queues.after[last], queues.before[bus] = bus, last
    queues.after[bus], queues.before[head] = head, bus


@inline
def _dequeue(queues: Queues, bus: int) -> None:
    queues.after[queues.before[bus]] = queues.after[bus]
    queues.before[queues.after[bus]] = queues.before[bus]


@inline
def _neighbours(graph: Graph, bus: int) -> Index:
    return graph.pool[graph.first[bus] : graph.first[bus] + graph.degree[bus]]


@inline
def _all_seen(graph: Graph, bus: int, stamp: int) -> bool:
    adjacent, count = _neighbours(graph, bus), 0
    for k in range(len(adjacent)):
        count += graph.seen[adjacent[k]] == stamp
    return count == len(adjacent)


@inline
def _score(degree: Any, joined: int) -> Any:
    """The degree that would make as much fill, where `joined` of the neighbours are a clique."""
    if degree <= 2:
        return degree
    return max(int(np.sqrt(degree * degree - joined * joined) + 0.5), 3)


@inline
def _eliminate_simple(graph: Graph, queues: Queues, pivot: int) -> None:
    """Eliminate a bus with two neighbours at most, as most have. No list needs to grow."""
    first, degree, _, _, pool = graph
    ends, makes_edge = _neighbours(graph, pivot), degree[pivot] == 2
    if makes_edge:
        for other in _neighbours(graph, ends[0]):
            makes_edge &= other != ends[1]
    for k in range(len(ends)):
        bus = ends[k]
        place = next_equal(pool, first[bus], pivot)
        if makes_edge:
            pool[place] = ends[1 - k]
        else:
            degree[bus] -= 1
            pool[place] = pool[first[bus] + degree[bus]]
            _dequeue(queues, bus)
            _enqueue(queues, bus, len(degree) + degree[bus])


@kernel
def build_graph(start: Index, end: Index, graph: Graph) -> int:
    """Fill the lists, without loops or repeats. Returns the pool's use: 2 an edge, 2 a bus."""
    first, degree, capacity, seen, pool = graph
    for k in range(len(start)):
        capacity[start[k]] += 1
        capacity[end[k]] += 1
    used = 0
    for bus in range(len(capacity)):
        capacity[bus] += 2
        first[bus] = used
        used += capacity[bus]
    for k in range(len(start)):
        i, j = start[k], end[k]
        pool[first[i] + degree[i]] = j
        degree[i] += 1
        pool[first[j] + degree[j]] = i
        degree[j] += 1
    for bus in range(len(capacity)):
        adjacent, stamp, kept = _neighbours(graph, bus), -1 - bus, 0
        seen[bus] = stamp
        for k in range(len(adjacent)):
            other = adjacent[k]
            adjacent[kept] = other
            kept += seen[other] != stamp
            seen[other] = stamp
        degree[bus] = kept
    return used


@kernel
def minimum_degree(graph: Graph, used: int, queues: Queues, order: Index) -> bool:
    """Eliminate the buses, the lowest `_score` first. False if the pool is too small.

    Each bus is left with its neighbours at its elimination: its column of the factor.
    """
    first, degree, capacity, seen, pool = graph
    n = len(order)
    for head in range(n, 2 * n):
        queues.after[head] = queues.before[head] = head
    for bus in range(n):
        _enqueue(queues, bus, n + degree[bus])
    head, position = n, 0
    while position < n:
        while queues.after[head] == head:
            head += 1
        pivot = order[position] = queues.after[head]
        position += 1
        _dequeue(queues, pivot)
        if degree[pivot] <= 2:
            _eliminate_simple(graph, queues, pivot)
            head = n
            continue
        clique, stamp, alike = _neighbours(graph, pivot), position, 0
        seen[pivot] = stamp
        for k in range(len(clique)):
            seen[clique[k]] = stamp
            _dequeue(queues, clique[k])
        # A bus with no neighbour beyond the clique goes with the pivot, and shares its list.
        for k in range(len(clique)):
            bus = clique[k]
            if degree[bus] == len(clique) and _all_seen(graph, bus, stamp):
                clique[k], clique[alike], order[position] = clique[alike], bus, bus
                alike, position = alike + 1, position + 1
                first[bus], degree[bus] = first[pivot] + alike, len(clique) - alike
        clique = clique[alike:]
        for member in range(len(clique)):
            bus = clique[member]
            adjacent = _neighbours(graph, bus)
            if len(adjacent) + len(clique) > capacity[bus]:
                capacity[bus] = 2 * (len(adjacent) + len(clique))
                first[bus] = used
                used += capacity[bus]
                if used > len(pool):
                    return False
            merged, kept = pool[first[bus] :], np.uint32(0)
            # Each entry is written, and counted only if it stays: no branch to mispredict.
            for k in range(len(adjacent)):
                other = merged[kept] = adjacent[k]
                kept += np.uint32(seen[other] != stamp)
            added = merged[kept:]
            for k in range(len(clique)):
                added[k] = clique[k]
            added[member] = clique[-1]
            degree[bus] = size = np.int64(kept) + len(clique) - 1
            queue = n + _score(size, len(clique) - 1)
            _enqueue(queues, bus, queue)
            head = min(head, queue)
    return True


@kernel
def place_columns(degree: Index, order: Index, rank: Index, start: Index) -> None:
    """Set each bus's rank, and where each column starts: after the n diagonal blocks."""
    start[0] = len(order)
    for column in range(len(order)):
        rank[order[column]] = column
        start[column + 1] = start[column] + degree[order[column]]


@kernel
def list_rows(graph: Graph, order: Index, rank: Index, start: Index, row: Index) -> None:
    """Write each column's rows, renumbered by rank and ascending, from start[column] on."""
    for column in range(len(order)):
        row[column] = column
        adjacent, rows = _neighbours(graph, order[column]), row[start[column] :]
        for k in range(len(adjacent)):
            new, place = rank[adjacent[k]], k
            while place > 0 and rows[place - 1] > new:
                rows[place] = rows[place - 1]
                place -= 1
            rows[place] = new


@kernel
def find_blocks(start: Index, row: Index, i: Index, j: Index, block: Index) -> None:
    """Where each pair of buses stands in the lower triangle."""
    for k in range(len(block)):
        column, wanted = min(i[k], j[k]), max(i[k], j[k])
        block[k] = column if column == wanted else next_equal(row, np.int64(start[column]), wanted)


@kernel
def find_panels(start: Index, row: Index, ahead: Sides) -> int:
    """Group the columns into panels. Returns how many targets they need."""
    targets = 0
    for column in range(len(ahead) - 1, -1, -1):
        height = np.int64(start[column + 1]) - np.int64(start[column])
        # A column's rows after its first are always among those of that first row's column.
        joins = (
            height > _LIGHT
            and row[start[column]] == column + 1
            and height == 1 + np.int64(start[column + 2]) - np.int64(start[column + 1])
            and ahead[column + 1] < PANEL - 1
        )
        ahead[column] = ahead[column + 1] + 1 if joins else 0
        targets += 0 if joins else int(height * (height - 1) // 2)
    return targets


@kernel
def list_targets(pattern: Pattern) -> None:
    start, row, ahead, target = pattern
    count, one = np.uint64(0), np.uint64(1)
    for column in range(len(ahead)):
        stop = np.uint64(start[column + 1])
        for k in range(start[column] if ahead[column] == 0 else stop, stop):
            earliest = np.int64(start[row[k]])
            for i in range(k + one, stop):
                target[count] = next_equal(row, earliest, row[i])
                count, earliest = count + one, earliest + 1
