"""What branch and bound adds to an answer, as plain data."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..array_types import FloatArray
from ..kernels.model.problem import PRICE, Problem

AGREEMENT = 1e-6  # of a bound and a cost, which two solvers have each rounded


class SearchResult(NamedTuple):
    # By unit, and NaN for one that the convex solver dispatched.
    p: FloatArray  # exact, since rounding could cross into a zone or to a costlier fuel
    unit_cost: FloatArray
    # By piece, in $/h and pu: costs with the true slopes at p, for the multipliers of its limits.
    c2: FloatArray
    c1: FloatArray
    bound: float
    nodes: int
    proven: bool
    timed_out: bool

    def priced(self, problem: Problem) -> Problem:
        c2, c1, level = problem.units.c2.copy(), problem.units.c1.copy(), problem.typical[PRICE]
        c2[: len(self.c2)], c1[: len(self.c1)] = self.c2 / level, self.c1 / level
        return problem._replace(units=problem.units._replace(c2=c2, c1=c1))


def checked_bound(cost: float, bound: float) -> float:
    """A bound that a feasible cost is clearly under proves nothing."""
    return min(bound, cost) if relative_gap(cost, bound) >= -AGREEMENT else -math.inf


def relative_gap(cost: float, bound: float) -> float:
    return (cost - bound) / max(abs(cost), 1.0)
