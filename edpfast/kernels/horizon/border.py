"""The rows that are kept, as a border of the steps' matrix K, and their Schur complement.

    [ K   C ]    Σ = Cᵀ·K⁻¹·C − D.
    [ Cᵀ  D ]

C touches only prices, at a few nodes of each step: its ports. A forward solve from a port stays on
its path up the elimination tree. With the ports in the tree's own order, those below any node are
consecutive, so all of a step's solves run as one, two ports to a block.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..algebra.block import Pattern, all_backward, all_forward, backward, factor_columns, forward
from ..algebra.matrix import Blocks
from ..compiling.jit import inline, kernel
from ..compiling.quads import (
    add_block,
    less_outer,
    load,
    load_pair,
    outer,
    quad,
    store,
    store_pair,
    transposed,
)
from ..model.problem import Flags, Index, Integers, Sides, Vector, price
from .envelope import Envelope, decompose, substitute


class Border(NamedTuple):
    """The entries of C by step, in the tree's order, and then those of D below its diagonal."""

    starts: Integers  # where each step's entries start, then D's, then their end
    row: Integers  # its place in Σ
    other: Integers  # the node of an entry of C, or the place in Σ of one of D
    value: Vector
    kept: Integers  # by place in Σ: the row's node


class Entries(NamedTuple):
    """What a border would hold if no row were cut, by node."""

    starts: Integers
    row: Integers
    other: Integers
    block: Integers
    order: Integers  # the rows, by time


class Paths(NamedTuple):
    """By node: the pairs of ports below it, and where in one step's list their blocks stand."""

    lo: Integers
    hi: Integers
    offset: Integers  # of the block that pair 0 would have
    port: Integers  # by entry of C
    nodes: Index  # those on the paths, in order
    starts: Integers  # where each step's are in that list
    steps: Integers  # where each step's nodes start
    scratch: tuple[Vector, Vector]  # like x, and by row that is kept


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
def select(every: Entries, cut: Flags, blocks: Blocks, place: Integers, border: Border) -> int:
    """Fill a border with the rows that are not cut, and return their number.

    `cut` and `place`, which is scratch, are by node.
    """
    count = used = 0
    for node in every.order:
        place[node] = count
        border.kept[count] = node
        count += not cut[node]
    for part in range(len(every.starts) - 1):
        border.starts[part] = used
        for k in range(every.starts[part], every.starts[part + 1]):
            row, other = every.row[k], every.other[k]
            if not (cut[row] or cut[other]) and blocks[every.block[k], 3] != 0.0:
                border.row[used], border.value[used] = place[row], blocks[every.block[k], 3]
                border.other[used] = other if part < len(every.starts) - 2 else place[other]
                used += 1
    border.starts[-1] = used
    return count


@kernel
def find_envelope(border: Border, first: Integers, origin: Integers) -> int:
    """Each row starts at the first row that it is coupled to. Returns the number of entries."""
    starts, row, other, _, _ = border
    for i in range(len(first)):
        first[i] = i
    for step in range(len(starts) - 2):
        least = len(first)
        for k in range(starts[step], starts[step + 1]):
            least = min(least, row[k])
        for k in range(starts[step], starts[step + 1]):
            first[row[k]] = min(first[row[k]], least)
    for k in range(starts[-2], starts[-1]):
        later = max(row[k], other[k])
        first[later] = min(first[later], row[k], other[k])
    size = 0
    for i in range(len(first)):
        origin[i] = size - first[i]
        size += i + 1 - first[i]
    return size


