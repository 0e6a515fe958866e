"""A problem augmented with its side rows, and the maps between the points of the two."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core.analysis import analyse, find_blocks
from ..kernels.model.problem import (
    AT_MIN,
    FREE,
    LINK,
    PRICE,
    TERM,
    Lines,
    Problem,
    Sides,
    Units,
    Vector,
)
from .links import coupled_buses, incidence_of
from .side_rows import SideRows


class RowValues(NamedTuple):
    """The side rows' values and multipliers, in pu and $/h per pu."""

    value: Vector  # by row
    price: Vector  # by row: what a pu more of its upper limit saves, or less of its lower if < 0
    variables: Vector
    row_side: Sides
    variable_side: Sides


NO_ROWS = RowValues._make((*np.empty((3, 0)), *np.empty((2, 0), np.int8)))


class AugmentedProblem:
    """Each row becomes a node with a balance. It serves all problems with the same sparsity.

    Its units are the problem's own, then the rows' variables, then a slack for each row's value.
    """

    def __init__(self, problem: Problem, rows: SideRows) -> None:
        n, own, count = len(problem.load), len(problem.units.bus), len(rows.lo)
        self._n, self._own, self._values = n, own, own + len(rows.variables.lo)
        self._key = _key(problem, rows)
        incidence, each = incidence_of(problem.units), np.arange(count)
        unit = np.concatenate(
            (incidence.unit, rows.outputs.column, own + rows.uses.column, self._values + each)
        )
        bus = np.concatenate((incidence.bus, n + rows.outputs.row, n + rows.uses.row, n + each))
        # A unit's first entry is its own bus, and the rest are its links.
        order, sizes = unit.argsort(kind="stable"), np.bincount(unit)
        is_link, first = np.ones(len(unit), bool), np.zeros(len(sizes) + 1, np.uint32)
        is_link[sizes.cumsum() - sizes], first[1:] = False, (sizes - 1).cumsum()
        self._own_buses, self._links = order[~is_link], order[is_link]
        links = np.zeros(len(self._links), LINK)
        links["bus"] = bus[self._links]
        own_buses = bus[self._own_buses].astype(np.uint32)
        units = problem.units._replace(bus=own_buses, first=first, links=links)

        lines, shared = problem.lines, coupled_buses(units)
        i = np.concatenate((lines.start, shared[0], (n + rows.angles.row).astype(np.uint32)))
        j = np.concatenate((lines.end, shared[1], rows.angles.column.astype(np.uint32)))
        rank, self.pattern = analyse(n + count, i, j)
        i, j, m = rank.take(i), rank.take(j), len(lines.b)
        block, terms = find_blocks(self.pattern, i, j), slice(m + len(shared[0]), None)
        links["bus"] = rank.take(links["bus"])
        self._units = units._replace(bus=rank.take(units.bus), block=block[m : terms.start])
        self._terms = np.zeros(len(rows.angles.row), TERM)
        self._terms["row"], self._terms["bus"] = i[terms], j[terms]
        self._terms["block"] = block[terms]
        self._ends = np.minimum(i[:m], j[:m]), np.maximum(i[:m], j[:m]), block[:m]
        flipped = i[:m] > j[:m]
        self._flipped, self._turn = flipped.nonzero()[0], 1 - 2 * flipped.view(np.int8)
        self._sign = self._turn.astype(float)
        self._islands = b"", rank
        self.rank, self._order = rank.astype(np.intp), np.empty(n + count, np.intp)
        self._order[self.rank] = np.arange(n + count)

    def serves(self, problem: Problem, rows: SideRows) -> bool:
        return self._key == _key(problem, rows)

    def augment(self, problem: Problem, rows: SideRows) -> Problem:
        n, own, count, order = self._n, self._own, len(rows.lo), self._order
        _, _, _, b, g, shift, scale = problem.lines
        lo = np.concatenate((problem.lo[:own], rows.variables.lo, rows.lo, problem.lo[own:]))
        hi = np.concatenate((problem.hi[:own], rows.variables.hi, rows.hi, problem.hi[own:]))
        flipped = len(self._own_buses) + self._flipped  # their limits swap and change sign
        lo[flipped], hi[flipped] = -hi[flipped], -lo[flipped]
        if self._islands[0] != (islands := problem.island.tobytes()):
            last, island = np.zeros(n, np.intp), problem.island.astype(np.intp)
            np.maximum.at(last, island, self.rank[:n])
            by_bus = np.concatenate((last[island], self.rank[n:]))
            self._islands = islands, by_bus[order].astype(np.uint32)
        terms = self._terms.copy()
        terms["factor"] = rows.angles.value
        return Problem(
            Lines(*self._ends, b, g, shift * self._sign, scale),
            self._augment_units(problem, rows),
            np.concatenate((problem.load, rows.constant))[order],
            self._islands[1],
            np.concatenate((problem.strength, np.ones(count)))[order],
            lo,
            hi,
            problem.typical,
            order >= n,
            terms,
        )

    def _augment_units(self, problem: Problem, rows: SideRows) -> Units:
        units, zeros = problem.units, np.zeros(len(rows.lo))
        gains = (units.gain, units.links["gain"], -rows.outputs.value, -rows.uses.value, zeros + 1)
        gain, links = np.concatenate(gains), self._units.links.copy()
        links["gain"] = gain[self._links]
        c2 = np.concatenate((units.c2, np.zeros(len(rows.variables.lo)), zeros))
        c1 = np.concatenate((units.c1, rows.variables.cost / problem.typical[PRICE], zeros))
        return self._units._replace(gain=gain[self._own_buses], c2=c2, c1=c1, links=links)

    def restrict(self, x: Vector, side: Sides, level: float) -> tuple[Vector, Sides, RowValues]:
        """Split an augmented point into the problem's own x and sides, and the rows' values."""
        n, own, values, turn = self._n, self._own, self._values, self._turn
        buses, bounded = x[: 2 * len(self.rank)].reshape(-1, 2), x[2 * len(self.rank) :]
        lines = len(bounded) - len(turn)
        rows = RowValues(
            bounded[values : len(self._own_buses)],
            buses[self.rank[n:], 1] * level,
            bounded[own:values],
            side[values : len(self._own_buses)],
            side[own:values],
        )
        at_buses = buses.take(self.rank[:n], 0).ravel()
        x = np.concatenate((at_buses, bounded[:own], bounded[lines:] * self._sign))
        return x, np.concatenate((side[:own], side[lines:] * turn)), rows

    def lift(self, x: Vector, side: Sides, rows: RowValues, level: float) -> tuple[Vector, Sides]:
        """The reverse of `restrict`. Rows without a value start free, and variables at 0."""
        n, own, turn = self._n, self._own, self._turn
        buses, units = np.zeros((len(self.rank), 2)), np.zeros(len(self._own_buses))
        buses[:n] = x[: 2 * n].reshape(n, 2)
        buses[n:][: len(rows.price), 1] = rows.price / level
        sides = np.full(len(units), FREE, np.int8)
        sides[own : self._values] = AT_MIN
        for start, value, at in (
            (0, x[2 * n :][:own], side[:own]),
            (own, rows.variables, rows.variable_side),
            (self._values, rows.value, rows.row_side),
        ):
            units[start:][: len(value)], sides[start:][: len(value)] = value, at
        lifted = buses.take(self._order, 0).ravel(), units, x[2 * n + own :] * self._sign
        return np.concatenate(lifted), np.concatenate((sides, side[own:] * turn))

    def lift_vector(self, f: Vector) -> Vector:
        """Of any vector that is laid out as x, with zeros for the rows."""
        return self.lift(f, np.zeros(len(f) - 2 * self._n, np.int8), NO_ROWS, 1.0)[0]


def _key(problem: Problem, rows: SideRows) -> tuple[Any, ...]:
    entries = (part[k] for part in (rows.angles, rows.outputs, rows.uses) for k in range(2))
    return (len(rows.lo), *(numbers.tobytes() for numbers in (problem.units.bus, *entries)))
