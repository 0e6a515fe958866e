"""The outer loop: the choice of a warm start, the active-set method or the interior point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels.compiling.jit import borrowed, compiled, portable
from ..kernels.limits import barrier as limits
from ..kernels.limits import binding, capacity, marginal_unit, optimality, start
from ..kernels.model.problem import PRICE, Problem, Sides, Vector
from .active_set import Log, lossless_start, new_log, solve_active_set
from .interior import Interior, StepRule, interior_start, new_interior, solve_interior
from .methods import Code, iterate
from .status import NO_BALANCE, NOT_OPTIMAL, SOLVED
from .system import Kkt
from .warm_start import FactorState, warm_solve

AUTO, ACTIVE_SET, INTERIOR_POINT = range(3)
OUTERS = {"auto": AUTO, "active-set": ACTIVE_SET, "interior-point": INTERIOR_POINT}

_COLD_ITERATIONS = 15  # that the active-set method gets before the interior point takes over
_FIRST_GAP = 1e-4  # at which crossover is first tried


class Plan(NamedTuple):
    outer: int
    tol: float
    warm: bool
    step_rule: StepRule
    early_finish: bool = True  # whether to try crossover before the gap is within tol


@borrowed
class Workspace(NamedTuple):
    """Scratch arrays, and the last solution."""

    interior: Interior
    log: Log
    factored: FactorState
    x: Vector
    side: Sides
    level: Vector  # one entry: the price level of x, or 0 if x is unfit for a warm start


class Outcome(NamedTuple):
    status: int
    outer: int
    interior_iterations: int
    rounds: int


def new_workspace(problem: Problem) -> Workspace:
    elements = len(problem.lo)
    x, side = np.empty(2 * len(problem.load) + elements), np.empty(elements, np.int8)
    factored = FactorState(np.zeros(2), np.empty(elements))
    return Workspace(new_interior(problem), new_log(elements), factored, x, side, np.zeros(1))


@portable
def _accept(
    system: Kkt, work: Workspace, x: Vector, f: Vector, tol: float, unique_only: bool
) -> int:
    """Keep x if it is optimal. Where prices are not unique, make them those of one more MW."""
    # Among several local optima, only the interior point's path picks the same one whatever was
    # solved before.
    problem = system.problem
    unique = not optimality.losses_lower_cost(problem, system.side, x, tol)
    if unique_only and not unique:
        return NOT_OPTIMAL
    if not _keep_if_optimal(system, work, x, f, tol):
        return NOT_OPTIMAL
    work.level[0] = problem.typical[PRICE] if unique else 0.0
    marginal = np.empty(len(problem.load), np.int64)
    if marginal_unit.find(problem, x, f, tol, marginal):
        marginal_unit.release(problem, marginal, f, system.side, x)
        binding.enforce(problem, system.side, x, system.weight)
        x, f = iterate(None, system, x, system.residual(x), tol, np.empty(4), np.inf)[2:]
        _keep_if_optimal(system, work, x, f, tol)
    marginal_unit.share_ties(problem, work.x, tol, np.empty(len(problem.units.bus), np.uint32), f)
    return SOLVED


@portable
def _keep_if_optimal(system: Kkt, work: Workspace, x: Vector, f: Vector, tol: float) -> bool:
    """Whether x meets the KKT conditions. Its residual f becomes that with no line binding."""
    binding.clip_outputs(system.problem, system.side, x, f)
    optimal = optimality.violation(system.problem, x, f) <= tol
    if optimal:
        start.copy(x, work.x)
        start.copy(system.side, work.side)
    return optimal


@portable
def _active_set(
    method: Code, system: Kkt, work: Workspace, x: Vector, tol: float, budget: int
) -> Outcome:
    status, rounds, x, f = solve_active_set(method, system, work.log, x, tol, budget)
    if status == SOLVED:
        status = _accept(system, work, x, f, tol, budget > 0)
    return Outcome(status, ACTIVE_SET, 0, rounds)


@portable
def _warm_start(
    method: Code, system: Kkt, work: Workspace, x: Vector, tol: float, warm: bool
) -> int:
    """The active-set method from near the optimum. Returns its rounds, or 0 for a failure."""
    rounds, x, f = warm_solve(method, system, work.factored, work.log, x, tol, warm)
    solved = rounds > 0 and _accept(system, work, x, f, tol, warm) == SOLVED
    return rounds if solved else 0


@portable
def _interior_point(method: Code, system: Kkt, work: Workspace, plan: Plan) -> Outcome:
    x = interior_start(system, work.interior, plan.step_rule)
    return finish_interior(method, system, work, plan, x)


@portable
def finish_interior(method: Code, system: Kkt, work: Workspace, plan: Plan, x: Vector) -> Outcome:
    """Try crossover to a binding set at ever smaller gaps, at which that set is clearer."""
    barrier = work.interior.barrier
    failure, iterations, found, last = NOT_OPTIMAL, 0, False, plan.tol
    second = (1e-6, 1e-3) if plan.early_finish else (last, 1e5 * last)
    for gap, tol in ((_FIRST_GAP, 1e-2), second, (last / 10, last), (last / 1e3, last)):
        if gap > plan.tol and not plan.early_finish:
            continue
        system.release()
        status, more = solve_interior(system, work.interior, x, plan.step_rule, gap, tol)
        system.backend.set_tolerance(0.0)
        iterations += more
        if status == SOLVED or gap != _FIRST_GAP:
            limits.guess_sides(system.problem, barrier, system.side)
            guess = x.copy()
            if gap > plan.tol:
                # Algorithm 1 then finds the least multipliers that will do. Those of a line that
                # is exactly full, with no unit to relieve it, would otherwise be arbitrary.
                guess[len(x) - len(system.problem.lines.b) :].fill(0.0)
            rounds = _warm_start(method, system, work, guess, plan.tol, False)
            if rounds:
                return Outcome(SOLVED, INTERIOR_POINT, iterations, rounds)
        if status != SOLVED:
            failure = status
            break
        if gap < plan.tol:  # the interior point's own answer stands if no crossover works
            limits.guess_sides(system.problem, barrier, system.side)
            found |= _accept(system, work, x.copy(), system.residual(x), plan.tol, False) == SOLVED
    return Outcome(SOLVED if found else failure, INTERIOR_POINT, iterations, 0)


@portable
def optimise(method: Code, system: Kkt, work: Workspace, plan: Plan) -> Outcome:
    """Solve the system's problem. On success the answer is in the workspace."""
    problem, by_island = system.problem, (len(system.problem.load), 2)
    warm = plan.warm and work.level[0] > 0.0
    if warm and start.fingerprint(problem) != work.factored.stamp[1]:  # a bus may be cut off
        warm = not capacity.lacks_balance(problem, plan.tol, np.zeros(by_island))
    if warm:
        x = work.x.copy()
        start.scale_prices(problem, work.level[0] / problem.typical[PRICE], x)
        start.copy(work.side, system.side)
        rounds = _warm_start(method, system, work, x, plan.tol, True)
        if rounds:
            return Outcome(SOLVED, ACTIVE_SET, 0, rounds)
    if capacity.lacks_balance(problem, plan.tol, np.zeros(by_island)):
        return Outcome(NO_BALANCE, ACTIVE_SET, 0, 0)
    alone = plan.outer == ACTIVE_SET
    if alone or (plan.outer == AUTO and binding.strictly_convex(problem)):
        budget = 0 if alone else _COLD_ITERATIONS
        outcome = _active_set(method, system, work, lossless_start(system), plan.tol, budget)
        if alone or outcome.status == SOLVED:
            return outcome
    return _interior_point(method, system, work, plan)


optimise_compiled = compiled(optimise)
interior_point_compiled = compiled(_interior_point)  # all that a horizon needs
