"""The arrays of a horizon's own back end, whose method is in `kernels.horizon.preconditioned`."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from ...array_types import IndexArray
from ...core.system import Kkt
from ...kernels.algebra.block import Pattern, aligned_blocks
from ...kernels.algebra.matrix import Blocks
from ...kernels.compiling.lanes import WIDTH
from ...kernels.horizon import sharing
from ...kernels.horizon.border import Border, Entries, Paths, find_envelope
from ...kernels.horizon.chains import ChainFactors, Chains, Incidence, list_incidence
from ...kernels.horizon.envelope import new_envelope
from ...kernels.horizon.preconditioned import (
    CG_LIMIT,
    FixedPool,
    Job,
    Pool,
    SchurBackend,
    Shared,
    Slot,
    new_settings,
    run_stage,
)
from ...kernels.model.problem import Problem, Vector
from .stacking import Stack
from .team import Team

_MOST_FIRST_KEPT = 18  # ramp rows a step, on average
_MOST_FIXED = 2**22  # numbers. A window that needs more spends next to no time in Python
_LARGE = 24_000  # nodes. The same holds from here on, whatever the rows
# A sweep of this many blocks takes as long as waking a thread. So n threads need n² times as many.
_BLOCKS_A_WAKE = 30_000


def new_schur_backend(
    stack: Stack,
    problem: Problem,
    chains: Chains,
    order: IndexArray,
    slots: int,
    error: float,
    team: Team,
) -> SchurBackend:
    """For the stack's problem, or that with more plain units. `order` lists its rows by time."""
    nodes, shape, (starts, later, earlier) = len(problem.load), chains.row.shape, stack.couplings
    n, (start, row, ahead, target) = stack.starts.nodes[-1], stack.pattern
    of_units, units = np.zeros(len(row) + len(later), bool), problem.units
    for blocks in (units.bus, units.links["bus"], units.block, problem.terms["block"]):
        of_units[blocks] = True
    of_units[:nodes] |= problem.side_row
    shared = Shared(
        chains,
        _incidence(chains, problem, stack.starts.nodes),
        Pattern(start[: n + 1], row, ahead[:n], target),
        stack.starts.lines,
        stack.starts.targets,
        Entries(starts, later, earlier, np.arange(len(row), len(row) + len(later)), n + order),
        np.flatnonzero(of_units).astype(np.uint32),
        of_units,
        np.empty(shape),
        np.empty(shape, bool),
        np.empty(shape),
        np.zeros(nodes, bool),
        np.empty(nodes, np.int64),
        team.memory("right", 2 * nodes),
        np.empty(len(units.bus)),
        np.zeros(nodes, np.int8),
    )
    # The rows that a step keeps cost their square, and an iteration costs the step's blocks.
    kept = min(max(math.sqrt(len(row) / shape[0]) / 5, 2), _MOST_FIRST_KEPT)
    return SchurBackend(
        problem,
        shared,
        tuple(_new_slot(stack, problem, shape, team, slot) for slot in range(slots)),
        _fixed_pool(stack, shared, slots) or _GrowingPool(2 * nodes, team, len(row)),
        new_settings(kept, error),
        shared.pinned,
        np.zeros(1, np.int64),
    )


def is_large(problem: Problem) -> bool:
    return len(problem.load) >= _LARGE


class StepwiseKkt(Kkt):
    """For a back end that no compiled loop takes. Its threads share the lines' equations too."""

    def linearise(self, concave: float, x: Vector, f: Vector, values: Vector) -> None:
        backend = cast(SchurBackend, self.backend)
        problem, pool = self.problem, cast(_GrowingPool, backend.pool)
        nodes = backend.factored[0].paths.steps
        starts = nodes, backend.shared.lines
        pool.team.start(
            sharing.linearise_lines, problem, starts, concave, (x, f, values), threads=pool.threads
        )
        rows, values[-1] = f[2 * nodes[-1] : 2 * len(problem.load)], 1.0
        rows[::2], rows[1::2] = 0.0, problem.load[nodes[-1] :]
        pool.finish()
        sharing.add_units(problem, x, f)


