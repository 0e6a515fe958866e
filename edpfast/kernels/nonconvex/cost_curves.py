"""From the pieces of the units' costs to their whole curves, and from a search back to pieces."""

from __future__ import annotations

import math

from ..compiling.jit import kernel, portable
from ..model.problem import Flags, Vector
from ..model.scenario import NO_OWNER, Pieces
from ..model.set_up import Curves
from .segments import Counts, Record, Records, Segments, outward_slope

_MOST_ARCHES = 12  # of one segment, that a node of the search on a network tells apart
SEGMENT_PIECES = _MOST_ARCHES + 2  # pieces for a segment
ZONE_PIECES = 3


@portable
def _end_of(rows: Vector, first: int, unit: int) -> int:
    """Of a unit's run of rows, which start with its number from 1."""
    while first < len(rows) and rows[first, 0] == unit + 1:
        first += 1
    return first


@portable
def _set(new: Record, lo: float, hi: float, c2: float, c1: float, c0: float) -> None:
    new.lo, new.hi, new.c2, new.c1, new.c0 = lo, hi, c2, c1, c0


@kernel
def join_pieces(pieces: Curves, rows: Vector, curves: Segments, nonconvex: Flags) -> None:
    """A segment where each of a unit's pieces meets each of its rows of `gen_segments`.

    The segments start as zeros, with room for one a piece and three a row. Sets `nonconvex`.
    """
    owner, lo, hi, offset, c2, c1, c0 = pieces
    count = first = stop = 0
    fixed = 0.0  # with the cost of the pieces before
    for k in range(len(owner)):
        unit = owner[k]
        if k == 0 or owner[k - 1] != unit:
            first, stop, fixed = stop, _end_of(rows, stop, unit), c0[k]
            curves.start[unit], nonconvex[unit] = count, first < stop
        else:
            fixed += (c1[k - 1] - c1[k]) * offset[k]
            nonconvex[unit] |= c1[k] < c1[k - 1]
        nonconvex[unit] |= c2[k] < 0.0
        if first == stop:
            _set(curves.segments[count], lo[k], hi[k], c2[k], c1[k], fixed)
            count += 1
        for r in range(first, stop):
            low = lo[k] if r == first else max(lo[k], rows[r, 1])
            high = hi[k] if r == stop - 1 else min(hi[k], rows[r, 2])
            if low <= high:
                new, count = curves.segments[count], count + 1
                _set(new, low, high, c2[k] + rows[r, 3], c1[k] + rows[r, 4], fixed + rows[r, 5])
                new.e, new.f, new.origin = rows[r, 6], rows[r, 7], rows[r, 8]
    curves.start[-1] = count


@kernel
def clear_convex(curves: Segments, nonconvex: Flags) -> None:
    """Unflag each unit whose segments join with no gap, no step in cost and no fall in slope."""
    for unit in range(len(nonconvex)):
        convex = True
        for k in range(curves.start[unit], curves.start[unit + 1]):
            after = curves.segments[k]
            convex &= after.e == 0.0 and after.c2 >= 0.0
            if k > curves.start[unit]:
                before, p = curves.segments[k - 1], after.lo
                cost, slope = (
                    (before.c2 * p + before.c1) * p + before.c0,
                    2 * before.c2 * p + before.c1,
                )
                step = (after.c2 * p + after.c1) * p + after.c0 - cost
                convex &= before.hi == p and abs(step) <= 1e-9 + 1e-12 * abs(cost)
                convex &= 2 * after.c2 * p + after.c1 >= slope - 1e-12 * abs(slope)
        nonconvex[unit] &= not convex


@kernel
def list_zones(rows: Vector, zones: Segments, nonconvex: Flags) -> None:
    """From the rows of `gen_zones`. A unit that has any is nonconvex."""
    zones.start[0] = 0
    for unit in range(len(nonconvex)):
        zones.start[unit + 1] = _end_of(rows, zones.start[unit], unit)
        nonconvex[unit] |= zones.start[unit] < zones.start[unit + 1]
    for r in range(len(rows)):
        zones.segments[r].lo, zones.segments[r].hi = rows[r, 1], rows[r, 2]


@kernel
def reserve_pieces(
    pieces: Curves,
    tables: tuple[Flags, Segments, Segments],
    limits: tuple[Vector, Vector],
    owner: Counts,
    table: Vector,
) -> int:
    """List the pieces, with blank ones in place of a nonconvex unit's own. Returns how many.

    `table` starts as zeros, and has a row for each field of a piece but its unit.
    """
    (nonconvex, curves, zones), (pmin, pmax), count = tables, limits, 0
    for k, unit in enumerate(pieces.owner):
        if not nonconvex[unit]:
            owner[count] = unit
            for field, column in enumerate(pieces[1:]):
                table[field, count] = column[k]
            count += 1
        elif k == 0 or pieces.owner[k - 1] != unit:
            needed = ZONE_PIECES * (zones.start[unit + 1] - zones.start[unit])
            for s in range(curves.start[unit], curves.start[unit + 1]):
                segment = curves.segments[s]
                lo, hi = max(segment.lo, pmin[unit]), min(segment.hi, pmax[unit])
                arches = (hi - lo) * abs(segment.f) / math.pi
                needed += 2 + (math.ceil(min(arches, _MOST_ARCHES)) if arches > 0.0 else 0)
                slope = abs(segment.c1 + segment.c2 * (lo + hi))
                if s == curves.start[unit] and slope < math.inf:
                    table[4, count] = slope
            table[0, count], table[1, count] = -math.inf, math.inf
            for _ in range(needed):
                owner[count] = unit
                count += 1
    return count


@kernel
def apply_points(
    costs: Segments,
    points: Records,
    flags: tuple[Flags, Flags],
    pieces: Pieces,
    mw: float,
    by_piece: tuple[Vector, Vector, Vector],
    by_unit: Vector,
) -> None:
    """Put the units that were searched at their points. The second flags mark the nonconvex.

    By piece, it changes c2 and c1 to the true slopes there, and sets the outputs in pu. By unit, it
    sets a row of outputs and one of costs, with NaN for the other units.
    """
    (searched, nonconvex), (c2, c1, outputs), slope = flags, by_piece, 0.0
    for unit in range(len(searched)):
        by_unit[0, unit] = points[unit].p if searched[unit] else math.nan
        by_unit[1, unit] = points[unit].cost if searched[unit] else math.nan
    for k, unit in enumerate(pieces.owner):
        if unit != NO_OWNER and searched[unit]:
            outputs[k] = (
                min(max(points[unit].p / mw, pieces.lo[k]), pieces.hi[k]) - pieces.offset[k]
            )
            if nonconvex[unit]:
                if k == 0 or pieces.owner[k - 1] != unit:
                    slope = outward_slope(costs, unit, points[unit])
                c2[k], c1[k] = 0.0, slope * mw
