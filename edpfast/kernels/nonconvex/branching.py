"""The stack of open nodes, and the trail of changes that leads to the present one."""

from __future__ import annotations

from typing import NamedTuple

from ..compiling.jit import portable
from .segments import NOWHERE, Counts, Record, Records, Segments, record

CHANGE = record("lo hi", "first last unit")  # a domain as it was
# Its parent is the node after `trail` changes. There, `unit` is kept above (side 1) or below
# (side −1) the output p on `segment`.
NODE = record("p price bound", "trail unit side segment")
COUNTS = record("", "waiting trail")


class Tree(NamedTuple):
    domains: Records
    # By unit, the one before it and the one after it among identical units, or NOWHERE. They can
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
def enter(costs: Segments, tree: Tree, node: Record) -> bool:
    """Make the domains those of this node. False if one is left empty."""
    counts = tree.counts[0]
    while counts.trail > node.trail:
        counts.trail -= 1
        old = tree.trail[counts.trail]
        domain = tree.domains[old.unit]
        domain.lo, domain.hi, domain.first, domain.last = old.lo, old.hi, old.first, old.last
    unit, twins = node.unit, tree.before if node.side > 0 else tree.after
    while unit != NOWHERE:
        segment = node.segment - costs.start[node.unit] + costs.start[unit]
        if not tighten(tree, unit, node.side, segment, node.p):
            return False
        unit = twins[unit]
    return True


@portable
def tighten(tree: Tree, unit: int, side: int, segment: int, p: float) -> bool:
    """Keep a unit above or below a point. False if that leaves it nothing."""
    domain, counts = tree.domains[unit], tree.counts[0]
    end, edge = (domain.first, domain.lo) if side > 0 else (domain.last, domain.hi)
    if side * (segment - end) > 0 or (segment == end and side * (p - edge) > 0.0):
        old = tree.trail[counts.trail]
        old.lo, old.hi, old.first, old.last = domain.lo, domain.hi, domain.first, domain.last
        old.unit = unit
        counts.trail += 1
        if side > 0:
            domain.first, domain.lo = segment, p
        else:
            domain.last, domain.hi = segment, p
    return bool(domain.first <= domain.last and domain.lo <= domain.hi)


@portable
def are_alike(costs: Segments, i: int, j: int) -> bool:
    """Whether two units differ by a constant cost at most."""
    a, b, size = costs.start[i], costs.start[j], costs.start[i + 1] - costs.start[i]
    if size != costs.start[j + 1] - b:
        return False
    for k in range(size):
        s, t = costs.segments[a + k], costs.segments[b + k]
        if s.c1 != t.c1 or s.c2 != t.c2 or s.lo != t.lo or s.hi != t.hi or s.e != t.e:
            return False
        if s.e > 0.0 and (s.f != t.f or s.origin != t.origin):
            return False
        if s.c0 - costs.segments[a].c0 != t.c0 - costs.segments[b].c0:
            return False
    return True


@portable
def find_twins(costs: Segments, tree: Tree) -> None:
    for unit in range(len(tree.domains)):
        for other in range(unit - 1, -1, -1):
            if are_alike(costs, unit, other):
                tree.before[unit], tree.after[other] = other, unit
                break


@portable
def branch_point(costs: Segments, one: int, other: int, p: float) -> tuple[int, float, int, float]:
    """Where the lower child ends and the upper starts, between two segments or within one at p."""
    if one == other:
        return one, p, one, p
    s = min(one, other)
    while s + 1 < max(one, other):
        following = costs.segments[s + 1]
        if 0.5 * (following.lo + following.hi) > p:
            break
        s += 1
    return s, costs.segments[s].hi, s + 1, costs.segments[s + 1].lo
