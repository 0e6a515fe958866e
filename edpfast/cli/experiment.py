"""The paper's experiment: one method's work and time under Algorithm 1 alone."""

from __future__ import annotations

import math
import statistics
import timeit
from typing import NamedTuple

from ..case import Case
from ..errors import ConvergenceError
from ..formulation import Formulation
from ..solver import Solver

_PAPERS_RUNS = 100
_BUDGET = 1.0  # seconds a method, when the number of runs is left open


class Trial(NamedTuple):
    """The counts add up all rounds, without the lossless start. A failure has only its `error`."""

    method: str
    error: str | None = None
    rounds: int | None = None
    iterations: int | None = None
    factorizations: int | None = None
    seconds: float = math.nan  # the median of the runs
    runs: int = 0
    cost: float = math.nan
    mismatch: tuple[float, ...] = ()  # in the first round


def measure(
    case: Case,
    method: str,
    *,
    formulation: str | Formulation = "standard",
    backend: str = "block",
    tol: float = 1e-6,
    repeat: int | None = None,
) -> Trial:
    """Time cold solves on a prepared solver. An untimed one first does any compiling.

    Without `repeat`, there are 100 runs, or as many as take a second, but at least 3.
    """
    solver = Solver(
        case, formulation=formulation, method=method, backend=backend, outer="active-set", tol=tol
    )
    try:
        dispatch = solver.solve(warm=False)
    except ConvergenceError as error:
        return Trial(method, error=str(error))
    timer, times = timeit.Timer(lambda: solver.solve(warm=False)), list[float]()
    while len(times) < (repeat or _PAPERS_RUNS):
        times.append(timer.timeit(1))
        if repeat is None and len(times) >= 3 and sum(times) > _BUDGET:
            break
    rounds = dispatch.rounds
    return Trial(
        method,
        rounds=len(rounds),
        iterations=sum(r.iterations for r in rounds),
        factorizations=sum(r.factorizations for r in rounds),
        seconds=statistics.median(times),
        runs=len(times),
        cost=dispatch.cost,
        mismatch=tuple(rounds[0].mismatch.tolist()) if rounds else (),
    )
