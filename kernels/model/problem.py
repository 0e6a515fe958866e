"""One dispatch problem as arrays: units with boxes, lines with boxes, and bus balances.

Power is in pu and prices are relative to the price level. Buses are numbered in elimination
order, and a line runs from its earlier bus to its later one. With n buses, u units and m lines,
a vector of unknowns is

    x = [θ₀, λ₀, θ₁, λ₁, … (2n) | unit outputs p (u) | line multipliers ν (m)].

Box k belongs to x[2n + k]. A unit's box bounds p, and a line's bounds scale·δ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import inline

Vector = NDArray[np.float64]
Index = NDArray[np.uint32]  # unsigned, so that Numba omits the wrap-around of negative indices
Flags = NDArray[np.bool_]
Sides = NDArray[np.int8]

AT_MIN, FREE, AT_MAX = -1, 0, 1


class Lines(NamedTuple):
    """Every array has m entries. A line that is off has b = g = 0 and an infinite box."""

    start: Index
    end: Index
    block: Index  # where (end, start) stands in the matrix
    b: Vector
    g: Vector
    shift: Vector
    scale: Vector  # about |b|, so that the box reads as power


class Units(NamedTuple):
    """Every array has u entries. A piece of a piecewise cost is a unit, and so is a DC line."""

    bus: Index  # receives gain·p
    source: Index  # gives p, unless it equals `bus`
    block: Index  # where the pair of them stands in the matrix
    gain: Vector
    c2: Vector
    c1: Vector


class Problem(NamedTuple):
    lines: Lines
    units: Units
    load: Vector  # n
    island: Index  # n: the last bus of each bus's island
    strength: Vector  # n: Σ|b| over the bus's lines, at least 1
    lo: Vector  # u + m
    hi: Vector  # u + m
    typical: Vector  # [price level in $/h per pu, a unit's output in pu, fixed cost in $/h]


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
def earnings(units: Units, u: int, x: Vector) -> float:
    """What a unit is paid for one more pu, at the prices in x."""
    paid: float = units.gain[u] * x[price(units.bus[u])]
    if units.source[u] != units.bus[u]:
        paid -= x[price(units.source[u])]
    return paid


@inline
def inject(units: Units, u: int, power: float, rows: Vector) -> None:
    """Add a unit's output to the balance rows that it stands in."""
    rows[price(units.bus[u])] += units.gain[u] * power
    if units.source[u] != units.bus[u]:
        rows[price(units.source[u])] -= power
