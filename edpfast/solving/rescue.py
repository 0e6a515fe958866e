"""After a first attempt has failed: price the shortage, diagnose it, or try harder."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from ..core.interior import BOLD, CAUTIOUS
from ..core.status import REASONS
from ..errors import ConvergenceError
from ..kernels.model import equations
from ..kernels.model.problem import POWER, PRICE, Problem
from ..kernels.model.scenario import Scenarios
from ..network.build import Network
from ..options import Options
from .attempt import Answer, Way, persist
from .certificates import contradictory_lines, is_convex_at, lacks_balance
from .diagnosis import contradiction, shortage
from .shedding import least_violation, shed_by_bus, with_shedding

_PENALTIES = (1e2, 1e5)  # in price levels
# With no cost at all on output, most prices would be zero and most outputs undetermined.
_TIE_BREAK = 1e-4


def rescue(
    network: Network, scenario: Scenarios, problem: Problem, options: Options, status: int
) -> Answer:
    """A checked answer, or else `InfeasibleError` or `ConvergenceError`."""
    if len(loop := contradictory_lines(problem)):
        raise contradiction(network, scenario, loop)
    if options.shed_cost is not None:
        price = options.shed_cost * network.grid.base_mva
        answer = _elastic(lambda a: with_shedding(problem, price, anywhere=a), network, options)
        if answer.solved:
            return answer
        raise _failure(problem, options, answer.outcome.status)

    plain = options._replace(method="newton", tol=min(options.tol, 1e-8))
    nearest = _elastic(
        lambda a: least_violation(problem, anywhere=a, output=_TIE_BREAK), network, plain
    )
    violated = nearest.solved and _sheds(problem, nearest, plain)
    if violated and _is_proven(network, problem, nearest, plain):
        raise shortage(network, scenario, nearest, proven=True)
    if options.outer != "active-set":
        answer = persist(
            problem, network.pattern, options, _ways(options)[1 : 2 if violated else None]
        )
        if answer.solved:
            return answer
        if violated:
            raise shortage(network, scenario, nearest, proven=False)
        # A feasible set without an interior, as when the load equals the capacity, gains one.
        for penalty in _PENALTIES:
            elastic = with_shedding(problem, penalty * problem.typical[PRICE], anywhere=False)
            answer = persist(elastic, network.pattern, options, _ways(options))
            if answer.solved and not _sheds(problem, answer, options):
                return answer
    raise _failure(problem, options, status)


def _ways(options: Options) -> list[Way]:
    """Ever safer ways to run the interior point. The last two use the back end that pivots."""
    return list(itertools.product((options.backend, "superlu"), (BOLD, CAUTIOUS)))


def _elastic(build: Callable[[bool], Problem], network: Network, options: Options) -> Answer:
    """Phase shifts and angle limits can force flows that no load or output is there to take."""
    ways = _ways(options)
    for some, anywhere in itertools.product((ways[:2], ways[2:]), (False, True)):
        answer = persist(build(anywhere), network.pattern, options, some)
        if answer.solved:
            break
    return answer


def _margin(problem: Problem, options: Options) -> float:
    return float(options.tol * min(1.0, problem.typical[POWER]))


def _sheds(problem: Problem, answer: Answer, options: Options) -> bool:
    shed = shed_by_bus(answer.problem, len(problem.units.bus), answer.x)
    return bool(abs(shed).max() > _margin(problem, options))


def _is_proven(network: Network, problem: Problem, nearest: Answer, options: Options) -> bool:
    """By the islands' capacity, or by a least-violation problem that is convex at its solution."""
    margin = _margin(problem, options)
    if lacks_balance(problem, margin).any():
        return True
    spill_costs = []
    if shed_by_bus(nearest.problem, len(problem.units.bus), nearest.x).max() > margin:
        spill_costs.append(0.0)  # then no price is negative
    if is_convex_at(nearest.problem, network.pattern, nearest.x, options.tol):
        spill_costs.append(1.0)
    for spill in spill_costs:
        relaxed = least_violation(problem, anywhere=True, spill=spill)
        answer = persist(relaxed, network.pattern, options, _ways(options)[:1])
        if (
            answer.solved
            and equations.variable_cost(relaxed, answer.x) > 10 * margin
            and is_convex_at(relaxed, network.pattern, answer.x, options.tol)
        ):
            return True
    return False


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
