"""The back end for a horizon. It factors each step alone, and keeps few ramp rows exactly.

The matrix M with the other ramp rows cut preconditions conjugate gradients on the true one. The
two differ only in how the units of the chains respond to prices. So the iteration never multiplies
by the grid, and its only error is in the balances that those units appear in.

Most of the work is in three stages that go step by step, and that threads may share.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..algebra import matrix
from ..algebra.block import Pattern, factor_columns
from ..algebra.matrix import Blocks
from ..compiling.atomics import take
from ..compiling.jit import borrowed, kernel, part, portable, portable_methods
from ..compiling.quads import quad, store
from ..limits.start import copy
from ..model.problem import POWER, Flags, Index, Integers, Problem, Sides, Vector
from . import border as borders
from . import chains as ramps
from . import conjugate
from .border import Border, Entries, Paths
from .chains import ChainFactors, Chains, Incidence
from .envelope import Envelope

# Where many schedules cost the same, rounding times a larger weight would swamp the tolerance. It
# only damps the steps, since the residual stays exact.
_MOST_RESPONSE = 1e7  # in typical outputs per price level
_SLOW = 3  # iterations on one factorization, after which the next keeps more rows
_GROWTH = 1.5
CG_LIMIT = 24  # iterations on one factorization, after which it is made anew with more

_FACTOR, _FORWARD, _BACKWARD = range(3)
_ROWS, _COLUMNS, _BLOCKS, _ITERATIONS, _EXACT, _UNFINISHED = range(6)
_KEPT, _ERROR, _LEAST_ERROR = range(3)


class Pool(Protocol):
    """The arrays whose sizes depend on the rows that are kept, and the threads."""

    def envelope(self, slot: int, size: int) -> Vector:
        """The same memory, until more is asked for."""

    def scratch(self, slot: int, products: int, by_thread: int) -> Blocks: ...

    def start(self, job: Job) -> None:
        """Have `run_stage` run. It may go on until the next `start` or `finish` returns."""

    def finish(self) -> None: ...

    def solved(self, slot: int, k: int) -> Vector:
        """For M⁻¹ times the residual of iteration k."""


@borrowed
class Slot(NamedTuple):
    """One factorization of M, what it was made from, and the directions found with it."""

    values: Vector
    weight: Vector
    factors: ChainFactors
    blocks: Blocks
    border: Border
    paths: Paths
    schur: Envelope
    # The border's rows, its envelope's columns, a thread's blocks of scratch, the iterations,
    # whether M is the true matrix, and whether Σ is yet to be factored.
    counts: Integers
    rows: Vector  # see `conjugate`. The last one is the point
    tables: Vector  # the same memory, with each row in lines as long as a step's chains
    curvature: Vector


@borrowed
class Shared(NamedTuple):
    """What all slots have in common: the structure, and scratch."""

    chains: Chains
    incidence: Incidence
    steps: Pattern
    lines: Integers  # where each step's start
    targets: Integers  # the same
    entries: Entries
    of_units: Index  # the blocks that units and side rows add to
    is_of_units: Flags  # by block
    score: Vector  # by step and chain
    cut: Flags  # the same
    b: Vector  # the same
    by_node: Flags  # whether it is a row that is cut
    place: Integers  # by node
    right: Vector  # two a node
    weight: Vector  # by unit
    pinned: Sides


# The stage, what it works on, and the table row that its solve makes. A factorization takes the
# Jacobian's values and the weights, and a solve its x twice.
Job = tuple[np.int64, Problem, Shared, Slot, Blocks, Vector, Vector, np.int64]


@portable_methods
@borrowed
class SchurBackend(NamedTuple):
    """It serves only the problem that it was made for."""

    problem: Problem
    shared: Shared
    factored: tuple[Slot, ...]
    pool: Pool
    settings: Vector  # the ramp rows to keep a step, the error allowed, and the least such
    pinned: Sides
    counter: Integers

    @property
    def compiles(self) -> bool:
        """Whether a compiled loop can take it."""
        return isinstance(self.pool, FixedPool)

    def slots(self) -> int:
        return len(self.factored)

    def set_tolerance(self, error: float) -> None:
        self.settings[_ERROR] = max(error, self.settings[_LEAST_ERROR])

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.pool.finish()
        self.counter[0] += 1
        own = self.factored[slot]
        if own.counts[_ITERATIONS] > _SLOW and not own.counts[_EXACT]:
            self.settings[_KEPT] *= _GROWTH
        _factor(self, slot, values, weight)

    def update_factor(self, problem: Problem, current: Vector, weight: Vector) -> bool:
        return False

    def solve_with(self, slot: int, x: Vector) -> None:
        right = self.shared.right
        x = x[: len(right)]
        copy(x, right)
        while not _solve(self, slot, x) and not self.factored[slot].counts[_EXACT]:
            self.settings[_KEPT] *= 2
            _factor(self, slot, self.factored[slot].values, self.factored[slot].weight)
            copy(right, x)


@portable
def _factor(backend: SchurBackend, slot: int, values: Vector, weight: Vector) -> None:
    shared, own = backend.shared, backend.factored[slot]
    kept = int(min(backend.settings[_KEPT], len(shared.chains.pieces)))
    _assemble_units(backend.problem, shared, own, weight, kept)
    _start(backend, slot, _FACTOR, values, weight, 0)


@portable
def _start(backend: SchurBackend, slot: int, stage: int, a: Vector, b: Vector, k: int) -> None:
    own = backend.factored[slot]
    scratch = backend.pool.scratch(slot, own.border.products[-1], own.counts[_BLOCKS])
    backend.pool.start(
        (np.int64(stage), backend.problem, backend.shared, own, scratch, a, b, np.int64(k))
    )


@kernel
def _assemble_units(problem: Problem, shared: Shared, own: Slot, weight: Vector, kept: int) -> None:
    """The units' part of M, and its border, with about `kept` ramp rows a step."""
    chains, counts, most = shared.chains, own.counts, _MOST_RESPONSE * problem.typical[POWER]
    for u in range(len(shared.weight)):
        weight[u] = own.weight[u] = shared.weight[u] = most if weight[u] > most else weight[u]
    ramps.factor(chains, problem, own.weight, own.factors, shared.score)
    ramps.choose_cuts(shared.score, kept, shared.cut)
    ramps.cut_rows(chains, own.factors, shared.cut, shared.by_node, shared.weight)
    for k in range(len(shared.of_units)):
        store(own.blocks, shared.of_units[k], quad(0.0, 0.0, 0.0, 0.0))
    matrix.add_units(problem, shared.weight, own.blocks, None, shared.pinned)
    rows = borders.select(shared.entries, shared.by_node, own.blocks, shared.place, own.border)
    counts[_COLUMNS] = borders.find_envelope(own.border, own.schur, rows)
    counts[_BLOCKS] = borders.number_ports(own.border, own.paths.steps)
    counts[_ROWS], counts[_ITERATIONS], counts[_EXACT] = rows, 0, kept == len(chains.pieces)
    counts[_UNFINISHED] = True


