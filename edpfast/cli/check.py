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
        from ..readers.sheets.dispatch_table import read_outputs
        from ..validation import verdict_on
        from ..writers.jsontext import to_json

        with setup.reading() as (model, renames):
            scenario = model.scenario(changes.arguments(), renames)
            p = read_outputs(model.case, dispatch, renames)
        if model.options.shed_cost:
            raise CaseError("check judges outputs alone, so it takes no --shed-cost.")
        with failure_as_json(model.case, json):
            verdict = verdict_on(model.for_one_solve(), scenario, p, tolerance)
        data = {"case": model.case.name} | {k: getattr(verdict, k) for k in _FIELDS}
        best = verdict.optimum
        data["optimum"] = best and {k: getattr(best, k) for k in ("cost", "bound", "proven_global")}
        print(to_json(data) if json else verdict)
        if not verdict.feasible:
            raise typer.Exit(INFEASIBLE)
