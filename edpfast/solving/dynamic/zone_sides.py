"""The side of each prohibited zone that leaves the least imbalance, by a MILP.

A binary y picks a unit's segment in a step, and its output is within Σ lo·y and Σ hi·y.
"""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from .model import SPARE, Model

_MOST_NODES = 200  # a count, so that the same call gives the same answer


def choose_sides(elastic: Model, p: FloatArray, seconds: float) -> FloatArray | None:
    """The outputs of the case's units, with Kron's losses as their tangent at p."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    (segments, start, up, down, *_), (steps, units) = elastic.problem, elastic.shape
    (lost, slope), size, count = elastic.lost(p), p.size, len(segments)
    lo, hi = segments["lo"] / elastic.power, segments["hi"] / elastic.power

    def by_segment(factors: FloatArray) -> sparse.csr_array:
        return sparse.csr_array((factors, np.arange(count), start), (size, count))

    output = sparse.eye_array(size)
    rise = sparse.eye_array(size - units, size, k=units) - sparse.eye_array(size - units, size)
    delivered = sparse.csr_array(
        ((1 - slope).ravel(), np.arange(size), np.arange(steps + 1) * units)
    )
    need = (elastic.load + lost - (slope * p).sum(axis=1)) / elastic.power
    ramps = -down[1:].ravel() / elastic.power, up[1:].ravel() / elastic.power
    families = (
        ([output, -by_segment(lo)], 0.0, np.inf),
        ([output, -by_segment(hi)], -np.inf, 0.0),
        ([sparse.csr_array((size, size)), by_segment(np.ones(count))], 1.0, 1.0),
        ([rise, sparse.csr_array((size - units, count))], *ramps),
        ([delivered, sparse.csr_array((steps, count))], need, need),
    )
    cost, is_binary = np.zeros(p.shape), np.arange(size + count) >= size
    cost[:, -SPARE:] = np.outer(elastic.hours, (1.0, -1.0))
    x = milp(
        np.append(cost, np.zeros(count)),
        integrality=is_binary,
        bounds=Bounds(np.where(is_binary, 0.0, -np.inf), np.where(is_binary, 1.0, np.inf)),
        constraints=[LinearConstraint(sparse.hstack(row), *limits) for row, *limits in families],
        options={"node_limit": _MOST_NODES, "time_limit": seconds},
    ).x
    return None if x is None else x[:size].reshape(p.shape)[:, :-SPARE] * elastic.power
