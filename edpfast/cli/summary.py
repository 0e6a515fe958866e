"""What `edpfast series` and `schedule` remember of a run, and how they say so."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..case import Case
from ..results.chunk import STATUSES, ResultChunk, worst_first
from ..text.sections import as_text
from ..text.strings import amount, decimals_for, printable
from ..writers.jsontext import to_json
from ..writers.summary import FAILURES_SHOWN, StudySummary
from .running import in_options

_OUTAGES_RANKED = 10


class Summary(StudySummary):
    """For a study of outages, `intact` is the cost with nothing lost, or NaN if that fails."""

    def __init__(self, case: Case, index: pd.Index, plot: str | None, intact: float | None) -> None:
        super().__init__(case, index)
        self._intact, self._plot = intact, None
        if plot is not None:
            from ..plots.study_plot import StudyPlot

            self._plot = StudyPlot(case, plot)
        self._began = time.perf_counter()

    @property
    def worst(self) -> int:
        return int(self.status.max(initial=0))

    def next_labels(self, chunk: ResultChunk) -> pd.Index:
        return self.index[self.done : self.done + len(chunk.status)]

    def add(self, chunk: ResultChunk) -> None:
        super().add(chunk)
        if self._plot:
            self._plot.add(chunk)

    def show(self, as_json: bool) -> None:
        if self.done:
            print(to_json(self._data()) if as_json else self._text())

    def draw(self, path: Path) -> None:
        from ..plots.figures import save_figure

        if self._plot:
            save_figure(self._plot.draw(self.index), path)

    def _data(self) -> dict[str, Any]:
        done = slice(self.done)
        data: dict[str, Any] = {} if self._intact is None else {"intact_cost": self._intact}
        if self.timed:
            data |= {"total_cost": self.total_cost, "hours": self.hours[done]}
        if totals := self.commitment:
            data |= {"bound": totals.bound, "gap": totals.gap, "start_cost": totals.start_cost}
            data |= {"starts": totals.starts, "stops": totals.stops}
        return data | {
            "index": [k if isinstance(k, int | float) else str(k) for k in self.index[done]],
            "status": np.array(STATUSES)[self.status[done]],
            "ok": self.status[done] == 0,
            "reason": [in_options(reason) for reason in self.reason[done]],
            "cost": self.cost[done],
            "losses": self.losses[done],
        }

    def _text(self) -> str:
        overview = as_text(self.overview(f" in {time.perf_counter() - self._began:.1f} s"))
        failures = self.failed_windows() if self.timed else self._failures()
        lines = [*self._ranking(), *map(in_options, failures)]
        return "\n".join([overview, *map(printable, lines)])

    def _ranking(self) -> list[str]:
        """The outages that cost the most, among those that leave a dispatch."""
        solved = np.flatnonzero(~np.isnan(self.cost))
        if self._intact is None or not len(solved):
            return []
        ranked = solved[worst_first(self.cost[solved])][:_OUTAGES_RANKED]
        names = [printable(self.index[s], 60) for s in ranked]
        known = not np.isnan(self._intact)
        against = f"{amount(self._intact)} $/h" if known else "no dispatch"
        lines = [f"The costliest outages, against {against} with nothing lost:"]
        digits = decimals_for(abs(self.cost[ranked]).max())
        for name, cost in zip(names, self.cost[ranked], strict=True):
            rise = f"  {cost - self._intact:+z14,.{digits}f}" if known else ""
            lines.append(f"  {name:<{max(map(len, names))}}  {cost:z14,.{digits}f} $/h{rise}")
        return lines

    def _failures(self) -> list[str]:
        lines, word = [], "Scenario" if self._intact is None else "Without"
        failed = np.flatnonzero(self.status)
        # Those without a diagnosis first, since they are the rare ones.
        for s in failed[np.argsort(-self.status[failed], kind="stable")][:FAILURES_SHOWN]:
            lines.append(f"{word} {self.index[s]}: {self.reason[s]}")
        if len(failed) > FAILURES_SHOWN:
            lines.append(
                f"... and {len(failed) - FAILURES_SHOWN:,} more; --out and --json have them all."
            )
        return lines
