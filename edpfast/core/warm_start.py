"""Warm starts and crossover: the active-set method near the optimum, reusing the last factor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels.compiling.jit import borrowed, portable
from ..kernels.limits import binding, optimality, start
from ..kernels.model.problem import POWER, Problem, Vector
from .active_set import BLOW_UP, MAX_ITERATIONS, Log
from .methods import Code, step
from .system import Kkt, KktFactors

_SLOW = 0.05  # a step that leaves this share of the error calls for a new factor
_WARM_WORK, _CROSSOVER_WORK = 40, 24  # steps and factorizations together. A cold start is about 40


@borrowed
class FactorState(NamedTuple):
    """What the back end's factor was made for."""

    stamp: Vector  # the back end's counter then, and the problem's fingerprint
    weight: Vector  # by element


@portable
def _chord(system: Kkt, state: FactorState, x: Vector, fx: Vector, reuse: bool) -> Vector:
    """Newton's step, with the Jacobian of an earlier point if `reuse`."""
    if not reuse:
        system.backend.factor_into(0, system.problem, system.jacobian(x), system.weight)
        start.copy(system.weight, state.weight)
        state.stamp[0] = system.backend.counter[0]
    after = KktFactors(system.problem, system.backend, state.weight, 0, 1.0).solve(fx)
    start.subtract_from(x, after)
    return after


@portable
def _is_accurate(
    problem: Problem, x: Vector, fx: Vector, error: float, tol: float, warm: bool
) -> bool:
    """Whether to skip one more step. An old factor often leaves an error only just below tol."""
    return (warm or error <= tol / 10) and optimality.cost_error(problem, x, fx) <= tol / 100


@portable
def warm_solve(
    method: Code, system: Kkt, state: FactorState, log: Log, x: Vector, tol: float, warm: bool
) -> tuple[int, Vector, Vector]:
    """Step and revise the binding set in turn. Returns the rounds, or 0 for a failure, x and f(x).

    Few limits are violated here, so a step that goes far past some is cut short. x is an earlier
    answer if `warm`, and else the interior point's, which always gets a step.
    """
    problem, side, weight = system.problem, system.side, system.weight
    counter = system.backend.counter
    stamp, listed = start.fingerprint(problem), np.empty(len(side), np.uint32)
    reuse, state.stamp[1] = state.stamp[0] == counter[0] and state.stamp[1] == stamp, stamp
    blow_up, earlier = BLOW_UP * max(1.0, problem.typical[POWER]), counter[0]
    rounds, steps, cycles, violated, cut, fx = 0, 0, 0, 1, True, x
    while cycles < 2 and steps + counter[0] - earlier < (_WARM_WORK if warm else _CROSSOVER_WORK):
        if cut:
            binding.enforce(problem, side, x, weight)
            fx = system.residual(x)
        if violated:
            cycles += binding.record_set(side, log.sides, rounds) and not cut
            log.iterations[rounds] = log.factorizations[rounds] = 0
            log.mismatch[rounds, 0], rounds = system.mismatch(x, fx), rounds + 1
        before, done, factorizations = x, log.iterations[rounds - 1], counter[0]
        error = last = log.mismatch[rounds - 1, done]
        moves = steps > 0 or not (warm and error <= tol)
        if moves:
            if method is None:  # an old Jacobian may be what makes the set cycle
                reuse = reuse and cycles == 0
                reuse = reuse and (
                    not violated or system.backend.update_factor(problem, state.weight, weight)
                )
                x = _chord(system, state, x, fx, reuse)
            else:
                x = step(method, system, x, fx)
            fx = system.residual(x)
            error = log.mismatch[rounds - 1, done + 1] = system.mismatch(x, fx)
            reuse = not reuse or error < _SLOW * last or error <= tol
            log.iterations[rounds - 1] += 1
            log.factorizations[rounds - 1] += counter[0] - factorizations
        violated, steps = binding.list_violated(problem, side, x, fx, tol, listed), steps + 1
        close = error <= tol and not violated
        if close and (last <= tol or _is_accurate(problem, x, fx, error, tol, warm)):
            return rounds, x, fx
        cut = moves and binding.ratio_test(problem, side, listed[:violated], before, x, fx)
        stuck = not violated and counter[0] > factorizations and error >= last
        if stuck or done + 1 == MAX_ITERATIONS or not (cut or error < blow_up):
            break
        if not cut:
            binding.revise(problem, side, listed[:violated], x, fx, weight)
    state.stamp[0] = np.nan
    return 0, x, fx
