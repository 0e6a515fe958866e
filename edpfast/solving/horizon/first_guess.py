"""A guess at a window's optimum: a few of its steps, solved alone, stand in for all of them."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...core.optimise import new_workspace
from ...kernels.limits import start
from ...kernels.model.admittance import NO_RATING
from ...kernels.model.problem import PRICE, Vector
from ..attempt import SolveContext, attempt, plan_for
from .window import Window

_ALIKE = 0.05  # steps whose inputs differ by less than this share have one guess
_TOL = 1e-4


def first_guess(window: Window) -> Vector | None:
    """Stores are idle, and the rows' values are left at 0. None if a step fails alone."""
    periods, rows, problem, starts = (
        window.periods,
        window.intertemporal,
        window.problem,
        window.stack.starts,
    )
    network, x = periods.network, np.zeros(2 * len(problem.load) + len(problem.lo))
    # Compiling the loop would take longer than it can save here.
    options = periods.options._replace(tol=_TOL, method="newton", compile_loops=False)
    own, plan, last = len(network.grid.units.bus), plan_for(options, warm=True), None
    nodes, units, lines = np.split(x, 2 * len(problem.load) + np.array([0, len(problem.units.bus)]))
    for t, alike in _stand_ins(window):
        step, (pmin, pmax) = window.steps[t], rows.reachable[:, t, None]
        reachable = network.problem(
            periods.scenarios[t]._replace(pmin=pmin.copy(), pmax=pmax.copy())
        )
        one = step.augmented._replace(lo=step.augmented.lo.copy(), hi=step.augmented.hi.copy())
        one.lo[:own], one.hi[:own] = reachable.lo[:own], reachable.hi[:own]
        if (pattern := (step.augmentation or network).pattern) is not last:
            backend = SolveContext(last := pattern, options).backend("block", one)
            work = new_workspace(one)
        if not (answer := attempt(one, backend, work, plan, options)).solved:
            return None
        for s in alike:
            point = answer.x.copy()
            start.scale_prices(one, rows.weights[s] * one.typical[PRICE] / window.level, point)
            parts = np.split(point, 2 * len(one.load) + np.array([0, len(one.units.bus)]))
            places = (
                nodes[2 * starts.nodes[s] :],
                units[starts.units[s] :],
                lines[starts.lines[s] :],
            )
            for place, part in zip(places, parts, strict=True):
                place[: len(part)] = part
    # Stored energy stays as it is, and is worth the mean price at its bus.
    steps, stores, prices = len(rows.weights), rows.sizes["stores"], nodes[1::2]
    worth = (prices[problem.units.bus[window.store_units[:, : stores // steps]]]).mean(axis=0)
    prices[window.first_row + rows.sizes["ramps"] :][:stores] = np.tile(worth, steps)
    level = np.nan_to_num(rows.data.initial) / (network.grid.base_mva * rows.data.hours.max())
    units[len(window.stack.uncoupled.bus) :][:stores] = np.tile(level, steps)
    return x


def _stand_ins(window: Window) -> list[tuple[int, list[int]]]:
    """Steps in order, each with those that are nearest to it. The farthest is the next chosen."""
    series, steps = window.periods.series, window.steps
    given = series._replace(
        pmin=window.intertemporal.reachable[0], pmax=window.intertemporal.reachable[1]
    )
    tables = [
        np.clip(a, -NO_RATING, NO_RATING, dtype=np.float32) for a in given if len(a) > 1 and a.size
    ]
    sizes = [max(abs(table).sum() / len(table), 1e-30) for table in tables]
    distance, nearest = np.full(len(steps), np.inf), np.zeros(len(steps), int)
    while distance[t := int(distance.argmax())] > _ALIKE:
        apart: FloatArray = np.array(
            [0.0 if s.augmentation is steps[t].augmentation else np.inf for s in steps]
        )
        for table, size in zip(tables, sizes, strict=True):
            np.fmax(apart, abs(table - table[t]).sum(axis=1) / size, out=apart)
        nearest[apart < distance], distance = t, np.minimum(apart, distance)
    return [(t, np.flatnonzero(nearest == t).tolist()) for t in np.unique(nearest).tolist()]
