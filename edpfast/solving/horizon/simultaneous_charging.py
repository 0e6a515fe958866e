"""Removing simultaneous charging and discharging, wherever burning energy gains nothing."""

from __future__ import annotations

import numpy as np

from ...kernels.limits import optimality
from ...kernels.model import equations
from ...kernels.model.problem import POWER, Problem, Vector
from ..attempt import Answer
from .interior_run import InteriorRun
from .window import Window

OVERLAP = 1e-6  # in typical outputs: less of both is rounding
_INDIFFERENT = 1e-6  # in price levels


def net_out(window: Window, answer: Answer) -> Answer:
    """An answer that is as good, and that overlaps only where that pays."""
    if not window.store_units.size:
        return answer
    problem, stores, x = answer.problem, window.intertemporal.data.storage, answer.x.copy()
    charging, discharging = np.hsplit(window.store_units, 2)
    p, round_trip = x[2 * len(problem.load) :], stores.eff_charge * stores.eff_discharge
    both = np.minimum(-p[charging], p[discharging])
    idle = both * ((round_trip == 1) & (stores.cost >= 0))  # nothing else changes for these
    p[charging] += idle
    p[discharging] -= idle
    answer = answer._replace(x=x)
    price = x[2 * problem.units.bus[charging] + 1]
    # What it saves to charge a pu less, and to discharge so much less that as much is stored.
    saving = price * (1 - round_trip) + problem.units.c1[discharging] * round_trip
    free = (abs(saving) <= _INDIFFERENT) & (round_trip < 1)
    if not (free & (both > OVERLAP * problem.typical[POWER])).any():
        return answer
    fills, lo, hi = -p[charging] * round_trip > p[discharging], problem.lo.copy(), problem.hi.copy()
    lo[charging[free & ~fills]] = hi[discharging[free & fills]] = 0.0
    one_way = _solve_near(window, problem._replace(lo=lo, hi=hi), answer)
    if not one_way.solved:
        return answer
    # If it is optimal, it is so at the first answer's prices, which the added limits would move.
    x, n, m = one_way.x, len(problem.load), len(problem.lines.b)
    x[1 : 2 * n : 2], x[len(x) - m :] = answer.x[1 : 2 * n : 2], answer.x[len(x) - m :]
    return answer._replace(x=x) if _violation(problem, x) <= window.periods.options.tol else answer


def _solve_near(window: Window, problem: Problem, answer: Answer) -> Answer:
    if window.is_large:
        run = InteriorRun(window, problem)
        run.start(answer.x)
        if (found := run.finish()).solved:
            return found
    return window.attempt(problem)


def _violation(problem: Problem, x: Vector) -> float:
    f = np.empty(len(x))
    equations.residual(problem, np.zeros(len(problem.lo), np.int8), 1.0, x, f)
    return optimality.violation(problem, x, f)
