"""`edpfast series`: profiles or outages, streamed to a file and summed up."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Annotated, Any

import typer

from ..errors import CaseError
from . import flags as opt
from .groups import Changes, Setup
from .inputs import chosen_hours
from .running import reporting
from .streaming import Outputs

Outages = Annotated[
    str | None,
    typer.Option("--outages", metavar="KIND", help="Lose each in turn: branches or units."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Hours = Annotated[
    str | None,
    typer.Option("--hours", metavar="H", help="For --report: a scenario's length, or each one's."),
]
Warm = Annotated[bool, typer.Option("--warm/--cold", help="Start from the scenario before.")]


def series(
    setup: Setup,
    changes: Changes,
    profile: opt.ProfileName = None,
    outages: Outages = None,
    hours: Hours = None,
    warm: Warm = True,
    threads: opt.Threads = None,
    scheduler: Scheduler = None,
    *,
    outputs: Outputs,
) -> None:
    """Dispatch a case for each hour or outage. Exits with its worst one's code."""
    with reporting(), ExitStack() as stack:
        from ..case.emissions import has_emissions
        from ..studies.runner import run_study

        outputs.check(profile, *setup.sources(), *changes.sources())
        if hours is not None and not outputs.report:
            raise CaseError("--hours needs --report FILE, since only that sums the scenarios.")
        with setup.reading() as (model, renames):
            study = model.study(changes.arguments(profile) | {"outages": outages}, renames)
        if study.labels is None:
            raise CaseError(
                "There are no scenarios to run. Give a profile or --outages, or use "
                "`edpfast solve`."
            )
        task = model.task(study, [*outputs.needed, *["p"] * has_emissions(model.case)], warm)
        task, totals = outputs.totals(task, study, chosen_hours(hours))
        client = None if scheduler is None else stack.enter_context(_connect(scheduler))
        chunks = run_study(task, study, threads, client, outputs.shows_progress)
        intact = None
        if outages:
            intact = float(task.solve(study.intact(), 1).column("cost")[0])
        elif client is None:
            task.solve(study.part(0, 1), 1)  # compiles before the clock starts
        outputs.take(chunks, totals, intact)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CaseError(
            "--scheduler needs the extra `dask`: pip install 'dask[distributed]'."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaseError(f"No Dask scheduler answers at {address}: {error}") from None
