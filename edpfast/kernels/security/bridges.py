"""The lines whose loss splits an island, by Tarjan's depth-first search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import inline, kernel
from ..model.problem import Flags, Lines

NONE = -1
Links = NDArray[np.int32]


class Search(NamedTuple):
    """All start as NONE. Arc 2k runs along line k, and arc 2k + 1 against it."""

    waiting: Links  # n: the next arc to take from each bus
    entered_by: Links  # n: an arc
    depth: Links  # n
    top: Links  # n: the least depth that the bus's subtree reaches by another way
    following: Links  # 2m: the next arc from the same bus


@inline
def _tail(lines: Lines, arc: int) -> int:
    return np.int64(lines.end[arc >> 1] if arc & 1 else lines.start[arc >> 1])  # type: ignore[return-value]


@kernel
def mark_meshed(lines: Lines, search: Search, meshed: Flags) -> None:
    """Mark the lines that are on and lie in a loop. Parallel lines make one."""
    waiting, entered_by, depth, top, following = search
    for arc in range(len(following)):
        k = arc >> 1
        meshed[k] = lines.b[k] != 0.0 and lines.start[k] != lines.end[k]
        if meshed[k]:
            following[arc], waiting[_tail(lines, arc)] = waiting[_tail(lines, arc)], arc
    for root in range(len(depth)):
        if depth[root] != NONE:
            continue
        bus, depth[root], top[root] = root, 0, 0
        while bus != root or waiting[bus] != NONE:
            arc = waiting[bus]
            if arc == NONE:
                back = _tail(lines, entered_by[bus])
                meshed[entered_by[bus] >> 1] = top[bus] < depth[bus]
                top[back] = min(top[back], top[bus])
                bus = back
                continue
            waiting[bus], other = following[arc], _tail(lines, arc ^ 1)
            if depth[other] == NONE:
                depth[other] = top[other] = depth[bus] + 1
                entered_by[other], bus = arc, other
            elif arc ^ 1 != entered_by[bus]:
                top[bus] = min(top[bus], depth[other])
