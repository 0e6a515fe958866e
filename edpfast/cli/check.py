"""`edpfast check`."""

from __future__ import annotations

from typing import Annotated

import typer

from ..errors import CaseError
from . import flags as o
from .groups import Changes, Setup
from .running import INFEASIBLE, failure_as_json, reporting
from .schedule import Ramps

Outputs = Annotated[
    str,
    typer.Argument(
        metavar="DISPATCH", help="A table with each unit's output in MW: as p, or for each step."
    ),
]
Tolerance = Annotated[
    float, typer.Option(metavar="MW", help="By how much a limit or the balance may be missed.")
]
_FIELDS = ("feasible", "cost", "violations", "excess", "losses", "imbalance")
_OF_A_DISPATCH, _OF_A_SCHEDULE = ("cost", "bound", "proven_global"), ("total_cost", "bound")


def check(
    setup: Setup,
    changes: Changes,
    *,
    dispatch: Outputs,
    ramps: Ramps,
    tolerance: Tolerance = 1e-3,
    json: o.Json = False,
) -> None:
    """Judge a dispatch or a schedule: its true cost, what it breaks, and how far from the optimum.

    Exits with 3 if it is not feasible.
    """
    with reporting():
        from ..validation import prepare
        from ..writers.jsontext import to_json

        with setup.reading() as (model, renames):
            arguments = changes.arguments() | ramps.values()
            judge = prepare(model.for_one_solve(), arguments, dispatch, renames)
        if model.options.shed_cost:
            raise CaseError("check judges outputs alone, so it takes no --shed-cost.")
        with failure_as_json(model.case, json):
            verdict = judge(tolerance)
        data = {"case": model.case.name} | {k: getattr(verdict, k) for k in _FIELDS}
        best = verdict.optimum
        names = _OF_A_SCHEDULE if verdict._is_schedule else _OF_A_DISPATCH
        data["optimum"] = best and {name: getattr(best, name, None) for name in names}
        print(to_json(data) if json else verdict)
        if not verdict.feasible:
            raise typer.Exit(INFEASIBLE)
