"""The paper's experiment: each method's work and time under the active-set method alone."""

from __future__ import annotations

import itertools
import math
import statistics
import timeit
from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

from .case import Case
from .core.methods import METHODS, Iteration
from .core.own_method import method_name, method_of
from .errors import CaseError, ConvergenceError, InfeasibleError
from .formulation import Formulation
from .options import pick_method
from .readers import Source, read_case
from .solver import Solver, model_of

if TYPE_CHECKING:
    import pandas as pd

SHEDDING = "Use `solve` with shed_cost"  # advice for an infeasible case: the experiment sheds none

_PAPERS_RUNS = 100
_TURN = 10  # runs in a row: the first finds the caches cold, and the median passes over it
_BUDGET = 1.0  # seconds a method, when the number of runs is left open
_COUNTS = ("rounds", "iterations", "factorizations")
_COLUMNS = [*_COUNTS, "seconds", "relative_time", "cost", "runs", "error"]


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
    relative_time: float = math.nan  # over Newton's, or else the first method's


def compare(
    source: Source,
    *,
    formulation: str | Formulation = "standard",
    backend: str = "block",
    tol: float = 1e-6,
    units: Any = None,
    columns: Mapping[Any, Any] | None = None,
    load: Any = None,
    repeat: int | None = None,
    methods: Iterable[str | Iteration] | None = None,
) -> pd.DataFrame:
    """Time the methods on one case, in the active-set method alone and from a cold start.

    This is the paper's experiment, and the table of `edpfast compare`. The active-set method, the
    paper's Algorithm 1, suits strictly convex costs and few binding branches.
    `with_uniform_units` gives a case such costs.

    Args:
        source: Anything that `read_case` takes.
        formulation: A `Formulation` or a preset's name, as in `Solver`.
        backend: `block`, `superlu` or `cholmod`.
        tol: The largest power mismatch, in pu. The default is the paper's.
        units: A table that replaces the case's units, as in `read_case`.
        columns: Your tables' own headers and what they mean, as in `read_case`.
        load: MW by bus, or a total that scales the case's loads. By default, the case's own.
        repeat: Timed runs of each method. By default 100, or a second's worth, but at least 3.
        methods: Names of the paper's methods, and your own functions: see `System`. By default,
            the paper's eight. If one is a function, all run as such, in Python's loop.

    Returns:
        A DataFrame by method, with `rounds`, `iterations`, `factorizations` (each summed over the
        rounds), `seconds` (the median of the runs), `relative_time` (over Newton's, or else the
        first method's), `cost` in $/h, `runs` and `error`. A method that fails has its reason in
        `error`, and no figures.

    Raises:
        CaseError: An input is wrong.
        InfeasibleError: No dispatch meets the loads within the limits.

    Example:
        >>> import edpfast as edp
        >>> table = edp.compare("silva118", repeat=3)
        >>> int(table.loc["newton", "rounds"])
        3
    """
    import pandas as pd

    case = read_case(source, units, columns=columns)
    trials = measure(case, methods, repeat, load, formulation=formulation, backend=backend, tol=tol)
    table = pd.DataFrame(trials).set_index("method").fillna({"error": ""})
    return table[_COLUMNS].astype(dict.fromkeys(_COUNTS, "Int64"))


def measure(case: Case, methods: Any, repeat: int | None, load: Any, **options: Any) -> list[Trial]:
    """Time cold solves on prepared solvers. An untimed one first does any compiling.

    The methods take turns, so that a busy spell of the machine falls on all alike. Without
    `repeat`, each has 100 runs, or as many as take a second, but at least 3.
    """
    if repeat is not None and not (isinstance(repeat, Integral) and repeat > 0):
        raise CaseError(f"repeat is {repeat!r}, but must be a whole number above 0.")
    solvers = {
        name: Solver(case, method=method, outer="active-set", **options)
        for name, method in _by_name(methods).items()
    }
    first = next(iter(solvers))
    network = model_of(solvers[first]).network
    if network.cost_curves and network.cost_curves.needs_search(network.base.unit_on[0]):
        raise CaseError(
            f"{case.name}: compare times Algorithm 1, which takes neither non-convex costs nor "
            "Kron's losses."
        )
    trials = {name: _first_run(name, solver, load) for name, solver in solvers.items()}
    times: dict[str, list[float]] = {name: [] for name in solvers if trials[name].error is None}
    runs = repeat or _PAPERS_RUNS
    for goal in (*range(_TURN, runs, _TURN), runs):
        for name, taken in times.items():
            solve = partial(solvers[name].solve, load=load, warm=False)
            while len(taken) < goal and (repeat or len(taken) < 3 or sum(taken) < _BUDGET):
                taken.append(timeit.timeit(solve, number=1))
    for name, taken in times.items():
        trials[name] = trials[name]._replace(seconds=statistics.median(taken), runs=len(taken))
    unit = trials.get("newton", trials[first]).seconds
    return [trial._replace(relative_time=trial.seconds / unit) for trial in trials.values()]


def _by_name(methods: Any) -> dict[str, str | Iteration]:
    """The compiled loop cannot call a user's function, so beside one all run as functions."""
    if methods is None:
        methods = METHODS
    listed = (
        methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    )
    named: dict[str, str | Iteration] = {}
    for method in map(pick_method, listed):
        if method not in named.values():
            names = (method_name(method) + f" ({k})" * (k > 1) for k in itertools.count(1))
            named[next(name for name in names if name not in named)] = method
    if not named:
        raise CaseError("methods is empty. List some, or leave it out for the paper's eight.")
    if any(map(callable, named.values())):
        return {name: method_of(method).function for name, method in named.items()}
    return named


def _first_run(method: str, solver: Solver, load: Any) -> Trial:
    try:
        dispatch = solver.solve(load=load)
    except ConvergenceError as error:
        return Trial(method, error=str(error))
    except InfeasibleError as error:
        error.args = (str(error).replace("Pass shed_cost", SHEDDING),)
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
