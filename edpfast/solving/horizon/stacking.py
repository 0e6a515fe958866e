"""The steps' problems as islands of one problem, coupled by the intertemporal rows.

Each step keeps its own order, and the rows come last. So nothing is analysed anew.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...array_types import IndexArray
from ...core.analysis import find_blocks
from ...kernels.algebra.block import Pattern
from ...kernels.horizon.border import tree_order
from ...kernels.horizon.stacking import StackedProblem, Starts, find_couplings, link
from ...kernels.model.problem import LINK, POWER, PRICE, TERM, Lines, Problem, Sides, Units, Vector
from ...network.links import coupled_buses
from ...network.side_rows import SideRows
from ..shedding import ExtraUnits


class Stack(NamedTuple):
    """The steps' units come first, then the stores', the rows' variables and the rows' values."""

    problem: Problem
    uncoupled: Units  # those of the steps and the stores, without the intertemporal rows
    pattern: Pattern  # of the steps, with the rows as nodes that stand alone
    starts: Starts
    weights: Vector  # by step: the factor on its costs
    # The border's entries: where each step's start, their rows, and the earlier node of each.
    # Their blocks come after those of the pattern.
    couplings: tuple[IndexArray, IndexArray, IndexArray]

    def step(self, t: int, x: Vector, side: Sides) -> tuple[Vector, Sides]:
        """Step t's part of a point, as a point of its own problem."""
        nodes, units, lines = (slice(*starts[t : t + 2]) for starts in self.starts[:3])
        buses, m = 2 * len(self.problem.load), self.starts.lines[-1]
        at_nodes, share = x[2 * nodes.start : 2 * nodes.stop].copy(), 1 / self.weights[t]
        at_nodes[1::2] *= share
        own = np.concatenate((at_nodes, x[buses:][units], x[len(x) - m :][lines] * share))
        return own, np.concatenate((side[units], side[len(side) - m :][lines]))

    def entries(self, t: int) -> IndexArray:
        """Where that part stands in x."""
        (nodes, units, lines), buses = self.starts[:3], 2 * len(self.problem.load)
        first_line = buses + len(self.problem.units.bus)
        parts = 2 * nodes[t : t + 2], buses + units[t : t + 2], first_line + lines[t : t + 2]
        return np.concatenate([np.arange(*ends) for ends in parts])


def starts_of(steps: Sequence[tuple[Problem, Pattern]], times: int = 1) -> Starts:
    """For these steps, each so many times."""
    sizes = []
    for (lines, units, load, *_, terms), pattern in steps:
        own = len(load), len(units.bus), len(lines.b), len(units.links), len(terms)
        sizes.append((*own, len(pattern.row) - len(load), len(pattern.target)))
    starts = np.zeros((len(Starts._fields), len(steps) * times + 1), np.int64)
    starts[:, 1:] = np.array(sizes).repeat(times, axis=0).cumsum(axis=0).T
    return Starts(*starts)


def new_stacked_problem(starts: Starts, stores: int, rows: SideRows) -> StackedProblem:
    """For the steps to be placed in, with so many units of stores in all."""
    n, own, m, links, terms, below, targets = (int(each[-1]) for each in starts)
    nodes, units = n + len(rows.lo), own + stores
    (start, end, block), bus = np.empty((3, m), np.uint32), np.empty(units, np.uint32)
    (gain, c2, c1), first = np.zeros((3, units)), np.full(units + 1, links, np.uint32)
    lo, hi = np.empty((2, units + len(rows.variables.lo) + len(rows.lo) + m))
    problem = Problem(
        Lines(start, end, block, *np.empty((4, m))),
        Units(bus, gain, c2, c1, first, np.empty(links, LINK), bus[:0]),
        np.empty(nodes),
        np.arange(nodes, dtype=np.uint32),
        np.ones(nodes),
        lo,
        hi,
        np.empty(3),
        np.ones(nodes, bool),
        np.empty(terms, TERM),
    )
    pattern = Pattern(
        np.full(nodes + 1, nodes + below, np.uint32),
        np.arange(nodes + below, dtype=np.uint32),
        np.zeros(nodes, np.int8),
        np.empty(targets, np.uint32),
    )
    return StackedProblem(problem, pattern, starts, np.empty((len(starts.nodes) - 1, 3)))


