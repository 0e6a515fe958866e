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

from ..algebra import block
from ..algebra.block import Pattern, backward, forward, panel_column, update, update_by_four
from ..algebra.matrix import Blocks
from ..compiling.jit import borrowed, inline, kernel, part
from ..compiling.lanes import WIDTH, repeated, write
from ..compiling.quads import load, load_pair, outer, quad, store, store_pair, transposed
from ..model.problem import Flags, Index, Integers, Vector, price
from .envelope import Envelope, add_entry, decompose, reach, strips_of, substitute


@borrowed
class Border(NamedTuple):
    """The entries of C by step, in the tree's order, and then those of D below its diagonal."""

    starts: Integers  # where each step's entries start, then D's, then their end
    row: Integers  # its place in Σ
    other: Integers  # the node of an entry of C, or the place in Σ of one of D
    value: Vector
    kept: Integers  # by place in Σ: the row's node
    port: Integers  # by entry of C
    products: Integers  # where each step's −portsᵀ·K⁻¹·ports starts in the scratch blocks


@borrowed
class Entries(NamedTuple):
    """What a border would hold if no row were cut, by node."""

    starts: Integers
    row: Integers
    other: Integers
    block: Integers
    order: Integers  # the rows, by time


@borrowed
class Paths(NamedTuple):
    """By node: the pairs of ports below it, and where their blocks stand in the scratch."""

    lo: Integers
    hi: Integers
    offset: Integers  # of the block that pair 0 would have
    nodes: Index  # those on the paths, in order. Each step's start where its nodes do
    ends: Integers  # by step: where its nodes end in that list
    steps: Integers  # where each step's nodes start
    y: Vector  # scratch, like x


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


@part
def select(every: Entries, cut: Flags, blocks: Blocks, place: Integers, border: Border) -> int:
    """Fill a border with the rows that are not cut, and return their number.

    `cut` and `place`, which is scratch, are by node.
    """
    count = used = 0
    for node in every.order:
        place[node] = count
        border.kept[count] = node
        count += not cut[node]
    for step in range(len(every.starts) - 1):
        border.starts[step] = used
        for k in range(every.starts[step], every.starts[step + 1]):
            row, other = every.row[k], every.other[k]
            if not (cut[row] or cut[other]) and blocks[every.block[k], 3] != 0.0:
                border.row[used], border.value[used] = place[row], blocks[every.block[k], 3]
                border.other[used] = other if step < len(every.starts) - 2 else place[other]
                used += 1
    border.starts[-1] = used
    return count


@kernel
def find_envelope(border: Border, schur: Envelope, rows: int) -> int:
    """Each row starts at the first row that it is coupled to. Returns the strips' columns."""
    starts, row, other = border.starts, border.row, border.other
    for strip in range(strips_of(rows)):
        schur.first[strip] = strip * WIDTH
    for step in range(len(starts) - 2):
        least = rows
        for k in range(starts[step], starts[step + 1]):
            least = min(least, row[k])
        for k in range(starts[step], starts[step + 1]):
            reach(schur, row[k], least)
    for k in range(starts[-2], starts[-1]):
        reach(schur, max(row[k], other[k]), min(row[k], other[k]))
    size = 0
    for strip in range(strips_of(rows)):
        schur.origin[strip] = size - schur.first[strip]
        size += (strip + 1) * WIDTH - schur.first[strip]
    return size


@part
def number_ports(border: Border, nodes: Integers) -> int:
    """Returns the most blocks that one step's solves may need."""
    most = border.products[0] = 0
    for step in range(len(nodes) - 1):
        ports, last = 0, -1
        for k in range(border.starts[step], border.starts[step + 1]):
            ports += border.other[k] != last
            last, border.port[k] = border.other[k], ports - 1
        pairs = (ports + 1) // 2
        border.products[step + 1] = border.products[step] + _row_start(pairs)
        most = max(most, pairs * (nodes[step + 1] - nodes[step]))
    return most


@inline
def _row_start(a: int) -> int:
    """Where row a starts in a lower triangle."""
    return a * (a + 1) // 2


