"""Buses that nothing joins to the rest. An outage often leaves one, and its shortfall is a sum."""

from __future__ import annotations

import numpy as np

from ..kernels.limits.capacity import lacks_balance
from ..kernels.model.problem import Problem, Vector
from ..network.links import links_of
from .shedding import margin_of


def cut_off_shortfall(problem: Problem, tol: float) -> Vector:
    """By rank: the load less the nearest output at a bus that is alone, in pu, and else zero."""
    n, links = len(problem.load), links_of(problem.units)
    lacks_balance(problem, tol, surplus := np.zeros((n, 2)))
    alone = np.bincount(problem.island, minlength=n) == 1  # by island: its last bus
    alone[links.bus] = alone[problem.units.bus[links.unit]] = False
    shortfall = -np.clip(0.0, surplus[:, 0], surplus[:, 1])
    return np.where(alone & (abs(shortfall) > margin_of(problem, tol)), shortfall, 0.0)


def without_buses(problem: Problem, shortfall: Vector) -> Problem:
    """The problem with no load and no output wherever there is a shortfall."""
    gone, lo, hi = shortfall != 0, problem.lo.copy(), problem.hi.copy()
    units = np.flatnonzero(gone[problem.units.bus])
    lo[units] = hi[units] = 0.0
    return problem._replace(load=np.where(gone, 0.0, problem.load), lo=lo, hi=hi)
