"""A price as the sum of its parts for energy, losses and congestion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.block import Pattern, aligned_blocks
from ..algebra.matrix import Blocks
from ..algebra.scalar import ABOVE, SECOND, eliminate
from ..compiling.jit import borrowed, kernel, part
from ..compiling.quads import add_pair, entry, load, quad, store
from ..compiling.skipping import next_nonzero
from .equations import across, end_slopes, is_lossy
from .problem import Index, Lines, Sides, Vector
from .scenario import row_of

_NOISE = 1e-12  # of a price, from rounding
_ALL, _NONE = -1, -2  # of what sets prices apart is losses


@borrowed
class Parts(NamedTuple):
    """By scenario and the user's bus row, in $/MWh."""

    energy: Vector
    loss: Vector
    congestion: Vector


@borrowed
class Queue(NamedTuple):
    """Congested scenarios wait here, since two get their loss factors in one elimination."""

    pattern: Pattern
    rank: Index
    blocks: Blocks  # their two matrices
    size: NDArray[np.int64]  # one entry
    scenario: NDArray[np.int64]  # by place in the queue, as are the rest
    lmp: Vector
    reference: NDArray[np.intp]


def new_queue(pattern: Pattern, rank: Index) -> Queue:
    blocks, size, scenario = (
        aligned_blocks(len(pattern.row)),
        np.zeros(1, np.int64),
        np.zeros(2, np.int64),
    )
    blocks.fill(0.0)
    by_bus = np.empty((2, len(rank))), np.empty((2, len(rank)), np.intp)
    return Queue(pattern, rank, blocks, size, scenario, *by_bus)


@kernel
def is_congested(lines: Lines, side: Sides) -> bool:
    return next_nonzero(side, len(side) - len(lines.b)) < len(side)


@part
def _delivery_factors(pattern: Pattern, blocks: Blocks) -> None:
    """Leave on the diagonal what a pu more of load there takes, up to a factor an island.

    These are the prices y of a grid with no limits and one unit an island: Nᵀ·y = 0. The other
    blocks go back to zero.
    """
    eliminate(pattern, blocks)
    at, buses, zero = np.uint64(pattern.start[-1]), len(pattern.ahead), quad(0.0, 0.0, 0.0, 0.0)
    for back in range(buses):
        j, total = np.uint64(buses - 1 - back), zero
        while at > pattern.start[j]:  # the nearest row comes last, since it was just solved for
            at -= np.uint64(1)
            total = total + load(blocks, at) * load(blocks, pattern.row[at])
            store(blocks, at, zero)
        inverse = load(blocks, j)
        one, other = 1.0 * (entry(inverse, 0) == 0.0), 1.0 * (entry(inverse, SECOND) == 0.0)
        store(blocks, j, inverse * total + quad(one, one, other, other))


@part
def _write(
    queue: Queue, place: int, s: int, lmp: Vector, reference: NDArray[np.intp], out: Parts
) -> None:
    energy, loss, congestion = row_of(out.energy, s), row_of(out.loss, s), row_of(out.congestion, s)
    for row in range(len(lmp)):
        energy[row] = lmp[np.uint64(reference[row])]
    if place >= 0:
        y, rank, lane = queue.blocks, queue.rank, np.uint64(SECOND * place + ABOVE)
        for row in range(len(lmp)):
            ratio = y[rank[row], lane] / y[rank[np.uint64(reference[row])], lane]
            loss[row] = energy[row] * (ratio - 1.0)
    else:
        for row in range(len(lmp)):
            loss[row] = lmp[row] - energy[row] if place == _ALL else 0.0 * energy[row] + 0.0
    for row in range(len(lmp)):
        rest = lmp[row] - energy[row] - loss[row]
        congestion[row] = 0.0 if abs(rest) <= _NOISE * abs(lmp[row]) else rest


@kernel
def finish(queue: Queue, out: Parts) -> None:
    """Split the prices of the scenarios that wait."""
    if queue.size[0] > 0:
        _delivery_factors(queue.pattern, queue.blocks)
    for place in range(queue.size[0]):
        _write(queue, place, queue.scenario[place], queue.lmp[place], queue.reference[place], out)
    queue.size[0] = 0


@kernel
def split(
    queue: Queue,
    s: int,
    reference: NDArray[np.intp],
    lines: Lines,
    x: Vector,
    lmp: Vector,
    congested: bool,
    out: Parts,
) -> None:
    """Fill row s, now or by `finish`. Unless `congested`, only losses set the prices apart."""
    lossy, place = is_lossy(lines), queue.size[0]
    if not (lossy and congested):
        _write(queue, _ALL if lossy else _NONE, s, lmp, reference, out)
        return
    for k in range(len(lines.b)):
        tilt = lines.g[k] * (across(lines, k, x) - lines.shift[k])
        slope_i, slope_j = end_slopes(lines.b[k], tilt)
        add_pair(queue.blocks, 2 * lines.block[k] + place, quad(slope_i, -slope_j, 0.0, 0.0))
    for row in range(len(lmp)):
        queue.lmp[place, row], queue.reference[place, row] = lmp[row], reference[row]
    queue.scenario[place], queue.size[0] = s, place + 1
    if queue.size[0] == len(queue.scenario):
        finish(queue, out)
