"""Emission curves on the pieces of the units' costs, so that a price or a cap can weigh them."""

from __future__ import annotations

import numpy as np

from ..array_types import FloatArray
from ..case.emissions import EmissionCurves
from ..kernels.model.problem import Flags
from ..kernels.model.set_up import Curves


def split_pieces(curves: Curves, emissions: EmissionCurves) -> Curves:
    """The same costs, with no piece across two segments of its unit's emissions."""
    if emissions.are_polynomials:
        return curves
    piece, _, lo, hi = emissions.overlaps(*curves[:3])
    owner, (before, c2, c1, c0) = curves.owner[piece], (field[piece] for field in curves[3:])
    first = np.diff(piece, prepend=-1) > 0
    offset = np.where(first, before, lo)
    return Curves(owner, lo, hi, offset, c2, c1 + 2 * c2 * (offset - before), c0 * first)


def by_piece(
    curves: Curves, emissions: EmissionCurves, searched: Flags | None, mw: float
) -> FloatArray:
    """A row each of e2, e1 and e0, for outputs in pu. A unit's e0 goes with its first piece.

    The pieces of a unit that is `searched` are blank, and take only its first e1.
    """
    owner, segment = curves.owner, curves.owner
    is_searched = searched is not None and searched[owner]
    if not emissions.are_polynomials:
        own = emissions.overlaps(owner, curves.hi, curves.hi)[1]
        segment = np.where(is_searched, emissions.first[owner], own)
    e2, e1, e0 = terms = emissions.terms.take(segment, axis=1)
    terms[::2, is_searched] = 0.0
    e0[1:] *= owner[1:] != owner[:-1]
    e1[:], e2[:] = (e1 + 2 * e2 * curves.offset) * mw, e2 * (mw * mw)
    return terms
