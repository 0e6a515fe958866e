"""`edpfast check`."""

from __future__ import annotations

from typing import Annotated

import typer

from ..errors import CaseError
from . import flags as o
from .groups import Changes, Setup
from .running import INFEASIBLE, failure_as_json, reporting

Outputs = Annotated[
    str, typer.Argument(metavar="DISPATCH", help="A table with each unit's output p, in MW.")
]
Tolerance = Annotated[
    float, typer.Option(metavar="MW", help="By how much a limit or the balance may be missed.")
]
_FIELDS = ("feasible", "cost", "violations", "excess", "losses", "imbalance")


def check(
    setup: Setup,
    changes: Changes,
    *,
    dispatch: Outputs,
    tolerance: Tolerance = 1e-3,
    json: o.Json = False,
) -> None:
    """Judge a dispatch: its true cost, what it breaks, and its distance from the optimum.

    Exits with 3 if it is not feasible.
    """
    with reporting():
        from ..inputs.scenarios import one_scenario
        from ..validation import outputs_of, verdict_on
        from ..writers.jsontext import to_json

        with setup.reading() as (solver, renames):
            scenario = one_scenario(solver._network, changes.arguments(), renames)
            p = outputs_of(solver, dispatch, renames)
        if solver._options.shed_cost:
            raise CaseError("check judges outputs alone, so it takes no --shed-cost.")
        solver._options = solver._options._replace(compile_loops=False)
        with failure_as_json(solver._network.case, json):
            verdict = verdict_on(solver, scenario, p, tolerance)
        data = {"case": solver._network.case.name} | {k: getattr(verdict, k) for k in _FIELDS}
        best = verdict.optimum
        data["optimum"] = best and {k: getattr(best, k) for k in ("cost", "bound", "proven_global")}
        print(to_json(data) if json else verdict)
        if not verdict.feasible:
            raise typer.Exit(INFEASIBLE)
