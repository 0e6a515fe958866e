"""The one policy for a period and for a window alike: solve, shed if that pays, then recover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol, Self, TypeVar

from ..core.status import NO_BALANCE, NOT_OPTIMAL
from ..errors import EdpError
from ..kernels.model.problem import Problem, Vector
from ..kernels.model.scenario import Scenarios
from ..network.augmented import RowValues
from ..network.network import Network
from ..options import Options
from .attempt import Answer, SolveContext, retry, strategies_for
from .recovery import Failure, is_unbalanced, recover, rule_out, sheds_clearly
from .shedding import shed_limits, with_shedding


class Periods(Protocol):
    """The periods that are solved together. Each problem is the grid's alone, with no side rows."""

    network: Network
    options: Options

    @property
    def scenarios(self) -> Sequence[Scenarios]: ...

    @property
    def problems(self) -> Sequence[Problem]: ...


class Solution(Protocol):
    @property
    def peak_price(self) -> float:
        """The largest |price| at a bus, in $/MWh."""

    def period(self, t: int) -> tuple[Vector, RowValues]:
        """Period t's point, and the values of its side rows."""


S = TypeVar("S", bound=Solution, covariant=True)


class ProblemBuilder(Protocol[S]):
    """Makes one problem of some periods, and reads its answer or its failure."""

    problem: Problem

    @property
    def periods(self) -> Periods: ...

    @property
    def context(self) -> SolveContext: ...

    def attempt(self) -> Answer:
        """The quickest way that usually works."""

    def check(self, status: int) -> S | None:
        """After that attempt: raise the error or give the solution, if there is a quick way."""

    def with_shedding(self, anywhere: bool) -> Self: ...

    def solution(self, answer: Answer) -> S: ...

    def explain(self, failure: Failure) -> EdpError: ...


def price_cap(options: Options) -> float:
    """In $/MWh. Shedding is left out until a price passes this, since its units slow a solve."""
    return options.shed_cost or math.inf


def shed_price(network: Network, options: Options) -> float:
    """In $/h per pu, or 0 if nothing may be shed."""
    return (options.shed_cost or 0.0) * network.grid.base_mva


def solve(builder: ProblemBuilder[S], doubtful: bool = False) -> S:
    """It is `doubtful` if a similar problem has just failed or shed."""
    if doubtful and (solution := _without_first_attempt(builder)):
        return solution
    answer = builder.attempt()
    return accept(builder, answer) or shed_or_recover(builder, answer.outcome.status)


def accept(builder: ProblemBuilder[S], answer: Answer) -> S | None:
    """The solution of a first attempt, unless it failed or shedding would pay."""
    if not answer.solved:
        return None
    solution = builder.solution(answer)
    return None if solution.peak_price > price_cap(builder.periods.options) else solution


def shed_or_recover(builder: ProblemBuilder[S], status: int) -> S:
    """After a first attempt that ended with this status. Raises the error if nothing works."""
    if solution := builder.check(status):
        return solution
    periods, context = builder.periods, builder.context
    for anywhere in (False, True) if periods.options.shed_cost else ():
        if anywhere and not any(needs_power_anywhere(periods, one) for one in periods.problems):
            break
        builder, context, answer = _shed(builder, anywhere)
        if answer.solved:
            return builder.solution(answer)
        status = answer.outcome.status
    try:
        return builder.solution(recover(builder.problem, context, status))
    except Failure as failure:
        raise builder.explain(failure) from None


def _shed(
    builder: ProblemBuilder[S], anywhere: bool
) -> tuple[ProblemBuilder[S], SolveContext, Answer]:
    builder = builder.with_shedding(anywhere)
    # From cold, only the interior point can take the linear costs of the units that shed.
    options = builder.periods.options._replace(outer="interior-point")
    context = builder.context._replace(options=options)
    return builder, context, retry(builder.problem, context, strategies_for(options)[:2])


def _without_first_attempt(builder: ProblemBuilder[S]) -> S | None:
    """The solution or the error that would follow its failure, if that is beyond doubt."""
    problem, options = builder.problem, builder.periods.options
    if is_unbalanced(problem, options.tol):
        return shed_or_recover(builder, NO_BALANCE)
    if options.shed_cost:
        shedding, _, answer = _shed(builder, anywhere=False)
        return shedding.solution(answer) if sheds_clearly(problem, answer) else None
    try:
        rule_out(problem, builder.context, NOT_OPTIMAL)
    except Failure as failure:
        raise builder.explain(failure) from None
    return None


def needs_power_anywhere(periods: Periods, problem: Problem) -> bool:
    """Whether phase shifts or angle limits force a flow that no load or output is there to take."""
    network, options, own = periods.network, periods.options, len(problem.units.bus)
    if not (
        problem.lines.shift.any() or (problem.lo[own:] > 0).any() or (problem.hi[own:] < 0).any()
    ):
        return False
    limits = shed_limits(network, problem, anywhere=False)
    shedding = with_shedding(problem, shed_price(network, options), limits)
    context = SolveContext(network.pattern, options)
    return not retry(shedding, context, strategies_for(options)[:2]).solved
