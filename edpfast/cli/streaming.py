"""Where a run of many chunks goes: a file that grows, a summary, a picture and a report."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, cast

import typer

from ..errors import CaseError
from ..kernels.compiling.signals import signals_deferred
from ..plots import BATCH_KINDS, SUFFIXES
from . import flags as o
from .inputs import check_plot_kind, protect_inputs
from .running import INFEASIBLE, NOT_CONVERGED, listing

if TYPE_CHECKING:
    import pandas as pd

    from ..case import Case
    from ..inputs.study import Study
    from ..results.chunk import ResultChunk
    from ..results.report_totals import ReportTotals
    from ..results.totals import StudyTotals
    from ..studies.task import StudyTask

Out = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Stream to a .parquet or .csv file.")
]
Keep = Annotated[
    str, typer.Option("--keep", metavar="NAMES", help="The arrays to write, with commas between.")
]
Reports = Annotated[
    list[str] | None,
    typer.Option(
        "--report", metavar="FILE", help="Sum the study up in an .html page or an .xlsx workbook."
    ),
]
Base = Annotated[
    str | None,
    typer.Option(
        "--base", metavar="FILE", help="Report the difference from this earlier report's .xlsx."
    ),
]
PlotKind = Annotated[str, typer.Option(metavar="KIND", help=f"One of {', '.join(BATCH_KINDS)}.")]


@dataclass
class Outputs:
    """The options that choose them."""

    out: Out = None
    keep: Keep = "p,lmp"
    plot: o.Plot = None
    plot_kind: PlotKind = "overview"
    report: Reports = None
    base: Base = None
    json: o.Json = False

    @property
    def written(self) -> list[str]:
        """The arrays for the file."""
        return self.keep.replace(",", " ").split()

    @property
    def needed(self) -> list[str]:
        """With those for the summary and the picture."""
        return [*self.written, "lmp", "shed", *BATCH_KINDS[self.plot_kind]]

    @property
    def shows_progress(self) -> bool:
        return not self.json or bool(sys.stderr and sys.stderr.isatty())

    def check(self, *sources: str | None) -> None:
        targets = [*filter(None, self._targets()), *self._reports()]
        check_plot_kind(self.plot_kind, BATCH_KINDS, self.plot)
        if self.base is not None and not self.report:
            raise CaseError("--base needs --report FILE, to write the difference to.")
        protect_inputs(targets, self.base, *sources)

    def totals(self, task: StudyTask, study: Study, hours: Any) -> tuple[StudyTask, StudyTotals]:
        """What the run is summed up in, and the task with all that this needs."""
        from ..results.totals import StudyTotals

        if not self.report:
            return task, StudyTotals(task.network.case, study.labels)
        from ..results.report_totals import ReportTotals

        totals = ReportTotals(task.network, task.options, study, hours)
        return task.for_report(totals.needs), totals

    def take(
        self,
        parts: Generator[ResultChunk, None, None],
        totals: StudyTotals,
        intact: float | None = None,
    ) -> NoReturn:
        """However the run ends, what it finished is written and summed up."""
        from ..results.arrays import BY_STORE, COMMITMENT_ARRAYS, TOTAL_ARRAYS
        from .summary import Summary

        case, index, write_reports = totals.case, totals.index, self._report_writer(totals)
        (table, picture), written = self._targets(), {*self.written, *BY_STORE, *COMMITMENT_ARRAYS}
        if any(one.total for one in case._constraints):
            written |= {*TOTAL_ARRAYS, "mu_constraint"}
        summary = Summary(totals, self.plot_kind if picture else None, intact)
        output = _StreamedFile(table, case) if table else None
        try:
            with closing(parts):
                for part in parts:
                    with signals_deferred():
                        if output:
                            kept = {k: array for k, array in part.arrays.items() if k in written}
                            output.append(index[totals.next_rows(part)], part._replace(arrays=kept))
                        summary.add(part)
        finally:
            with signals_deferred():
                if output:
                    output.close()
            summary.show(self.json)
            if output and output.begun and not self.json and sys.exc_info()[0]:
                print(listing([table]))
        if picture:
            summary.draw(picture)
        if (files := [*filter(None, (table, picture)), *write_reports()]) and not self.json:
            print(listing(files))
        raise typer.Exit((0, INFEASIBLE, NOT_CONVERGED)[summary.worst])

    def _report_writer(self, totals: StudyTotals) -> Callable[[], list[Path]]:
        """The base is read first, so that a wrong one does not waste the run."""
        if not self.report:
            return list
        from ..report import as_base, new_report

        base = None if self.base is None else as_base(self.base)

        def write() -> list[Path]:
            report = new_report(cast("ReportTotals", totals).tables(), base)
            for path in self._reports():
                report.write(path)
            return self._reports()

        return write

    def _reports(self) -> list[Path]:
        from ..writers import REPORT_SUFFIXES
        from ..writers.files import check_target

        return [check_target(path, REPORT_SUFFIXES) for path in self.report or ()]

    def _targets(self) -> tuple[Path | None, Path | None]:
        from ..writers.batches import STREAMED
        from ..writers.files import check_target

        table = None if self.out is None else check_target(self.out, STREAMED)
        return table, None if self.plot is None else check_target(self.plot, SUFFIXES)


class _StreamedFile:
    """A file that is readable at every moment. An older one stays until there are results."""

    def __init__(self, path: Path, case: Case) -> None:
        self._path, self._case, self._open = path, case, ExitStack()
        self.begun = False

    def append(self, labels: pd.Index, chunk: ResultChunk) -> None:
        with self._open:  # a failure to write discards the draft
            if self.begun:
                self._append(labels, chunk)
            else:
                self._begin(labels, chunk)
            self._open = self._open.pop_all()

    def close(self) -> None:
        self._open.close()

    def _begin(self, labels: pd.Index, chunk: ResultChunk) -> None:
        from ..writers.batches import stream
        from ..writers.files import whole_file

        with whole_file(self._path) as file, stream(file, self._path, self._case) as append:
            append(labels, chunk)
        self.begun = True
        # A CSV file grows in place. Parquet is unreadable until it is closed, so it needs a draft.
        in_place = self._path.suffix.lower() == ".csv"
        file = self._open.enter_context(
            self._path.open("ab") if in_place else whole_file(self._path)
        )
        self._append = self._open.enter_context(stream(file, self._path, self._case))
        if not in_place:
            self._append(labels, chunk)
