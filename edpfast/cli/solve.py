"""`edpfast solve`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import plots
from ..errors import CaseError
from ..kernels.compiling.collector import collector_paused
from ..writers import files_for, write_dispatch
from ..writers.files import check_target
from . import flags as o
from .groups import Changes, Setup
from .inputs import check_plot_kind, protect_inputs
from .running import failure_as_json, listing, reporting

if TYPE_CHECKING:
    from ..case import Case
    from ..dispatch import Dispatch

Bus = Annotated[
    str | None,
    typer.Option(metavar="BUS", help="Show how outputs and prices move with load at this bus."),
]
Out = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Write .json, .csv, .xlsx, or a solved .m or .mat case."),
]
PlotKind = Annotated[
    str, typer.Option(metavar="KIND", help=f"One of {', '.join(plots.DISPATCH_KINDS)}.")
]
Screen = Annotated[bool, typer.Option("--screen", help="Show each branch's worst outage.")]
Everything = Annotated[bool, typer.Option("--all", help="Print every row of long tables.")]


def solve(
    setup: Setup,
    changes: Changes,
    sensitivity: Bus = None,
    screen: Screen = False,
    everything: Everything = False,
    json: o.Json = False,
    out: Out = None,
    plot: o.Plot = None,
    plot_kind: PlotKind = "overview",
) -> None:
    """Dispatch a case, and show outputs, prices and binding branches."""
    with reporting(), collector_paused():
        targets = [] if out is None else files_for(out)
        targets += [] if plot is None else [check_target(plot, plots.SUFFIXES)]
        check_plot_kind(plot_kind, plots.DISPATCH_KINDS, plot)
        protect_inputs(targets, *setup.sources(), *changes.sources())
        with setup.reading() as (model, renames):
            scenario = model.scenario(changes.arguments(), renames)
        bus = None if sensitivity is None else _bus(model.case, sensitivity)
        with failure_as_json(model.case, json):
            dispatch = model.for_one_solve().solve(scenario, warm=False)
        dispatch._requested = ("screen",) if screen else ()
        text = _json(dispatch, bus) if json else _report(dispatch, bus, everything)
        # Files come first, so that a pipe that closes early cannot cost them.
        written = _save(dispatch, out, plot, plot_kind)
        print(text if json or not written else f"{text}\n\n{listing(written)}")


def _bus(case: Case, label: str) -> int | str:
    """The bus as results label it."""
    from ..case.labels import LabelIndex, bus_labels

    naming = LabelIndex(case, "bus")
    if (row := naming.find(label)) is None:
        raise CaseError(f"--sensitivity: the case has no bus {label}. {naming.advice(label)}")
    return bus_labels(case)[row]


def _json(dispatch: Dispatch, bus: Any) -> str:
    from ..results.tables import for_json
    from ..writers.jsontext import to_json

    result = for_json(dispatch)
    if bus is not None:
        result["sensitivity"] = {"bus": bus} | dispatch.sensitivity(bus)._asdict()
    return to_json(result)


def _report(dispatch: Dispatch, bus: Any, everything: bool) -> str:
    from ..writers.printout import View, printout_text

    view = View(hint="Pass --all to see them.", sensitivity=bus)
    return printout_text(dispatch, view._replace(rows=None) if everything else view)


def _save(dispatch: Dispatch, out: str | None, plot: str | None, kind: str) -> list[Path]:
    written = [] if out is None else write_dispatch(dispatch, out)
    if plot is not None:
        from ..plots.figures import save_figure

        save_figure(dispatch.plot(kind), plot)
        written.append(Path(plot))
    return written
