"""From the branches' data to lines: susceptance, conductance and one interval for δ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import inline, kernel
from .problem import Index, Lines, Vector

NO_RATING = 1e10  # MW, as in MATPOWER
_NO_ANGLE = 360.0
_RADIAN = np.pi / 180


class BranchData(NamedTuple):
    """By branch, as the user gave it: in pu, MW and degrees."""

    r: Vector
    x: Vector
    tap: Vector
    shift: Vector
    rating: Vector
    min_angle: Vector
    max_angle: Vector


class Rules(NamedTuple):
    """What a formulation says of branches."""

    losses: bool
    series: bool  # or else b comes from the reactance alone
    transformers: bool
    limits: bool
    at_ends: bool  # or else a rating bounds the flow at mid-line


class Branches(NamedTuple):
    """By branch, in pu and radians."""

    b: Vector
    g: Vector
    shift: Vector
    reach: Vector  # the largest |δ| that the rating allows
    lo: Vector  # of δ, from the rating and the angle limits together
    hi: Vector


@inline
def _admittance(r: float, x: float, tap: float, series: bool) -> tuple[float, float]:
    """b and g."""
    per_x = 1.0 / (((r * r + x * x) if series else x) * tap)
    return (x * per_x, r * per_x) if series else (per_x, r * per_x * per_x)


@kernel
def model(data: BranchData, rules: Rules, base_mva: float, out: Branches) -> None:
    """b is NaN for a branch whose impedance cannot be modelled."""
    for k in range(len(out.b)):
        tap = data.tap[k] if rules.transformers and data.tap[k] != 0.0 else 1.0
        shift = data.shift[k] * _RADIAN if rules.transformers else 0.0
        b, g = _admittance(data.r[k], data.x[k], tap, rules.series)
        b, g = b if np.isfinite(b + g) else np.nan, g if rules.losses else 0.0
        reach, limit = np.inf, data.rating[k] / base_mva
        if rules.limits and limit != 0.0 and data.rating[k] < NO_RATING:
            # The root of |b|·δ + |g|·δ²/2 = limit, in a form that holds at g = 0.
            losses = 2.0 * abs(g * limit) if rules.at_ends else 0.0
            reach = 2.0 * limit / (abs(b) + np.sqrt(b * b + losses))
        lo, hi, low, high = -reach, reach, data.min_angle[k], data.max_angle[k]
        if rules.limits and (low != 0.0 or high != 0.0):
            lo = max(lo, low * _RADIAN - shift) if low > -_NO_ANGLE else lo
            hi = min(hi, high * _RADIAN - shift) if high < _NO_ANGLE else hi
        out.b[k], out.g[k], out.shift[k] = b, g, shift
        out.reach[k], out.lo[k], out.hi[k] = reach, lo, hi


@kernel
def turn(branches: Branches, i: Index, j: Index, lines: Lines, lo: Vector, hi: Vector) -> None:
    """Set the ends, shift, scale and box of lines that run from the earlier of buses i and j."""
    for k in range(len(i)):
        scale = lines.scale[k] = max(abs(branches.b[k]), abs(branches.g[k])) or 1.0
        low, high, shift = scale * branches.lo[k], scale * branches.hi[k], branches.shift[k]
        lines.start[k], lines.end[k] = min(i[k], j[k]), max(i[k], j[k])
        lo[k], hi[k], lines.shift[k] = (low, high, shift) if i[k] <= j[k] else (-high, -low, -shift)
