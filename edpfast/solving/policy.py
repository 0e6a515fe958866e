"""The one policy for a period and for a window alike: solve, shed if that pays, then recover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol, Self, TypeVar

from ..errors import EdpError
from ..kernels.model.problem import Problem, Vector
from ..kernels.model.scenario import Scenarios
from ..network.augmented import RowValues
from ..network.network import Network
from ..options import Options
from .attempt import Answer, SolveContext, retry, strategies_for
from .recovery import Failure, recover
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

    def check(self, status: int) -> None:
        """After that attempt: raise the error, if there is a quick way to find it."""

    def with_shedding(self, anywhere: bool) -> Self: ...

    def solution(self, answer: Answer) -> S: ...

    def explain(self, failure: Failure) -> EdpError: ...


def shedding_pays(options: Options, peak_price: Any) -> Any:
    """Shedding is left out until it pays: most problems solve faster without its units."""
    return peak_price > (options.shed_cost or math.inf)


def shed_price(network: Network, options: Options) -> float:
    """In $/h per pu, or 0 if nothing may be shed."""
    return (options.shed_cost or 0.0) * network.grid.base_mva


def solve(builder: ProblemBuilder[S]) -> S:
    answer = builder.attempt()
    return accept(builder, answer) or shed_or_recover(builder, answer.outcome.status)


def accept(builder: ProblemBuilder[S], answer: Answer) -> S | None:
    """The solution of a first attempt, unless it failed or shedding would pay."""
    if not answer.solved:
        return None
    solution = builder.solution(answer)
    return None if shedding_pays(builder.periods.options, solution.peak_price) else solution


def shed_or_recover(builder: ProblemBuilder[S], status: int) -> S:
    """After a first attempt that ended with this status. Raises the error if nothing works."""
    builder.check(status)
    periods, context = builder.periods, builder.context
    for anywhere in (False, True) if periods.options.shed_cost else ():
        if anywhere and not any(needs_power_anywhere(periods, one) for one in periods.problems):
            break
        builder = builder.with_shedding(anywhere)
        # The units that shed have linear costs, which only the interior point can take.
        options = periods.options._replace(outer="interior-point")
        context = builder.context._replace(options=options)
        answer = retry(builder.problem, context, strategies_for(options)[:2])
        if answer.solved:
            return builder.solution(answer)
        status = answer.outcome.status
    try:
        return builder.solution(recover(builder.problem, context, status))
    except Failure as failure:
        raise builder.explain(failure) from None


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
