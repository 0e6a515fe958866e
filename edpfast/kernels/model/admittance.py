"""From the branches' data to lines: susceptance, conductance and limits on δ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import IndexArray
from ..compiling.jit import borrowed, inline, kernel
from .problem import Index, Lines, Vector

NO_RATING = 1e10  # MW, as in MATPOWER
_NO_ANGLE = 360.0
RADIAN = np.pi / 180


@borrowed
class BranchData(NamedTuple):
    """By branch, as the user gave it: in pu, MW and degrees."""

    start: IndexArray  # in the table of buses
    end: IndexArray
    r: Vector
    x: Vector
    tap: Vector
    shift: Vector
    min_angle: Vector
    max_angle: Vector
    rating: Vector


class Rules(NamedTuple):
    """What a formulation says of branches."""

    losses: bool
    series: bool  # or else b comes from the reactance alone
    transformers: bool
    limits: bool
    at_ends: bool  # or else a rating bounds the flow at mid-line


@borrowed
class Branches(NamedTuple):
    """By branch, in pu and radians."""

    b: Vector
    g: Vector
    shift: Vector
    lo: Vector  # of δ, from the angle limits
    hi: Vector


@inline
def _admittance(r: float, x: float, tap: float, series: bool) -> tuple[float, float]:
    """b and g."""
    per_x = 1.0 / (((r * r + x * x) if series else x) * tap)
    return (x * per_x, r * per_x) if series else (per_x, r * per_x * per_x)


@inline
def max_delta(b: float, g: float, rating: float, rules: Rules, base_mva: float) -> float:
    """The largest |δ| that a rating in MW allows."""
    if not (rules.limits and 0.0 < rating < NO_RATING):
        return np.inf
    # The root of |b|·δ + |g|·δ²/2 = limit, in a form that holds at g = 0.
    limit = rating / base_mva
    slope: float = abs(b) + np.sqrt(b * b + (2.0 * abs(g * limit) if rules.at_ends else 0.0))
    return 2.0 * limit / slope if slope > 0.0 else np.inf


@kernel
def max_deltas(branches: Branches, rating: Vector, rules: Rules, mva: float, out: Vector) -> None:
    for k in range(len(out)):
        out[k] = max_delta(branches.b[k], branches.g[k], rating[k], rules, mva)


@kernel
def model(data: BranchData, rules: Rules, out: Branches, suspect: IndexArray) -> int:
    """Lists the branches that may be faulty, and returns how many.

    b is NaN for one whose impedance cannot be modelled.
    """
    count = 0
    for k in range(len(out.b)):
        tap = data.tap[k] if rules.transformers and data.tap[k] != 0.0 else 1.0
        shift = data.shift[k] * RADIAN if rules.transformers else 0.0
        b, g = _admittance(data.r[k], data.x[k], tap, rules.series)
        b, g = b if np.isfinite(b + g) else np.nan, g if rules.losses else 0.0
        lo, hi, low, high = -np.inf, np.inf, data.min_angle[k], data.max_angle[k]
        if rules.limits and (low != 0.0 or high != 0.0):
            lo = low * RADIAN - shift if low > -_NO_ANGLE else lo
            hi = high * RADIAN - shift if high < _NO_ANGLE else hi
        out.b[k], out.g[k], out.shift[k] = b, g, shift
        out.lo[k], out.hi[k] = lo, hi
    for k in range(len(out.b)):
        odd = np.isnan(out.b[k]) | (data.start[k] == data.end[k]) | (out.lo[k] >= out.hi[k])
        if odd | (rules.limits & (data.rating[k] < 0.0)):
            suspect[count], count = k, count + 1
    return count


@kernel
def orient_lines(
    branches: Branches,
    start: IndexArray,
    end: IndexArray,
    rank: Index,
    lines: Lines,
    lo: Vector,
    hi: Vector,
) -> None:
    """Set the ends, shift, scale and bounds of lines that run from the earlier of their buses."""
    for k in range(len(start)):
        i, j = rank[np.uint64(start[k])], rank[np.uint64(end[k])]
        scale = lines.scale[k] = max(abs(branches.b[k]), abs(branches.g[k])) or 1.0
        low, high, shift = scale * branches.lo[k], scale * branches.hi[k], branches.shift[k]
        lines.start[k], lines.end[k] = min(i, j), max(i, j)
        lo[k], hi[k], lines.shift[k] = (low, high, shift) if i <= j else (-high, -low, -shift)
