"""`edpfast solve`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from .. import plots
from ..kernels.compiling.collector import collector_paused
from ..writers import files_for
from ..writers.files import check_target
from . import flags as o
from .inputs import chosen_case, chosen_formulation, protect_inputs
from .running import failure_as_json, reporting

if TYPE_CHECKING:
    from ..dispatch import Dispatch

Bus = Annotated[
    int | None,
    typer.Option(metavar="BUS", help="Show how outputs and prices move with load at this bus."),
]
Out = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Write .json, .csv, .xlsx, or a solved .m or .mat case."),
]
Everything = Annotated[bool, typer.Option("--all", help="Print every row of long tables.")]


def solve(
    case: o.CaseName,
    units: o.Units = None,
    uniform_units: o.UniformUnits = False,
    load: o.Load = None,
    pmin: o.Pmin = None,
    pmax: o.Pmax = None,
    shed_cost: o.ShedCost = None,
    formulation: o.Preset = "standard",
    losses: o.Losses = None,
    susceptance: o.Susceptance = None,
    transformers: o.Transformers = None,
    limits: o.Limits = None,
    dclines: o.DcLines = None,
    method: o.Method = "auto",
    backend: o.Backend = "block",
    outer: o.Outer = "auto",
    tol: o.Tol = 1e-8,
    sensitivity: Bus = None,
    everything: Everything = False,
    json: o.Json = False,
    out: Out = None,
    plot: o.Plot = None,
) -> None:
    """Dispatch a case, and show outputs, prices and binding branches."""
    with reporting(), collector_paused():
        targets = [] if out is None else files_for(out)
        targets += [] if plot is None else [check_target(plot, plots.SUFFIXES)]
        protect_inputs(targets, case, units)
        model = chosen_formulation(formulation, losses, susceptance, transformers, limits, dclines)
        grid = chosen_case(case, units, uniform_units)
        from ..solver import Solver

        solver = Solver(
            grid,
            formulation=model,
            method=method,
            backend=backend,
            outer=outer,
            tol=tol,
            shed_cost=shed_cost,
        )
        solver._options = solver._options._replace(compile_loops=False)
        with failure_as_json(grid, json):
            dispatch = solver.solve(load=load, pmin=pmin, pmax=pmax)
        text = _json(dispatch, sensitivity) if json else _report(dispatch, sensitivity, everything)
        # Files come first, so that a pipe that closes early cannot cost them.
        _save(dispatch, out, plot)
        print(text)


def _json(dispatch: Dispatch, bus: int | None) -> str:
    from ..results.tables import for_json
    from ..writers.jsontext import to_json

    result = for_json(dispatch)
    if bus is not None:
        result["sensitivity"] = {"bus": bus} | dispatch.sensitivity(bus)._asdict()
    return to_json(result)


def _report(dispatch: Dispatch, bus: int | None, everything: bool) -> str:
    from ..writers.report import View, report_text

    view = View(hint="Pass --all to see them.", sensitivity=bus)
    return report_text(dispatch, view._replace(rows=None) if everything else view)


def _save(dispatch: Dispatch, out: str | None, plot: str | None) -> None:
    if out is not None:
        dispatch.write(out)
    if plot is not None:
        from ..plots.figures import save_figure

        save_figure(dispatch.plot(), plot)
