"""After a first attempt has failed: price the shortage, diagnose it, or try harder."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .attempt import Answer, persist
from .certificates import contradictory_lines, is_convex_at, lacks_balance
from .core.status import REASONS
from .diagnosis import contradiction, shortage
from .errors import ConvergenceError
from .kernels.problem import POWER, PRICE, Problem
from .network import Network
from .options import Options
from .shedding import least_violation, shed_by_bus, with_shedding

_PENALTIES = (1e2, 1e5)  # in price levels


def rescue(network: Network, problem: Problem, options: Options, status: int) -> Answer:
    """A checked answer, or else `InfeasibleError` or `ConvergenceError`."""
    if len(loop := contradictory_lines(problem)):
        raise contradiction(network, loop)
    if options.shed_cost is not None:
        price = options.shed_cost * network.grid.base_mva
        answer = _elastic(lambda a: with_shedding(problem, price, anywhere=a), network, options)
        if answer.solved:
            return answer
        raise _failure(problem, options, answer.outcome.status)

    plain = options._replace(method="newton", tol=min(options.tol, 1e-8))
    nearest = _elastic(lambda a: least_violation(problem, anywhere=a), network, plain)
    violated = nearest.solved and _sheds(problem, nearest, plain)
    if violated and _is_proven(network, problem, nearest, plain):
        raise shortage(network, nearest, proven=True)
    if options.outer != "active-set":
        answer = persist(problem, network.pattern, options, skip=1, pivot=not violated)
        if answer.solved:
            return answer
        if violated:
            raise shortage(network, nearest, proven=False)
        # A feasible set without an interior, as when the load equals the capacity, gains one.
        for penalty in _PENALTIES:
            elastic = with_shedding(problem, penalty * problem.typical[PRICE], anywhere=False)
            answer = persist(elastic, network.pattern, options)
            if answer.solved and not _sheds(problem, answer, options):
                return answer
    raise _failure(problem, options, status)


def _elastic(build: Callable[[bool], Problem], network: Network, options: Options) -> Answer:
    """Phase shifts and angle limits can force flows that no load or output is there to take."""
    for anywhere, pivot in ((False, False), (True, False), (False, True), (True, True)):
        answer = persist(build(anywhere), network.pattern, options, skip=2 * pivot, pivot=pivot)
        if answer.solved:
            break
    return answer


def _margin(problem: Problem, options: Options) -> float:
    return float(options.tol * min(1.0, problem.typical[POWER]))


def _sheds(problem: Problem, answer: Answer, options: Options) -> bool:
    shed = shed_by_bus(answer.problem, len(problem.units.bus), answer.x)
    return bool(abs(shed).max() > _margin(problem, options))


def _is_proven(network: Network, problem: Problem, nearest: Answer, options: Options) -> bool:
    if is_convex_at(nearest.problem, network.pattern, nearest.x, options.tol):
        return True
    if lacks_balance(problem, _margin(problem, options)).any():
        return True
    own = len(problem.units.bus)
    if shed_by_bus(nearest.problem, own, nearest.x).max() <= _margin(problem, options):
        return False
    # Where spilling is free, no price is negative. Load that is short even then is short for sure.
    relaxed = least_violation(problem, anywhere=True)
    np.maximum(relaxed.units.c1, 0.0, out=relaxed.units.c1)
    answer = persist(relaxed, network.pattern, options, pivot=False)
    unserved = (
        relaxed.units.c1 @ answer.x[2 * len(problem.load) :][: len(relaxed.units.c1)]
        if answer.solved
        else 0.0
    )
    return bool(unserved > 1e3 * _margin(problem, options)) and is_convex_at(
        relaxed, network.pattern, answer.x, options.tol
    )


def _failure(problem: Problem, options: Options, status: int) -> ConvergenceError:
    own = len(problem.units.bus)
    if options.outer == "active-set":
        advice = "Algorithm 1 alone suits strictly convex costs; outer='auto' handles the rest."
    elif (np.isinf(problem.hi[:own] - problem.lo[:own]) & (problem.units.c2 == 0)).any():
        advice = "Some units have linear costs and no limit, so the cost may have no minimum."
    else:
        advice = (
            "The case may be feasible all the same. Look for extreme data, or try a larger tol."
        )
    return ConvergenceError(f"No convergence: {REASONS[status]}. {advice}")