def stack(placed: StackedProblem, weights: Vector, stores: ExtraUnits, rows: SideRows) -> Stack:
    """Once the steps are placed. The rows have no angles, and their costs last a longest step.

    The stores' units have their nodes by step, and their costs in $/h per pu.
    """
    problem, pattern, starts, typical = placed
    uncoupled, n, own, steps = problem.units, int(starts.nodes[-1]), starts.units[-1], len(weights)
    problem.typical[:], problem.load[n:] = typical[0], rows.constant
    problem.typical[POWER] = sum(typical[:, POWER].tolist()) / steps
    level = problem.typical[PRICE] = sorted(typical[:, PRICE].tolist())[steps // 2]
    uncoupled.bus[own:], uncoupled.gain[own:] = stores.bus.ravel(), 1.0
    uncoupled.c1[own:] = (weights[:, None] / level * stores.cost).ravel()
    factor = (weights / level).repeat(starts.units[1:] - starts.units[:-1])
    uncoupled.c2[:own] *= factor
    uncoupled.c1[:own] *= factor
    for bounds, end in ((problem.lo, "lo"), (problem.hi, "hi")):
        parts = *[stores] * steps, rows.variables, rows
        ends = np.concatenate([getattr(part, end) for part in parts])
        bounds[own : own + len(ends)] = ends
    units, couplings = _with_blocks(_with_rows(uncoupled, n, rows), pattern, starts.nodes)
    units.c1[len(uncoupled.bus) :][: len(rows.variables.cost)] = rows.variables.cost / level
    return Stack(problem._replace(units=units), uncoupled, pattern, starts, weights, couplings)


def _with_rows(uncoupled: Units, n: int, rows: SideRows) -> Units:
    own, each, outputs, uses = len(uncoupled.bus), np.arange(len(rows.lo)), rows.outputs, rows.uses
    values = own + len(rows.variables.lo)
    unit = np.concatenate((outputs.column, own + uses.column, values + each), dtype=np.int64)
    node = n + np.concatenate((outputs.row, uses.row, each), dtype=np.int64)
    gain = np.concatenate((-outputs.value, -uses.value, np.ones(len(each))))
    count = values + len(each)
    gains, c2, c1 = np.zeros((3, count))
    c2[:own], c1[:own] = uncoupled.c2, uncoupled.c1
    links = np.empty(len(uncoupled.links) + len(unit) - (count - own), LINK)
    bus, first = np.empty(count, np.uint32), np.zeros(count + 1, np.uint32)
    units = Units(bus, gains, c2, c1, first, links, uncoupled.block)
    link(uncoupled, (unit, node, gain), units)
    return units


def _with_blocks(
    units: Units, pattern: Pattern, nodes: IndexArray
) -> tuple[Units, tuple[IndexArray, IndexArray, IndexArray]]:
    """The units with a block for each pair of nodes that they join, and the stack's `couplings`."""
    n, size, (i, j) = nodes[-1], len(pattern.ahead), coupled_buses(units)
    place, starts = np.arange(size), np.zeros(size + 1, np.int64)
    tree_order(pattern, np.ones(n, np.int64), place[:n])
    couplings, at = np.empty((4, max(len(i), size - n)), np.int64), np.empty(len(i), np.int64)
    count = find_couplings((i, j), place, n, starts, couplings, at)
    block = (len(pattern.row) + at).astype(np.uint32)
    if np.count_nonzero(within := at < 0):
        block[within] = find_blocks(pattern, i[within], j[within])
    listed = np.append(starts[nodes], count), couplings[0, :count], couplings[1, :count]
    return units._replace(block=block), listed
