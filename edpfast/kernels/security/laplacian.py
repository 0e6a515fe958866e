"""The Laplacian of the lines' susceptances, factored on the solver's own pattern.

Eliminating a bus leaves its angle as a weighted mean of the angles in its column:

    θ[j] = reactance[j]·(the power that reaches j) + Σ weight·θ[row],    Σ weight = 1.

An island's last bus has reactance 0. It follows its first row, which only shifts all its angles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..algebra import scalar
from ..algebra.block import Pattern
from ..compiling.jit import kernel
from ..compiling.skipping import next_equal
from ..model.problem import Flags, Index, Lines, Vector


class Tree(NamedTuple):
    """The factor in postorder, less the subtrees that have no meshed line. Its buses are nodes."""

    start: Index  # by node, and one more: where its column starts
    first: Index  # by node: the first of its subtree, which ends with itself
    reactance: Vector  # by node
    row: Index  # by entry: a node. A column's first is the parent
    weight: Vector  # by entry


@kernel
def eliminate(pattern: Pattern, lines: Lines, blocks: Vector, value: Vector) -> None:
    """Set reactances on `value`'s diagonal, and weights below it. Scratch `blocks` is zero."""
    for k in range(len(lines.b)):
        blocks[lines.block[k], scalar.BELOW] += lines.b[k]
        blocks[lines.block[k], scalar.ABOVE] += lines.b[k]
    scalar.eliminate(pattern, blocks)
    for j in range(len(pattern.ahead)):
        first, stop = pattern.start[j], pattern.start[j + 1]
        reactance = value[j] = blocks[j, scalar.BELOW]
        for k in range(first, stop):
            value[k] = reactance * blocks[k, scalar.BELOW]
        if reactance == 0.0 and first < stop:
            value[first] = 1.0


@kernel
def solve(pattern: Pattern, value: Vector, y: Vector) -> None:
    """Replace each column of injections, which sum to zero in each island, by its angles."""
    start, row = pattern.start, pattern.row
    for j in range(len(y)):
        for k in range(start[j], start[j + 1]):
            for column in range(y.shape[1]):
                y[row[k], column] += value[k] * y[j, column]
    for j in range(len(y) - 1, -1, -1):
        for column in range(y.shape[1]):
            y[j, column] *= value[j]
        for k in range(start[j], start[j + 1]):
            for column in range(y.shape[1]):
                y[j, column] += value[k] * y[row[k], column]


@kernel
def find_distances(pattern: Pattern, value: Vector, distance: Vector) -> None:
    """By block: the resistance distance, its buses' angle for 1 pu between them. Starts as 0.

    This is Takahashi's selected inverse Z, as X[i, j] = Z[i, i] + Z[j, j] − 2·Z[i, j]. In that
    form it needs no reference bus, and a short line's distance keeps its digits:

        X[j, e] = reactance[j] + Σᵢ weightᵢ·X[i, e] − ½·Σᵢ Σₖ weightᵢ·weightₖ·X[i, k].
    """
    start, row = pattern.start, pattern.row
    for j in range(len(start) - 2, -1, -1):
        first, stop, within = start[j], start[j + 1], 0.0
        for k in range(first, stop):
            earliest, total = np.int64(start[row[k]]), 0.0
            for i in range(np.uint32(k + 1), stop):
                apart = distance[np.uint64(next_equal(row, earliest, row[i]))]
                total, earliest = total + value[i] * apart, earliest + 1
                distance[i] += value[k] * apart
            distance[k] += total
            within += value[k] * total
        for k in range(first, stop):
            distance[k] += value[j] - within


@kernel
def number_nodes(pattern: Pattern, lines: Lines, meshed: Flags, size: Index, node: Index) -> int:
    """Set each bus's node and its subtree's size, which starts and may stay zero. Counts them."""
    start, row = pattern.start, pattern.row
    for k in range(len(meshed)):
        if meshed[k]:
            size[lines.start[k]] = 1
    for j in range(len(size)):
        if size[j] > 0 and start[j] < start[j + 1]:
            size[row[start[j]]] = max(size[row[start[j]]], 1) + size[j]
    # node[j] starts as the first of its subtree. Its children take theirs, and leave it the last.
    count = 0
    for j in range(len(size) - 1, -1, -1):
        if start[j] < start[j + 1]:
            node[j] = node[row[start[j]]]
            node[row[start[j]]] += size[j]
        else:
            node[j] = count
            count += int(size[j])
    return count


@kernel
def fill_tree(pattern: Pattern, value: Vector, size: Index, node: Index, tree: Tree) -> None:
    start, row = pattern.start, pattern.row
    tree.start[0] = 0
    for j in range(len(size)):
        if size[j] > 0:
            tree.start[node[j] + 1] = start[j + 1] - start[j]
            tree.first[node[j]], tree.reactance[node[j]] = node[j] + 1 - size[j], value[j]
    for j in range(len(tree.reactance)):
        tree.start[j + 1] += tree.start[j]
    for j in range(len(size)):
        for k in range(start[j + 1] - start[j] if size[j] > 0 else 0):
            entry = tree.start[node[j]] + k
            tree.row[entry], tree.weight[entry] = node[row[start[j] + k]], value[start[j] + k]
