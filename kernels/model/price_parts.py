"""A price as the sum of its parts for energy, losses and congestion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.block import Pattern
from ..algebra.scalar import ABOVE, BELOW, eliminate
from ..compiling.jit import kernel, part
from ..compiling.skipping import next_nonzero
from .equations import across, end_slopes
from .problem import Index, Lines, Sides, Vector

_NOISE = 1e-12  # of a price, from rounding


class Parts(NamedTuple):
    """By the user's bus row, in $/MWh."""

    energy: Vector
    loss: Vector
    congestion: Vector


@kernel
def is_congested(lines: Lines, side: Sides) -> bool:
    return next_nonzero(side, len(side) - len(lines.b)) < len(side)


@part
def _delivery_factors(pattern: Pattern, lines: Lines, x: Vector, pairs: Vector) -> None:
    """Leave in pairs[bus, BELOW] what a pu more of load there takes, up to a factor an island.

    These are the prices y of a grid with no limits and one unit an island: Nᵀ·y = 0.
    """
    for block in range(len(pairs)):
        pairs[block, BELOW] = pairs[block, ABOVE] = 0.0
    for k in range(len(lines.b)):
        tilt = lines.g[k] * (across(lines, k, x) - lines.shift[k])
        slope_i, slope_j = end_slopes(lines.b[k], tilt)
        pairs[lines.block[k], BELOW] += slope_i
        pairs[lines.block[k], ABOVE] -= slope_j
    eliminate(pattern, pairs)
    for back in range(len(pattern.ahead)):
        j, total = np.uint64(len(pattern.ahead) - 1 - back), 0.0
        for k in range(pattern.start[j], pattern.start[j + np.uint64(1)]):
            total += pairs[k, ABOVE] * pairs[pattern.row[k], BELOW]
        pairs[j, BELOW] = pairs[j, BELOW] * total if pairs[j, BELOW] != 0.0 else 1.0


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
    """Unless `congested`, only losses set the prices apart. Scratch has a pair by block."""
    energy, loss, congestion = out
    y, lossy = scratch[:, BELOW], np.bool_(False)
    for k in range(len(lines.g)):
        lossy |= lines.g[k] != 0.0
    for row in range(len(lmp)):
        energy[row] = lmp[np.uint64(reference[row])]
    if lossy and congested:
        _delivery_factors(pattern, lines, x, scratch)
        for row in range(len(lmp)):
            loss[row] = energy[row] * (y[rank[row]] / y[rank[np.uint64(reference[row])]] - 1.0)
    else:
        for row in range(len(lmp)):
            loss[row] = lmp[row] - energy[row] if lossy else 0.0 * energy[row] + 0.0
    for row in range(len(lmp)):
        rest = lmp[row] - energy[row] - loss[row]
        congestion[row] = 0.0 if abs(rest) <= _NOISE * abs(lmp[row]) else rest
