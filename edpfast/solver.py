"""The solver: analyse a network once, then solve it as often as needed."""

from __future__ import annotations

import threading
from typing import Any

from .changes import one_scenario
from .dispatch import Dispatch
from .engine import Engine, warn_of_high_losses
from .formulation import Formulation, as_formulation
from .kernels.scenario import Scenarios
from .network import build_network
from .options import check_options
from .readers import Source, read_case

Values = Any  # a number, an array, or a pandas object or dict by label


class Solver:
    """A case with its ordering, pattern and workspace. It pickles, and threads may share it.

    Args:
        source: Anything that `read_case` takes.
        formulation: A `Formulation`, or `standard`, `matpower`, `powermodels` or `egret`.
        method: `newton`, `jarratt`, `vy`, `grau`, `sharma`, `cordero6`, `hu`, `cordero8`, or `auto`.
        backend: `block`, `superlu` or `cholmod`.
        outer: How the binding limits are found: `active-set`, `interior-point`, or `auto`.
        tol: Bounds the power mismatch in pu, and stationarity relative to the price level.
        shed_cost: $/MWh for unserved load and spilled output. Without it, there may be none.
        units: A table that replaces the case's units, as in `read_case`.
    """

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
        given = zip(
            Scenarios._fields, (load, pmin, pmax, cost_scale, unit_on, branch_on), strict=True
        )
        scenario = one_scenario(self._network, {k: v for k, v in given if v is not None})
        problem = self._network.problem(scenario)
        with self._lock:
            if self._engine is None:
                self._engine = Engine(self._network, self._options, problem)
            dispatch = self._engine.solve(scenario, problem, warm)
        self._warn_once(dispatch.losses, dispatch._ohmic)
        return dispatch

    def __repr__(self) -> str:
        method, backend, outer = self._options[:3]
        return f"<Solver of {self._network.case.name!r}: {method=}, {backend=}, {outer=}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_options": self._options, "_network": self._network}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._reset()

    def _reset(self) -> None:
        self._engine: Engine | None = None
        self._lock, self._warned = threading.Lock(), False

    def _warn_once(self, losses: float, ohmic: float) -> None:
        self._warned = self._warned or warn_of_high_losses(self._network, losses, ohmic)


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
