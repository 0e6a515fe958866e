"""`edpfast series`: a profile of scenarios, streamed to a file and summed up."""

from __future__ import annotations

import sys
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import CaseError
from . import flags as opt
from .inputs import chosen_case, chosen_formulation, protect_inputs
from .interrupts import Interrupts
from .running import INFEASIBLE, NOT_CONVERGED, reporting

if TYPE_CHECKING:
    from ..network.build import Network
    from ..readers.profiles.profile import Profile
    from ..studies.scheduling import Values

ProfileName = Annotated[
    str,
    typer.Argument(
        metavar="PROFILE",
        help="Loads by bus, by area or in total (.csv, .xlsx), or a MATPOWER change table (.m).",
    ),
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
Warm = Annotated[bool, typer.Option("--warm/--cold", help="Start from the scenario before.")]

_CHECKED_AT_ONCE = 64


def series(
    case: opt.CaseName,
    profile: ProfileName,
    units: opt.Units = None,
    uniform_units: opt.UniformUnits = False,
    pmin: opt.Pmin = None,
    pmax: opt.Pmax = None,
    formulation: opt.Preset = "standard",
    losses: opt.Losses = None,
    susceptance: opt.Susceptance = None,
    transformers: opt.Transformers = None,
    limits: opt.Limits = None,
    dclines: opt.DcLines = None,
    method: opt.Method = "auto",
    backend: opt.Backend = "block",
    outer: opt.Outer = "auto",
    tol: opt.Tol = 1e-8,
    shed_cost: opt.ShedCost = None,
    warm: Warm = True,
    threads: Threads = None,
    scheduler: Scheduler = None,
    out: Out = None,
    keep: Keep = "p,lmp",
    plot: opt.Plot = None,
    json: opt.Json = False,
) -> None:
    """Dispatch a case for each hour or outage of a profile. Exits with its worst one's code."""
    with reporting(), Interrupts() as interrupts, ExitStack() as stack:
        from ..plots import SUFFIXES
        from ..readers import locate
        from ..readers.profiles.profile import read_profile
        from ..solver import Solver
        from ..studies.scheduling import run_study
        from ..studies.task import new_task
        from ..writers.batches import STREAMED, stream
        from ..writers.files import check_target
        from .summary import Summary

        table = None if out is None else check_target(out, STREAMED)
        picture = None if plot is None else check_target(plot, SUFFIXES)
        protect_inputs(filter(None, (table, picture)), case, profile, units)
        solver = Solver(
            chosen_case(case, units, uniform_units),
            formulation=chosen_formulation(
                formulation, losses, susceptance, transformers, limits, dclines
            ),
            method=method,
            backend=backend,
            outer=outer,
            tol=tol,
            shed_cost=shed_cost,
        )
        network = solver._network
        scenarios = read_profile(locate(profile), network.case)
        values = _checked_values(network, scenarios, {"pmin": pmin, "pmax": pmax})
        written = keep.replace(",", " ").split()
        task = new_task(network, solver._options, (*written, "lmp", "shed"), warm)
        client = None if scheduler is None else stack.enter_context(_connect(scheduler))
        study = run_study(task, len(scenarios), values, threads, client, not json or _watched())
        summary, append = Summary(network.case.name, scenarios.index, picture is not None), None
        try:
            with closing(study):
                for part in study:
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
            summary.show(json, table)
        if picture:
            summary.draw(picture)
        raise typer.Exit((0, INFEASIBLE, NOT_CONVERGED)[summary.worst])


def _watched() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def _checked_values(network: Network, profile: Profile, limits: dict[str, float | None]) -> Values:
    """The inputs by scenario, once all of them are known to be usable."""
    import numpy as np

    from ..network.changes import check

    fixed = {name: np.full((1, 1), limit) for name, limit in limits.items() if limit is not None}

    def values(start: int, stop: int) -> dict[str, Any]:
        return profile.scenarios(start, stop) | fixed

    for start in range(0, len(profile), _CHECKED_AT_ONCE):
        stop = start + _CHECKED_AT_ONCE
        check(network, values(start, stop), profile.index[start:stop])
    return values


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
