"""The units' full cost curves, for a case in which some are not convex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import Gen
from ..case.emissions import emission_curves, has_emissions
from ..case.extra_fields import LOSSES, SEGMENTS, ZONES
from ..formulation import Formulation
from ..kernels.model.problem import Flags
from ..kernels.model.scenario import Scenarios
from ..kernels.model.set_up import Curves
from ..kernels.nonconvex import cost_curves
from ..kernels.nonconvex.segments import (
    POINT,
    SEGMENT,
    Records,
    Segments,
    UnitInputs,
    locate,
    restrict,
)
from .costs import in_order, unit_costs

_NO_ROWS = np.empty((0, 0))
_NO_ROWS.flags.writeable = False  # as a case's are, or Numba would compile once more


class CostCurves(NamedTuple):
    nonconvex: Flags  # by unit: whether its cost, or the set of its outputs, is not convex
    curves: Segments  # without limits or zones
    zones: Segments
    losses: FloatArray | None  # Kron's matrix
    segmented: Flags  # by unit: whether it is non-convex, or was given in segments
    emissions: FloatArray  # a row each of e2, e1 and e0 by segment, if the case has such curves

    def needs_search(self, on: Flags) -> bool:
        return self.losses is not None or bool(np.count_nonzero(self.nonconvex & on))

    def segments_at(self, p: FloatArray, scenario: Scenarios) -> IndexArray:
        """By unit: the segment whose cost applies to its output."""
        curves = self._priced(scenario)[0]
        found: IndexArray = nearest_points(curves, np.arange(len(p)), p)["segment"]
        return found

    def fleet(self, scenario: Scenarios, on: Flags | None = None, spare: int = 0) -> Segments:
        """The segments that a scenario allows, and `spare` more units. One that is off is at 0."""
        (curves, scale), zones = self._priced(scenario), self.zones
        size = len(curves.segments) + len(zones.segments) + spare
        fleet = Segments(np.zeros(size, SEGMENT), np.empty(len(curves.start) + spare, np.int64))
        terms = UnitInputs(
            scenario.unit_on[0] if on is None else on,
            scenario.pmin[0],
            scenario.pmax[0],
            scale,
            scenario.cost_adder[0],
        )
        restrict(curves, zones, terms, fleet)
        return fleet

    def _priced(self, scenario: Scenarios) -> tuple[Segments, FloatArray]:
        """The curves with what their emissions cost, and by unit the factor that they yet lack."""
        if not np.count_nonzero(scenario.emission_price):
            return self.curves, scenario.cost_scale[0]
        segments, counts = self.curves.segments.copy(), np.diff(self.curves.start)
        scale, price = (v[0].repeat(counts) for v in (scenario.cost_scale, scenario.emission_price))
        for name, emitted in zip(("c2", "c1", "c0", "e"), (*self.emissions, 0.0), strict=True):
            segments[name] = scale * segments[name] + price * emitted
        return Segments(segments, self.curves.start), np.ones(len(counts))


def kron_losses(matrix: FloatArray, p: FloatArray) -> float:
    terms = np.append(p, 1.0)
    return float(terms @ matrix @ terms)


def nearest_points(fleet: Segments, units: IndexArray, p: FloatArray) -> Records:
    points = np.empty(len(p), POINT)
    locate(fleet, units.astype(np.int64), np.array(p, dtype=np.float64), points)
    return points


def cost_curves_for(case: Case, formulation: Formulation) -> CostCurves:
    """Of any case that makes a network, convex or not."""
    return cost_curves_of(case, formulation, unit_costs(case).curves)


def cost_curves_of(case: Case, formulation: Formulation, curves: Curves) -> CostCurves:
    """From the pieces of the units' `gencost`, and the case's further matrices."""
    matrices, units = case._nonconvex, len(case.gen)
    rows, gaps = matrices.get(SEGMENTS, _NO_ROWS), matrices.get(ZONES, _NO_ROWS)
    nonconvex, start = np.empty(units, bool), np.empty(units + 1, np.int64)
    segments = np.zeros(len(curves.owner) + 3 * len(rows), SEGMENT)
    cost_curves.join_pieces(curves, rows, Segments(segments, start), nonconvex)
    whole, segmented = Segments(segments[: start[-1]], start), nonconvex.copy()
    cost_curves.clear_convex(whole, nonconvex)
    zones = Segments(np.zeros(len(gaps), SEGMENT), np.empty(units + 1, np.int64))
    cost_curves.list_zones(gaps, zones, nonconvex)
    losses = matrices.get(LOSSES) if formulation.losses else None
    whole, emissions = _with_emissions(case, whole) if has_emissions(case) else (whole, _NO_ROWS)
    return CostCurves(nonconvex, whole, zones, losses, segmented | nonconvex, emissions)


def _with_emissions(case: Case, curves: Segments) -> tuple[Segments, FloatArray]:
    """The segments, cut where those of the emissions end, and the emissions' terms on each."""
    (segments, start), emissions = curves, emission_curves(case)
    owner = np.repeat(np.arange(len(start) - 1), np.diff(start))
    whole, own, lo, hi = emissions.overlaps(owner, segments["lo"], segments["hi"])
    parts = segments[whole]
    parts["lo"], parts["hi"] = lo, hi
    return Segments(parts, np.searchsorted(whole, start).astype(np.int64)), emissions.terms[:, own]


def with_convex_segments(curves: Curves, costs: CostCurves) -> Curves:
    """The pieces, with one for each segment of a unit whose segments make a convex curve."""
    if not np.count_nonzero(joined := costs.segmented > costs.nonconvex):
        return curves
    segments, start = costs.curves
    owner = np.repeat(np.arange(len(start) - 1), np.diff(start))
    chosen, first = joined[owner], np.diff(owner, prepend=-1) > 0
    lo, hi, c2, c1, c0 = (segments[name] for name in ("lo", "hi", "c2", "c1", "c0"))
    offset = np.where(first, 0.0, lo)
    new = np.array([owner, lo, hi, offset, c2, c1 + 2 * c2 * offset, c0 * first])[:, chosen]
    return in_order([np.array(curves)[:, ~joined[curves.owner]], new])


def with_envelope_pieces(case: Case, curves: Curves, costs: CostCurves) -> Curves:
    """The pieces, with blank ones for the envelope of each non-convex unit in place of its own.

    The first of them has the unit's limits, and a marginal cost of about the right size.
    """
    most = len(curves.owner) + cost_curves.SEGMENT_PIECES * len(costs.curves.segments)
    most += cost_curves.ZONE_PIECES * len(costs.zones.segments)
    owner, table = np.empty(most, np.intp), np.zeros((len(curves) - 1, most))
    limits = case.gen[:, Gen.PMIN], case.gen[:, Gen.PMAX]
    count = cost_curves.reserve_pieces(curves, costs[:3], limits, owner, table)
    return Curves(owner[:count], *table[:, :count])
