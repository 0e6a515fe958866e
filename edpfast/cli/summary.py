"""What `edpfast series` remembers of a study, and how it says so."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
import pandas as pd

from ..case import Case, Table
from ..results.part import STATUSES, Part, worst_first
from ..writers.jsontext import to_json
from ..writers.text import amount, counted, decimals_for, printable
from .running import in_options

_FAILURES_SHOWN = 10
_OUTAGES_RANKED = 10


class Summary:
    """A few numbers a scenario, and no array by bus.

    For a study of outages, `intact` is the cost with nothing lost, or NaN if that has no dispatch.
    """

    def __init__(self, case: Case, index: pd.Index, plot: str | None, intact: float | None) -> None:
        self._name, self._index, self._intact, self._sketch = case.name, index, intact, None
        if plot is not None:
            from ..plots.sketch import Sketch

            self._sketch = Sketch(case, plot)
        self._status = np.zeros(len(index), np.int8)
        self._reason = np.full(len(index), "", dtype=object)
        self._cost, self._losses, self._shed = np.full((3, len(index)), np.nan)
        self._lowest, self._highest = np.inf, -np.inf
        self._done, self._began = 0, time.perf_counter()

    @property
    def worst(self) -> int:
        return int(self._status.max(initial=0))

    def next_labels(self, part: Part) -> pd.Index:
        return self._index[self._done : self._done + len(part.status)]

    def add(self, part: Part) -> None:
        rows, lmp = slice(self._done, self._done + len(part.status)), part.arrays["lmp"]
        self._status[rows], self._reason[rows] = part.status, part.reason
        self._cost[rows], self._losses[rows] = part.column("cost"), part.column("losses")
        self._shed[rows] = abs(part.arrays["shed"]).sum(axis=1)
        self._lowest = np.fmin.reduce(lmp, axis=None, initial=self._lowest)
        self._highest = np.fmax.reduce(lmp, axis=None, initial=self._highest)
        if self._sketch:
            self._sketch.add(part)
        self._done = rows.stop

    def show(self, as_json: bool) -> None:
        if self._done:
            print(self._json() if as_json else "\n".join(map(printable, self._lines())))

    def draw(self, path: Path) -> None:
        from ..plots.figures import save_figure

        if self._sketch:
            save_figure(self._sketch.draw(self._index), path)

    def _json(self) -> str:
        done = slice(self._done)
        return to_json(
            ({} if self._intact is None else {"intact_cost": self._intact})
            | {
                "index": [k if isinstance(k, int | float) else str(k) for k in self._index[done]],
                "status": np.array(STATUSES)[self._status[done]],
                "ok": self._status[done] == 0,
                "reason": [in_options(reason) for reason in self._reason[done]],
                "cost": self._cost[done],
                "losses": self._losses[done],
            }
        )

    def _lines(self) -> list[str]:
        counts = np.bincount(self._status[: self._done], minlength=len(STATUSES))
        tally = [
            f"{n:,} {word.replace('_', ' ')}" for n, word in zip(counts, STATUSES, strict=True) if n
        ]
        size = counted(len(self._index), "scenario")
        size = size if self._done == len(self._index) else f"stopped after {self._done:,} of {size}"
        seconds = time.perf_counter() - self._began
        lines = [f"{self._name}: {size} in {seconds:.1f} s; {', '.join(tally)}."]
        if counts[0]:
            lines += [_spread("Cost", self._cost, "$/h"), _spread("Losses", self._losses, "MW")]
        if self._lowest <= self._highest:
            # Beside the other end, a price of 1e-12 is rounding error.
            digits = decimals_for(max(-self._lowest, self._highest)) + 4
            low, high = (amount(round(float(k), digits)) for k in (self._lowest, self._highest))
            lines.append(f"  Prices  {low} to {high} $/MWh")
        if shedding := int((self._shed > 1e-6).sum()):
            most = amount(np.nanmax(self._shed))
            lines.append(f"  Shed    in {counted(shedding, 'scenario')}, up to {most} MW")
        return lines + self._ranking() + self._failures()

    def _ranking(self) -> list[str]:
        """The outages that cost the most, among those that leave a dispatch."""
        solved = np.flatnonzero(~np.isnan(self._cost))
        if self._intact is None or not len(solved):
            return []
        ranked = solved[worst_first(self._cost[solved])][:_OUTAGES_RANKED]
        names = [printable(self._index[s], 60) for s in ranked]
        known = not np.isnan(self._intact)
        against = f"{amount(self._intact)} $/h" if known else "no dispatch"
        lines = [f"The costliest outages, against {against} with nothing lost:"]
        digits = decimals_for(abs(self._cost[ranked]).max())
        for name, cost in zip(names, self._cost[ranked], strict=True):
            rise = f"  {cost - self._intact:+z14,.{digits}f}" if known else ""
            lines.append(f"  {name:<{max(map(len, names))}}  {cost:z14,.{digits}f} $/h{rise}")
        return lines

    def _failures(self) -> list[str]:
        lines, word = [], "Scenario" if self._intact is None else "Without"
        failed = np.flatnonzero(self._status)
        # Those without a diagnosis first, since they are the rare ones.
        for s in failed[np.argsort(-self._status[failed], kind="stable")][:_FAILURES_SHOWN]:
            lines.append(f"{word} {self._index[s]}: {in_options(self._reason[s])}")
        if len(failed) > _FAILURES_SHOWN:
            lines.append(
                f"... and {len(failed) - _FAILURES_SHOWN:,} more; --out and --json have them all."
            )
        return lines


def _spread(title: str, values: Table, unit: str) -> str:
    low, mean, high = (amount(float(f(values))) for f in (np.nanmin, np.nanmean, np.nanmax))
    return f"  {title:<8}{low} to {high} {unit}, mean {mean}"
