"""The units' cost curves whole, for a case in which some are not convex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..case import Case, Rows, Table
from ..case.additions import LOSSES, SEGMENTS, ZONES
from ..case.columns import Gen
from ..case.nonconvex import Segment
from ..formulation import Formulation
from ..kernels.model.problem import Flags
from ..kernels.model.scenario import Scenarios
from ..kernels.nonconvex.segments import POINT, SEGMENT, Fleet, Records, Terms, locate, restrict
from .costs import Curves, split_costs

_MOST_ARCHES = 12  # of one segment, that a node of the search on a network tells apart
_NO_ZONES = np.empty((0, 3))


class Shapes(NamedTuple):
    bent: Flags  # by unit: whether its cost, or the set of its outputs, is not convex
    curves: Fleet  # without limits or zones
    zones: Fleet
    losses: Table | None  # Kron's matrix

    def needs_search(self, on: Flags) -> bool:
        return self.losses is not None or bool((self.bent & on).any())

    def segments_at(self, p: Table) -> Rows:
        """By unit: the segment whose cost applies to its output, counted from 1."""
        found: Rows = nearest_points(self.curves, np.arange(len(p)), p)["segment"]
        return found - self.curves.start[:-1] + 1

    def fleet(self, scenario: Scenarios, on: Flags | None = None, spare: int = 0) -> Fleet:
        """What a scenario allows, with room for further units. One that is off stays at 0."""
        curves, zones = self.curves, self.zones
        room = len(curves.segments) + len(zones.segments) + spare
        fleet = Fleet(np.zeros(room, SEGMENT), np.empty(len(curves.start) + spare, np.int64))
        terms = Terms(
            scenario.unit_on[0] if on is None else on,
            scenario.pmin[0],
            scenario.pmax[0],
            scenario.cost_scale[0],
            scenario.cost_adder[0],
        )
        restrict(curves, zones, terms, fleet)
        return fleet


def kron_losses(matrix: Table, p: Table) -> float:
    terms = np.append(p, 1.0)
    return float(terms @ matrix @ terms)


def nearest_points(fleet: Fleet, units: Rows, p: Table) -> Records:
    points = np.empty(len(p), POINT)
    locate(fleet, units.astype(np.int64), np.array(p, dtype=np.float64), points)
    return points


def shapes_for(case: Case, formulation: Formulation) -> Shapes:
    """Of any case that makes a network, convex or not."""
    return shapes_of(case, formulation, split_costs(case.gencost[: len(case.gen)], convex=False)[0])


def shapes_of(case: Case, formulation: Formulation, curves: Curves) -> Shapes:
    """From the pieces of the units' `gencost`, and the case's further matrices."""
    matrices, bent = case._nonconvex, np.zeros(len(case.gen), bool)
    bent[curves.bent_rows()] = True
    table = _whole(curves)
    if SEGMENTS in matrices:
        table = _plus_segments(table, matrices[SEGMENTS])
    zones = np.zeros((len(matrices.get(ZONES, _NO_ZONES)), len(Segment)))
    zones[:, :3] = matrices.get(ZONES, _NO_ZONES)
    for name in {SEGMENTS, ZONES} & matrices.keys():
        bent[matrices[name][:, 0].astype(np.intp) - 1] = True
    losses = matrices.get(LOSSES) if formulation.losses else None
    return Shapes(bent, _fleet(table, len(bent)), _fleet(zones, len(bent)), losses)


def with_room(case: Case, curves: Curves, shapes: Shapes) -> Curves:
    """The pieces, with blank ones for a search to fill in place of each bent unit's own.

    The first of them has the unit's limits, and a marginal cost of about the right size.
    """
    segments, start = shapes.curves
    count, bent = np.diff(start), shapes.bent
    unit = np.repeat(np.arange(len(count)), count)
    lo = np.maximum(segments["lo"], case.gen[:, Gen.PMIN][unit])
    hi = np.minimum(segments["hi"], case.gen[:, Gen.PMAX][unit])
    with np.errstate(invalid="ignore"):
        arches = np.fmin(np.fmax((hi - lo) * abs(segments["f"]) / np.pi, 0), _MOST_ARCHES)
        slope = abs(segments["c1"] + segments["c2"] * (lo + hi))[start[:-1]]
    room = np.bincount(unit, np.ceil(arches) + 2).astype(np.intp) + 3 * np.diff(shapes.zones.start)
    owner = np.repeat(np.arange(len(bent)), np.where(bent, room, np.bincount(curves.owner)))
    table, first = np.zeros((6, len(owner))), np.searchsorted(owner, np.flatnonzero(bent))
    if not bent.all():
        table[:, ~bent[owner]] = np.array(curves[1:])[:, ~bent[curves.owner]]
    blank = Curves(owner, *table)
    blank.lo[first], blank.hi[first] = -np.inf, np.inf
    blank.c1[first] = np.where(slope < np.inf, slope, 0.0)[bent]
    return blank


def _fleet(table: Table, units: int) -> Fleet:
    """From rows like those of `gen_segments`."""
    start = np.searchsorted(table[:, 0], np.arange(1, units + 2)).astype(np.int64)
    return Fleet(np.ascontiguousarray(table[:, 1:]).reshape(-1).view(SEGMENT), start)


def _whole(curves: Curves) -> Table:
    """Each piece as a segment, which holds the cost of the pieces before it too."""
    owner, lo, hi, offset, c2, c1, c0 = curves
    table = np.zeros((len(owner), len(Segment)))
    table.T[: Segment.VALVE_E] = owner + 1, lo, hi, c2, c1, c0
    for k in np.flatnonzero(owner[1:] == owner[:-1]).tolist():
        table[k + 1, Segment.C0] = table[k, Segment.C0] + (c1[k] - c1[k + 1]) * offset[k + 1]
    return table


def _plus_segments(pieces: Table, segments: Table) -> Table:
    """Where each of a unit's pieces meets each of its segments, with the sum of their costs."""
    plain = np.ones(int(pieces[-1, 0]) + 1, bool)
    plain[0] = plain[segments[:, 0].astype(np.intp)] = False
    blank = np.zeros((np.count_nonzero(plain), len(Segment)))
    blank[:, 0] = np.flatnonzero(plain)
    segments = np.concatenate((segments, blank))
    segments = segments[np.argsort(segments[:, 0], kind="stable")]
    start = np.searchsorted(segments[:, 0], np.arange(1, len(plain) + 1))
    segments[start[:-1], Segment.PMIN], segments[start[1:] - 1, Segment.PMAX] = -np.inf, np.inf
    unit = pieces[:, 0].astype(np.intp) - 1
    count = np.diff(start)[unit]
    pieces = np.repeat(pieces, count, axis=0)
    both = segments[np.arange(len(pieces)) + np.repeat(start[unit] + count - count.cumsum(), count)]
    both[:, Segment.C2 :] += pieces[:, Segment.C2 :]
    both[:, Segment.PMIN] = np.maximum(both[:, Segment.PMIN], pieces[:, Segment.PMIN])
    both[:, Segment.PMAX] = np.minimum(both[:, Segment.PMAX], pieces[:, Segment.PMAX])
    return np.compress(both[:, Segment.PMIN] <= both[:, Segment.PMAX], both, axis=0)
