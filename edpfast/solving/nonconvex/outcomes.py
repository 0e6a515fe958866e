"""The answer or the error with which either branch-and-bound search ends."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...errors import ConvergenceError, InfeasibleError
from ...kernels.model.problem import PRICE, Flags, Problem
from ...kernels.model.scenario import Scenarios
from ...kernels.nonconvex.cost_curves import apply_points
from ...kernels.nonconvex.segments import Records, Segments
from ...network.cost_curves import CostCurves
from ...network.network import Network
from ...text.strings import exact
from ..attempt import Answer
from ..caveats import TIMED_OUT
from ..search_result import SearchResult


def check_outputs_exist(network: Network, scenario: Scenarios, fleet: Segments) -> None:
    """Refuse a unit that is left with no output at all."""
    units = len(network.case.gen)
    if np.count_nonzero(count := fleet.start[1 : units + 1] - fleet.start[:units]) < units:
        row = int(count.argmin())
        raise infeasible(
            network,
            f"No feasible dispatch: the zones and segments of {network.case._label('gen', row)} "
            f"allow no output from {exact(scenario.pmin[0, row])} to "
            f"{exact(scenario.pmax[0, row])} MW.",
        )


def infeasible(
    network: Network, message: str, shortfall: FloatArray | None = None, proven: bool = True
) -> InfeasibleError:
    shortfall = np.zeros(len(network.case.bus)) if shortfall is None else shortfall
    return InfeasibleError(message, proven, shortfall, np.empty(0, np.intp))


def nothing_found(nodes: int, timed_out: bool) -> ConvergenceError:
    why = TIMED_OUT if timed_out else "The search ended"
    advice = " Raise time_limit, or pass shed_cost." if timed_out else " Try shed_cost."
    return ConvergenceError(
        f"No convergence: {why} after {nodes:,} nodes, with neither a dispatch nor a proof that "
        f"there is none.{advice}"
    )


def final_answer(
    network: Network,
    costs: CostCurves,
    plain: Problem,
    answer: Answer,
    best: tuple[Segments, Records, Flags],
    progress: tuple[float, int, bool, bool],
    penalty: FloatArray | None = None,
) -> Answer:
    """The answer in the pieces of the plain problem, with the flagged units at their points.

    `penalty` is what a MW more of each unit costs in Kron's losses.
    """
    (fleet, points, searched), grid, problem = best, network.grid, answer.problem
    own, level = len(grid.units.bus), plain.typical[PRICE]
    c2, c1, by_unit = plain.units.c2 * level, plain.units.c1 * level, np.empty((2, len(searched)))
    outputs, flags = answer.x[2 * len(plain.load) :], (searched, costs.nonconvex)
    apply_points(fleet, points, flags, grid.pieces, grid.base_mva, (c2, c1, outputs), by_unit)
    if penalty is not None:
        c1 += penalty[grid.pieces.owner] * grid.base_mva
    search = SearchResult(by_unit[0], by_unit[1], c2, c1, *progress)
    problem.lo[:own], problem.hi[:own] = plain.lo[:own], plain.hi[:own]
    return answer._replace(problem=search.priced(problem), search=search)
