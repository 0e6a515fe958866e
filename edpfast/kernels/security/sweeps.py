"""Each watched line's worst outage, without the dense matrix of outage distribution factors.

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
    boost: Vector  # by outage: 1 / (1 − b·distance)
    slip: Vector  # by outage: the most angle across it, for a spread of 1 in its node's column
    growth: Vector  # by node: the most spread of itself and its column, for the same


class LodfCache(NamedTuple):
    """The large factors. No other has |LODF|·cap[outage] above rest[branch]."""

    branch: Index  # by note: a line
    outage: Index  # by note: a line
    lodf: Vector  # by note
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
    reach: Vector  # by node: its subtree's most |LODF|·cap, for a spread of 1 in its column
    fed: Flags  # by node: whether its subtree holds a line of the sweep. False between sweeps


@kernel
def bound_columns(mesh: Mesh) -> None:
    """Set `slip` and `growth`. A sum of angles with weights that cancel is ≤ ½·Σ|weight|·spread."""
    start, _, _, row, weight = mesh.tree
    for j in range(len(mesh.growth)):
        total = 0.0
        for k in range(start[j], start[j + 1]):
            total += abs(weight[k])
        mesh.growth[j] = (total + 1.0) / 2  # 1, unless a reactance is negative
        for o in range(mesh.at[j], mesh.at[j + 1]):
            for k in range(start[j], start[j + 1]):
                if row[k] == mesh.far[mesh.line[o]]:
                    mesh.slip[o] = (total - abs(weight[k]) + abs(1.0 - weight[k])) / 2 + _ROUNDING


@inline
def _update_worst(found: WorstCases, flow: Vector, m: int, k: int, lodf: float) -> None:
    """Of equally bad outages, the first line's is kept."""
    size = abs(flow[m] + lodf * flow[k])
    if size > found.size[m] or (size == found.size[m] and k < found.outage[m]):
        found.size[m], found.outage[m], found.lodf[m] = size, k, lodf


@inline
def _margin(found: WorstCases, flow: Vector, m: int) -> float:
    """An outage that moves line m's flow by no more than this is not its worst."""
    margin: float = found.size[m] * (1.0 - _ROUNDING) - abs(flow[m])
    return margin


@kernel
def check_cached(
    notes: LodfCache, flow: Vector, watched: Index, found: WorstCases, doubtful: Index
) -> int:
    """Offer the noted outages. Lists and counts the lines for which another could be worse."""
    for note in range(len(notes.lodf)):
        _update_worst(found, flow, notes.branch[note], notes.outage[note], notes.lodf[note])
    ratio, count = _ROUNDING, 0
    for k in range(len(flow)):
        ratio = max(ratio, abs(flow[k]) / notes.cap[k])
    for m in watched:
        doubtful[count] = m
        count += notes.rest[m] * ratio > _margin(found, flow, m)
    return count


@inline
def _set_bounds(mesh: Mesh, cap: Vector, reach: Vector) -> None:
    start, row = mesh.tree.start, mesh.tree.row
    for j in range(len(reach)):
        reach[j] = 0.0
    for j in range(len(reach)):
        most = reach[j] * mesh.growth[j]
        for o in range(mesh.at[j], mesh.at[j + 1]):
            most = max(most, mesh.slip[o] * abs(mesh.boost[o] * cap[mesh.line[o]]))
        reach[j] = most
        if start[j] < start[j + 1]:
            reach[row[start[j]]] = max(reach[row[start[j]]], most)


@inline
def _forward(mesh: Mesh, batch: Index, room: SweepBuffers) -> None:
    """The forward solve. It touches only the paths from these lines to their roots."""
    (start, _, _, row, weight), y, fed = mesh.tree, room.y, room.fed
    for lane in range(len(batch)):
        m = batch[lane]
        j = mesh.near[m]
        while not fed[j]:
            fed[j] = True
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
def _backward(tree: Tree, room: SweepBuffers, j: int) -> bool:
    """One step of the backward solve. False if nothing in this node's subtree can matter."""
    y, first, stop = room.y, tree.start[j], tree.start[j + np.uint64(1)]
    angle = repeated(0.0)
    if room.fed[j]:
        room.fed[j], angle = False, add_scaled(angle, tree.reactance[j], read(y, j))
    else:
        low = high = read(y, tree.row[first]) if first < stop else angle
        for k in range(first + np.uint64(1), np.uint64(stop)):
            other = read(y, tree.row[k])
            low, high = lesser(low, other), greater(high, other)
        if not apart(low, high, room.reach[j], read(room.floor, 0)):
            return False
    for k in range(first, stop):
        angle = add_scaled(angle, tree.weight[k], read(y, tree.row[k]))
    write(y, j, angle)
    return True


@kernel
def sweep(
    mesh: Mesh,
    watched: Index,
    flow: Vector,
    found: WorstCases,
    notes: LodfCache,
    room: SweepBuffers,
    noting: bool,
) -> int:
    """Solve for these lines, which come in the order of `near`, and offer what could be worst.

    If `noting`, write down the factors above `notes.rest` instead, and count them. A line whose
    notes find no place gets an infinite rest.
    """
    y, floor, count = room.y, room.floor, 0
    cap = notes.cap if noting else flow
    _set_bounds(mesh, cap, room.reach)
    for begin in range(0, len(watched), WIDTH):
        batch = watched[begin : begin + WIDTH]
        write(floor, 0, repeated(np.inf))
        for lane in range(len(batch)):
            m = batch[lane]
            floor[0, lane] = notes.rest[m] if noting else _margin(found, flow, m)
        _forward(mesh, batch, room)
        left = np.uint64(len(room.fed))
        while left > 0:
            j = left = left - np.uint64(1)
            if not _backward(mesh.tree, room, j):  # type: ignore[arg-type]
                left = np.uint64(mesh.tree.first[j])
                continue
            for o in range(mesh.at[j], mesh.at[j + np.uint64(1)]):
                k = mesh.line[o]
                far, weight = mesh.far[k], abs(mesh.boost[o] * cap[k])
                lanes = apart(read(y, j), read(y, far), weight, read(floor, 0))  # type: ignore[arg-type]
                while lanes != 0:
                    lane = first_lane(lanes)
                    lanes &= lanes - 1
                    m, lodf = batch[lane], (y[j, lane] - y[far, lane]) * mesh.boost[o]
                    if m == k:
                        continue
                    if not noting:
                        _update_worst(found, flow, m, k, lodf)
                        floor[0, lane] = _margin(found, flow, m)
                    elif count < len(notes.lodf):
                        notes.branch[count], notes.outage[count], notes.lodf[count] = m, k, lodf
                        count += 1
                    else:
                        floor[0, lane] = notes.rest[m] = np.inf
    return count
