"""The interior-point method: Mehrotra's predictor-corrector, on the active-set method's matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels.compiling.jit import borrowed, portable
from ..kernels.limits import barrier as limits
from ..kernels.limits import optimality, start, working_set
from ..kernels.limits.barrier import Barrier, Step
from ..kernels.model import equations
from ..kernels.model.problem import POWER, Problem, Vector
from .status import DIVERGED, SOLVED, STALLED, TOO_MANY_ITERATIONS
from .system import Kkt


class StepRule(NamedTuple):
    """The settings that choose each step's direction and length."""

    iterations: int
    to_boundary: float  # a step's length, as a multiple of the way to the first bound
    floor: float  # the share that is left of a slack or a dual which the step would use up
    least_centring: float
    reflection: float  # a negative curvature counts as this share of its size
    max_slope_change: float  # the most that a step may change a line's g·δ, relative to its scale
    equal_steps: bool  # whether primal and dual steps have one length
    line_margin: float  # a line's limit joins the working set this share of its range before it
    solve_tolerance: float = 20.0  # of an inexact solve, in mean s·z


AGGRESSIVE = StepRule(80, 3.0, 0.07, 0.0, 0.0, 0.5, False, 0.25)
CAUTIOUS = StepRule(300, 0.95, 0.0, 0.1, 0.5, 0.1, True, np.inf)

_MOST_GROWTH = 1e8  # growth of Σ s·z: the duals of an infeasible problem have no bound


@borrowed
class Interior(NamedTuple):
    """The method's state, beside x."""

    barrier: Barrier
    thresholds: Vector  # see kernels.limits.working_set
    product: Vector  # one entry: the s·z that a line's limit starts with
    angles: Vector  # by bus: where to start, or empty for the lossless model's


def new_interior(problem: Problem) -> Interior:
    size = 2 * len(problem.lo)
    barrier = Barrier(np.zeros(2, np.uint64), np.empty(size, np.uint32), *np.empty((8, size)))
    return Interior(barrier, np.empty((2, len(problem.lines.b))), np.empty(1), np.empty(0))


@portable
def interior_start(system: Kkt, state: Interior, step_rule: StepRule) -> Vector:
    """A balanced point well inside the units' limits."""
    system.release()
    x = np.zeros(system.size())
    start.centre(system.problem, x, system.weight)
    f = system.residual_with(0.0, x)
    start.ignore_costs(system.problem, f)
    x = system.lossless_step(x, f)
    start.set_angles(state.angles, x)
    state.product[0] = working_set.add_units(system.problem, state.barrier, x, system.weight)
    working_set.set_thresholds(system.problem, step_rule.line_margin, state.thresholds)
    return x


@portable
def _direction(system: Kkt, barrier: Barrier, f: Vector, d: Vector) -> Step:
    limits.condense(system.problem, barrier, system.weight, f, d)
    system.backend.solve_with(0, d)
    return limits.expand(system.problem, barrier, system.weight, d)


@portable
def solve_interior(
    system: Kkt, state: Interior, x: Vector, step_rule: StepRule, gap: float, tol: float
) -> tuple[int, int]:
    """Move x until Σ s·z is within `gap` of the cost, and the KKT conditions hold to `tol`.

    Returns the status and the iterations.
    """
    problem, d, typical = system.problem, np.empty(len(x)), system.problem.typical
    f, values = np.empty(len(x)), np.empty(2 * len(problem.lines.b) + 1)
    barrier, first, short_steps = state.barrier, 0.0, 0
    for iteration in range(step_rule.iterations):
        system.linearise(-step_rule.reflection, x, f, values)
        working_set.add_lines(problem, barrier, state.thresholds, state.product[0], x, f)
        total = limits.set_weights(problem, barrier, x, f, system.weight)
        count = float(barrier.size[1])
        enough = gap * max(abs(equations.variable_cost(problem, x)), 1e-3 * typical[POWER])
        if total <= enough and optimality.violation(problem, x, f) <= tol:
            return SOLVED, iteration
        first = first if iteration else total + typical[POWER]
        if not total < _MOST_GROWTH * first:
            return DIVERGED, iteration
        system.backend.set_tolerance(step_rule.solve_tolerance * total / max(count, 1.0))
        system.backend.factor_into(0, problem, values, system.weight)

        step = _direction(system, barrier, f, d)
        primal, dual = min(1.0, step.primal), min(1.0, step.dual)
        predicted = total - primal * step.z_ds - dual * step.s_dz + primal * dual * step.ds_dz
        ratio = min(1.0, predicted / max(total, 1e-300))
        wanted = total * max(ratio * ratio * ratio * ratio, step_rule.least_centring)
        # A target far below what is asked for only harms the matrix.
        least = min(enough, tol * min(typical[POWER], 1.0) * count) / 20
        centring = max(wanted, least) / max(count, 1.0)
        limits.set_targets(barrier, centring, min(1.0, 4 * min(primal, dual)))

        step = _direction(system, barrier, f, d)
        longest = limits.max_step(problem.lines, len(problem.load), d, step_rule.max_slope_change)
        primal = min(longest, step_rule.to_boundary * step.primal)
        dual = min(1.0, step_rule.to_boundary * step.dual)
        if step_rule.equal_steps:
            primal = dual = min(primal, dual)
        # The floor falls as the steps lengthen, or it would bound the rate of convergence.
        floor = min(step_rule.floor, max((1.0 - min(step.primal, step.dual)) / 4, 1e-3))
        total = limits.advance(problem, barrier, d, primal, dual, floor, x)
        if count > 0:
            state.product[0] = max(total, least) / count
        short_steps = 0 if primal > 1e-3 else short_steps + 1
        if short_steps > step_rule.iterations // 20:
            return STALLED, iteration + 1
    return TOO_MANY_ITERATIONS, step_rule.iterations
