"""The Newton system, reduced to one 2×2 block (θ, λ) a bus.

Every box has a weight. A unit's is its give, ∂p/∂λ: zero when it is fixed. A line's is its
stiffness, ∂ν/∂(scale·δ): zero when it is free. Eliminating p and ν leaves

    [ H   Nᵀ ]    H: Laplacian with weights curvature + stiffness·scale²
    [ N   −D ]    N: derivative of the flows that leave each bus;  D: Σ give

whose pattern is the bus graph, whatever is binding. A block is stored as [θθ, θλ, λθ, λλ].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import kernel
from ..compiling.quads import load, quad, store
from ..model.equations import across, end_slopes, pull_on
from ..model.problem import Index, Problem, Sides, Vector, earnings, inject, sections

Blocks = NDArray[np.float64]  # one row of 4 a block, the n diagonal blocks first

# The matrix is singular until each island's last bus keeps its angle. If no unit of the island
# can move, that bus keeps its price too.
UNPINNED, ANGLE_PINNED, BOTH_PINNED = 0, 1, 2
# Keeps the prices of two islands determined when only the DC line between them can move.
_LINK_EXCESS = 1.0 + 1e-13


class Csr(NamedTuple):
    data: Vector
    indices: NDArray[np.int32]
    indptr: NDArray[np.int32]


@kernel
def assemble(
    problem: Problem, values: Vector, weight: Vector, blocks: Blocks, pinned: Sides
) -> None:
    """Fill the lower triangle for a Jacobian's values, divided by their last entry.

    Of a diagonal block only λλ is set. The rest follows from the other blocks, since turning all
    angles alike changes nothing.
    """
    lines, units, island = problem.lines, problem.units, problem.island
    for block in range(len(blocks)):
        store(blocks, block, quad(0.0, 0.0, 0.0, 0.0))
    for bus in range(len(island)):
        pinned[bus] = BOTH_PINNED if island[bus] == bus else UNPINNED
    for u in range(len(units.bus)):
        i, j, give, gain = units.bus[u], units.source[u], weight[u], units.gain[u]
        if give == 0.0:
            continue
        blocks[i, 3] -= give * gain * gain
        pinned[island[i]] = ANGLE_PINNED
        if j != i:
            blocks[j, 3] -= give * _LINK_EXCESS
            blocks[units.block[u], 3] += give * gain
            pinned[island[j]] = ANGLE_PINNED
    m, share = len(lines.b), 1.0 / values[-1]
    stiffness, curvature, tilt = weight[len(units.bus) :], values[:m], values[m:]
    for k in range(m):
        between = lines.block[k]
        h = share * curvature[k] + stiffness[k] * lines.scale[k] * lines.scale[k]
        slope_i, slope_j = end_slopes(lines.b[k], share * tilt[k])
        store(blocks, between, load(blocks, between) + quad(-h, -slope_i, slope_j, 0.0))


@kernel
def fill_csr(blocks: Vector, source: Index, pinned: Sides, csr: Csr) -> None:
    """Fill the whole symmetric matrix from the flattened blocks. A pinned row is the identity's."""
    data, indices, indptr = csr
    for row in range(len(indptr) - 1):
        own_angle, on_angles, diagonal = row - row % 2, 0.0, 0
        for k in range(indptr[row], indptr[row + 1]):
            data[k] = blocks[source[k]]
            if indices[k] == own_angle:
                diagonal = k
            elif indices[k] % 2 == 0:
                on_angles += data[k]
        data[diagonal] = -on_angles
        if row % 2:  # and its mirror, one row up and one place on
            data[diagonal + 1 - (indptr[row + 1] - indptr[row])] = -on_angles
    for row in range(len(indptr) - 1):
        for k in range(indptr[row], indptr[row + 1]):
            if pinned[row // 2] > row % 2 or pinned[indices[k] // 2] > indices[k] % 2:
                data[k] = row == indices[k]


@kernel
def condense(problem: Problem, weight: Vector, f: Vector, d: Vector) -> None:
    """Start solving J·d = f: leave the reduced system's right side in d's bus rows."""
    lines = problem.lines
    f_bus, f_unit, f_line = sections(problem, f)
    for row in range(len(f_bus)):
        d[row] = f_bus[row]
    for u in range(len(f_unit)):
        inject(problem.units, u, weight[u] * f_unit[u], d)
    stiffness = weight[len(f_unit) :]
    for k in range(len(f_line)):
        if stiffness[k] != 0.0:
            pull_on(lines, k, stiffness[k] * f_line[k], d)


@kernel
def expand(problem: Problem, weight: Vector, f: Vector, d: Vector) -> None:
    """Finish solving J·d = f: find d's p and ν from its θ and λ."""
    lines = problem.lines
    _, f_unit, f_line = sections(problem, f)
    _, p, nu = sections(problem, d)
    for u in range(len(p)):
        p[u] = weight[u] * (f_unit[u] + earnings(problem.units, u, d))
    stiffness = weight[len(p) :]
    for k in range(len(nu)):
        nu[k] = 0.0
        if stiffness[k] != 0.0:
            nu[k] = stiffness[k] * (lines.scale[k] * across(lines, k, d) - f_line[k])
