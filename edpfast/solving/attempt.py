"""One run of the outer loop on one problem, and its answer."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.active_set import Log
from ..core.backend import Backend, Block
from ..core.interior import AGGRESSIVE, CAUTIOUS, StepRule
from ..core.libraries import new_backend
from ..core.optimise import (
    INTERIOR_POINT,
    OUTERS,
    Outcome,
    Plan,
    Workspace,
    interior_point_compiled,
    new_workspace,
    optimise,
    optimise_compiled,
)
from ..core.own_method import method_of
from ..core.status import SOLVED
from ..core.system import new_system
from ..errors import CaseError
from ..kernels.algebra.block import Pattern
from ..kernels.model.problem import Problem, Sides, Vector
from ..network.augmented import NO_ROWS, RowValues
from ..network.requirements import ContingencyPairs
from ..options import Options
from .caveats import RAISED_LEVEL, dispatch_caveat
from .search_result import SearchResult
from .shedding import ShedLimits, at_any_bus, forced_power

Strategy = tuple[str, StepRule]  # a back end, and how far to trust each step


class SolveContext(NamedTuple):
    """How to solve a problem, and the others with its nodes and lines that recovery makes."""

    pattern: Pattern
    options: Options
    # Where a phase-one problem may violate a balance: the narrowest choice first.
    relaxations: tuple[ShedLimits, ...] = (forced_power, at_any_bus)
    # From a name, a problem and the slots: a back end for which the pattern is not enough.
    own_backend: Callable[[str, Problem, int], Backend] | None = None
    early_finish: bool = True

    def backend(self, name: str, problem: Problem) -> Backend:
        slots = method_of(self.options.method).slots
        if self.own_backend:
            return self.own_backend(name, problem, slots)
        return new_backend(name, self.pattern, problem, slots)


class Answer(NamedTuple):
    """It shares no array with a workspace. Only a solved one has a meaningful x and side."""

    problem: Problem
    x: Vector
    side: Sides
    outcome: Outcome
    log: Log
    row_values: RowValues = NO_ROWS  # of the side rows that it was solved with
    pairs: ContingencyPairs = ContingencyPairs()  # the outages among those rows
    search: SearchResult | None = None  # if branch and bound led to it
    at_raised_level: bool = False  # it meets `tol` only relative to a higher price level

    def caveat(self, cost: float) -> str:
        """A sentence if it is less exact than was asked for, or ""."""
        if (search := self.search) and (search.timed_out or not search.proven):
            return dispatch_caveat(cost, search.bound, timed_out=search.timed_out)
        return RAISED_LEVEL * self.at_raised_level

    @property
    def solved(self) -> bool:
        return self.outcome.status == SOLVED


def plan_for(options: Options, warm: bool) -> Plan:
    if not isinstance(warm, bool | int | np.bool_):
        raise CaseError(f"warm is {warm!r}, but must be True or False.")
    return Plan(OUTERS[options.outer], options.tol, bool(warm), AGGRESSIVE)


def attempt(
    problem: Problem, backend: Backend, work: Workspace, plan: Plan, options: Options
) -> Answer:
    system, method = new_system(problem, backend), method_of(options.method).code
    if options.loops_are_compiled and isinstance(backend, Block):
        outcome = optimise_compiled(method, system, work, plan)
    elif options.loops_are_compiled and getattr(backend, "compiles", False):
        outcome = interior_point_compiled(method, system, work, plan)
    else:
        with np.errstate(all="ignore"):
            outcome = optimise(method, system, work, plan)
    return answer_of(problem, work, outcome)


def answer_of(problem: Problem, work: Workspace, outcome: Outcome) -> Answer:
    log = Log._make([rows[: outcome.rounds].copy() for rows in work.log])
    return Answer(problem, work.x.copy(), work.side.copy(), outcome, log)


def strategies_for(options: Options) -> list[Strategy]:
    """Ever safer ways to run the interior point.

    Only `block` keeps a weak line's weight beside a very strong one's, and only `superlu` pivots.
    """
    names = dict.fromkeys((options.backend, "block", "superlu"))
    return list(itertools.product(names, (AGGRESSIVE, CAUTIOUS)))


def retry(
    problem: Problem,
    context: SolveContext,
    strategies: list[Strategy],
    angles: Vector | None = None,
) -> Answer:
    """Run the interior point with each strategy, until one works. It may start from angles."""
    work = new_workspace(problem)
    if angles is not None:
        work = work._replace(interior=work.interior._replace(angles=np.array(angles)))
    for name, step_rule in strategies:
        plan = Plan(INTERIOR_POINT, context.options.tol, False, step_rule, context.early_finish)
        answer = attempt(problem, context.backend(name, problem), work, plan, context.options)
        if answer.solved:
            break
    return answer
