"""Each monitored line's worst outage, without the dense matrix of outage distribution factors.

With y the angles when b[m] is sent across line m, the loss of line k adds LODF·F[k] to m's flow:

    LODF = (y[k's start] − y[k's end]) / (1 − b[k]·distance[k]).

A sweep finds y for WIDTH lines at once, from the tree's root down. In a subtree that holds none of
them, every angle is a mean of those in its top column. So their spread bounds all the subtree's
factors, and the sweep leaves it out where that bound is too small to matter.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import inline, kernel
from ..compiling.lanes import (
    WIDTH,
    add_scaled,
    apart,
    first_lane,
    greater,
    lesser,
    read,
    repeated,
    write,
)
from ..model.problem import Flags, Index, Vector
from .laplacian import Tree

_ROUNDING = 1e-9  # by this share, a bound must miss before it rules an outage out


class Mesh(NamedTuple):
    """The lines on the tree. Those that are not meshed have no meaningful ends."""

    tree: Tree
    near: Index  # by line: the node of its start
    far: Index  # by line: the node of its end, an ancestor
    b: Vector  # by line
    at: Index  # by node, and one more: where its outages start
    line: Index  # by outage, in the order of `near`
    scale: Vector  # by outage: 1 / (1 − b·distance)
    max_angle: Vector  # by outage: the most angle across it, for a spread of 1 in its node's column
    growth: Vector  # by node: the most spread of itself and its column, for the same


class LodfCache(NamedTuple):
    """The large LODFs. No other has |LODF|·cap[outage] above rest[branch]."""

    branch: Index  # by entry: a line
    outage: Index  # by entry: a line
    lodf: Vector  # by entry
    cap: Vector  # by line
    rest: Vector  # by line


class WorstCases(NamedTuple):
    """By line: its worst outage so far."""

    size: Vector  # |flow| after it; at first, the most that is of no interest
    outage: NDArray[np.int64]  # or NONE
    lodf: Vector


class SweepBuffers(NamedTuple):
    """What a sweep works in."""

    y: Vector  # a row of WIDTH for each node
    floor: Vector  # one row of WIDTH: the |LODF|·cap that is of no interest
    bound: Vector  # by node: its subtree's most |LODF|·cap, for a spread of 1 in its column
    on_path: Flags  # by node: whether its subtree holds a line of the sweep. False between sweeps


@kernel
def bound_columns(mesh: Mesh) -> None:
    """Set `max_angle` and `growth`. Angles with weights that cancel sum to ≤ ½·Σ|weight|·spread."""
    start, _, _, row, weight = mesh.tree
    for j in range(len(mesh.growth)):
        total = 0.0
        for k in range(start[j], start[j + 1]):
            total += abs(weight[k])
        mesh.growth[j] = (total + 1.0) / 2  # 1, unless a reactance is negative
        for o in range(mesh.at[j], mesh.at[j + 1]):
            for k in range(start[j], start[j + 1]):
                if row[k] == mesh.far[mesh.line[o]]:
                    spread = total - abs(weight[k]) + abs(1.0 - weight[k])
                    mesh.max_angle[o] = spread / 2 + _ROUNDING


@inline
def _update_worst(worst: WorstCases, flow: Vector, m: int, k: int, lodf: float) -> None:
    """Of equally bad outages, the first line's is kept."""
    size = abs(flow[m] + lodf * flow[k])
    if size > worst.size[m] or (size == worst.size[m] and k < worst.outage[m]):
        worst.size[m], worst.outage[m], worst.lodf[m] = size, k, lodf


@inline
def _margin(worst: WorstCases, flow: Vector, m: int) -> float:
    """An outage that moves line m's flow by no more than this is not its worst."""
    margin: float = worst.size[m] * (1.0 - _ROUNDING) - abs(flow[m])
    return margin


@kernel
def check_cached(
    cache: LodfCache, flow: Vector, monitored: Index, worst: WorstCases, unsure: Index
) -> int:
    """Try the cached outages. Lists and counts the lines for which another could be worse."""
    for entry in range(len(cache.lodf)):
        _update_worst(worst, flow, cache.branch[entry], cache.outage[entry], cache.lodf[entry])
    ratio, count = _ROUNDING, 0
    for k in range(len(flow)):
        ratio = max(ratio, abs(flow[k]) / cache.cap[k])
    for m in monitored:
        unsure[count] = m
        count += cache.rest[m] * ratio > _margin(worst, flow, m)
    return count


