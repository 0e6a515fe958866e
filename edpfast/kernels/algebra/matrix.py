"""The Newton system, reduced to one 2×2 block (θ, λ) a bus.

Every element has a weight. A unit's is its price response, ∂p/∂λ: zero when it is fixed. A line's
is its penalty weight, ∂ν/∂(scale·δ): zero when it is free. Eliminating p and ν leaves

    [ H   Nᵀ ]    H: Laplacian with weights curvature + penalty weight·scale²
    [ N   −D ]    N: derivative of the flows that leave each bus;  D: Σ price response

whose pattern is the bus graph, whatever is binding. A block is stored as [θθ, θλ, λθ, λλ].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import inline, kernel, part
from ..compiling.quads import Quad, add_block, add_pair, entry, quad, store, swapped, transposed
from ..compiling.skipping import next_nonzero
from ..model.equations import across, add_multiplier, end_slopes
from ..model.problem import POWER, Index, Problem, Sides, Vector, earnings, inject, sections

Blocks = NDArray[np.float64]  # one row of 4 a block, the n diagonal blocks first

# The matrix is singular until each island's last bus keeps its angle. If no unit of the island
# can move, that bus keeps its price too.
UNPINNED, ANGLE_PINNED, BOTH_PINNED = 0, 1, 2
# Keeps prices determined when one unit is all that can move in two balances.
_LINK_EXCESS = 1.0 + 1e-13
PENALTY_WEIGHT = 1e10  # of a binding line or side row, in price levels per typical output


class Csr(NamedTuple):
    """The pattern of the whole symmetric matrix. A block's rows are two pairs of its data."""

    indices: NDArray[np.int32]
    indptr: NDArray[np.int32]
    pairs: Index  # by block of the factor: where its two rows stand, and those of its mirror


@inline
def _add_rows(data: Blocks, top: int, bottom: int, value: Quad) -> None:
    add_pair(data, top, value)
    add_pair(data, bottom, swapped(value))


@inline
def _add(data: Blocks, csr: Csr | None, block: int, value: Quad) -> None:
    """Add to a block on the diagonal, or below it."""
    if csr is None:
        add_block(data, block, value)
    else:
        _add_rows(data, csr.pairs[block, 0], csr.pairs[block, 1], value)


@inline
def _add_below(
    data: Blocks, csr: Csr | None, block: int, start: int, end: int, value: Quad
) -> None:
    """Add to the block (end, start).

    Shifting all angles alike changes nothing, so a diagonal block's θ column is minus the sum of
    the others in its row. The block factorization takes that sum itself, and needs no mirror.
    """
    _add(data, csr, block, value)
    if csr is not None:
        _add_rows(data, csr.pairs[block, 2], csr.pairs[block, 3], transposed(value))
        h, upper, lower = -entry(value, 0), -entry(value, 1), -entry(value, 2)
        _add(data, csr, start, quad(h, upper, upper, 0.0))
        _add(data, csr, end, quad(h, lower, lower, 0.0))


@part
def _assemble_links(
    problem: Problem, weight: Vector, data: Blocks, csr: Csr | None, pinned: Sides
) -> None:
    """What DC lines and side rows add."""
    units, terms, pair = problem.units, problem.terms, 0
    for u in range(len(units.bus)):
        for k in range(units.first[u], units.first[u + 1]):
            bus, gain, other = units.links[k]["bus"], units.links[k]["gain"], units.gain[u]
            _add(data, csr, bus, quad(0.0, 0.0, 0.0, -weight[u] * gain * gain * _LINK_EXCESS))
            if weight[u] != 0.0:
                pinned[problem.island[bus]] = ANGLE_PINNED
            for before in range(units.first[u], k + 1):
                value = quad(0.0, 0.0, 0.0, -weight[u] * gain * other)
                _add_below(data, csr, units.block[pair], bus, bus, value)
                pair, other = pair + 1, units.links[before]["gain"]
    for k in range(len(terms)):
        row, bus, factor = terms[k]["row"], terms[k]["bus"], terms[k]["factor"]
        value = quad(0.0, 0.0, factor, 0.0) if row > bus else quad(0.0, factor, 0.0, 0.0)
        _add_below(data, csr, terms[k]["block"], min(row, bus), max(row, bus), value)
    for row in range(len(pinned)):
        if problem.side_row[row]:
            _add(data, csr, row, quad(0.0, 0.0, 0.0, -problem.typical[POWER] / PENALTY_WEIGHT))
            pinned[row] = ANGLE_PINNED