@part
def _factor_step(
    problem: Problem, shared: Shared, own: Slot, values: Vector, weight: Vector, t: int
) -> None:
    """Add the lines, and factor the step while it is in the cache. Keep what it was made from."""
    pattern, begin, end = shared.steps, own.paths.steps[t], own.paths.steps[t + 1]
    below = np.int64(pattern.start[begin]), np.int64(pattern.start[end])
    for first, stop in ((begin, end), below):
        for k in range(np.uint64(first), np.uint64(stop)):
            if not shared.is_of_units[k]:
                store(own.blocks, k, quad(0.0, 0.0, 0.0, 0.0))
    first, stop, m, units = (
        shared.lines[t],
        shared.lines[t + 1],
        shared.lines[-1],
        len(shared.weight),
    )
    matrix.add_lines(problem, values, weight, own.blocks, None, first, stop)
    copy(values[first:stop], own.values[first:])
    copy(values[m + first : m + stop + (stop == m)], own.values[m + first :])
    copy(weight[units + first : units + stop], own.weight[units + first :])
    factor_columns(pattern, own.blocks, shared.pinned, begin, end, np.uint64(shared.targets[t]))


@kernel
def run_stage(job: Job, queue: Integers, thread: int) -> None:
    """For each step that this thread gets."""
    stage, problem, shared, own, scratch, x, weight, k = job
    pattern, blocks, border, paths = shared.steps, own.blocks, own.border, own.paths
    at, earned = border.products[-1] + thread * own.counts[_BLOCKS], own.rows[k]
    while True:
        t = take(queue)
        if t >= len(shared.b):
            return
        if stage == _FACTOR:
            _factor_step(problem, shared, own, x, weight, t)
            borders.invert_at_ports(pattern, blocks, border, paths, t, scratch, at)
        elif stage == _FORWARD:
            if k < len(own.rows) - 1:
                _clear(x[2 * paths.steps[t] : 2 * paths.steps[t + 1]])
            ramps.add_outputs(shared.incidence, t, own.rows[-1][shared.b.size :], x)
            borders.sweep_forward(pattern, blocks, paths, t, x)
        else:
            borders.sweep_backward(pattern, blocks, border, paths, t, x)
            _clear(own.tables[k, t])
            ramps.add_earnings(shared.incidence, t, x, earned)