@inline
def _set_bounds(mesh: Mesh, cap: Vector, bound: Vector) -> None:
    start, row = mesh.tree.start, mesh.tree.row
    for j in range(len(bound)):
        bound[j] = 0.0
    for j in range(len(bound)):
        most = bound[j] * mesh.growth[j]
        for o in range(mesh.at[j], mesh.at[j + 1]):
            most = max(most, mesh.max_angle[o] * abs(mesh.scale[o] * cap[mesh.line[o]]))
        bound[j] = most
        if start[j] < start[j + 1]:
            bound[row[start[j]]] = max(bound[row[start[j]]], most)


@inline
def _forward(mesh: Mesh, batch: Index, buffers: SweepBuffers) -> None:
    """The forward solve. It touches only the paths from these lines to their roots."""
    (start, _, _, row, weight), y, on_path = mesh.tree, buffers.y, buffers.on_path
    for lane in range(len(batch)):
        m = batch[lane]
        j = mesh.near[m]
        while not on_path[j]:
            on_path[j] = True
            write(y, j, repeated(0.0))
            j = row[start[j]] if start[j] < start[j + 1] else j
        y[mesh.near[m], lane], y[mesh.far[m], lane] = mesh.b[m], -mesh.b[m]
    for lane in range(len(batch)):
        # In postorder, a path that passes the next line's node has joined that line's path.
        j = mesh.near[batch[lane]]
        while start[j] < start[j + 1] and (
            lane + 1 == len(batch) or j < mesh.near[batch[lane + 1]]
        ):
            power = read(y, j)
            for k in range(start[j], start[j + 1]):
                write(y, row[k], add_scaled(read(y, row[k]), weight[k], power))
            j = row[start[j]]


@inline
def _backward(tree: Tree, buffers: SweepBuffers, j: int) -> bool:
    """One step of the backward solve. False if nothing in this node's subtree can matter."""
    y, first, stop = buffers.y, tree.start[j], tree.start[j + np.uint64(1)]
    angle = repeated(0.0)
    if buffers.on_path[j]:
        buffers.on_path[j], angle = False, add_scaled(angle, tree.reactance[j], read(y, j))
    else:
        low = high = read(y, tree.row[first]) if first < stop else angle
        for k in range(first + np.uint64(1), np.uint64(stop)):
            other = read(y, tree.row[k])
            low, high = lesser(low, other), greater(high, other)
        if not apart(low, high, buffers.bound[j], read(buffers.floor, 0)):
            return False
    for k in range(first, stop):
        angle = add_scaled(angle, tree.weight[k], read(y, tree.row[k]))
    write(y, j, angle)
    return True


@kernel
def sweep(
    mesh: Mesh,
    monitored: Index,
    flow: Vector,
    worst: WorstCases,
    cache: LodfCache,
    buffers: SweepBuffers,
    caching: bool,
) -> int:
    """Solve for these lines, which come in the order of `near`, and update their worst outages.

    If `caching`, store the factors above `cache.rest` instead, and count them. A line whose
    factors do not fit gets an infinite rest.
    """
    y, floor, count = buffers.y, buffers.floor, 0
    cap = cache.cap if caching else flow
    _set_bounds(mesh, cap, buffers.bound)
    for begin in range(0, len(monitored), WIDTH):
        batch = monitored[begin : begin + WIDTH]
        write(floor, 0, repeated(np.inf))
        for lane in range(len(batch)):
            m = batch[lane]
            floor[0, lane] = cache.rest[m] if caching else _margin(worst, flow, m)
        _forward(mesh, batch, buffers)
        left = np.uint64(len(buffers.on_path))
        while left > 0:
            j = left = left - np.uint64(1)
            if not _backward(mesh.tree, buffers, j):  # type: ignore[arg-type]
                left = np.uint64(mesh.tree.first[j])
                continue
            for o in range(mesh.at[j], mesh.at[j + np.uint64(1)]):
                k = mesh.line[o]
                far, weight = mesh.far[k], abs(mesh.scale[o] * cap[k])
                lanes = apart(read(y, j), read(y, far), weight, read(floor, 0))  # type: ignore[arg-type]
                while lanes != 0:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    m, lodf = batch[lane], (y[j, lane] - y[far, lane]) * mesh.scale[o]
                    if m == k:
                        continue
                    if not caching:
                        _update_worst(worst, flow, m, k, lodf)
                        floor[0, lane] = _margin(worst, flow, m)
                    elif count < len(cache.lodf):
                        cache.branch[count], cache.outage[count], cache.lodf[count] = m, k, lodf
                        count += 1
                    else:
                        floor[0, lane] = cache.rest[m] = np.inf
    return count
