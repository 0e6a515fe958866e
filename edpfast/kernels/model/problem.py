"""One dispatch problem as arrays: units and lines with their bounds, and bus balances.

Power is in pu and prices are relative to the price level. Buses are numbered in elimination
order, and a line runs from its earlier bus to its later one. With n buses, u units and m lines,
a vector of unknowns is

    x = [θ₀, λ₀, θ₁, λ₁, … (2n) | unit outputs p (u) | line multipliers ν (m)].

Units and lines are the elements. Element k has x[2n + k], and bounds on a unit's p or a line's
scale·δ. Its side says which of them binds: AT_MIN, AT_MAX, or FREE for neither.

A side row (a side constraint) is one more bus, with no lines and a fixed angle. Its balance has
terms in units' outputs and in other buses' angles. Its price is the row's multiplier, and
its limits are the bounds of one more unit, its slack variable.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import borrowed, inline

Vector = NDArray[np.float64]
Index = NDArray[np.uint32]  # unsigned, so that Numba omits the wrap-around of negative indices
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Sides = NDArray[np.int8]

AT_MIN, FREE, AT_MAX = -1, 0, 1


@borrowed
class Lines(NamedTuple):
    """Every array has m entries. A line that is off has b = g = 0 and no bounds."""

    start: Index
    end: Index
    block: Index  # where (end, start) stands in the matrix
    b: Vector
    g: Vector
    shift: Vector
    scale: Vector  # about |b|, so that the bounds read as power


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
    links: Records  # of LINK: the further balances that a unit appears in, each once
    block: Index  # for each link, its blocks with the unit's bus and with each link before it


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
    """Add a unit's output to the balance rows that it appears in."""
    rows[price(units.bus[u])] += units.gain[u] * power
    for k in links_at(units, u):
        rows[price(units.links[k]["bus"])] += units.links[k]["gain"] * power