@part
def _clear(x: Vector) -> None:
    for i in range(len(x)):
        x[i] = 0.0


@portable
def _solve(backend: SchurBackend, slot: int, x: Vector) -> bool:
    """Whether the balances came within the error."""
    shared, own, pool = backend.shared, backend.factored[slot], backend.pool
    allowed = backend.settings[_ERROR]
    _begin(shared, own, x)
    error = _respond(backend, slot, x, len(own.rows) - 1)
    # NaN ends it too: the loops report that as divergence.
    while error > allowed and own.counts[_ITERATIONS] < CG_LIMIT:
        k = own.counts[_ITERATIONS]
        error = _respond(backend, slot, pool.solved(slot, k), k)
    for k in range(own.counts[_ITERATIONS]):
        conjugate.add_multiple(own.rows[-1, 2 * shared.b.size + k], pool.solved(slot, k), x)
    ramps.expand(shared.chains, own.factors, own.tables[-1][: len(shared.b)], shared.b, x)
    return not error > allowed


@portable
def _respond(backend: SchurBackend, slot: int, x: Vector, k: int) -> float:
    """Solve with M for the point's residual, and move the point. Returns its error.

    For the last row k, that is the point, x holds the rest of the right side.
    """
    shared, own, pool = backend.shared, backend.factored[slot], backend.pool
    schur = pool.envelope(slot, own.counts[_COLUMNS])
    _start(backend, slot, _FORWARD, x, x, k)
    if own.counts[_UNFINISHED]:
        _finish_factor(own, pool.scratch(slot, own.border.products[-1], own.counts[_BLOCKS]), schur)
    pool.finish()
    _solve_rows(shared, own, schur, x, k)
    _start(backend, slot, _BACKWARD, x, x, k)
    pool.finish()
    return _move(shared, own, x, k)


@kernel
def _begin(shared: Shared, own: Slot, x: Vector) -> None:
    steps = len(shared.b)
    ramps.condense(shared.chains, own.factors, x, shared.b, own.tables[-1][steps : 2 * steps])


@kernel
def _finish_factor(own: Slot, products: Blocks, schur: Vector) -> None:
    borders.factor_schur(own.blocks, own.border, products, own.schur, schur, own.counts[_ROWS])
    own.counts[_UNFINISHED] = False


@kernel
def _solve_rows(shared: Shared, own: Slot, schur: Vector, x: Vector, k: int) -> None:
    if k < len(own.rows) - 1:
        _clear(x[2 * own.paths.steps[-1] :])
    ramps.add_outputs(shared.incidence, len(shared.b), own.rows[-1][shared.b.size :], x)
    borders.solve_schur(own.border, own.paths.y, own.schur, schur, own.counts[_ROWS], x)


@kernel
def _move(shared: Shared, own: Slot, x: Vector, k: int) -> float:
    """Make row k of what the chains do at x. The point goes along the known directions, or it."""
    steps, size, table, row = len(shared.b), shared.b.size, own.tables[k], own.rows[k]
    point = own.rows[-1]
    ramps.add_earnings(shared.incidence, steps, x, row)
    ramps.respond(shared.chains, own.factors, x, table[:steps], table[steps : 2 * steps])
    _clear(row[2 * size :])
    if k == len(own.rows) - 1:
        conjugate.minimise(own.rows[: own.counts[_ITERATIONS]], own.curvature, size, point)
    else:
        conjugate.add_multiple(-1.0, point[size:], row[size : 2 * size])
        row[2 * size + k], own.counts[_ITERATIONS] = 1.0, k + 1
        conjugate.extend(own.rows[: k + 1], own.curvature, size, point)
    return ramps.imbalance(shared.incidence, point[size:])


@portable_methods
@borrowed
class FixedPool(NamedTuple):
    """With room for all rows to be kept. Compiled loops can use it."""

    envelopes: Vector  # by slot
    blocks: Blocks  # the same
    solves: Vector  # by slot and iteration
    queue: Integers

    def envelope(self, slot: int, size: int) -> Vector:
        values: Vector = self.envelopes[slot]
        return values

    def scratch(self, slot: int, products: int, by_thread: int) -> Blocks:
        blocks: Blocks = self.blocks[slot]
        return blocks

    def start(self, job: Job) -> None:
        self.queue[0] = 0
        run_stage(job, self.queue, np.int64(0))  # type: ignore[arg-type]

    def finish(self) -> None:
        pass

    def solved(self, slot: int, k: int) -> Vector:
        values: Vector = self.solves[slot, k]
        return values


def new_settings(kept: float, least_error: float) -> Vector:
    return np.array([kept, np.inf, least_error])  # a starting point need not be exact
