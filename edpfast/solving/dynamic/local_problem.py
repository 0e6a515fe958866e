"""The convex horizon around a schedule, which polishes it and gives its prices.

Each unit keeps to the stretch of its curve on either side of its output, with costs that touch the
true ones from above. Kron's losses are their tangent, and their curvature joins the costs.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...errors import ConvergenceError
from ...kernels.dynamic.majorants import majorants
from ...kernels.model.problem import POWER, PRICE
from ...kernels.model.scenario import NO_OWNER, Pieces
from ...kernels.nonconvex.segments import SEGMENT
from ...network.links import plain_units
from ..attempt import retry, strategies_for
from ..horizon.intertemporal_rows import IntertemporalRows
from ..horizon.window import Window, WindowInputs
from ..horizon.window_solver import WindowSolution
from ..shedding import level_with_shedding
from .model import SPARE, Model

_MOST_SOLVES = 60  # of a polish
_SETTLED = 1e-10  # the share of the cost that a solve must save, or it is the last
_DAMPING = 1e-3  # the price of moving by a typical output, in the elastic model


class LocalSolution(NamedTuple):
    solution: WindowSolution
    p: FloatArray  # by step and unit
    prices: FloatArray  # by step, in $/MWh


class _LocalInputs(WindowInputs):
    """Its `problems` are set, and do not follow from its scenarios."""

    is_plain = False


def polish(model: Model, p: FloatArray) -> tuple[FloatArray, FloatArray | None]:
    """Outputs that cost no more, and prices unless no solve converged."""
    best, least, prices = p, model.cost(p), None
    for _ in range(_MOST_SOLVES):
        try:
            _, p, prices = solve_locally(model, p, prices)
        except ConvergenceError:
            break
        points = model.points(p)
        p = np.array(points["p"])
        if abs(model.shortfall(p)).max() <= model.noise:
            cost = float(model.hours @ points["cost"].sum(axis=1))
            enough = _SETTLED * (abs(cost) + model.price * model.power * model.hours.sum())
            saving = least - cost
            if saving > -enough:
                best, least = p, cost
            if saving < enough:
                break
    return best, prices


def solve_locally(model: Model, p: FloatArray, prices: FloatArray | None = None) -> LocalSolution:
    """The prices only set the losses' curvature, so they need not be right."""
    window = Window(_local_inputs(model, p, prices))
    answer = retry(window.problem, window.context, strategies_for(window.periods.options))
    if not answer.solved:
        raise ConvergenceError(
            "No convergence: the search found a schedule, but no prices for it. Look for extreme "
            "data, or try a larger tol."
        )
    mw, steps = model.steps.network.grid.base_mva, range(len(p))
    x = np.array([window.stack.step(t, answer.x, answer.side)[0] for t in steps])
    outputs = x[:, 2:].reshape(*p.shape, 2).sum(axis=2) * mw
    prices = x[:, 1] * answer.problem.typical[PRICE] / mw
    return LocalSolution(WindowSolution(window, answer), outputs, prices)


def _local_inputs(model: Model, p: FloatArray, prices: FloatArray | None) -> WindowInputs:
    """Two pieces a unit: its output up to the present one, and what it makes beyond that."""
    steps, points, (lost, slope) = model.steps, model.points(p), model.lost(p)
    prices = np.full(len(p), model.price) if prices is None else prices
    curvature = np.maximum(*(prices[:, None] * bend for bend in model.loss_bends)).clip(min=0.0)
    if model.is_elastic:  # or units without costs would wander from the losses' tangent
        curvature[:, :-SPARE] += _DAMPING / model.power
    pairs = np.zeros((*p.shape, 2), SEGMENT)
    majorants(model.fleet, points.ravel(), curvature.ravel(), pairs.ravel())
    offset = points["p"][:, :, None] * [0.0, 1.0]
    lo, hi, c2, c1 = (pairs[name] for name in ("lo", "hi", "c2", "c1"))
    grid, mw = steps.network.grid, steps.network.grid.base_mva
    level = level_with_shedding(model.price, model.shed_cost or 0.0) * mw
    gain, load = (1 - slope).repeat(2, axis=1), (model.load + lost - (slope * p).sum(axis=1)) / mw
    by_piece = (
        (lo - offset) / mw,
        (hi - offset) / mw,
        c2 * mw**2 / level,
        (c1 + 2 * c2 * offset) * mw / level,
    )
    lo, hi, c2, c1 = np.reshape(by_piece, (4, *gain.shape))

    bus, owner = np.zeros(gain.shape[1], np.uint32), np.arange(p.shape[1]).repeat(2)
    owner[-2 * SPARE :] = NO_OWNER
    units, pieces = plain_units(bus, gain[0], c2[0], c1[0]), Pieces(owner, *np.zeros((4, len(bus))))
    network = replace(steps.network, grid=grid._replace(units=units, pieces=pieces))
    rows = IntertemporalRows(network, steps.series, steps.intertemporal.data)
    options = steps.options._replace(shed_cost=None)
    local = _LocalInputs(network, options, steps.series, rows, steps.labels, steps.team)
    typical = np.zeros(3)
    typical[PRICE], typical[POWER] = level, model.power / mw
    local.problems = [
        one._replace(
            units=plain_units(bus, gain[t], c2[t], c1[t]),
            load=load[[t]],
            lo=lo[t],
            hi=hi[t],
            typical=typical,
        )
        for t, one in enumerate(steps.problems)
    ]
    return local