@part
def _find_paths(pattern: Pattern, border: Border, paths: Paths, step: int, used: int) -> int:
    """Their blocks start at `used`. Returns where they end."""
    lo, hi, offset, listed, ends, nodes, _ = paths
    begin, end, count = np.uint64(nodes[step]), np.uint64(nodes[step + 1]), nodes[step]
    for j in range(begin, end):
        lo[j], hi[j] = len(border.port), 0
    for k in range(border.starts[step], border.starts[step + 1]):
        lo[border.other[k]], hi[border.other[k]] = border.port[k] // 2, border.port[k] // 2 + 1
    for j in range(begin, end):
        if hi[j] > 0:
            for later in range(np.int64(j) + 1, np.int64(j) + 1 + pattern.ahead[j]):
                lo[j], hi[j] = min(lo[j], lo[later]), max(hi[j], hi[later])  # one for a panel
            offset[j] = used - lo[j]
            used += hi[j] - lo[j]
            listed[count] = j
            count += 1
            if pattern.start[j] < pattern.start[j + np.uint64(1)]:
                parent = pattern.row[pattern.start[j]]
                lo[parent], hi[parent] = min(lo[parent], lo[j]), max(hi[parent], hi[j])
    ends[step] = count
    return used


@part
def _end_panel(
    pattern: Pattern, blocks: Blocks, paths: Paths, j: int, behind: int, y: Blocks, z: int
) -> None:
    """The rest of `invert_at_ports`' work for the panel that ends with column j."""
    start, offset, lo, hi = pattern.start, paths.offset, paths.lo[j], paths.hi[j]
    o1, d1 = panel_column(start, blocks, j, 1, behind)
    o2, d2 = panel_column(start, blocks, j, 2, behind)
    o3, d3 = panel_column(start, blocks, j, 3, behind)
    y0, y1, y2, y3 = offset[j], offset[j - 1], offset[j - min(2, behind)], offset[j - behind]
    zero, below = quad(0.0, 0.0, 0.0, 0.0), np.int64(start[j + 1]) - np.int64(start[j])
    for i in range(lo - below, hi):  # the rows of L, and then those of the product
        if i < lo:
            k = start[j + 1] + i - lo
            there, stop = offset[pattern.row[k]], hi
            l0, l1 = transposed(load(blocks, k)), transposed(load(blocks, k - o1))
            l2 = transposed(load(blocks, k - o2)) if behind > 1 else zero
            l3 = transposed(load(blocks, k - o3)) if behind > 2 else zero
        else:
            there, stop = z + _row_start(i), i + 1
            l0, l1 = outer(load(y, y0 + i), load(blocks, j)), outer(load(y, y1 + i), d1)
            l2, l3 = outer(load(y, y2 + i), d2), outer(load(y, y3 + i), d3)
        for a in range(lo, stop):
            update_by_four(y, there + a, (y0 + a, y1 + a, y2 + a, y3 + a), (l0, l1, l2, l3))


