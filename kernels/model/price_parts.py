"""A price as the sum of its parts for energy, losses and congestion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.block import Pattern
from ..algebra.scalar import eliminate
from ..compiling.jit import kernel, part
from .equations import across, end_slopes
from .problem import FREE, Index, Lines, Sides, Vector


class Parts(NamedTuple):
    """By the user's bus row, in $/MWh."""

    energy: Vector
    loss: Vector
    congestion: Vector


@kernel
def is_congested(lines: Lines, side: Sides) -> bool:
    side, bound = side[len(side) - len(lines.b) :], np.bool_(False)
    for k in range(len(side)):
        bound |= side[k] != FREE
    return bool(bound)


@part
def _delivery_factors(pattern: Pattern, lines: Lines, x: Vector, y: Vector, upper: Vector) -> None:
    """y (by rank) = what a pu more of load takes from one bus of its island, up to a factor.

    These are the prices of a grid with no limits and one unit an island: Nᵀ·y = 0. On the way, y is
    scratch by block, as `upper` is.
    """
    for block in range(len(y)):
        y[block] = upper[block] = 0.0
    for k in range(len(lines.b)):
        slope_i, slope_j = end_slopes(
            lines.b[k], lines.g[k] * (across(lines, k, x) - lines.shift[k])
        )
        y[lines.block[k]] += slope_i
        upper[lines.block[k]] -= slope_j
    eliminate(pattern, y, upper)
    for back in range(len(pattern.ahead)):
        j = np.uint64(len(pattern.ahead) - 1 - back)
        first, stop = pattern.start[j], pattern.start[j + np.uint64(1)]
        total = 0.0 if first < stop else 1.0
        for k in range(first, stop):
            total += upper[k] * y[pattern.row[k]]
        y[j] = total


@kernel
def split(
    pattern: Pattern,
    rank: Index,
    reference: NDArray[np.intp],
    lines: Lines,
    x: Vector,
    lmp: Vector,
    congested: bool,
    scratch: Vector,
    out: Parts,
) -> None:
    """Unless `congested`, only losses set the prices apart. Scratch has two rows by block."""
    energy, loss, congestion = out
    y, lossy = scratch[0], np.bool_(False)
    for k in range(len(lines.g)):
        lossy |= lines.g[k] != 0.0
    for row in range(len(lmp)):
        energy[row] = lmp[np.uint64(reference[row])]
    if lossy and congested:
        _delivery_factors(pattern, lines, x, y, scratch[1])
        for row in range(len(lmp)):
            loss[row] = energy[row] * (y[rank[row]] / y[rank[np.uint64(reference[row])]] - 1.0)
    else:
        for row in range(len(lmp)):
            loss[row] = lmp[row] - energy[row] if lossy else 0.0 * energy[row] + 0.0
    for row in range(len(lmp)):
        rest = lmp[row] - energy[row] - loss[row]
        congestion[row] = (
            0.0 if abs(rest) <= 1e-12 * abs(lmp[row]) else rest
        )  # not rounding's noise
