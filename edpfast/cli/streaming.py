"""Where a run of many chunks goes: a file that grows, a summary and a picture."""

from __future__ import annotations

import sys
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from ..kernels.compiling.signals import signals_deferred
from ..plots import BATCH_KINDS, SUFFIXES
from . import flags as o
from .inputs import check_plot_kind, protect_inputs
from .running import INFEASIBLE, NOT_CONVERGED, listing

if TYPE_CHECKING:
    import pandas as pd

    from ..case import Case
    from ..results.chunk import ResultChunk

Out = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Stream to a .parquet or .csv file.")
]
Keep = Annotated[
    str, typer.Option("--keep", metavar="NAMES", help="The arrays to write, with commas between.")
]
PlotKind = Annotated[str, typer.Option(metavar="KIND", help=f"One of {', '.join(BATCH_KINDS)}.")]


@dataclass
class Outputs:
    """The options that choose them."""

    out: Out = None
    keep: Keep = "p,lmp"
    plot: o.Plot = None
    plot_kind: PlotKind = "overview"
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
        targets = list(filter(None, self._targets()))
        check_plot_kind(self.plot_kind, BATCH_KINDS, self.plot)
        protect_inputs(targets, *sources)

    def take(
        self,
        parts: Generator[ResultChunk, None, None],
        case: Case,
        index: pd.Index,
        intact: float | None = None,
    ) -> NoReturn:
        """However the run ends, what it finished is written and summed up."""
        from ..results.arrays import BY_STORE, COMMITMENT_ARRAYS
        from ..results.totals import StudyTotals
        from .summary import Summary

        (table, picture), written = self._targets(), {*self.written, *BY_STORE, *COMMITMENT_ARRAYS}
        totals = StudyTotals(case, index)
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
        if (table or picture) and not self.json:
            print(listing(filter(None, (table, picture))))
        raise typer.Exit((0, INFEASIBLE, NOT_CONVERGED)[summary.worst])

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
