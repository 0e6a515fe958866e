"""Branches' flows at mid-line, b·δ, as terms of side rows."""

from __future__ import annotations

import numpy as np

from ...kernels.model.problem import Problem, Vector
from ..network import Network
from ..side_rows import Entries


def on_flows(
    network: Network, problem: Problem, weights: Entries, rows: int
) -> tuple[Entries, Vector]:
    """Weights on flows from `from` to `to`, as entries on the angles and a constant by row."""
    lines, (row, k, weight) = problem.lines, weights
    factor = weight * network.direction[k] * lines.b[k]
    ends = np.concatenate((lines.start[k], lines.end[k]))
    angles = Entries(np.concatenate((row, row)), ends, np.concatenate((factor, -factor)))
    return angles, np.bincount(row, -factor * lines.shift[k], rows).astype(float)


def line_flows(problem: Problem, x: Vector) -> Vector:
    """In pu, and in the lines' own direction."""
    lines, theta = problem.lines, x[: 2 * len(problem.load) : 2]
    return lines.b * (theta.take(lines.start) - theta.take(lines.end) - lines.shift)
