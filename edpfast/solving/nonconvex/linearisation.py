"""The equations at a search's answer, with each unit kept to the smooth stretch that it is on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...kernels.model.problem import AT_MAX, AT_MIN, FREE, PRICE, Problem, Sides, Vector
from ...kernels.model.scenario import NO_OWNER, Scenarios
from ...kernels.nonconvex.segments import cost_on, extent, slope_on
from ...network.cost_curves import CostCurves, nearest_points
from ...network.network import Network
from ..linearisation import Linearisation
from ..search_result import SearchResult

_NEAR = 1e-9  # pu from a limit, and the share by which the slopes on both sides may differ


class LocalCosts(NamedTuple):
    """The non-convex units that run, and their curves at their outputs, in MW and $/h."""

    unit: IndexArray
    curvature: FloatArray  # NaN at a kink, a jump or a limit
    cost: FloatArray  # these two are of the part that cost_scale multiplies
    slope: FloatArray


def local_costs(costs: CostCurves, scenario: Scenarios, p: FloatArray) -> LocalCosts:
    zeros = np.zeros_like(scenario.cost_scale)
    unscaled = scenario._replace(cost_scale=zeros + 1, cost_adder=zeros, emission_price=zeros)
    fleet, own = costs.fleet(scenario), costs.fleet(unscaled).segments
    units = np.flatnonzero(costs.nonconvex & scenario.unit_on[0])
    local = LocalCosts(units, *np.empty((3, len(units))))
    for k, point in enumerate(nearest_points(fleet, units, p[units])):
        (lo, falling, _), (hi, rising, c2) = (
            extent(fleet, units[k], point, way) for way in (-1, 1)
        )
        segment, at = fleet.segments[point.segment], point.p
        ripple = segment.e * abs(np.sin(segment.f * (at - segment.origin)))
        is_smooth = lo < at < hi and abs(falling - rising) <= _NEAR * abs(falling)
        local.curvature[k] = 2 * c2 - segment.f**2 * ripple if is_smooth else np.nan
        local.cost[k], local.slope[k] = (
            cost_on(own[point.segment], at),
            slope_on(own[point.segment], at, at),
        )
    return local


def local_problem(
    network: Network,
    search: SearchResult,
    local: LocalCosts,
    point: tuple[Problem, Vector, Sides],
) -> tuple[Problem, Sides]:
    """With the true curvatures, and with equal limits for a unit that is held by a kink."""
    (problem, x, side), owner = point, network.grid.pieces.owner
    own, p = len(owner), x[2 * len(problem.load) :]
    lo, hi, side = problem.lo.copy(), problem.hi.copy(), side.copy()
    c2, c1 = problem.units.c2.copy(), problem.units.c1.copy()
    k = np.flatnonzero((owner != NO_OWNER) & ~np.isnan(search.p)[owner])
    side[k] = np.where(p[k] <= lo[k] + _NEAR, AT_MIN, np.where(p[k] >= hi[k] - _NEAR, AT_MAX, FREE))
    k = np.searchsorted(owner[owner != NO_OWNER], local.unit)  # a first piece holds all the output
    held = np.isnan(local.curvature)
    c2[k] = np.where(held, 0.0, local.curvature / 2)
    c2[k] *= network.grid.base_mva**2 / problem.typical[PRICE]
    c1[k] -= 2 * c2[k] * p[k]
    lo[k[held]] = hi[k[held]] = p[k[held]]
    if len(c2) > own and lo[own] == -hi[own] and p[own] == 0:  # a search on one bus sheds nothing
        lo[own] = hi[own] = 0.0
    return problem._replace(units=problem.units._replace(c2=c2, c1=c1), lo=lo, hi=hi), side


class KronLinearisation(Linearisation):
    """Kron's losses couple all units of the one bus, so the Jacobian is dense."""

    def __init__(
        self,
        problem: Problem,
        x: Vector,
        side: Sides,
        network: Network,
        losses: FloatArray,
    ) -> None:
        super().__init__(problem, x, side, network.pattern)
        owner, mw = network.grid.pieces.owner, network.grid.base_mva
        own = slice(2, 2 + len(owner))
        b = losses[np.ix_(owner, owner)]
        self._jacobian = jacobian = np.diag(np.append((0.0, 0.0), 2 * problem.units.c2))
        jacobian[own, own] += 2 * x[1] * mw * b
        jacobian[1, 2:] = -1.0
        jacobian[1, own] += 2 * (b @ x[own] * mw + losses[-1, owner])
        jacobian[2:, 1] = jacobian[1, 2:]
        self._free = np.append(1, 2 + np.flatnonzero(self.side == FREE))

    def solve(self, f: Vector) -> Vector:
        d = self._adjoint(f)[0]
        return np.where(np.isnan(d[1]), np.nan, d)

    def _adjoint(self, f: Vector) -> tuple[Vector, Vector]:
        d, free = np.zeros(len(f)), self._free
        d[free] = np.linalg.lstsq(self._jacobian[np.ix_(free, free)], f[free], rcond=1e-12)[0]
        rest = f - self._jacobian @ d
        d[1] = d[1] if len(free) > 1 else np.nan
        return d, rest
