"""What both searches make of their end: an answer, or an error."""

from __future__ import annotations

import numpy as np

from ...case import Table
from ...errors import ConvergenceError, InfeasibleError
from ...kernels.model.problem import PRICE, Flags, Problem
from ...kernels.model.scenario import NO_OWNER, Scenarios
from ...kernels.nonconvex.segments import Fleet, Records, outward_slopes
from ...network.build import Network
from ...network.shapes import Shapes
from ..attempt import Answer
from ..found import Found


def check_room(network: Network, scenario: Scenarios, fleet: Fleet) -> None:
    """Refuse a unit that is left with no output at all."""
    units = len(network.case.gen)
    if not (count := fleet.start[1 : units + 1] - fleet.start[:units]).all():
        row = int(count.argmin())
        raise infeasible(
            network,
            f"No feasible dispatch: the zones and segments of {network.case._label('gen', row)} "
            f"allow no output from {scenario.pmin[0, row]:g} to {scenario.pmax[0, row]:g} MW.",
        )


def infeasible(
    network: Network, message: str, shortfall: Table | None = None, proven: bool = True
) -> InfeasibleError:
    shortfall = np.zeros(len(network.case.bus)) if shortfall is None else shortfall
    return InfeasibleError(message, proven, shortfall, np.empty(0, np.intp))


def nothing_found(nodes: int, timed_out: bool) -> ConvergenceError:
    why = "The time limit ended the search" if timed_out else "The search ended"
    advice = " Raise time_limit, or pass shed_cost." if timed_out else " Try shed_cost."
    return ConvergenceError(
        f"No convergence: {why} after {nodes:,} nodes, with neither a dispatch nor a proof that "
        f"there is none.{advice}"
    )


def settled(
    network: Network,
    shapes: Shapes,
    plain: Problem,
    answer: Answer,
    best: tuple[Fleet, Records, Flags],
    progress: tuple[float, int, bool, bool],
    penalty: Table | None = None,
) -> Answer:
    """The answer in the pieces of the plain problem, with the flagged units at their points.

    `penalty` is what a MW more of each unit costs in Kron's losses.
    """
    (fleet, points, searched), (owner, lo, hi, offset, _) = best, network.grid.pieces
    mw, own, level = network.grid.base_mva, len(owner), plain.typical[PRICE]
    slopes = np.empty(len(searched))
    outward_slopes(fleet, points, slopes)
    p, cost = (np.where(searched, points[name][: len(slopes)], np.nan) for name in ("p", "cost"))
    moved = searched[owner] & (owner != NO_OWNER)
    bent = moved & shapes.bent[owner]
    c2 = np.where(bent, 0.0, plain.units.c2 * level)
    c1 = np.where(bent, slopes[owner] * mw, plain.units.c1 * level)
    if penalty is not None:
        c1 += penalty[owner] * mw
    found, problem = Found(p, cost, c2, c1, *progress), answer.problem
    outputs = np.minimum(np.maximum(p[owner] / mw, lo), hi) - offset
    np.copyto(answer.x[2 * len(plain.load) :][:own], outputs, where=moved)
    problem.lo[:own], problem.hi[:own] = plain.lo[:own], plain.hi[:own]
    return answer._replace(problem=found.priced(problem), found=found)
