"""One factorization and one solve of a horizon's matrix, from the parts beside this file."""

from __future__ import annotations

from typing import NamedTuple

from ..algebra import matrix
from ..algebra.block import Pattern
from ..algebra.matrix import Blocks
from ..compiling.jit import kernel
from ..limits.start import copy
from ..model.problem import POWER, Flags, Problem, Sides, Units, Vector
from . import border as borders
from . import chains as ramps
from . import conjugate
from .border import Border, Entries, Integers, Paths
from .chains import Chains, Gives
from .envelope import Envelope

# Where many schedules cost the same, rounding times a larger give would swamp the tolerance. This
# only damps the steps, since the residual stays exact.
_MOST_GIVE = 1e7  # in typical outputs per price level


class Factors(NamedTuple):
    """Of M, the matrix with some of the chains' rows cut."""

    chains: Chains
    gives: Gives
    steps: Pattern
    blocks: Blocks
    border: Border
    paths: Paths
    schur: Envelope


class Choice(NamedTuple):
    """The rows to choose from, and scratch for that."""

    entries: Entries
    score: Vector  # by step and chain
    cut: Flags  # the same
    by_node: Flags  # whether it is a row that is cut
    place: Integers  # by node
    weight: Vector  # by box
    pinned: Sides


class Directions(NamedTuple):
    """Of the conjugate gradients on one factorization."""

    rows: Vector  # see `conjugate`. The last one is the point
    curvature: Vector  # for each of the others
    solves: Vector  # a row for M⁻¹ times each residual so far, and at least one more
    tables: Vector  # scratch: three of them, by step and chain


@kernel
def prepare(
    problem: Problem, values: Vector, weight: Vector, kept: int, choice: Choice, factors: Factors
) -> tuple[int, int, int, int]:
    """Assemble M, with about `kept` ramp rows a step.

    Returns the size of its border, of that one's envelope, and what `find_paths` does.
    """
    chains, gives, steps, blocks, border, paths, schur = factors
    most_give = _MOST_GIVE * problem.typical[POWER]
    for u in range(len(problem.units.bus)):
        weight[u] = most_give if weight[u] > most_give else weight[u]
    copy(weight, choice.weight)
    ramps.sweep(chains, problem, weight, gives, choice.score)
    ramps.choose(choice.score, kept, choice.cut)
    ramps.cut_rows(chains, gives, choice.cut, choice.by_node, choice.weight)
    matrix.assemble(problem, values, choice.weight, blocks, None, choice.pinned)
    count = borders.select(choice.entries, choice.by_node, blocks, choice.place, border)
    size = borders.find_envelope(border, schur.first[:count], schur.origin)
    most, pairs = borders.find_paths(steps, border, paths)
    return count, size, most, pairs


@kernel
def _solve_cut(factors: Factors, size: int, x: Vector) -> None:
    _, _, steps, blocks, border, paths, schur = factors
    borders.solve_bordered(steps, blocks, border, paths, schur, size, x)


@kernel
def solve(
    factors: Factors,
    size: int,
    units: Units,
    known: Directions,
    count: int,
    error: float,
    x: Vector,
) -> tuple[int, bool]:
    """Replace x by the solution, with a border of this size and `count` directions known.

    Returns how many are known then, and whether the balances came within the error.
    """
    chains, gives, rows = factors.chains, factors.gives, known.rows
    b, v, residual, point = known.tables[0], known.tables[1], known.tables[2], rows[-1]
    ramps.take_rows(chains, gives, x, b, residual)
    ramps.add_outputs(chains, units, residual, x)
    _solve_cut(factors, size, x)
    ramps.respond(chains, units, gives, x, v, residual)
    conjugate.pack(v, residual, point)
    conjugate.minimise(rows[:count], known.curvature, v.size, point)
    while True:
        conjugate.unpack(point, v, residual)
        z = known.solves[count]
        for k in range(len(z)):
            z[k] = 0.0
        ramps.add_outputs(chains, units, residual, z)
        close = not conjugate.largest(z) > error  # NaN too: the loops report that as divergence
        if close or count + 1 == len(known.solves):
            break
        _solve_cut(factors, size, z)
        ramps.respond(chains, units, gives, z, v, residual)
        conjugate.pack(v, residual, rows[count])
        conjugate.add_multiple(-1.0, point[v.size :], rows[count, v.size : 2 * v.size])
        rows[count, 2 * v.size + count] = 1.0
        count += 1
        conjugate.extend(rows[:count], known.curvature, v.size, point)
    for k in range(count):
        conjugate.add_multiple(point[2 * v.size + k], known.solves[k], x)
    ramps.give_rows(chains, gives, v, b, x)
    return count, close
