"""What `edpfast series` and `schedule` remember of a run, and how they say so."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np

from ..case.emissions import has_emissions
from ..results.chunk import STATUSES, ResultChunk, worst_first
from ..results.columns import records
from ..results.totals import StudyTotals
from ..text.sections import as_text
from ..text.strings import amount, decimals_for, printable
from ..writers.jsontext import to_json
from ..writers.summary import FAILURES_SHOWN, failed_windows, overview
from .running import in_options

_OUTAGES_RANKED = 10


class Summary:
    """For a study of outages, `intact` is the cost with nothing lost, or NaN if that fails."""

    def __init__(self, totals: StudyTotals, plot: str | None, intact: float | None) -> None:
        self._totals, self._intact, self._plot = totals, intact, None
        if plot is not None:
            from ..plots.study_plot import StudyPlot

            self._plot = StudyPlot(totals.case, plot)
        self._began = time.perf_counter()

    @property
    def worst(self) -> int:
        return int(self._totals.status.max(initial=0))

    def add(self, chunk: ResultChunk) -> None:
        self._totals.add(chunk)
        if self._plot:
            self._plot.add(chunk)

    def show(self, as_json: bool) -> None:
        if self._totals.done:
            print(to_json(self._data()) if as_json else self._text())

    def draw(self, path: Path) -> None:
        from ..plots.figures import save_figure

        if self._plot:
            save_figure(self._plot.draw(self._totals.index), path)

    def _data(self) -> dict[str, Any]:
        totals, done = self._totals, slice(self._totals.done)
        data: dict[str, Any] = {} if self._intact is None else {"intact_cost": self._intact}
        if totals.timed:
            data |= {"total_cost": totals.total_cost, "hours": totals.hours[done]}
        if totals.bound is not None:
            data |= {"bound": totals.bound, "gap": totals.gap}
        if len((table := totals.total_constraints())["constraint"]):
            data["total_constraints"] = records(table)
        if units := totals.commitment:
            data |= {"start_cost": totals.start_cost}
            data |= {"starts": round(units.starts.sum()), "stops": round(units.stops.sum())}
        if has_emissions(totals.case):
            data["emissions"] = totals.emissions[done]
        return data | {
            "index": [k if isinstance(k, int | float) else str(k) for k in totals.index[done]],
            "status": np.array(STATUSES)[totals.status[done]],
            "ok": totals.status[done] == 0,
            "reason": [in_options(reason) for reason in totals.reason[done]],
            "cost": totals.cost[done],
            "losses": totals.losses[done],
        }

    def _text(self) -> str:
        totals, duration = self._totals, f" in {time.perf_counter() - self._began:.1f} s"
        failures = failed_windows(totals) if totals.timed else self._failures()
        lines = [*self._ranking(), *map(in_options, failures)]
        return "\n".join([as_text(overview(totals, duration)), *map(printable, lines)])

    def _ranking(self) -> list[str]:
        """The outages that cost the most, among those that leave a dispatch."""
        totals = self._totals
        solved = np.flatnonzero(~np.isnan(totals.cost))
        if self._intact is None or not len(solved):
            return []
        ranked = solved[worst_first(totals.cost[solved])][:_OUTAGES_RANKED]
        names = [printable(totals.index[s], 60) for s in ranked]
        known = not np.isnan(self._intact)
        against = f"{amount(self._intact)} $/h" if known else "no dispatch"
        lines = [f"The costliest outages, against {against} with nothing lost:"]
        digits = decimals_for(abs(totals.cost[ranked]).max())
        for name, cost in zip(names, totals.cost[ranked], strict=True):
            rise = f"  {cost - self._intact:+z14,.{digits}f}" if known else ""
            lines.append(f"  {name:<{max(map(len, names))}}  {cost:z14,.{digits}f} $/h{rise}")
        return lines

    def _failures(self) -> list[str]:
        lines, word = [], "Scenario" if self._intact is None else "Without"
        totals, failed = self._totals, np.flatnonzero(self._totals.status)
        # Those without a diagnosis first, since they are the rare ones.
        for s in failed[np.argsort(-totals.status[failed], kind="stable")][:FAILURES_SHOWN]:
            lines.append(f"{word} {totals.index[s]}: {totals.reason[s]}")
        if len(failed) > FAILURES_SHOWN:
            lines.append(
                f"... and {len(failed) - FAILURES_SHOWN:,} more; --out and --json have them all."
            )
        return lines
