"""A price as the sum of its parts for energy, losses and congestion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...array_types import IndexArray
from ..algebra.block import Pattern, aligned_blocks
from ..algebra.matrix import Blocks
from ..algebra.scalar import ABOVE, SECOND, eliminate
from ..compiling.jit import borrowed, kernel, part
from ..compiling.quads import add_pair, entry, load, quad, store
from ..compiling.skipping import next_nonzero
from ..model.equations import across, end_slopes, is_lossy
from ..model.problem import Index, Lines, Sides, Vector
from ..model.scenario import row_of

_NOISE = 1e-12  # of a price, from rounding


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
    reference: IndexArray


def new_queue(pattern: Pattern, rank: Index) -> Queue:
    blocks, shape = aligned_blocks(len(pattern.row)), (2, len(rank))
    blocks.fill(0.0)
    size, scenario = np.zeros(1, np.int64), np.empty(2, np.int64)
    return Queue(pattern, rank, blocks, size, scenario, np.empty(shape), np.empty(shape, np.intp))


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
def _set_energy(lmp: Vector, reference: IndexArray, energy: Vector) -> None:
    for row in range(len(lmp)):
        energy[row] = lmp[np.uint64(reference[row])]


@part
def _set_congestion(lmp: Vector, energy: Vector, loss: Vector, congestion: Vector) -> None:
    for row in range(len(lmp)):
        rest = lmp[row] - energy[row] - loss[row]
        congestion[row] = 0.0 if abs(rest) <= _NOISE * abs(lmp[row]) else rest


@kernel
def finish(queue: Queue, out: Parts) -> None:
    """Split the prices of the scenarios that wait."""
    y, rank = queue.blocks, queue.rank
    if queue.size[0] > 0:
        _delivery_factors(queue.pattern, y)
    for place in range(queue.size[0]):
        s, lmp, reference = queue.scenario[place], queue.lmp[place], queue.reference[place]
        energy, loss = row_of(out.energy, s), row_of(out.loss, s)
        lane = np.uint64(SECOND * place + ABOVE)
        _set_energy(lmp, reference, energy)
        for row in range(len(lmp)):
            ratio = y[rank[row], lane] / y[rank[np.uint64(reference[row])], lane]
            loss[row] = energy[row] * (ratio - 1.0)
        _set_congestion(lmp, energy, loss, row_of(out.congestion, s))
    queue.size[0] = 0


@part
def _enqueue(
    queue: Queue, s: int, reference: IndexArray, lines: Lines, x: Vector, lmp: Vector
) -> None:
    place = np.uint64(queue.size[0])
    for k in range(len(lines.b)):
        loss_slope = lines.g[k] * (across(lines, k, x) - lines.shift[k])
        slope_i, slope_j = end_slopes(lines.b[k], loss_slope)
        pair = np.uint64(2) * lines.block[k] + place
        add_pair(queue.blocks, pair, quad(slope_i, -slope_j, 0.0, 0.0))
    own_lmp, own_reference = queue.lmp[place], queue.reference[place]
    for row in range(len(lmp)):
        own_lmp[row], own_reference[row] = lmp[row], reference[row]
    queue.scenario[place] = s
    queue.size[0] += 1


@kernel
def split(
    queue: Queue,
    s: int,
    reference: IndexArray,
    lines: Lines,
    x: Vector,
    lmp: Vector,
    congested: bool,
    out: Parts,
) -> None:
    """Fill row s, now or by `finish`. Unless `congested`, only losses set the prices apart."""
    lossy, energy, loss = is_lossy(lines), row_of(out.energy, s), row_of(out.loss, s)
    if lossy and congested:
        _enqueue(queue, s, reference, lines, x, lmp)
        if queue.size[0] == len(queue.scenario):
            finish(queue, out)
        return
    _set_energy(lmp, reference, energy)
    for row in range(len(lmp)):
        loss[row] = lmp[row] - energy[row] if lossy else 0.0 * energy[row] + 0.0
    _set_congestion(lmp, energy, loss, row_of(out.congestion, s))
