"""What emissions cost, as part of a solved case's own costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..array_types import FloatArray
from ..case.columns import POLYNOMIAL, Cost
from ..case.emissions import EmissionCurves, emitted
from ..case.extra_fields import SEGMENTS
from ..case.nonconvex import Segment
from ..network.network import Network


def with_emission_costs(ppc: dict[str, Any], network: Network, price: FloatArray) -> dict[str, Any]:
    """In `gencost` wherever that can hold them, since MATPOWER ignores `gen_segments`."""
    curves = network.emissions
    curves = curves._replace(terms=curves.terms * price[curves.owner])
    costs = np.pad(ppc["gencost"], ((0, 0), (0, max(0, Cost.FIRST + 3 - ppc["gencost"].shape[1]))))
    rows = ppc.get(SEGMENTS, np.empty((0, len(Segment))))
    for unit in np.setdiff1d(curves.owner[curves.terms.any(axis=0)], list(network.cost_faults)):
        own = EmissionCurves._make(field[..., curves.owner == unit] for field in curves)
        if not _add_to_gencost(costs[unit], own):
            is_own = rows[:, Segment.UNIT] == unit + 1
            rows = np.vstack((rows[~is_own], _added_to_segments(rows[is_own], own)))
    return ppc | {"gencost": costs} | ({SEGMENTS: rows} if len(rows) else {})


def _add_to_gencost(row: FloatArray, curve: EmissionCurves) -> bool:
    """Returns whether a row of its model could take the curve."""
    count, data = int(row[Cost.NCOST]), row[Cost.FIRST :]
    if row[Cost.MODEL] == POLYNOMIAL:
        if fits := len(curve.owner) == 1:
            total = np.polyadd(data[:count], curve.terms[:, 0])
            row[Cost.NCOST], data[: len(total)] = len(total), total
        return fits
    power, cost = data[: 2 * count : 2], data[1 : 2 * count : 2]
    is_polyline = not (curve.terms[0].any() or curve.jumps()[0].any())
    if fits := is_polyline and bool(np.isin(curve.lo[1:], power[1:-1]).all()):
        cost += emitted(curve.terms[:, np.searchsorted(curve.hi, power)], power, True)
    return fits


def _added_to_segments(rows: FloatArray, curve: EmissionCurves) -> FloatArray:
    """Of one unit, which may have none yet."""
    rows = rows if len(rows) else np.zeros((1, len(Segment)))
    rows[0, Segment.PMIN], rows[-1, Segment.PMAX] = -np.inf, np.inf
    owner = np.full(len(rows), curve.owner[0])
    whole, segment, lo, hi = curve.overlaps(owner, rows[:, Segment.PMIN], rows[:, Segment.PMAX])
    parts = rows[whole]
    parts[:, Segment.UNIT], parts[:, Segment.PMIN], parts[:, Segment.PMAX] = owner[0] + 1, lo, hi
    parts[:, Segment.C2 : Segment.VALVE_E] += curve.terms[:, segment].T
    return parts
