"""`edpfast series`: profiles or outages, streamed to a file and summed up."""

from __future__ import annotations

import sys
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import CaseError
from ..plots import BATCH_KINDS, SUFFIXES
from . import flags as opt
from .groups import Changes, Setup
from .inputs import check_plot_kind, protect_inputs
from .interrupts import Interrupts
from .running import INFEASIBLE, NOT_CONVERGED, listing, reporting

if TYPE_CHECKING:
    from ..network.changes import Study
    from ..solver import Solver

ProfileName = Annotated[
    str | None,
    typer.Argument(
        metavar="[PROFILE]",
        help="Loads by bus, by area or in total (.csv, .xlsx), or a MATPOWER change table (.m). "
        "By default the case's own, if it has one.",
    ),
]
Outages = Annotated[
    str | None,
    typer.Option("--outages", metavar="KIND", help="Lose each in turn: branches or units."),
]
Out = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Stream to a .parquet or .csv file.")
]
Keep = Annotated[
    str, typer.Option("--keep", metavar="NAMES", help="The arrays to write, with commas between.")
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="By default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
PlotKind = Annotated[str, typer.Option(metavar="KIND", help=f"One of {', '.join(BATCH_KINDS)}.")]
Warm = Annotated[bool, typer.Option("--warm/--cold", help="Start from the scenario before.")]


def series(
    setup: Setup,
    changes: Changes,
    profile: ProfileName = None,
    outages: Outages = None,
    warm: Warm = True,
    threads: Threads = None,
    scheduler: Scheduler = None,
    out: Out = None,
    keep: Keep = "p,lmp",
    plot: opt.Plot = None,
    plot_kind: PlotKind = "overview",
    json: opt.Json = False,
) -> None:
    """Dispatch a case for each hour or outage. Exits with its worst one's code."""
    with reporting(), Interrupts() as interrupts, ExitStack() as stack:
        from ..studies.scheduling import run_study
        from ..studies.task import new_task
        from ..writers.batches import STREAMED, stream
        from ..writers.files import check_target
        from .summary import Summary

        table = None if out is None else check_target(out, STREAMED)
        picture = None if plot is None else check_target(plot, SUFFIXES)
        targets = list(filter(None, (table, picture)))
        check_plot_kind(plot_kind, BATCH_KINDS, plot)
        protect_inputs(targets, profile, *setup.sources(), *changes.sources())
        solver, study = _read_study(setup, changes.arguments(profile), outages)
        network, written = solver._network, keep.replace(",", " ").split()
        needed = ("lmp", "shed", *BATCH_KINDS[plot_kind])
        task = new_task(network, solver._options, (*written, *needed), warm)
        client = None if scheduler is None else stack.enter_context(_connect(scheduler))
        parts = run_study(task, study.size, study.part, threads, client, not json or _watched())
        intact = None
        if outages:
            intact = float(task.solve(study.intact(), 1).column("cost")[0])
        elif client is None:
            task.solve(study.part(0, 1), 1)  # compiles before the clock starts
        append = None
        summary = Summary(network.case, study.labels, plot_kind if picture else None, intact)
        try:
            with closing(parts):
                for part in parts:
                    with interrupts.held():
                        if table and not append:  # not before, so that a bad option costs no file
                            file = stack.enter_context(table.open("wb"))
                            append = stack.enter_context(stream(file, table, network.case))
                        if append:
                            kept = {k: array for k, array in part.arrays.items() if k in written}
                            append(summary.next_labels(part), part._replace(arrays=kept))
                        summary.add(part)
        finally:
            with interrupts.held():
                stack.close()
            summary.show(json)
            if append and not json and sys.exc_info()[0]:
                print(listing([table]))
        if picture:
            summary.draw(picture)
        if targets and not json:
            print(listing(targets))
        raise typer.Exit((0, INFEASIBLE, NOT_CONVERGED)[summary.worst])


def _watched() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def _read_study(
    setup: Setup, arguments: dict[str, Any], outages: str | None
) -> tuple[Solver, Study]:
    from ..network.changes import many_scenarios

    with setup.reading() as (solver, renames):
        study = many_scenarios(solver._network, arguments, outages, renames)
    if study.labels is None:
        raise CaseError(
            "There are no scenarios to run. Give a profile or --outages, or use `edpfast solve`."
        )
    return solver, study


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
