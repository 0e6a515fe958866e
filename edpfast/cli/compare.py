"""`edpfast compare`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import plots
from ..errors import ConvergenceError, InfeasibleError
from ..kernels.compiling.collector import collector_paused
from ..text.sections import Section, as_text
from ..text.strings import amount, from_to
from ..writers.files import check_target
from . import flags as o
from .inputs import chosen_case, chosen_columns, chosen_formulation, protect_inputs
from .running import failure_as_json, reporting

if TYPE_CHECKING:
    from ..case import Case
    from ..experiment import Trial

Repeat = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, help="Timed runs of each method: by default 100, or a second's worth."
    ),
]
Methods = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="The methods, such as newton,hu. By default all eight."),
]


def compare(
    case: o.CaseName,
    units: o.Units = None,
    uniform_units: o.UniformUnits = False,
    column: o.Column = None,
    load: o.Load = None,
    formulation: o.Preset = "standard",
    losses: o.Losses = None,
    susceptance: o.Susceptance = None,
    transformers: o.Transformers = None,
    limits: o.Limits = None,
    dclines: o.DcLines = None,
    backend: o.Backend = "block",
    tol: o.Tol = 1e-6,
    repeat: Repeat = None,
    methods: Methods = None,
    json: o.Json = False,
    plot: o.Plot = None,
) -> None:
    """Time the eight methods, as the paper's experiment does."""
    with reporting():
        protect_inputs([] if plot is None else [check_target(plot, plots.SUFFIXES)], case, units)
        model = chosen_formulation(formulation, losses, susceptance, transformers, limits, dclines)
        from ..readers.renaming import renaming

        with renaming(chosen_columns(column)) as renames:
            grid = chosen_case(case, units, uniform_units, renames)
        with collector_paused(), failure_as_json(grid, json):
            names = None if methods is None else methods.replace(",", " ").split()
            trials = _measure(
                grid, names, repeat, load, formulation=model, backend=backend, tol=tol
            )
        solved = [trial for trial in trials if trial.error is None]
        if solved and plot is not None:
            _draw(solved, grid.name, tol, plot)
        title = f"{grid.name}: Algorithm 1 from a cold start, {backend} back end, tol {tol:g}"
        print(_json(trials, grid.name, backend, tol) if json else _table(trials, title))
        if not solved:
            raise ConvergenceError(
                "No method converged. Algorithm 1 alone suits strictly convex costs and few "
                f"binding branches: try {'--uniform-units and ' * (not uniform_units)}--limits off."
                " `edpfast solve` needs neither."
            )


def _measure(
    case: Case, methods: list[str] | None, repeat: int | None, load: float | None, **options: Any
) -> list[Trial]:
    from ..experiment import SHEDDING, measure

    try:
        return measure(case, methods, repeat, load, **options)
    except InfeasibleError as error:
        error.args = (str(error).replace(SHEDDING, "Use `edpfast solve --shed-cost`"),)
        raise


def _json(trials: list[Trial], name: str, backend: str, tol: float) -> str:
    from ..writers.jsontext import to_json

    methods = [trial._asdict() for trial in trials]
    status = "not_converged" if all(t.error for t in trials) else "solved"
    head = {"case": name, "status": status, "backend": backend, "tol": tol}
    return to_json(head | {"methods": methods})


def _table(trials: list[Trial], title: str) -> str:
    rows = [_row(trial) for trial in trials]
    unit = "newton" if any(t.method == "newton" for t in trials) else trials[0].method
    headers = "method", "rounds", "iterations", "factorizations", "time, ms", f"vs {unit}"
    columns = dict(zip((*headers, "cost, $/h"), map(list, zip(*rows, strict=True)), strict=True))
    if any(trial.error for trial in trials):
        # The rest of the message is advice for a single solve.
        columns["failure"] = [(t.error or "").split(". ")[0].split(": ")[-1] for t in trials]
    runs = sorted({trial.runs for trial in trials} - {0})
    span = from_to(*map(str, runs[:1] + runs[-1:]))
    note = f"Counts add up all rounds. Times are medians; runs of each: {span}." if runs else ""
    return as_text([Section(title, columns, ("method", "failure"), note)])


def _row(trial: Trial) -> list[str]:
    if trial.error:
        return [trial.method] + ["-"] * 6
    counts = map(str, (trial.rounds, trial.iterations, trial.factorizations))
    ratio = "-" if math.isnan(trial.relative_time) else f"{trial.relative_time:.2f}"
    return [trial.method, *counts, f"{1e3 * trial.seconds:,.3f}", ratio, amount(trial.cost)]


def _draw(trials: list[Trial], name: str, tol: float, target: str) -> None:
    from ..plots.convergence import plot_convergence
    from ..plots.figures import save_figure

    save_figure(plot_convergence({t.method: t.mismatch for t in trials}, name, tol), target)
