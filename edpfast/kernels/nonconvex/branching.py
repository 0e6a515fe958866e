"""The nodes that wait, depth first, and the trail of changes that leads to the present one."""

from __future__ import annotations

from typing import NamedTuple

from ..compiling.jit import portable
from .segments import NOWHERE, Counts, Record, Records, Segments, record

CHANGE = record("lo hi", "first last unit")  # a span as it was
# Its parent is the node after `trail` changes. There, `unit` is kept above (side 1) or below
# (side −1) the output p on `segment`.
NODE = record("p price bound", "trail unit side segment")
COUNTS = record("", "waiting trail")


class Tree(NamedTuple):
    spans: Records
    # By unit, the one before it and the one after it among those alike, or NOWHERE. Such units can
    # trade places, so only dispatches in which their outputs fall are searched.
    before: Counts
    after: Counts
    waiting: Records
    trail: Records
    counts: Records  # one


@portable
def push(
    tree: Tree, unit: int, side: int, segment: int, p: float, price: float, bound: float
) -> None:
    counts = tree.counts[0]
    node = tree.waiting[counts.waiting]
    node.trail, node.unit, node.side, node.segment = counts.trail, unit, side, segment
    node.p, node.price, node.bound = p, price, bound
    counts.waiting += 1


@portable
def enter(fleet: Segments, tree: Tree, node: Record) -> bool:
    """Make the spans those of this node. False if one is left empty."""
    counts = tree.counts[0]
    while counts.trail > node.trail:
        counts.trail -= 1
        old = tree.trail[counts.trail]
        span = tree.spans[old.unit]
        span.lo, span.hi, span.first, span.last = old.lo, old.hi, old.first, old.last
    unit, twins = node.unit, tree.before if node.side > 0 else tree.after
    while unit != NOWHERE:
        segment = node.segment - fleet.start[node.unit] + fleet.start[unit]
        if not tighten(tree, unit, node.side, segment, node.p):
            return False
        unit = twins[unit]
    return True


@portable
def tighten(tree: Tree, unit: int, side: int, segment: int, p: float) -> bool:
    """Keep a unit above or below a point. False if that leaves it nothing."""
    span, counts = tree.spans[unit], tree.counts[0]
    end, edge = (span.first, span.lo) if side > 0 else (span.last, span.hi)
    if side * (segment - end) > 0 or (segment == end and side * (p - edge) > 0.0):
        old = tree.trail[counts.trail]
        old.lo, old.hi, old.first, old.last = span.lo, span.hi, span.first, span.last
        old.unit = unit
        counts.trail += 1
        if side > 0:
            span.first, span.lo = segment, p
        else:
            span.last, span.hi = segment, p
    return bool(span.first <= span.last and span.lo <= span.hi)


@portable
def are_alike(fleet: Segments, i: int, j: int) -> bool:
    """Whether two units differ by a constant cost at most."""
    a, b, size = fleet.start[i], fleet.start[j], fleet.start[i + 1] - fleet.start[i]
    if size != fleet.start[j + 1] - b:
        return False
    for k in range(size):
        s, t = fleet.segments[a + k], fleet.segments[b + k]
        if s.c1 != t.c1 or s.c2 != t.c2 or s.lo != t.lo or s.hi != t.hi or s.e != t.e:
            return False
        if s.e > 0.0 and (s.f != t.f or s.origin != t.origin):
            return False
        if s.c0 - fleet.segments[a].c0 != t.c0 - fleet.segments[b].c0:
            return False
    return True


@portable
def find_twins(fleet: Segments, tree: Tree) -> None:
    for unit in range(len(tree.spans)):
        for other in range(unit - 1, -1, -1):
            if are_alike(fleet, unit, other):
                tree.before[unit], tree.after[other] = other, unit
                break


@portable
def branch_point(fleet: Segments, one: int, other: int, p: float) -> tuple[int, float, int, float]:
    """Where the lower child ends and the upper starts, to part two segments or cut one at p."""
    if one == other:
        return one, p, one, p
    s = min(one, other)
    while s + 1 < max(one, other):
        following = fleet.segments[s + 1]
        if 0.5 * (following.lo + following.hi) > p:
            break
        s += 1
    return s, fleet.segments[s].hi, s + 1, fleet.segments[s + 1].lo
