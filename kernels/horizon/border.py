"""The rows that are kept, as a border of the steps' matrix K, and their Schur complement.

    [ K   C ]    Σ = Cᵀ·K⁻¹·C − D.
    [ Cᵀ  D ]

C meets only prices, at a few nodes of each step: its ports. A forward solve from a port stays on
its path up the elimination tree. With the ports in the tree's own order, those below any node are
consecutive, so all of a step's solves run as one, two ports to a block.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.block import Pattern
from ..algebra.matrix import Blocks
from ..compiling.jit import inline, kernel
from ..compiling.quads import load, outer, quad, store
from ..model.problem import Vector, price
from .envelope import Envelope

Integers = NDArray[np.int64]


class Border(NamedTuple):
    """The entries of C by step, in the tree's order, and then those of D below its diagonal."""

    starts: Integers  # where each step's entries start, then D's, then their end
    row: Integers  # its place in Σ
    other: Integers  # the node of an entry of C, or the place in Σ of one of D
    value: Vector


class Paths(NamedTuple):
    """By node: the pairs of ports below it, and where in one step's list their blocks stand."""

    lo: Integers
    hi: Integers
    offset: Integers  # of the block that pair 0 would have
    port: Integers  # by entry of C


@kernel
def tree_order(pattern: Pattern, size: Integers, place: Integers) -> None:
    """Number the nodes so that each subtree is a run. `size` starts as ones."""
    start, row, top = pattern.start, pattern.row, len(place)
    for j in range(len(place)):
        if start[j] < start[j + 1]:
            size[row[start[j]]] += size[j]
    for j in range(len(place) - 1, -1, -1):
        if start[j] < start[j + 1]:
            parent = row[start[j]]
            size[parent] -= size[j]
            place[j] = place[parent] + size[parent]
        else:
            top -= size[j]
            place[j] = top


@kernel
def find_envelope(border: Border, first: Integers) -> None:
    """Lower each row's first column, from its own place, to the first row that it meets."""
    starts, row, other, _ = border
    for step in range(len(starts) - 2):
        least = len(first)
        for k in range(starts[step], starts[step + 1]):
            least = min(least, row[k])
        for k in range(starts[step], starts[step + 1]):
            first[row[k]] = min(first[row[k]], least)
    for k in range(starts[-2], starts[-1]):
        later = max(row[k], other[k])
        first[later] = min(first[later], row[k], other[k])


@kernel
def find_paths(pattern: Pattern, nodes: Integers, border: Border, paths: Paths) -> tuple[int, int]:
    """`nodes` is where each step starts. Returns the most blocks, and pairs, that a step needs."""
    lo, hi, offset, port = paths
    most_blocks = most_pairs = 0
    for step in range(len(nodes) - 1):
        for j in range(nodes[step], nodes[step + 1]):
            lo[j], hi[j] = len(port), 0
        ports, last, used = 0, -1, 0
        for k in range(border.starts[step], border.starts[step + 1]):
            ports += border.other[k] != last
            last, port[k] = border.other[k], ports - 1
            lo[last], hi[last] = port[k] // 2, port[k] // 2 + 1
        for j in range(nodes[step], nodes[step + 1]):
            if hi[j] > 0:
                offset[j] = used - lo[j]
                used += hi[j] - lo[j]
                if pattern.start[j] < pattern.start[j + 1]:
                    parent = pattern.row[pattern.start[j]]
                    lo[parent], hi[parent] = min(lo[parent], lo[j]), max(hi[parent], hi[j])
        most_blocks, most_pairs = max(most_blocks, used), max(most_pairs, (ports + 1) // 2)
    return most_blocks, most_pairs


@inline
def _pair(a: int) -> int:
    """Where row a starts in a lower triangle."""
    return a * (a + 1) // 2


@inline
def _climb(pattern: Pattern, blocks: Blocks, paths: Paths, j: int, y: Blocks, z: Blocks) -> None:
    """Node j's part of y = L⁻¹·ports, and of z = yᵀ·D⁻¹·y."""
    lo, hi, own = paths.lo[j], paths.hi[j], paths.offset[j]
    for k in range(pattern.start[j], pattern.start[j + 1]):
        lower, there = load(blocks, k), paths.offset[pattern.row[k]]
        for a in range(lo, hi):
            store(y, there + a, load(y, there + a) - outer(load(y, own + a), lower))
    for a in range(lo, hi):
        scaled, at = outer(load(y, own + a), load(blocks, j)), _pair(a)
        for b in range(lo, a + 1):  # the transpose, so that only `scaled` is rearranged
            store(z, at + b, load(z, at + b) + outer(load(y, own + b), scaled))


@kernel
def add_steps(
    pattern: Pattern,
    blocks: Blocks,
    nodes: Integers,
    border: Border,
    paths: Paths,
    scratch: tuple[Blocks, Blocks],
    schur: Envelope,
) -> None:
    """Add Cᵀ·K⁻¹·C, from K's factors, and −D below its diagonal."""
    (starts, row, other, value), (y, z), port = border, scratch, paths.port
    for step in range(len(nodes) - 1):
        for k in range(len(y)):
            store(y, k, quad(0.0, 0.0, 0.0, 0.0))
        for k in range(len(z)):
            store(z, k, quad(0.0, 0.0, 0.0, 0.0))
        for k in range(starts[step], starts[step + 1]):
            y[paths.offset[other[k]] + port[k] // 2, 1 + 2 * (port[k] % 2)] = 1.0
        for j in range(nodes[step], nodes[step + 1]):
            if paths.hi[j] > 0:
                _climb(pattern, blocks, paths, j, y, z)
        for k in range(starts[step], starts[step + 1]):
            at, lane = _pair(port[k] >> 1), port[k] & 1
            for i in range(starts[step], k + 1):
                term = value[k] * value[i] * z[at + (port[i] >> 1), 2 * (port[i] & 1) + lane]
                term *= 2.0 if row[i] == row[k] and i != k else 1.0
                schur.values[schur.origin[max(row[i], row[k])] + min(row[i], row[k])] += term
    for k in range(starts[-2], starts[-1]):
        schur.values[schur.origin[max(row[k], other[k])] + min(row[k], other[k])] -= value[k]


@kernel
def gather(border: Border, x: Vector, rows: Vector) -> None:
    """rows += Cᵀ·x."""
    for k in range(border.starts[-2]):
        rows[border.row[k]] += border.value[k] * x[price(border.other[k])]


@kernel
def scatter(border: Border, rows: Vector, x: Vector) -> None:
    """x −= C·rows."""
    for k in range(border.starts[-2]):
        x[price(border.other[k])] -= border.value[k] * rows[border.row[k]]
