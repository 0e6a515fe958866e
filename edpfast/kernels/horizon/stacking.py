"""Stacking a horizon's steps as the islands of one problem, and reading their results back."""

from __future__ import annotations

from typing import NamedTuple

from ..algebra.block import Pattern
from ..compiling.jit import inline, kernel
from ..model.problem import PRICE, Index, Integers, Problem, Records, Units, Vector, angle, price
from ..model.scenario import Grid, Scenarios, set_scenario
from ..results import readout

_NO_NODE = 2**32 - 1


class Starts(NamedTuple):
    """Where each step's share starts, and where the last one's ends."""

    nodes: Integers
    units: Integers
    lines: Integers
    links: Integers
    terms: Integers
    below: Integers  # the blocks below the diagonal
    targets: Integers


class StackedProblem(NamedTuple):
    """The larger problem, with costs in $/h and its units not yet in the rows that tie steps."""

    problem: Problem
    pattern: Pattern
    starts: Starts
    typical: Vector  # by step


@inline
def _copy(source: Vector, out: Vector, at: int) -> None:
    out = out[at:]
    for k in range(len(source)):
        out[k] = source[k]


@inline
def _renumber(source: Index, shift: int, out: Index, at: int) -> None:
    out = out[at:]
    for k in range(len(source)):
        out[k] = source[k] + shift


@kernel
def place(step: Problem, pattern: Pattern, t: int, stack: StackedProblem) -> None:
    """Copy in step t and its pattern. Only the units' blocks are left to be found."""
    whole, at, own, n = stack.problem, stack.starts, len(step.units.bus), len(step.load)
    node, unit, line, link = at.nodes[t], at.units[t], at.lines[t], at.links[t]
    below = len(whole.load) + at.below[t]
    _renumber(pattern.start, below - n, stack.pattern.start, node)
    _renumber(pattern.row[n:], node, stack.pattern.row, below)
    _renumber(pattern.target, below - n, stack.pattern.target, at.targets[t])
    _renumber(step.island, node, whole.island, node)
    for k in range(n):
        whole.load[node + k], whole.strength[node + k] = step.load[k], step.strength[k]
        whole.side_row[node + k], stack.pattern.ahead[node + k] = step.side_row[k], pattern.ahead[k]
    for k in range(len(step.typical)):
        stack.typical[t, k] = step.typical[k]

    units, level = whole.units, step.typical[PRICE]
    for u in range(own):
        units.bus[unit + u], units.gain[unit + u] = node + step.units.bus[u], step.units.gain[u]
        units.c2[unit + u], units.c1[unit + u] = level * step.units.c2[u], level * step.units.c1[u]
        whole.lo[unit + u], whole.hi[unit + u] = step.lo[u], step.hi[u]
        units.first[unit + u] = link + step.units.first[u]
    for k in range(len(step.units.links)):
        units.links[link + k]["bus"] = node + step.units.links[k]["bus"]
        units.links[link + k]["gain"] = step.units.links[k]["gain"]

    lines, element = whole.lines, len(whole.lo) - at.lines[-1] + line
    for k in range(len(step.lines.b)):
        lines.start[line + k] = node + step.lines.start[k]
        lines.end[line + k] = node + step.lines.end[k]
        block = step.lines.block[k]
        lines.block[line + k] = block + (node if block < n else below - n)
        lines.b[line + k], lines.g[line + k] = step.lines.b[k], step.lines.g[k]
        lines.shift[line + k], lines.scale[line + k] = step.lines.shift[k], step.lines.scale[k]
    _copy(step.lo[own:], whole.lo, element)
    _copy(step.hi[own:], whole.hi, element)
    for k in range(len(step.terms)):
        term, new = step.terms[k], whole.terms[at.terms[t] + k]
        new["row"], new["bus"] = node + term["row"], node + term["bus"]
        new["block"], new["factor"] = term["block"] + below - n, term["factor"]


