"""Shift factors and power flows from the Laplacian's factor, with each loss as its tangent.

A line's loss g·δ² becomes g·δ*·(2δ − δ*), half at each end. Those terms are small beside b·δ, so
they go to the right side, and the solve is repeated until they settle. Each island's last bus has
the angle 0, and takes up what is left over.
"""

from __future__ import annotations

from ..algebra.block import Pattern
from ..compiling.jit import kernel, part
from ..model.problem import Lines, Vector

_MOST_SOLVES = 200
_SETTLED = 1e-12


@part
def _solve(pattern: Pattern, factor: Vector, x: Vector) -> None:
    """From injections to angles, with the factor of `security.laplacian.eliminate`."""
    start, row = pattern.start, pattern.row
    for j in range(len(x)):
        for k in range(start[j], start[j + 1] if factor[j] != 0.0 else start[j]):
            x[row[k]] += factor[k] * x[j]
    for j in range(len(x) - 1, -1, -1):
        angle = factor[j] * x[j]
        for k in range(start[j], start[j + 1] if factor[j] != 0.0 else start[j]):
            angle += factor[k] * x[row[k]]
        x[j] = angle


@part
def _settles(x: Vector, new: Vector) -> bool:
    """Replace x, and say whether that changed next to nothing."""
    change, size = 0.0, 0.0
    for bus in range(len(x)):
        change, size = change + abs(new[bus] - x[bus]), size + abs(new[bus])
        x[bus] = new[bus]
    return change <= _SETTLED * size


@kernel
def shift_factors(
    pattern: Pattern, factor: Vector, lines: Lines, at: Vector, terms: Vector, work: Vector
) -> bool:
    """Weights on the buses' balances whose sum has these terms in the angles, for tangents `at` δ*.

    `work` has three rows: the weights of the last buses by bus, the result, and scratch. Returns
    whether they settled.
    """
    base, weights, new = work[0], work[1], work[2]
    for bus in range(len(base)):
        weights[bus] = base[bus]
    for _ in range(_MOST_SOLVES):
        for bus in range(len(base)):
            new[bus] = terms[bus]
        for k in range(len(at)):
            i, j = lines.start[k], lines.end[k]
            lost = lines.g[k] * at[k] * (weights[i] + weights[j])
            new[i] -= lost
            new[j] += lost
        _solve(pattern, factor, new)
        for bus in range(len(base)):
            new[bus] += base[bus]
        if _settles(weights, new):
            return True
    return False


@kernel
def power_flow(
    pattern: Pattern,
    factor: Vector,
    lines: Lines,
    at: Vector,
    net: Vector,
    theta: Vector,
    new: Vector,
) -> None:
    """Move `theta` to the angles of these net injections. `new` is scratch."""
    for _ in range(_MOST_SOLVES):
        for bus in range(len(new)):
            new[bus] = net[bus]
        for k in range(len(at)):
            i, j, shifted = lines.start[k], lines.end[k], lines.b[k] * lines.shift[k]
            delta = theta[i] - theta[j] - lines.shift[k]
            half_loss = lines.g[k] * at[k] * (delta - 0.5 * at[k])
            new[i] += shifted - half_loss
            new[j] -= shifted + half_loss
        _solve(pattern, factor, new)
        if _settles(theta, new):
            return
