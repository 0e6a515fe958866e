"""From a case's columns to the arrays that all scenarios share.

NumPy could do these steps, but its calls would add a tenth to one solve of a 1,000-bus grid.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...array_types import IndexArray
from ..compiling.jit import borrowed, inline, kernel, portable
from .problem import Flags, Index, Units, Vector
from .scenario import Pieces


class Curves(NamedTuple):
    """By piece, in the order of their rows, in MW and $/h.

    An output P costs Σ c2·p² + c1·p + c0 over its pieces, with p = clip(P, lo, hi) − offset.
    """

    owner: IndexArray
    lo: Vector
    hi: Vector
    offset: Vector
    c2: Vector
    c1: Vector
    c0: Vector


@inline
def _coefficient(data: Vector, row: int, terms: float, power: int) -> float:
    """Of a polynomial that lists them from the highest power down."""
    value: float = data[np.int64(terms) - 1 - power, row] if power < terms else 0.0
    return value


@kernel
def quadratics(
    kind: Vector, polynomial: int, terms: Vector, data: Vector, curves: Curves, others: IndexArray
) -> int:
    """Give each row one piece. Lists the `others` that this does not fit, and returns how many.

    It fits a convex polynomial of degree 2 at most. `data` has a column for each row.
    """
    count = 0
    for row in range(len(kind)):
        fits = kind[row] == polynomial and 0 <= terms[row] <= len(data) and terms[row] % 1 == 0
        known = terms[row] if fits else 0.0
        c2 = curves.c2[row] = _coefficient(data, row, known, 2)
        c1 = curves.c1[row] = _coefficient(data, row, known, 1)
        c0 = curves.c0[row] = _coefficient(data, row, known, 0)
        curves.owner[row], curves.offset[row] = row, 0.0
        curves.lo[row], curves.hi[row] = -np.inf, np.inf
        others[count] = row
        count += not (fits and c2 >= 0.0 and np.isfinite(c2 + c1 + c0))
    return count


@kernel
def place_pieces(
    curves: Curves, bus: IndexArray, rank: Index, mw: float, units: Units, pieces: Pieces
) -> None:
    """Make each piece a unit, in pu, that gives all of its output to its bus."""
    for u in range(len(bus)):
        units.bus[u], units.gain[u] = rank[bus[u]], 1.0
        units.c2[u], units.c1[u] = curves.c2[u] * (mw * mw), curves.c1[u] * mw
        pieces.lo[u], pieces.hi[u] = curves.lo[u] / mw, curves.hi[u] / mw
        pieces.offset[u] = curves.offset[u] / mw


@portable
def leaves_no_output(pmin: Any, pmax: Any) -> Any:
    """Whether no finite power lies within these limits, which may be arrays."""
    return (pmin > pmax) | (pmin == np.inf) | (pmax == -np.inf)


@kernel
def any_without_output(pmin: Vector, pmax: Vector) -> bool:
    found = False
    for row in range(len(pmin)):
        found |= leaves_no_output(pmin[row], pmax[row])
    return found


@borrowed
class Switches(NamedTuple):
    """The case's columns that say what is in service, and the bus rows of its elements."""

    bus_type: Vector
    unit_status: Vector
    branch_status: Vector
    unit_bus: IndexArray
    branch_from: IndexArray
    branch_to: IndexArray


@borrowed
class Service(NamedTuple):
    """Nothing is connected at an isolated bus, whatever its status says."""

    bus: Flags
    unit_connected: Flags
    unit_on: Flags
    branch_connected: Flags
    branch_on: Flags


@kernel
def connect(switches: Switches, isolated: int, reference: int, out: Service) -> int:
    """From the codes of two types of bus. Returns how many are references."""
    references = 0
    for row, kind in enumerate(switches.bus_type):
        out.bus[row] = kind != isolated
        references += kind == reference
    for row, status in enumerate(switches.unit_status):
        connected = out.unit_connected[row] = out.bus[switches.unit_bus[row]]
        out.unit_on[row] = connected & (status > 0.0)
    for row, status in enumerate(switches.branch_status):
        connected = out.bus[switches.branch_from[row]] & out.bus[switches.branch_to[row]]
        out.branch_connected[row], out.branch_on[row] = connected, connected & (status != 0.0)
    return references
