"""The running units' cost curves, as blocks of output with their marginal costs."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..errors import CaseError
from ..kernels.model.scenario import NO_OWNER

if TYPE_CHECKING:
    from .solution import Solution


class Offers(NamedTuple):
    """By piece of a cost curve, the cheapest on average first. Marginal cost is linear in each."""

    unit: IndexArray
    power: FloatArray  # MW, in four columns: its start, both ends of its used part, and its end
    price: FloatArray  # $/MWh at those four outputs


def merit_order(d: Solution) -> Offers:
    """Each unit is offered from 0 to its limits, but no further than five times all the output."""
    if d._search:
        raise CaseError(
            "Non-convex costs and Kron's losses leave no merit order. Draw the kind `costs`."
        )
    grid, units, scenario = d._network.grid, d._problem.units, d._scenario
    piece = np.flatnonzero(grid.pieces.owner != NO_OWNER)
    piece = piece[scenario.unit_on[0, grid.pieces.owner[piece]]]
    row, mw = grid.pieces.owner[piece], grid.base_mva
    most = 5 * abs(d.p).sum() or mw
    power = np.column_stack((scenario.pmin[0], d.p, d.p, scenario.pmax[0]))[row].clip(-most, most)
    power[:, :2], power[:, 2:] = np.minimum(power[:, :2], 0.0), np.maximum(power[:, 2:], 0.0)
    pieces = grid.pieces
    lo, hi, offset = (v[piece, None] * mw for v in (pieces.lo, pieces.hi, pieces.offset))
    power = np.clip(power, lo, hi)
    marginal = units.c1[piece, None] + 2 * units.c2[piece, None] * (power - offset) / mw
    order = np.argsort(marginal[:, 0] + marginal[:, 3], kind="stable")
    order = order[(power[:, 3] > power[:, 0])[order]]
    return Offers(row[order], power[order], marginal[order] * d._to_dollars_per_mwh)
