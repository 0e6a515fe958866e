"""Where a run of many parts goes: a file that grows, a summary and a picture."""

from __future__ import annotations

import sys
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from ..plots import BATCH_KINDS, SUFFIXES
from . import flags as o
from .inputs import check_plot_kind, protect_inputs
from .interrupts import Interrupts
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
    """The options that say so."""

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
        interrupts: Interrupts,
        intact: float | None = None,
    ) -> NoReturn:
        """However the run ends, what it finished is written and summed up."""
        from ..results.arrays import BY_STORE
        from ..writers.batches import stream
        from .summary import Summary

        (table, picture), written = self._targets(), {*self.written, *BY_STORE}
        summary = Summary(case, index, self.plot_kind if picture else None, intact)
        stack, append = ExitStack(), None
        try:
            with closing(parts):
                for part in parts:
                    with interrupts.held():
                        if table and not append:  # not before, so that a bad option costs no file
                            file = stack.enter_context(table.open("wb"))
                            append = stack.enter_context(stream(file, table, case))
                        if append:
                            kept = {k: array for k, array in part.arrays.items() if k in written}
                            append(summary.next_labels(part), part._replace(arrays=kept))
                        summary.add(part)
        finally:
            with interrupts.held():
                stack.close()
            summary.show(self.json)
            if append and not self.json and sys.exc_info()[0]:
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
