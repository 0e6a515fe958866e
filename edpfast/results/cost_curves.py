"""The running units' true cost curves, sampled for a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..kernels.nonconvex.segments import Segments
from ..network.cost_curves import cost_curves_for, nearest_points

if TYPE_CHECKING:
    from .solution import Solution

_PER_ARCH, _FEWEST, _MOST = 24, 60, 4000  # samples of one segment


class SampledCurve(NamedTuple):
    name: str
    p: float
    cost: float
    samples: list[tuple[FloatArray, FloatArray]]  # outputs and costs along each segment
    gaps: list[tuple[float, float]]  # between segments


def sampled_curves(d: Solution, most: int) -> tuple[list[SampledCurve], int]:
    """Those of some units, the non-convex and the large first, and how many units run."""
    case, scenario, total = d._network.case, d._scenario, abs(d.p).sum()
    costs = cost_curves_for(case, d._network.formulation)
    lo, hi = np.nan_to_num([scenario.pmin, scenario.pmax], posinf=total, neginf=-total)
    segments, start = costs.fleet(scenario._replace(pmin=lo, pmax=hi))
    running = np.flatnonzero(scenario.unit_on[0])
    chosen = running[np.lexsort((-abs(d.p[running]), ~costs.nonconvex[running]))[:most]]
    curves = []
    for unit in sorted(chosen.tolist()):
        own = segments[start[unit] : start[unit + 1]]
        name = case.unit_names and case.unit_names[unit]
        ends = zip(own["hi"][:-1].tolist(), own["lo"][1:].tolist(), strict=True)
        samples = [_sampled(Segments(own[k : k + 1], np.arange(2))) for k in range(len(own))]
        name = name if name and not name.isdigit() else f"unit {name or unit + 1}"
        point = float(d.p[unit]), float(d.unit_cost[unit])
        curves.append(SampledCurve(name, *point, samples, [(a, b) for a, b in ends if a < b]))
    return curves, len(running)


def _sampled(one: Segments) -> tuple[FloatArray, FloatArray]:
    segment = one.segments[0]
    arches = (segment.hi - segment.lo) * segment.f / np.pi
    power = np.linspace(segment.lo, segment.hi, int(np.clip(_PER_ARCH * arches, _FEWEST, _MOST)))
    return power, nearest_points(one, np.zeros(len(power), np.intp), power)["cost"]