@kernel
def assemble(
    problem: Problem, values: Vector, weight: Vector, data: Blocks, csr: Csr | None, pinned: Sides
) -> None:
    """Fill the matrix for a Jacobian's values, divided by their last entry.

    `data` is that of the CSR matrix, or with no such pattern, the lower triangle's blocks.
    """
    for block in range(len(data)):
        store(data, block, quad(0.0, 0.0, 0.0, 0.0))
    add_units(problem, weight, data, csr, pinned)
    add_lines(problem, values, weight, data, csr, 0, len(problem.lines.b))


@inline
def add_units(
    problem: Problem, weight: Vector, data: Blocks, csr: Csr | None, pinned: Sides
) -> None:
    """All but the lines' part of the matrix."""
    units, island = problem.units, problem.island
    for bus in range(len(island)):
        pinned[bus] = BOTH_PINNED if island[bus] == bus else UNPINNED
    for u in range(len(units.bus)):
        i, response, gain = units.bus[u], weight[u], units.gain[u]
        if response != 0.0:
            _add(data, csr, i, quad(0.0, 0.0, 0.0, -response * gain * gain))
            pinned[island[i]] = ANGLE_PINNED
    if len(units.links) + len(problem.terms):
        _assemble_links(problem, weight, data, csr, pinned)


@inline
def add_lines(
    problem: Problem,
    values: Vector,
    weight: Vector,
    data: Blocks,
    csr: Csr | None,
    begin: int,
    end: int,
) -> None:
    lines, m, share = problem.lines, len(problem.lines.b), 1.0 / values[-1]
    penalty, curvature, loss_slope = weight[len(problem.units.bus) :], values[:m], values[m:]
    for k in range(np.uint64(begin), np.uint64(end)):
        h = share * curvature[k] + penalty[k] * lines.scale[k] * lines.scale[k]
        slope_i, slope_j = end_slopes(lines.b[k], share * loss_slope[k])
        value = quad(-h, -slope_i, slope_j, 0.0)
        _add_below(data, csr, lines.block[k], lines.start[k], lines.end[k], value)


@kernel
def pin(pinned: Sides, csr: Csr, data: Vector) -> None:
    """Make each pinned row and column the identity's."""
    indices, indptr, _ = csr
    for bus in range(len(pinned)):
        for row in range(2 * bus, 2 * bus + int(pinned[bus])):
            for k in range(indptr[row], indptr[row + 1]):
                mirror = indptr[indices[k]]
                while indices[mirror] != row:
                    mirror += 1
                data[k] = data[mirror] = indices[k] == row


@kernel
def condense(problem: Problem, weight: Vector, f: Vector, d: Vector) -> None:
    """Start solving J·d = f: leave the reduced system's right side in d's bus rows."""
    lines = problem.lines
    f_bus, f_unit, f_line = sections(problem, f)
    for row in range(len(f_bus)):
        d[row] = f_bus[row]
    for u in range(len(f_unit)):
        inject(problem.units, u, weight[u] * f_unit[u], d)
    penalty = weight[len(f_unit) :]
    k = next_nonzero(penalty, 0)
    while k < len(penalty):
        add_multiplier(lines, k, penalty[k] * f_line[k], d)
        k = next_nonzero(penalty, k + 1)


@kernel
def expand(problem: Problem, weight: Vector, f: Vector, d: Vector) -> None:
    """Finish solving J·d = f: find d's p and ν from its θ and λ."""
    lines = problem.lines
    _, f_unit, f_line = sections(problem, f)
    _, p, nu = sections(problem, d)
    for u in range(len(p)):
        p[u] = weight[u] * (f_unit[u] + earnings(problem.units, u, d))
    for k in range(len(nu)):
        nu[k] = 0.0
    penalty = weight[len(p) :]
    k = next_nonzero(penalty, 0)
    while k < len(penalty):
        nu[k] = penalty[k] * (lines.scale[k] * across(lines, k, d) - f_line[k])
        k = next_nonzero(penalty, k + 1)
