"""What branch and bound adds to an answer, as plain data."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..array_types import FloatArray
from ..kernels.model.problem import PRICE, Problem
from ..text.strings import percent

TIMED_OUT = "The time limit ended the search"
AGREEMENT = 1e-6  # of a bound and a cost, which two solvers have each rounded
MORE_TIME = "Raise time_limit for a smaller gap."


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

    def caveat(self, cost: float) -> str:
        """A sentence if the time ran out, or ""."""
        if not self.timed_out:
            return ""
        return (
            f"{TIMED_OUT} at a gap of {relative_gap(cost, self.bound):.1e}: "
            f"the dispatch is feasible, and at most {cost - self.bound:,.6g} $/h above the optimum."
        )


def schedule_caveat(cost: float, bound: float, cause: str, advice: str) -> str:
    """For a schedule whose search ended early, with its cost and bound in $."""
    if bound == -math.inf:
        return f"{cause} with no bound: the schedule is feasible. {advice}"
    return (
        f"{cause} at a gap of {percent(relative_gap(cost, bound))}: the schedule is feasible, and "
        f"at most {cost - bound:,.2f} $ above the optimum. {advice}"
    )


def checked_bound(cost: float, bound: float) -> float:
    """A bound that a feasible cost is clearly under proves nothing."""
    return min(bound, cost) if relative_gap(cost, bound) >= -AGREEMENT else -math.inf


def relative_gap(cost: float, bound: float) -> float:
    return (cost - bound) / max(abs(cost), 1.0)
