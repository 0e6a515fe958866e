"""The solver: analyse a network once, then solve it as often as needed."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import TYPE_CHECKING, Any

from .dispatch import Dispatch
from .formulation import Formulation, as_formulation
from .kernels.model.scenario import Scenarios
from .network.build import build_network
from .network.changes import many_scenarios, one_scenario
from .options import check_options
from .readers import Source, read_case
from .solving.engine import Engine
from .solving.losses import warn_of_odd_losses

if TYPE_CHECKING:
    from .studies.batch import Batch

Values = Any  # a number, an array, or a pandas object or dict by label


class Solver:
    """A case with its ordering, pattern and workspace. It pickles, and threads may share it.

    Args:
        source: Anything that `read_case` takes.
        formulation: A `Formulation`, or `standard`, `matpower`, `powermodels` or `egret`.
        method: `newton`, `jarratt`, `vy`, `grau`, `sharma`, `cordero6`, `hu`, `cordero8` or `auto`.
        backend: `block`, `superlu` or `cholmod`.
        outer: How the binding limits are found: `active-set`, `interior-point`, or `auto`.
        tol: Bounds the power mismatch in pu, and stationarity relative to the price level.
        shed_cost: $/MWh for unserved load and spilled output. Without it, there may be none.
        units: A table that replaces the case's units, as in `read_case`.
    """

    _engine: Engine | None
    _lock: threading.Lock
    _warned: bool

    def __init__(
        self,
        source: Source,
        *,
        formulation: str | Formulation = "standard",
        method: str = "auto",
        backend: str = "block",
        outer: str = "auto",
        tol: float = 1e-8,
        shed_cost: float | None = None,
        units: Any = None,
    ) -> None:
        self._options = check_options(method, backend, outer, tol, shed_cost)
        self._network = build_network(read_case(source, units), as_formulation(formulation))
        self._reset()

    def solve(
        self,
        *,
        load: Values = None,
        pmin: Values = None,
        pmax: Values = None,
        cost_scale: Values = None,
        unit_on: Values = None,
        branch_on: Values = None,
        warm: bool = True,
    ) -> Dispatch:
        """Dispatch the case, with changes that last for this call.

        Args:
            load: MW by bus, or a total that scales the case's loads.
            pmin: MW by unit, or one number for all.
            pmax: The same.
            cost_scale: Multiplies a unit's whole cost curve. By unit, or one number for all.
            unit_on: Booleans by unit, in place of the case's status.
            branch_on: The same by branch.
            warm: Whether to start from the last solution, if there is one.

        Raises:
            CaseError: An input is wrong.
            InfeasibleError: No dispatch meets the loads within the limits.
            ConvergenceError: Neither an optimum nor a diagnosis was reached.
        """
        given = _given(load, pmin, pmax, cost_scale, unit_on, branch_on)
        scenario = one_scenario(self._network, given)
        problem = self._network.problem(scenario)
        with self._lock:
            if self._engine is None:
                self._engine = Engine(self._network, self._options, problem)
            answer, totals = self._engine.solve(scenario, problem, warm)
        if not self._warned:
            self._warned = warn_of_odd_losses(self._network, totals.losses, totals.ohmic)
        return Dispatch(self._network, scenario, answer, totals, self._options)

    def solve_many(
        self,
        *,
        load: Values = None,
        pmin: Values = None,
        pmax: Values = None,
        cost_scale: Values = None,
        unit_on: Values = None,
        branch_on: Values = None,
        warm: bool = True,
        keep: str | Iterable[str] = ("p", "lmp"),
        threads: int | None = None,
        executor: Any = None,
        progress: bool | Callable[[int, int], object] | None = False,
    ) -> Batch:
        """Solve many scenarios. One that fails gets a status and a reason, and the rest go on.

        The six inputs are those of `solve`, with scenarios on axis 0: a 1-D input holds one
        number a scenario, and a single row or a scalar serves all.

        Args:
            warm: Whether a scenario may start from the one before it.
            keep: The arrays of `Dispatch` to keep for each scenario.
            threads: How many run at once. By default, one for each core.
            executor: A `dask.distributed.Client` or a `concurrent.futures` executor to run on.
            progress: True for a bar, or a function to call with (finished, total).

        Raises:
            CaseError: An input is wrong in some scenario. Nothing has been solved.
        """
        from .studies.batch import collect
        from .studies.scheduling import run_study
        from .studies.task import new_task

        given = _given(load, pmin, pmax, cost_scale, unit_on, branch_on)
        study = many_scenarios(self._network, given)
        task = new_task(self._network, self._options, keep, warm)
        with closing(run_study(task, study.size, study.part, threads, executor, progress)) as parts:
            return collect(task, study, parts)

    def __repr__(self) -> str:
        method, backend, outer = self._options[:3]
        return f"<Solver of {self._network.case.name!r}: {method=}, {backend=}, {outer=}>"

    def __getstate__(self) -> dict[str, Any]:
        from .pickles.solvers import of_solver

        return of_solver(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from .pickles.solvers import restore_solver

        restore_solver(self, state)

    def _reset(self) -> None:
        self._engine, self._lock, self._warned = None, threading.Lock(), False


def _given(*values: Values) -> dict[str, Values]:
    return {k: v for k, v in zip(Scenarios._fields, values, strict=False) if v is not None}


def solve(
    source: Source,
    *,
    formulation: str | Formulation = "standard",
    method: str = "auto",
    backend: str = "block",
    outer: str = "auto",
    tol: float = 1e-8,
    shed_cost: float | None = None,
    units: Any = None,
    load: Values = None,
    pmin: Values = None,
    pmax: Values = None,
    cost_scale: Values = None,
    unit_on: Values = None,
    branch_on: Values = None,
    warm: bool = True,
) -> Dispatch:
    """`Solver(source, ...).solve(...)` in one call, with the options of both."""
    return Solver(
        source,
        formulation=formulation,
        method=method,
        backend=backend,
        outer=outer,
        tol=tol,
        shed_cost=shed_cost,
        units=units,
    ).solve(
        load=load,
        pmin=pmin,
        pmax=pmax,
        cost_scale=cost_scale,
        unit_on=unit_on,
        branch_on=branch_on,
        warm=warm,
    )
