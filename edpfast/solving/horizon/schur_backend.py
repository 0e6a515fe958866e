"""The arrays of a horizon's own back end, whose method is in `kernels.horizon.preconditioned`."""

from __future__ import annotations

import math

import numpy as np

from ...array_types import IndexArray
from ...kernels.algebra.block import Pattern, aligned_blocks
from ...kernels.algebra.matrix import Blocks
from ...kernels.horizon.border import Border, Entries, Paths, find_envelope
from ...kernels.horizon.chains import ChainFactors, Chains, Incidence, list_incidence
from ...kernels.horizon.preconditioned import (
    CG_LIMIT,
    FixedPool,
    Pool,
    SchurBackend,
    Shared,
    Slot,
    new_settings,
)
from ...kernels.model.problem import Problem, Vector
from .stacking import Stack

_MOST_FIRST_KEPT = 12  # ramp rows a step, on average
_MOST_FIXED = 2**21  # numbers. A window that needs more spends next to no time in Python


def new_schur_backend(
    stack: Stack, problem: Problem, chains: Chains, order: IndexArray, slots: int, error: float
) -> SchurBackend:
    """For the stack's problem, or that with more plain units. `order` lists its rows by time."""
    nodes, shape, (starts, later, earlier) = len(problem.load), chains.row.shape, stack.couplings
    n, (start, row, ahead, target) = stack.starts.nodes[-1], stack.pattern
    shared = Shared(
        chains,
        _stands(chains, problem),
        Pattern(start[: n + 1], row, ahead[:n], target),
        Entries(starts, later, earlier, np.arange(len(row), len(row) + len(later)), n + order),
        np.empty(shape),
        np.empty(shape, bool),
        np.empty(shape),
        np.zeros(nodes, bool),
        np.empty(nodes, np.int64),
        np.zeros(nodes),
        np.empty(2 * nodes),
        np.empty(len(problem.lo)),
    )
    # The rows that a step keeps cost their square, and an iteration costs the step's blocks.
    kept = min(max(math.sqrt(len(row) / shape[0]) / 5, 2), _MOST_FIRST_KEPT)
    return SchurBackend(
        problem,
        shared,
        tuple(_new_slot(stack, problem, shape) for _ in range(slots)),
        _new_pool(stack, shared, slots),
        new_settings(kept, error),
        np.zeros(nodes, np.int8),
        np.zeros(1, np.int64),
    )


def _stands(chains: Chains, problem: Problem) -> Incidence:
    most = chains.row.size + len(problem.units.links)
    (cell, node), gain = np.empty((2, most), np.uint32), np.empty(most)
    count = list_incidence(chains, problem.units, Incidence(cell, node, gain))
    return Incidence(cell[:count], node[:count], gain[:count])


def _new_slot(stack: Stack, problem: Problem, shape: tuple[int, ...]) -> Slot:
    nodes, (starts, later, _), (steps, count) = stack.starts.nodes, stack.couplings, shape
    n, gives = nodes[-1], ChainFactors(*np.zeros((len(ChainFactors._fields), steps + 1, count)))
    gives.ramp.fill(np.inf)
    (own, other, port), by_node = np.empty((3, len(later)), np.int64), np.empty((3, n), np.int64)
    kept, first, origin = np.empty((3, len(problem.load) - n), np.int64)
    scratch, listed = (np.empty(2 * n), np.empty(len(kept))), np.empty(n, np.uint32)
    tables = np.empty((CG_LIMIT + 1, 2 * steps + math.ceil(CG_LIMIT / max(count, 1)), count))
    return Slot(
        np.empty(2 * len(problem.lines.b) + 1),
        np.empty(len(problem.lo)),
        gives,
        aligned_blocks(len(stack.pattern.row) + len(later)),
        Border(starts.copy(), own, other, np.empty(len(later)), kept),
        Paths._make((*by_node, port, listed, nodes.copy(), nodes, scratch)),
        first,
        origin,
        np.zeros(4, np.int64),
        tables.reshape(len(tables), -1),
        tables,
        np.empty(CG_LIMIT),
    )


def _new_pool(stack: Stack, shared: Shared, slots: int) -> Pool:
    """A fixed one, if the most that the window can need is little."""
    entries, size, nodes = shared.entries, len(shared.right), stack.starts.nodes
    if slots * CG_LIMIT * size > _MOST_FIXED:
        return _GrowingPool(size)
    rows, place = len(entries.order), shared.place
    first, origin = np.empty((2, rows), np.int64)
    place[entries.order] = np.arange(rows)
    other = entries.other.copy()
    other[entries.starts[-2] :] = place[other[entries.starts[-2] :]]
    whole = Border(entries.starts, place[entries.row], other, shared.right, entries.order)
    envelope, widest = find_envelope(whole, first, origin), int((nodes[1:] - nodes[:-1]).max())
    pairs = min(widest, int((entries.starts[1:] - entries.starts[:-1]).max())) // 2 + 1
    blocks = widest * pairs + pairs * (pairs + 1) // 2
    if slots * (CG_LIMIT * size + envelope) + 4 * blocks > _MOST_FIXED:
        return _GrowingPool(size)
    solves = np.empty((slots, CG_LIMIT, size))
    return FixedPool(np.empty((slots, envelope)), aligned_blocks(blocks), solves)


class _GrowingPool:
    def __init__(self, size: int) -> None:
        self._size, self._blocks = size, aligned_blocks(0)
        self._envelopes: dict[int, Vector] = {}
        self._solves: dict[tuple[int, int], Vector] = {}

    def envelope(self, slot: int, size: int) -> Vector:
        if slot not in self._envelopes or len(self._envelopes[slot]) < size:
            self._envelopes[slot] = np.empty(size + size // 2)
        return self._envelopes[slot]

    def scratch(self, size: int) -> Blocks:
        if len(self._blocks) < size:
            self._blocks = aligned_blocks(size + size // 2)
        return self._blocks

    def solved(self, slot: int, k: int) -> Vector:
        if (slot, k) not in self._solves:
            self._solves[slot, k] = np.empty(self._size)
        return self._solves[slot, k]
