"""Conjugate gradients that keep their directions, so that a second right side starts ahead.

A point is one row: [what the chains' units earn | the residual | its share of each solve]. A
direction is the change in such a row. Residuals are outputs of those units, so a residual times
an x is that residual times the earnings at x.
"""

from __future__ import annotations

from ..compiling.jit import summing_kernel
from ..model.problem import Vector


@summing_kernel
def _inner(size: int, a: Vector, b: Vector) -> float:
    """The inner product: a's earnings times b's residual."""
    earned, residual, total = a[:size], b[size:], 0.0
    for k in range(size):
        total += earned[k] * residual[k]
    return total


@summing_kernel
def add_multiple(multiple: float, source: Vector, out: Vector) -> None:
    for k in range(len(out)):
        out[k] += multiple * source[k]


@summing_kernel
def minimise(directions: Vector, curvature: Vector, size: int, point: Vector) -> None:
    """Move the point along conjugate directions, until its residual is orthogonal to them all."""
    for i in range(len(directions)):
        add_multiple(-_inner(size, directions[i], point) / curvature[i], directions[i], point)


@summing_kernel
def extend(directions: Vector, curvature: Vector, size: int, point: Vector) -> None:
    """Make the last direction conjugate to the others, and move the point along it."""
    last = len(directions) - 1
    minimise(directions[:last], curvature, size, directions[last])
    curvature[last] = _inner(size, directions[last], directions[last])
    minimise(directions[last:], curvature[last:], size, point)