def _incidence(chains: Chains, problem: Problem, nodes: IndexArray) -> Incidence:
    most = chains.row.size + len(problem.units.links)
    (cell, node), gain = np.empty((2, most), np.uint32), np.empty(most)
    count = list_incidence(chains, problem.units, Incidence(cell, node, gain, nodes))
    order = np.sort(node[:count].astype(np.int64) << 32 | np.arange(count)) & 2**32 - 1
    starts = np.append(np.searchsorted(node[order], nodes), count)
    return Incidence(cell[order], node[order], gain[order], starts)


def _new_slot(
    stack: Stack, problem: Problem, shape: tuple[int, ...], team: Team, slot: int
) -> Slot:
    def memory(name: str, *shape: int) -> Vector:
        return team.memory((name, slot), *shape)

    nodes, (starts, later, _), (steps, count) = stack.starts.nodes, stack.couplings, shape
    n, gives = int(nodes[-1]), memory("chains", len(ChainFactors._fields), steps + 1, count)
    gives.fill(0.0)
    (factors := ChainFactors(*gives)).ramp.fill(np.inf)
    own, other, port = np.empty((3, len(later)), np.int64)
    kept, by_node = np.empty(len(problem.load) - n, np.int64), memory("paths", 3, n).view(np.int64)
    tables = memory("cg", CG_LIMIT + 1, 2 * steps + math.ceil(CG_LIMIT / max(count, 1)), count)
    return Slot(
        memory("values", 2 * len(problem.lines.b) + 1),
        memory("weight", len(problem.lo)),
        factors,
        memory("blocks", len(stack.pattern.row) + len(later), 4),
        Border(starts.copy(), own, other, np.empty(len(later)), kept, port, nodes.copy()),
        Paths._make((*by_node, np.empty(n, np.uint32), nodes.copy(), nodes, memory("y", 2 * n))),
        new_envelope(len(kept)),
        np.zeros(6, np.int64),
        tables.reshape(len(tables), -1),
        tables,
        np.empty(CG_LIMIT),
    )


def _fixed_pool(stack: Stack, shared: Shared, slots: int) -> Pool | None:
    """If the most that the window can need is little."""
    entries, size, nodes = shared.entries, len(shared.right), stack.starts.nodes
    if is_large(stack.problem):
        return None
    rows, place, starts = len(entries.order), shared.place, entries.starts
    place[entries.order] = np.arange(rows)
    other = entries.other.copy()
    other[starts[-2] :] = place[other[starts[-2] :]]
    whole = Border(starts, place[entries.row], other, shared.right, place, place, place)
    # With fewer rows, a strip's widest row may share its strip with that of one other strip.
    columns = 2 * (find_envelope(whole, new_envelope(rows), rows) + rows + WIDTH)
    pairs = np.minimum(np.diff(nodes), np.diff(starts[:-1])) // 2 + 1
    blocks = int((np.diff(nodes) * pairs).max() + (pairs * (pairs + 1) // 2).sum())
    if slots * (CG_LIMIT * size + WIDTH * columns + 4 * blocks) > _MOST_FIXED:
        return None
    envelopes = aligned_blocks(slots * columns * WIDTH // 4).reshape(slots, columns, WIDTH)
    scratch = aligned_blocks(slots * blocks).reshape(slots, blocks, 4)
    return FixedPool(envelopes, scratch, np.empty((slots, CG_LIMIT, size)), np.zeros(1, np.int64))


class _GrowingPool:
    def __init__(self, size: int, team: Team, blocks: int) -> None:
        self._size, self.team, self.finish = size, team, team.finish
        self.threads = min(team.threads, max(math.isqrt(blocks // _BLOCKS_A_WAKE), 1))

    def envelope(self, slot: int, size: int) -> Vector:
        return self.team.memory(("envelope", slot), size, WIDTH)

    def scratch(self, slot: int, products: int, by_thread: int) -> Blocks:
        return self.team.memory(("scratch", slot), products + self.threads * by_thread, 4)

    def solved(self, slot: int, k: int) -> Vector:
        return self.team.memory(("solved", slot, k), self._size)

    def start(self, job: Job) -> None:
        self.team.start(run_stage, job, threads=self.threads)
