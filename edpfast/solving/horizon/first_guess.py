"""A guess at a window's optimum: a few of its steps, solved alone, stand in for all of them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...array_types import FloatArray
from ...core.optimise import INTERIOR_POINT, new_workspace
from ...kernels.limits import start
from ...kernels.model import equations
from ...kernels.model.admittance import NO_RATING
from ...kernels.model.problem import PRICE, Problem, Vector
from ..attempt import Answer, SolveContext, attempt, plan_for
from .window import Window

_ALIKE = 0.08  # steps whose inputs differ by less than this share have one guess
_MOST_STAND_INS = 64
_LEAST_NODES = 1000  # of a step. With fewer, the Python for each step costs what the guess saves
_TOL = 1e-4


def first_guess(window: Window) -> Vector | None:
    """Stores are idle, and the rows' values are left at 0. None if there is no good guess."""
    rows, problem, starts = window.intertemporal, window.problem, window.stack.starts
    if len(problem.load) < _LEAST_NODES * len(rows.on):
        return None
    x, held_back = np.zeros(2 * len(problem.load) + len(problem.lo)), np.zeros(rows.on.shape)
    nodes, units, lines = _parts(problem, x)
    for alike, one, answer in _solved_alone(window):
        if not answer.solved:
            return None
        profits = _forgone_profits(window, one, answer.x)
        for s in alike:
            point, factor = answer.x.copy(), rows.weights[s] * one.typical[PRICE] / window.level
            start.scale_prices(one, factor, point)
            places = (
                nodes[2 * starts.nodes[s] :],
                units[starts.units[s] :],
                lines[starts.lines[s] :],
            )
            for place, part in zip(places, _parts(one, point), strict=True):
                place[: len(part)] = part
            held_back[s] = factor * profits
    # A ramp is worth what its unit forgoes, until that can reach the output that it wants.
    for t in range(len(held_back) - 2, -1, -1):
        held_back[t] += held_back[t + 1] * (held_back[t] != 0) * rows.ramped[t + 1]
    # Stored energy stays as it is, and is worth the mean price at its bus.
    steps, stores, prices = len(rows.weights), rows.sizes["stores"], nodes[1::2]
    worth = prices[problem.units.bus[window.store_units[:, : stores // steps]]].mean(axis=0)
    known = np.append(held_back[rows.ramped], np.tile(worth, steps))
    prices[window.first_row :][: len(known)] = known
    base = window.periods.network.grid.base_mva * rows.data.hours.max()
    levels = np.tile(np.nan_to_num(rows.data.initial) / base, steps)
    units[len(window.stack.uncoupled.bus) :][:stores] = levels
    return x


def _parts(problem: Problem, x: Vector) -> tuple[Vector, Vector, Vector]:
    nodes, units = 2 * len(problem.load), len(problem.units.bus)
    return x[:nodes], x[nodes : nodes + units], x[nodes + units :]


def _solved_alone(window: Window) -> Iterator[tuple[list[int], Problem, Answer]]:
    """Each stand-in's steps, problem and answer, with its units held to what they can reach."""
    periods, network, last = window.periods, window.periods.network, None
    # Compiling the loop would take longer than it can save here.
    options = periods.options._replace(tol=_TOL, method="newton", compile_loops=False)
    own, plan = len(network.grid.units.bus), plan_for(options, warm=True)
    for t, alike in _stand_ins(window):
        pmin, pmax = window.intertemporal.reachable[:, t, None].copy()
        reachable = network.problem(periods.scenarios[t]._replace(pmin=pmin, pmax=pmax))
        if window.is_plain:
            one, pattern = network.problem(periods.scenarios[t]), network.pattern
        else:
            one, pattern = (
                window.steps[t].augmented,
                (window.steps[t].augmentation or network).pattern,
            )
        held = one._replace(lo=one.lo.copy(), hi=one.hi.copy())
        held.lo[:own], held.hi[:own] = reachable.lo[:own], reachable.hi[:own]
        if is_new := pattern is not last:
            backend = SolveContext(last := pattern, options).backend("block", one)
            work = new_workspace(one)
        answer = attempt(held, backend, work, plan, options)
        if not is_new and answer.outcome.interior_iterations:  # then the next would fail too
            plan = plan._replace(warm=False, outer=INTERIOR_POINT)
        yield alike, one, answer


def _forgone_profits(window: Window, one: Problem, x: Vector) -> FloatArray:
    """By unit: what a pu more would earn it, or a pu less if < 0, if only ramps forbid that."""
    owner = window.periods.network.grid.pieces.owner
    equations.residual(one, np.zeros(len(one.lo), np.int8), 1.0, x, f := np.empty(len(x)))
    pieces = np.flatnonzero(owner >= 0)
    p, profit = _parts(one, x)[1][pieces], -_parts(one, f)[1][pieces]
    profit *= np.where(profit > 0, one.hi[pieces] - p, p - one.lo[pieces]) > _TOL
    profit *= abs(profit) > 10 * _TOL
    up, down = np.zeros((2, window.intertemporal.on.shape[1]))
    np.maximum.at(up, owner[pieces], profit)
    np.minimum.at(down, owner[pieces], profit)
    return np.asarray(up + down)


def _stand_ins(window: Window) -> list[tuple[int, list[int]]]:
    """Steps in order, each with those that are nearest to it. The farthest is the next chosen."""
    series, steps = window.periods.series, window.periods.labels
    layout = np.array(
        [0] * len(steps) if window.is_plain else [id(s.augmentation) for s in window.steps]
    )
    given = series._replace(
        pmin=window.intertemporal.reachable[0], pmax=window.intertemporal.reachable[1]
    )
    tables = [
        np.clip(a, -NO_RATING, NO_RATING, dtype=np.float32) for a in given if len(a) > 1 and a.size
    ]
    sizes = [max(abs(table).sum() / len(table), 1e-30) for table in tables]
    distance, nearest = np.full(len(steps), np.inf), np.zeros(len(steps), int)
    for count in range(len(steps)):
        t = int(distance.argmax())
        if distance[t] < (_ALIKE if count < _MOST_STAND_INS else np.inf):
            break
        apart = np.where(layout == layout[t], 0.0, np.inf)
        for table, size in zip(tables, sizes, strict=True):
            np.fmax(apart, abs(table - table[t]).sum(axis=1) / size, out=apart)
        nearest[apart < distance], distance = t, np.minimum(apart, distance)
    return [(t, np.flatnonzero(nearest == t).tolist()) for t in np.unique(nearest).tolist()]