@kernel
def stack_steps(
    grid: Grid, pattern: Pattern, scenarios: Scenarios, one: Problem, stack: StackedProblem
) -> None:
    """Steps that are a grid's scenarios, with nothing added. `one` is scratch."""
    for t in range(len(stack.typical)):
        set_scenario(grid, scenarios, t, one)
        place(one, pattern, t, stack)


@kernel
def read_steps(
    grid: Grid,
    scenarios: Scenarios,
    one: Problem,
    own: Vector,
    answer: tuple[Vector, Vector, Vector],
    totals: Vector,
    p: Vector,
) -> None:
    """The totals and outputs of such steps. `one` and its point `own` are scratch.

    The answer is by step: its nodes' part of x, its units' part, and its prices' level.
    """
    (nodes, outputs, levels), n = answer, len(one.load)
    for t in range(len(totals)):
        set_scenario(grid, scenarios, t, one)
        factor = levels[t] / one.typical[PRICE]
        for bus in range(n):
            own[angle(bus)], own[price(bus)] = nodes[t, angle(bus)], factor * nodes[t, price(bus)]
        _copy(outputs[t], own, 2 * n)
        for column, total in enumerate(readout.totals(grid, one, own)):
            totals[t, column] = total
        readout.outputs(grid, scenarios, t, one, own, p[t])


@kernel
def link(unlinked: Units, entries: tuple[Integers, Integers, Vector], units: Units) -> None:
    """Fill in the units' balances: those of the `unlinked` units, then these (unit, node, gain).

    The first entry of a unit that is not among those is its own bus. `first` starts as zeros.
    """
    (unit, node, gain), first, own = entries, units.first, len(unlinked.bus)
    for k in range(len(unit)):
        first[unit[k] + 1] += 1
    used = 0
    for u in range(len(units.bus)):
        more, first[u + 1] = first[u + 1] - (u >= own), used
        if u < own:
            units.bus[u], units.gain[u] = unlinked.bus[u], unlinked.gain[u]
            for k in range(unlinked.first[u], unlinked.first[u + 1]):
                _append(units.links, first, u, unlinked.links[k]["bus"], unlinked.links[k]["gain"])
        else:
            units.bus[u] = _NO_NODE
        used = first[u + 1] + more
    for k in range(len(unit)):
        if units.bus[unit[k]] == _NO_NODE:
            units.bus[unit[k]], units.gain[unit[k]] = node[k], gain[k]
        else:
            _append(units.links, first, unit[k], node[k], gain[k])


@inline
def _append(links: Records, first: Index, u: int, bus: int, gain: float) -> None:
    """Where unit u's links end so far is where the next unit's will start."""
    links[first[u + 1]]["bus"], links[first[u + 1]]["gain"] = bus, gain
    first[u + 1] += 1


@kernel
def find_couplings(
    pairs: tuple[Index, Index],
    place: Integers,
    n: int,
    ends: Integers,
    couplings: Integers,
    at: Integers,
) -> int:
    """List the pairs of nodes whose later one is beyond the first n. Returns their number.

    The first two rows of `couplings` get the later and earlier node of each, once, in the order of
    the earlier one's place. Two more are scratch. `at` gets where each pair is in that list, or −1.
    `ends` starts as zeros, one more than there are nodes, and gets where each place's pairs start.
    """
    (i, j), order, seen = pairs, couplings[2], couplings[3]
    for k in range(len(i)):
        at[k] = -1
        ends[place[min(i[k], j[k])]] += max(i[k], j[k]) >= n
    for node in range(1, len(ends)):
        ends[node] += ends[node - 1]
    for k in range(len(i) - 1, -1, -1):
        if max(i[k], j[k]) >= n:
            node = place[min(i[k], j[k])]
            ends[node] -= 1
            order[ends[node]] = k
    for node in range(n, len(place)):
        seen[node - n] = -1
    count = 0
    for node in range(len(place)):
        first, ends[node] = ends[node], count
        for k in order[first : ends[node + 1]]:
            row = max(i[k], j[k])
            if seen[row - n] < ends[node]:
                couplings[0, count], couplings[1, count] = row, min(i[k], j[k])
                seen[row - n], count = count, count + 1
            at[k] = seen[row - n]
    ends[-1] = count
    return count
