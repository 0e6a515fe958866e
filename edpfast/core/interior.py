"""Mehrotra's predictor-corrector, on the same matrix as Algorithm 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels import barrier as limits
from ..kernels import equations, optimality, start
from ..kernels.barrier import Barrier, Step
from ..kernels.jit import portable
from ..kernels.problem import POWER, Vector
from .status import DIVERGED, SOLVED, STALLED, TOO_MANY_ITERATIONS
from .system import Kkt


class Tactics(NamedTuple):
    """How far to trust each step."""

    iterations: int
    to_boundary: float  # the share of the way that a step goes
    least_centring: float
    reflection: float  # a negative curvature counts as this share of its size
    bend: float  # the most that a step may change a line's tilt, relative to its scale
    together: bool  # whether primal and dual steps have one length


BOLD = Tactics(80, 0.999, 0.0, 0.0, 0.5, False)
CAUTIOUS = Tactics(300, 0.95, 0.1, 0.5, 0.1, True)

_RUNAWAY = 1e8  # growth of Σ s·z: the duals of an infeasible problem have no bound


def new_barrier(boxes: int) -> Barrier:
    return Barrier(*np.zeros((len(Barrier._fields), 2 * boxes)))


@portable
def interior_start(system: Kkt, barrier: Barrier) -> tuple[Vector, int]:
    """A balanced point well inside the limits, and how many limits there are."""
    system.release()
    x = np.zeros(system.size())
    start.centre(system.problem, x, system.weight)
    f = system.residual_with(0.0, x)
    start.ignore_costs(system.problem, f)
    x = system.lossless_step(x, f)
    return x, start.open_limits(system.problem, barrier, x, system.weight)


@portable
def _direction(system: Kkt, barrier: Barrier, x: Vector, f: Vector, d: Vector) -> Step:
    limits.push(system.problem, barrier, system.weight, x, f, d)
    system.backend.solve_with(0, d)
    return limits.follow(system.problem, barrier, system.weight, d)


@portable
def descend(
    system: Kkt, barrier: Barrier, x: Vector, count: int, tactics: Tactics, gap: float, tol: float
) -> tuple[int, int]:
    """Move x until Σ s·z is within `gap` of the cost, and the KKT conditions hold to `tol`.

    Returns the status and the iterations.
    """
    problem, d, typical = system.problem, np.empty(len(x)), system.problem.typical
    first, short_steps = 0.0, 0
    for iteration in range(tactics.iterations):
        f = system.residual(x)
        total = limits.weigh(problem, barrier, x, f, system.weight)
        enough = gap * max(abs(equations.variable_cost(problem, x)), 1e-3 * typical[POWER])
        if total <= enough and optimality.violation(problem, x, f) <= tol:
            return SOLVED, iteration
        first = first if iteration else total + typical[POWER]
        if not total < _RUNAWAY * first:
            return DIVERGED, iteration
        values = system.jacobian(x)
        limits.convexify(values, tactics.reflection)
        system.backend.factor_into(0, problem, values, system.weight)

        step = _direction(system, barrier, x, f, d)
        primal, dual = min(1.0, step.primal), min(1.0, step.dual)
        predicted = total - primal * step.z_ds - dual * step.s_dz + primal * dual * step.ds_dz
        ratio = min(1.0, predicted / max(total, 1e-300))
        wanted = total * max(ratio * ratio * ratio, tactics.least_centring)
        # A target far below what is asked for only harms the matrix.
        centring = max(wanted, min(enough, tol * min(typical[POWER], 1.0) * count) / 20) / max(
            count, 1
        )
        limits.aim(barrier, centring, min(1.0, 2 * min(primal, dual)))

        step = _direction(system, barrier, x, f, d)
        primal = min(1.0, tactics.to_boundary * step.primal, tactics.bend / max(step.bend, 1e-300))
        dual = min(1.0, tactics.to_boundary * step.dual)
        if tactics.together:
            primal = dual = min(primal, dual)
        limits.advance(problem, barrier, d, primal, dual, x)
        short_steps = 0 if primal > 1e-3 else short_steps + 1
        if short_steps > tactics.iterations // 20:
            return STALLED, iteration + 1
    return TOO_MANY_ITERATIONS, tactics.iterations
