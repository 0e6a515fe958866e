"""The steps' problems as islands of one problem, with the rows that tie them together.

Each step keeps its own order, and the rows come last. So nothing is analysed anew.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case import Rows
from ..core.analysis import find_blocks
from ..kernels.algebra.block import Pattern
from ..kernels.model.problem import LINK, POWER, Lines, Problem, Sides, Units, Vector
from ..network.links import meetings
from ..network.side_rows import SideRows


class Starts(NamedTuple):
    """Where each step's share starts, and where the last one's ends."""

    nodes: Rows
    units: Rows
    lines: Rows


class Stack(NamedTuple):
    """After the steps' units come the rows' variables, and then one for each row's value."""

    problem: Problem
    pattern: Pattern  # of the steps, with the rows as nodes that stand alone
    starts: Starts
    weights: Vector  # by step: the factor on its costs
    # A row, and an earlier node that it meets. Their blocks come after those of the pattern.
    meets: tuple[Rows, Rows]

    def step(self, t: int, x: Vector, side: Sides) -> tuple[Vector, Sides]:
        """Step t's part of a point, as a point of its own problem."""
        nodes, units, lines = (slice(*starts[t : t + 2]) for starts in self.starts)
        buses, m = 2 * len(self.problem.load), self.starts.lines[-1]
        at_nodes, share = x[2 * nodes.start : 2 * nodes.stop].copy(), 1 / self.weights[t]
        at_nodes[1::2] *= share
        own = np.concatenate((at_nodes, x[buses:][units], x[len(x) - m :][lines] * share))
        return own, np.concatenate((side[units], side[len(side) - m :][lines]))


def starts_of(steps: Sequence[Problem]) -> Starts:
    sizes = [(0, 0, 0), *((len(p.load), len(p.units.bus), len(p.lines.b)) for p in steps)]
    return Starts(*np.cumsum(sizes, axis=0).T.copy())


def stack(
    steps: Sequence[Problem], patterns: Sequence[Pattern], weights: Vector, rows: SideRows
) -> Stack:
    """The steps share a price level. The rows have no angles, and their variables no cost."""
    starts, count = starts_of(steps), len(rows.lo)
    n = int(starts.nodes[-1])
    pattern = _pattern(patterns, starts.nodes, count)
    units = _with_rows(_units(steps, starts, weights), n, rows)
    later, earlier = _ordered(*meetings(units))
    inside = later < n
    pairs, place = np.unique(later[~inside] * (n + count) + earlier[~inside], return_inverse=True)
    block = np.empty(len(later), np.uint32)
    block[inside], block[~inside] = _blocks(pattern, later[inside], earlier[inside]), place
    block[~inside] += len(pattern.row)

    start, end = (_joined((p.lines[k] for p in steps), starts.nodes) for k in range(2))
    rest = (_each((p.lines for p in steps), name) for name in ("b", "g", "shift", "scale"))
    terms = np.concatenate([p.terms for p in steps])
    for name in ("row", "bus"):
        terms[name] = _joined((p.terms[name] for p in steps), starts.nodes)
    terms["block"] = _blocks(pattern, terms["row"], terms["bus"])
    typical = steps[0].typical.copy()
    typical[POWER] = sum(p.typical[POWER] for p in steps) / len(steps)
    island = _joined((p.island for p in steps), starts.nodes)
    problem = Problem(
        Lines(start, end, find_blocks(pattern, start, end), *rest),
        units._replace(block=block),
        np.concatenate([*(p.load for p in steps), rows.constant]),
        np.append(island, np.arange(n, n + count, dtype=np.uint32)),
        np.concatenate([*(p.strength for p in steps), np.ones(count)]),
        _boxes(steps, "lo", rows),
        _boxes(steps, "hi", rows),
        typical,
        np.concatenate([*(p.side_row for p in steps), np.ones(count, bool)]),
        terms,
    )
    return Stack(problem, pattern, starts, weights, np.divmod(pairs, n + count))


def _each(steps: Iterable[Any], name: str) -> Vector:
    return np.concatenate([getattr(step, name) for step in steps])


