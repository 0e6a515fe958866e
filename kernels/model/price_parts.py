"""A price as the sum of its parts for energy, losses and congestion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.block import Pattern
from ..algebra.scalar import ABOVE, BELOW, add, eliminate
from ..compiling.jit import kernel, part
from ..compiling.quads import entry, load_pair, quad, store_pair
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
def _delivery_factors(pattern: Pattern, lines: Lines, x: Vector, pairs: Vector, y: Vector) -> None:
    """Leave in y[bus] what a pu more of load there takes, up to a factor an island.

    These are the prices y of a grid with no limits and one unit an island: Nᵀ·y = 0.
    """
    for block in range(len(pairs)):
        store_pair(pairs, block, quad(0.0, 0.0, 0.0, 0.0))
    for k in range(len(lines.b)):
        tilt = lines.g[k] * (across(lines, k, x) - lines.shift[k])
        slope_i, slope_j = end_slopes(lines.b[k], tilt)
        add(pairs, lines.block[k], quad(slope_i, -slope_j, 0.0, 0.0))
    eliminate(pattern, pairs)
    at = np.uint64(pattern.start[-1])
    for back in range(len(y)):
        j, total = np.uint64(len(y) - 1 - back), 0.0
        while at > pattern.start[j]:  # the nearest row comes last, since it was just solved for
            at -= np.uint64(1)
            total += entry(load_pair(pairs, at), ABOVE) * y[pattern.row[at]]
        inverse = entry(load_pair(pairs, j), BELOW)
        y[j] = inverse * total if inverse != 0.0 else 1.0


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
    lossy = next_nonzero(lines.g, 0) < len(lines.g)
    for row in range(len(lmp)):
        energy[row] = lmp[np.uint64(reference[row])]
    if lossy and congested:
        y = congestion  # which is written last
        _delivery_factors(pattern, lines, x, scratch, y)
        for row in range(len(lmp)):
            loss[row] = energy[row] * (y[rank[row]] / y[rank[np.uint64(reference[row])]] - 1.0)
    else:
        for row in range(len(lmp)):
            loss[row] = lmp[row] - energy[row] if lossy else 0.0 * energy[row] + 0.0
    for row in range(len(lmp)):
        rest = lmp[row] - energy[row] - loss[row]
        congestion[row] = 0.0 if abs(rest) <= _NOISE * abs(lmp[row]) else rest
