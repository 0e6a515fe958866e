"""The back end for a horizon. It factors each step alone, and keeps few ramp rows exactly.

The matrix M with the other ramp rows cut preconditions conjugate gradients on the true one. The
two differ only in how the units of the chains respond to prices. So the iteration never multiplies
by the grid, and its only error is in the balances that those units appear in.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..algebra import matrix
from ..algebra.block import Pattern
from ..algebra.matrix import Blocks
from ..compiling.jit import borrowed, kernel, portable, portable_methods
from ..limits.start import copy
from ..model.problem import POWER, Flags, Integers, Problem, Sides, Vector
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

_ROWS, _ENTRIES, _ITERATIONS, _EXACT = range(4)
_KEPT, _ERROR, _LEAST_ERROR = range(3)


class Pool(Protocol):
    """The arrays whose sizes depend on the rows that are kept."""

    def envelope(self, slot: int, size: int) -> Vector:
        """The same memory, until more is asked for."""

    def scratch(self, size: int) -> Blocks: ...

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
    first: Integers  # of the border's envelope
    origin: Integers
    # The border's rows, its envelope's entries, the iterations, and whether M is the true matrix.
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
    entries: Entries
    score: Vector  # by step and chain
    cut: Flags  # the same
    b: Vector  # the same
    by_node: Flags  # whether it is a row that is cut
    place: Integers  # by node
    balances: Vector  # by node: zeros
    right: Vector  # two a node
    weight: Vector  # by element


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
        self.counter[0] += 1
        own = self.factored[slot]
        if own.counts[_ITERATIONS] > _SLOW and not own.counts[_EXACT]:
            self.settings[_KEPT] *= _GROWTH
        _take_inputs(problem, values, weight, own)
        _factor(self, slot)

    def update_factor(self, problem: Problem, current: Vector, weight: Vector) -> bool:
        return False

    def solve_with(self, slot: int, x: Vector) -> None:
        right = self.shared.right
        x = x[: len(right)]
        copy(x, right)
        while not _solve(self, slot, x) and not self.factored[slot].counts[_EXACT]:
            self.settings[_KEPT] *= 2
            _factor(self, slot)
            copy(right, x)


@kernel
def _take_inputs(problem: Problem, values: Vector, weight: Vector, own: Slot) -> None:
    most = _MOST_RESPONSE * problem.typical[POWER]
    for u in range(len(problem.units.bus)):
        weight[u] = most if weight[u] > most else weight[u]
    copy(values, own.values)
    copy(weight, own.weight)


@portable
def _factor(backend: SchurBackend, slot: int) -> None:
    shared, own = backend.shared, backend.factored[slot]
    kept = int(min(backend.settings[_KEPT], len(shared.chains.pieces)))
    most, pairs = _assemble(backend.problem, shared, own, kept, backend.pinned)
    scratch = backend.pool.scratch(most + pairs)
    borders.factor_bordered(
        shared.steps,
        own.blocks,
        backend.pinned,
        own.border,
        own.paths,
        (scratch[:most], scratch[most : most + pairs]),
        Envelope(own.first, own.origin, backend.pool.envelope(slot, own.counts[_ENTRIES])),
        own.counts[_ROWS],
    )


@kernel
def _assemble(
    problem: Problem, shared: Shared, own: Slot, kept: int, pinned: Sides
) -> tuple[int, int]:
    """M, with about `kept` ramp rows a step. Returns what `find_paths` does."""
    chains, counts = shared.chains, own.counts
    copy(own.weight, shared.weight)
    ramps.factor(chains, problem, own.weight, own.factors, shared.score)
    ramps.choose_cuts(shared.score, kept, shared.cut)
    ramps.cut_rows(chains, own.factors, shared.cut, shared.by_node, shared.weight)
    matrix.assemble(problem, own.values, shared.weight, own.blocks, None, pinned)
    rows = borders.select(shared.entries, shared.by_node, own.blocks, shared.place, own.border)
    counts[_ENTRIES] = borders.find_envelope(own.border, own.first[:rows], own.origin)
    counts[_ROWS], counts[_ITERATIONS], counts[_EXACT] = rows, 0, kept == len(chains.pieces)
    return borders.find_paths(shared.steps, own.border, own.paths)


@portable
def _solve(backend: SchurBackend, slot: int, x: Vector) -> bool:
    """Whether the balances came within the error."""
    shared, own, pool = backend.shared, backend.factored[slot], backend.pool
    schur, allowed = pool.envelope(slot, own.counts[_ENTRIES]), backend.settings[_ERROR]
    error = _begin(shared, own, schur, x)
    # NaN ends it too: the loops report that as divergence.
    while error > allowed and own.counts[_ITERATIONS] < CG_LIMIT:
        error = _iterate(shared, own, schur, pool.solved(slot, own.counts[_ITERATIONS]))
    for k in range(own.counts[_ITERATIONS]):
        conjugate.add_multiple(own.rows[-1, 2 * shared.b.size + k], pool.solved(slot, k), x)
    ramps.expand(shared.chains, own.factors, own.tables[-1][: len(shared.b)], shared.b, x)
    return not error > allowed


@kernel
def _respond(shared: Shared, own: Slot, schur: Vector, x: Vector, k: int) -> None:
    """Add the point's residual to x, solve with M, and make row k of what the chains then do."""
    steps, table, row = len(shared.b), own.tables[k], own.rows[k]
    ramps.add_outputs(shared.incidence, own.rows[-1][shared.b.size :], x)
    envelope = Envelope(own.first, own.origin, schur)
    borders.solve_bordered(
        shared.steps, own.blocks, own.border, own.paths, envelope, own.counts[_ROWS], x
    )
    ramps.find_earnings(shared.incidence, x, row[: shared.b.size])
    ramps.respond(shared.chains, own.factors, x, table[:steps], table[steps : 2 * steps])
    for share in range(2 * shared.b.size, len(row)):
        row[share] = 0.0