@part
def invert_at_ports(
    pattern: Pattern, blocks: Blocks, border: Border, paths: Paths, step: int, y: Blocks, at: int
) -> None:
    """Solve y = L⁻¹·ports in the scratch from `at` on, and form the step's product −yᵀ·D⁻¹·y."""
    start, offset, z, behind = pattern.start, paths.offset, border.products[step], 0
    for k in range(at, _find_paths(pattern, border, paths, step, at)):
        store(y, k, quad(0.0, 0.0, 0.0, 0.0))
    for k in range(z, border.products[step + 1]):
        store(y, k, quad(0.0, 0.0, 0.0, 0.0))
    for k in range(border.starts[step], border.starts[step + 1]):
        y[offset[border.other[k]] + border.port[k] // 2, 1 + 2 * (border.port[k] % 2)] = 1.0
    for listed in range(paths.steps[step], paths.ends[step]):
        j: Any = np.int64(paths.nodes[listed])
        lo, hi, own, ahead = paths.lo[j], paths.hi[j], offset[j], pattern.ahead[j]
        if behind > 0 and ahead == 0:
            _end_panel(pattern, blocks, paths, j, behind, y, z)
            behind = 0
            continue
        behind += ahead > 0
        for k in range(start[j], start[j] + ahead if ahead else np.int64(start[j + 1])):
            lower, there = transposed(load(blocks, k)), offset[pattern.row[np.uint64(k)]]
            for a in range(lo, hi):
                update(y, there + a, load(y, own + a), lower)
        for a in range(lo, lo if ahead else hi):
            scaled, there = outer(load(y, own + a), load(blocks, j)), z + _row_start(a)
            for b in range(lo, a + 1):  # the transpose, so that only `scaled` is rearranged
                update(y, there + b, load(y, own + b), scaled)


@part
def factor_schur(
    blocks: Blocks, border: Border, products: Blocks, schur: Envelope, values: Vector, rows: int
) -> None:
    """Form Σ from the steps' products, and factor it."""
    starts, row, other, value, kept, port, _ = border
    for strip in range(strips_of(rows)):
        for k in range(schur.first[strip], (strip + 1) * WIDTH):
            write(values, schur.origin[strip] + k, repeated(0.0))
    for i in range(strips_of(rows) * WIDTH):
        add_entry(schur, values, i, i, -blocks[kept[i], 3] if i < rows else 1.0)
    for step in range(len(starts) - 2):
        for k in range(np.uint64(starts[step]), np.uint64(starts[step + 1])):
            at, lane = border.products[step] + _row_start(port[k] >> 1), port[k] & 1
            for i in range(np.uint64(starts[step]), k + np.uint64(1)):
                where = np.uint64(at + (port[i] >> 1)), np.uint64(2 * (port[i] & 1) + lane)
                term = value[k] * value[i] * products[where]
                term *= -2.0 if row[i] == row[k] and i != k else -1.0
                add_entry(schur, values, row[i], row[k], term)
    for k in range(starts[-2], starts[-1]):
        add_entry(schur, values, row[k], other[k], -value[k])
    decompose(schur, values, strips_of(rows))


@part
def sweep_forward(pattern: Pattern, blocks: Blocks, paths: Paths, step: int, x: Vector) -> None:
    """A step's x becomes L⁻¹·x, and its y on the ports' paths K⁻¹·x."""
    block.all_forward(pattern, blocks, paths.steps[step], paths.steps[step + 1], x)
    for k in range(paths.ends[step] - 1, paths.steps[step] - 1, -1):
        j = paths.nodes[np.uint64(k)]
        store_pair(paths.y, j, load_pair(x, j))
        backward(pattern, blocks, j, np.uint64(pattern.start[j + 1]), paths.y)


@part
def solve_schur(
    border: Border, y: Vector, schur: Envelope, values: Vector, rows: int, x: Vector
) -> None:
    """Between the sweeps: the prices of the rows that are kept."""
    for i in range(strips_of(rows) * WIDTH):
        schur.x[i] = -x[price(border.kept[i])] if i < rows else 0.0
    for k in range(border.starts[-2]):
        schur.x[border.row[k]] += border.value[k] * y[price(border.other[k])]
    substitute(schur, values, strips_of(rows))
    for i in range(rows):
        x[price(border.kept[i])] = schur.x[i]


@part
def sweep_backward(
    pattern: Pattern, blocks: Blocks, border: Border, paths: Paths, step: int, x: Vector
) -> None:
    """A step's x becomes its part of the solution, at those prices."""
    y, nodes = paths.y, paths.nodes[paths.steps[step] : paths.ends[step]]
    for k in range(len(nodes)):
        store_pair(y, nodes[k], quad(0.0, 0.0, 0.0, 0.0))
    for k in range(border.starts[step], border.starts[step + 1]):
        y[price(border.other[k])] += border.value[k] * x[price(border.kept[border.row[k]])]
    for k in range(len(nodes)):
        forward(pattern, blocks, nodes[k], np.uint64(pattern.start[nodes[k]]), y)
        store_pair(x, nodes[k], load_pair(x, nodes[k]) - load_pair(y, nodes[k]))
    block.all_backward(pattern, blocks, paths.steps[step], paths.steps[step + 1], x)
