"""One dispatch problem as arrays: units with boxes, lines with boxes, and bus balances.

Power is in pu and prices are relative to the price level. Buses are numbered in elimination
order, and a line runs from its earlier bus to its later one. With n buses, u units and m lines,
a vector of unknowns is

    x = [θ₀, λ₀, θ₁, λ₁, … (2n) | unit outputs p (u) | line multipliers ν (m)].

Box k belongs to x[2n + k]. A unit's box bounds p, and a line's bounds scale·δ.

A side row is one more bus, with no lines and its angle pinned. Its balance holds the shares of the
units that stand in it, and terms in other buses' angles. Its price is the row's multiplier, and
its limits are the box of one more unit, which takes up its value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import borrowed, inline

Vector = NDArray[np.float64]
Index = NDArray[np.uint32]  # unsigned, so that Numba omits the wrap-around of negative indices
Flags = NDArray[np.bool_]
Sides = NDArray[np.int8]

AT_MIN, FREE, AT_MAX = -1, 0, 1


@borrowed
class Lines(NamedTuple):
    """Every array has m entries. A line that is off has b = g = 0 and an infinite box."""

    start: Index
    end: Index
    block: Index  # where (end, start) stands in the matrix
    b: Vector
    g: Vector
    shift: Vector
    scale: Vector  # about |b|, so that the box reads as power


LINK = np.dtype([("bus", np.uint32), ("gain", np.float64)], align=True)
TERM = np.dtype(
    [("row", np.uint32), ("bus", np.uint32), ("block", np.uint32), ("factor", np.float64)],
    align=True,
)
Records = NDArray[np.void]


@borrowed
class Units(NamedTuple):
    """A piece of a piecewise cost is a unit. So is a DC line, linked to the bus it draws on."""

    bus: Index  # u: receives gain·p
    gain: Vector  # u
    c2: Vector  # u
    c1: Vector  # u
    first: Index  # u + 1: where each unit's links start
    links: Records  # of LINK: the further balances that a unit stands in, each once
    block: Index  # for each link, where it meets the unit's bus and then each link before it


@borrowed
class Problem(NamedTuple):
    lines: Lines
    units: Units
    load: Vector  # n
    island: Index  # n: the last bus of each bus's island
    strength: Vector  # n: Σ|b| over the bus's lines, at least 1
    lo: Vector  # u + m
    hi: Vector  # u + m
    typical: Vector  # [price level in $/h per pu, a unit's output in pu, fixed cost in $/h]
    side_row: Flags  # n
    terms: Records  # of TERM: a row's load grows by factor·θ. In each island its factors sum to 0


PRICE, POWER, FIXED_COST = 0, 1, 2


@inline
def sections(problem: Problem, x: Vector) -> tuple[Vector, Vector, Vector]:
    """Views of a vector's entries for buses, units and lines."""
    buses = 2 * len(problem.load)
    units = buses + len(problem.units.bus)
    return x[:buses], x[buses:units], x[units:]


@inline
def angle(bus: int) -> int:
    """Where a bus's θ stands in x. Its λ comes next."""
    return np.uint64(2) * np.uint64(bus)  # type: ignore[return-value]


@inline
def price(bus: int) -> int:
    """Where a bus's λ stands in x."""
    return np.uint64(2) * np.uint64(bus) + np.uint64(1)  # type: ignore[return-value]


@inline
def links_at(units: Units, u: int) -> range:
    """Most problems have none, and the compiler then takes this out of the loop over units."""
    first = stop = np.uint32(0)
    if len(units.links):
        first, stop = units.first[u], units.first[u + 1]
    return range(first, stop)


@inline
def earnings(units: Units, u: int, x: Vector) -> float:
    """What a unit is paid for one more pu, at the prices in x."""
    paid: float = units.gain[u] * x[price(units.bus[u])]
    for k in links_at(units, u):
        paid += units.links[k]["gain"] * x[price(units.links[k]["bus"])]
    return paid


@inline
def inject(units: Units, u: int, power: float, rows: Vector) -> None:
    """Add a unit's output to the balance rows that it stands in."""
    rows[price(units.bus[u])] += units.gain[u] * power
    for k in links_at(units, u):
        rows[price(units.links[k]["bus"])] += units.links[k]["gain"] * power