@kernel
def find_paths(pattern: Pattern, border: Border, paths: Paths) -> tuple[int, int]:
    """Returns the most blocks that a step needs for its solves, and for their products."""
    lo, hi, offset, port, listed, starts, nodes, _ = paths
    most_blocks = most_pairs = count = starts[0] = 0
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
                listed[count] = j
                count += 1
                if pattern.start[j] < pattern.start[j + 1]:
                    parent = pattern.row[pattern.start[j]]
                    lo[parent], hi[parent] = min(lo[parent], lo[j]), max(hi[parent], hi[j])
        starts[step + 1] = count
        most_blocks, most_pairs = max(most_blocks, used), max(most_pairs, (ports + 1) // 2)
    return most_blocks, _row_start(most_pairs)


@inline
def _row_start(a: int) -> int:
    """Where row a starts in a lower triangle."""
    return a * (a + 1) // 2


@inline
def _forward(pattern: Pattern, blocks: Blocks, paths: Paths, j: int, y: Blocks, z: Blocks) -> None:
    """Node j's part of y = L⁻¹·ports, and of z = yᵀ·D⁻¹·y."""
    lo, hi, own = paths.lo[j], paths.hi[j], paths.offset[j]
    for k in range(pattern.start[j], pattern.start[j + 1]):
        lower, there = transposed(load(blocks, k)), paths.offset[pattern.row[k]]
        for a in range(lo, hi):
            store(y, there + a, less_outer(load(y, there + a), load(y, own + a), lower))
    for a in range(lo, hi):
        scaled, at = outer(load(y, own + a), load(blocks, j)), _row_start(a)
        for b in range(lo, a + 1):  # the transpose, so that only `scaled` is rearranged
            add_block(z, at + b, outer(load(y, own + b), scaled))


@kernel
def _factor_step(
    pattern: Pattern, blocks: Blocks, pinned: Sides, begin: int, end: int, count: Any
) -> Any:
    """As `factor_columns`. Its scattered updates would each wait for memory, so read ahead."""
    seen = 0.0
    for first, stop in (
        (begin, end),
        (np.int64(pattern.start[begin]), np.int64(pattern.start[end])),
    ):
        for k in range(first, stop, 2):  # two blocks to a cache line
            seen += blocks[k, 0]
    blocks[begin, 3] += 0.0 * seen  # or the compiler would drop the reading
    return factor_columns(pattern, blocks, pinned, begin, end, count)


@kernel
def factor_bordered(
    pattern: Pattern,
    blocks: Blocks,
    pinned: Sides,
    border: Border,
    paths: Paths,
    scratch: tuple[Blocks, Blocks],
    schur: Envelope,
    size: int,
) -> None:
    """Factor K, each step while it is in the cache, and then Σ, which has this many rows."""
    (starts, row, other, value, kept), (y, z), port = border, scratch, paths.port
    steps, count = paths.steps, np.uint64(0)
    for i in range(size):
        for k in range(schur.origin[i] + schur.first[i], schur.origin[i] + i):
            schur.values[k] = 0.0
        schur.values[schur.origin[i] + i] = -blocks[kept[i], 3]
    for step in range(len(starts) - 2):
        count = _factor_step(pattern, blocks, pinned, steps[step], steps[step + 1], count)
        for k in range(len(y)):
            store(y, k, quad(0.0, 0.0, 0.0, 0.0))
        for k in range(len(z)):
            store(z, k, quad(0.0, 0.0, 0.0, 0.0))
        for k in range(starts[step], starts[step + 1]):
            y[paths.offset[other[k]] + port[k] // 2, 1 + 2 * (port[k] % 2)] = 1.0
        for k in range(paths.starts[step], paths.starts[step + 1]):
            _forward(pattern, blocks, paths, paths.nodes[k], y, z)
        for k in range(starts[step], starts[step + 1]):
            at, lane = _row_start(port[k] >> 1), port[k] & 1
            for i in range(starts[step], k + 1):
                term = value[k] * value[i] * z[at + (port[i] >> 1), 2 * (port[i] & 1) + lane]
                term *= 2.0 if row[i] == row[k] and i != k else 1.0
                schur.values[schur.origin[max(row[i], row[k])] + min(row[i], row[k])] += term
    for k in range(starts[-2], starts[-1]):
        schur.values[schur.origin[max(row[k], other[k])] + min(row[k], other[k])] -= value[k]
    decompose(schur, size)


@kernel
def solve_bordered(
    pattern: Pattern,
    blocks: Blocks,
    border: Border,
    paths: Paths,
    schur: Envelope,
    size: int,
    x: Vector,
) -> None:
    """Replace x by the solution. Rows that are not kept are left as they are.

    Between K's two sweeps, the border needs only the nodes on the ports' paths.
    """
    y, entries = paths.scratch[0], border.starts[-2]
    rows = paths.scratch[1][:size]
    nodes = paths.nodes[: paths.starts[-1]]
    all_forward(pattern, blocks, x)
    for k in range(len(nodes) - 1, -1, -1):
        store_pair(y, nodes[k], load_pair(x, nodes[k]))
        backward(pattern, blocks, nodes[k], np.uint64(pattern.start[nodes[k] + 1]), y)
    for i in range(len(rows)):
        rows[i] = -x[price(border.kept[i])]
    for k in range(entries):
        rows[border.row[k]] += border.value[k] * y[price(border.other[k])]
    substitute(schur, rows)
    for i in range(len(rows)):
        x[price(border.kept[i])] = rows[i]
    for k in range(len(nodes)):
        store_pair(y, nodes[k], quad(0.0, 0.0, 0.0, 0.0))
    for k in range(entries):
        y[price(border.other[k])] += border.value[k] * rows[border.row[k]]
    for k in range(len(nodes)):
        forward(pattern, blocks, nodes[k], np.uint64(pattern.start[nodes[k]]), y)
        store_pair(x, nodes[k], load_pair(x, nodes[k]) - load_pair(y, nodes[k]))
    all_backward(pattern, blocks, x)