def _joined(parts: Iterable[NDArray[Any]], shifts: Rows) -> NDArray[Any]:
    """Each step's numbers in turn, counted from its own start."""
    return np.concatenate([part + k for part, k in zip(parts, shifts.tolist(), strict=False)])


def _ordered(i: NDArray[Any], j: NDArray[Any]) -> tuple[Rows, Rows]:
    return np.maximum(i, j).astype(np.intp), np.minimum(i, j).astype(np.intp)


def _blocks(pattern: Pattern, i: NDArray[Any], j: NDArray[Any]) -> NDArray[Any]:
    return find_blocks(pattern, i.astype(np.uint32), j.astype(np.uint32))


def _pattern(patterns: Sequence[Pattern], nodes: Rows, rows: int) -> Pattern:
    sizes, n = np.diff(nodes), nodes[-1] + rows
    below = n + np.cumsum([0, *(len(p.row) - len(p.ahead) for p in patterns)])
    shifts = below[:-1] - sizes  # of the blocks below the diagonal
    start = _joined((p.start[:-1] for p in patterns), shifts)
    row = _joined((p.row[len(p.ahead) :] for p in patterns), nodes)
    return Pattern(
        np.append(start, np.full(rows + 1, below[-1], np.uint32)),
        np.append(np.arange(n, dtype=np.uint32), row),
        np.concatenate([*(p.ahead for p in patterns), np.zeros(rows, np.int8)]),
        _joined((p.target for p in patterns), shifts),
    )


def _units(steps: Sequence[Problem], starts: Starts, weights: Vector) -> Units:
    each, weight = [p.units for p in steps], np.repeat(weights, np.diff(starts.units))
    gain, c2, c1 = (_each(each, name) for name in ("gain", "c2", "c1"))
    before = np.cumsum([0, *(len(units.links) for units in each)])
    links = np.empty(before[-1], LINK)
    if len(links):
        links["bus"] = _joined((units.links["bus"] for units in each), starts.nodes)
        links["gain"] = np.concatenate([units.links["gain"] for units in each])
    first = np.append(_joined((units.first[:-1] for units in each), before), len(links))
    bus = _joined((units.bus for units in each), starts.nodes)
    return Units(bus, gain, weight * c2, weight * c1, first, links, bus[:0])


def _with_rows(units: Units, n: int, rows: SideRows) -> Units:
    """A unit's first stand is its own bus, and the rest are its links."""
    own, each = np.arange(len(units.bus)), np.arange(len(rows.lo))
    values = len(own) + len(rows.variables.lo)
    stands: tuple[tuple[Any, Any, Any], ...] = (
        (own, units.bus, units.gain),
        (np.repeat(own, np.diff(units.first)), units.links["bus"], units.links["gain"]),
        (rows.outputs.column, n + rows.outputs.row, -rows.outputs.value),
        (len(own) + rows.uses.column, n + rows.uses.row, -rows.uses.value),
        (values + each, n + each, np.ones(len(each))),
    )
    unit, bus, gain = (np.concatenate(parts) for parts in zip(*stands, strict=True))
    order = np.argsort(unit, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(unit, minlength=values + len(each))))
    homes, linked = order[starts[:-1]], np.delete(order, starts[:-1])
    links, free = np.empty(len(linked), LINK), np.zeros(len(homes) - len(own))
    links["bus"], links["gain"] = bus[linked], gain[linked]
    first = (starts - np.arange(len(starts))).astype(np.uint32)
    c2, c1 = np.append(units.c2, free), np.append(units.c1, free)
    return Units(bus[homes].astype(np.uint32), gain[homes], c2, c1, first, links, units.block)


def _boxes(steps: Sequence[Problem], end: str, rows: SideRows) -> Vector:
    units = (getattr(p, end)[: len(p.units.bus)] for p in steps)
    lines = (getattr(p, end)[len(p.units.bus) :] for p in steps)
    return np.concatenate([*units, getattr(rows.variables, end), getattr(rows, end), *lines])
