"""Convex relaxations of a network's non-convex problem, solved by its convex solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.model.problem import FIXED_COST, PRICE, Problem
from ...kernels.model.scenario import NO_OWNER, Scenarios
from ...kernels.nonconvex.envelopes import Envelopes, overestimate, underestimate
from ...kernels.nonconvex.segments import SEGMENT, Records
from ...kernels.results.readout import Totals
from ...network.cost_curves import CostCurves, nearest_points
from ..attempt import Answer
from ..certificates import cost_error
from ..convex import ConvexSolver


class RelaxedSolution(NamedTuple):
    """Arrays are by unit, and 0 for those whose costs are convex."""

    answer: Answer
    totals: Totals
    cost_error: float  # $/h by which the relaxation's optimum may be less than its cost
    p: FloatArray
    points: Records  # the allowed ones that are nearest to p
    excess: FloatArray  # what those cost more than the relaxation says
    distance: FloatArray  # MW between p and its point, or 0 if p is allowed

    @property
    def cost(self) -> float:
        """The true one, or infinity if some output is not allowed."""
        return np.inf if self.distance.any() else self.totals.cost + float(self.excess.sum())


class Relaxation:
    def __init__(
        self, solver: ConvexSolver, costs: CostCurves, scenario: Scenarios, problem: Problem
    ) -> None:
        self._solver, self._scenario, self._problem = solver, scenario, problem
        self.searched = costs.nonconvex & scenario.unit_on[0]
        self.fleet = costs.fleet(scenario, self.searched)
        owner = solver.network.grid.pieces.owner
        self._pieces = np.flatnonzero(self.searched[owner] & (owner != NO_OWNER))
        self._owner, self._units = owner[self._pieces], np.arange(len(self.searched))
        start = np.searchsorted(self._owner, np.arange(len(self._units) + 1)).astype(np.int64)
        size = int((np.diff(start) + 3 * np.diff(self.fleet.start)).max())
        pieces = np.zeros(len(self._pieces), SEGMENT)
        self._envelopes = Envelopes(start, pieces, np.zeros(size, SEGMENT), np.empty(size))

    def solve_lower(self, domains: Records) -> RelaxedSolution:
        """With costs under the true ones, so its optimum is a lower bound on these domains."""
        underestimate(self.fleet, domains, self._envelopes)
        return self._solve()

    def solve_upper(self, points: Records) -> RelaxedSolution:
        """With costs that touch the true ones from above, so its solution costs no more."""
        overestimate(self.fleet, points, self._envelopes)
        return self._solve()

    def _solve(self) -> RelaxedSolution:
        solver, pieces, count = self._solver, self._envelopes.pieces, len(self._units)
        answer, totals = solver.solve(self._scenario, self._with_envelopes(), True)
        x = answer.x[2 * len(self._problem.load) + self._pieces] * solver.network.grid.base_mva
        p = np.bincount(self._owner, x, count).astype(float)
        by_piece = (pieces["c2"] * x + pieces["c1"]) * x + pieces["c0"]
        points = nearest_points(self.fleet, self._units, p)
        distance = abs(points["p"] - p)
        distance[distance <= 1e-9 * (1.0 + abs(p))] = 0.0
        slack = cost_error(answer.problem, answer.x, totals.cost, solver.options.tol)
        excess = points["cost"] - np.bincount(self._owner, by_piece, count)
        return RelaxedSolution(answer, totals, slack, p, points, excess, distance)

    def _with_envelopes(self) -> Problem:
        plain, pieces, at = self._problem, self._envelopes.pieces, self._pieces
        mw, level = self._solver.network.grid.base_mva, plain.typical[PRICE]
        lo, hi, c2, c1 = plain.lo.copy(), plain.hi.copy(), *map(np.copy, plain.units[2:4])
        lo[at], hi[at] = pieces["lo"] / mw, pieces["hi"] / mw
        c2[at], c1[at] = pieces["c2"] * (mw**2 / level), pieces["c1"] * (mw / level)
        typical = plain.typical.copy()
        typical[FIXED_COST] += pieces["c0"].sum()
        units = plain.units._replace(c2=c2, c1=c1)
        return plain._replace(units=units, lo=lo, hi=hi, typical=typical)
