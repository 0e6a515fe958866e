"""The paper's experiment: each method's work and time under Algorithm 1 alone."""

from __future__ import annotations

import math
import statistics
import timeit
from functools import partial
from typing import Any, NamedTuple

from ..case import Case
from ..core.methods import METHODS
from ..errors import ConvergenceError, InfeasibleError
from ..solver import Solver

_PAPERS_RUNS = 100
_TURN = 10  # runs in a row: the first finds the caches cold, and the median passes over it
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


def measure(case: Case, repeat: int | None, **options: Any) -> list[Trial]:
    """Time cold solves on prepared solvers. An untimed one first does any compiling.

    The methods take turns, so that a busy spell of the machine falls on all alike. Without
    `repeat`, each has 100 runs, or as many as take a second, but at least 3.
    """
    solvers = {name: Solver(case, method=name, outer="active-set", **options) for name in METHODS}
    trials = {name: _first_run(name, solver) for name, solver in solvers.items()}
    times: dict[str, list[float]] = {name: [] for name in solvers if trials[name].error is None}
    runs = repeat or _PAPERS_RUNS
    for goal in (*range(_TURN, runs, _TURN), runs):
        for name, taken in times.items():
            solve = partial(solvers[name].solve, warm=False)
            while len(taken) < goal and (repeat or len(taken) < 3 or sum(taken) < _BUDGET):
                taken.append(timeit.timeit(solve, number=1))
    for name, taken in times.items():
        trials[name] = trials[name]._replace(seconds=statistics.median(taken), runs=len(taken))
    return list(trials.values())


def _first_run(method: str, solver: Solver) -> Trial:
    try:
        dispatch = solver.solve()
    except ConvergenceError as error:
        return Trial(method, error=str(error))
    except InfeasibleError as error:  # this command has no option for shedding
        error.args = (str(error).replace("Pass shed_cost", "Use `edpfast solve --shed-cost`"),)
        raise
    rounds = dispatch.rounds
    return Trial(
        method,
        rounds=len(rounds),
        iterations=sum(r.iterations for r in rounds),
        factorizations=sum(r.factorizations for r in rounds),
        cost=dispatch.cost,
        mismatch=tuple(rounds[0].mismatch.tolist()) if rounds else (),
    )