@kernel
def _begin(shared: Shared, own: Slot, schur: Vector, x: Vector) -> float:
    """Solve with M, and go along the directions that are known. Returns the error."""
    steps, size, last = len(shared.b), shared.b.size, len(own.rows) - 1
    ramps.condense(shared.chains, own.factors, x, shared.b, own.tables[last][steps : 2 * steps])
    _respond(shared, own, schur, x, last)
    conjugate.minimise(own.rows[: own.counts[_ITERATIONS]], own.curvature, size, own.rows[last])
    return ramps.imbalance(shared.incidence, own.rows[last][size:], shared.balances)


@kernel
def _iterate(shared: Shared, own: Slot, schur: Vector, z: Vector) -> float:
    """Go along one more direction, which z is left with. Returns the error."""
    size, k, point = shared.b.size, own.counts[_ITERATIONS], own.rows[-1]
    for i in range(len(z)):
        z[i] = 0.0
    _respond(shared, own, schur, z, k)
    conjugate.add_multiple(-1.0, point[size:], own.rows[k][size : 2 * size])
    own.rows[k, 2 * size + k], own.counts[_ITERATIONS] = 1.0, k + 1
    conjugate.extend(own.rows[: k + 1], own.curvature, size, point)
    return ramps.imbalance(shared.incidence, point[size:], shared.balances)


@portable_methods
@borrowed
class FixedPool(NamedTuple):
    """With room for all rows to be kept. Compiled loops can use it."""

    envelopes: Vector  # by slot
    blocks: Blocks
    solves: Vector  # by slot and iteration

    def envelope(self, slot: int, size: int) -> Vector:
        values: Vector = self.envelopes[slot]
        return values

    def scratch(self, size: int) -> Blocks:
        return self.blocks

    def solved(self, slot: int, k: int) -> Vector:
        values: Vector = self.solves[slot, k]
        return values


def new_settings(kept: float, least_error: float) -> Vector:
    return np.array([kept, np.inf, least_error])  # a starting point need not be exact
