"""Buses that nothing joins to the rest. An outage often leaves one, and its shortfall is a sum."""

from __future__ import annotations

import numpy as np

from ..core.optimise import Workspace, new_workspace
from ..kernels.limits.capacity import lacks_balance
from ..kernels.model.problem import AT_MAX, AT_MIN, FREE, PRICE, Problem, Vector
from ..network.links import links_of
from .shedding import margin_of, nearest_zero


def cut_off_shortfall(problem: Problem, tol: float) -> Vector:
    """By rank: the load less the nearest output at a bus that is alone, in pu, and else zero."""
    n, links = len(problem.load), links_of(problem.units)
    shortfall, surplus = np.zeros(n), np.zeros((n, 2))
    if lacks_balance(problem, tol, surplus):
        alone = np.bincount(problem.island, minlength=n) == 1  # by island: its last bus
        alone[links.bus] = alone[problem.units.bus[links.unit]] = False
        (buses,) = alone.nonzero()
        nearest = nearest_zero(*surplus[buses].T)
        shortfall[buses] = np.where(abs(nearest) > margin_of(problem, tol), -nearest, 0.0)
    return shortfall


def warm_start(problem: Problem, last: Workspace, shortfall: Vector) -> Workspace:
    """The last solution, for a problem whose further units, if any, shed the shortfall."""
    work, n, units = new_workspace(problem), len(problem.load), problem.units
    own, level = len(last.side) - len(problem.lines.b), last.level[0]
    added = slice(own, len(units.bus))
    bus, cost, lo, hi = units.bus[added], units.c1[added], problem.lo[added], problem.hi[added]
    missing = shortfall.take(units.bus)
    shed = np.minimum(np.maximum(missing[own:], lo), hi)
    side = np.where(shed == lo, AT_MIN, np.where(shed == hi, AT_MAX, FREE))
    np.concatenate((last.side[:own], side, last.side[own:]), out=work.side)
    np.concatenate((last.x[: 2 * n + own], shed, last.x[2 * n + own :]), out=work.x)
    (used,), (alone,) = (shed != 0).nonzero(), (missing[:own] != 0).nonzero()
    work.x[2 * bus[used] + 1] = cost[used] * problem.typical[PRICE] / level
    work.side[alone] = np.where(missing[alone] > 0, AT_MAX, AT_MIN)
    work.level[0] = level
    return work


def without_buses(problem: Problem, shortfall: Vector) -> Problem:
    """The problem with no load and no output wherever there is a shortfall."""
    gone, lo, hi = shortfall != 0, problem.lo.copy(), problem.hi.copy()
    units = np.flatnonzero(gone[problem.units.bus])
    lo[units] = hi[units] = 0.0
    return problem._replace(load=np.where(gone, 0.0, problem.load), lo=lo, hi=hi)
