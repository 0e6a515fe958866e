"""A study or a schedule in a few lines. It is gathered by chunk, and keeps no array by bus."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from ..array_types import FloatArray
from ..case import Case
from ..results.chunk import STATUSES, Commitment, ResultChunk
from ..results.tables import idle
from ..text.sections import Section, facts
from ..text.strings import amount, counted, decimals_for, percent, printable

FAILURES_SHOWN = 10
_STORES_SHOWN = 10


class CommitmentSummary:
    """Running totals over the solved steps of a committed schedule."""

    def __init__(self, first: Commitment) -> None:
        self.starts = self.stops = 0
        self.start_cost, self.gap, self.bound = 0.0, np.nan, first.bound
        self._committable, self._latest = first.committable, first.was_on.astype(float)
        self._fewest, self._most = len(first.was_on), 0

    def add(self, chunk: ResultChunk) -> None:
        from ..results.commitment import switches

        assert chunk.commitment
        on, ok = chunk.arrays["unit_on"], chunk.status == 0
        changes, self._latest = switches(self._latest, on), on[-1].copy()
        self.starts += int((changes > 0).sum())
        self.stops += int((changes < 0).sum())
        self.start_cost += float(chunk.arrays["start_cost"][ok].sum())
        self.gap = float(np.fmax.reduce(chunk.commitment.gap, initial=self.gap))
        running = on[ok][:, self._committable].sum(axis=1)
        self._fewest = int(running.min(initial=self._fewest))
        self._most = int(running.max(initial=self._most))

    def facts(self) -> Iterator[tuple[str, str]]:
        if not np.isfinite(self.gap):
            yield "Gap", "unknown, since no bound could be proven"
        elif np.isnan(self.bound):
            yield "Gap", f"{percent(self.gap)} in the worst window"
        else:
            yield "Gap", f"{percent(self.gap)}: no schedule costs less than {amount(self.bound)} $"
        span = " to ".join(f"{count:,}" for count in sorted({self._fewest, self._most}))
        yield "Running", f"{span} of {counted(int(self._committable.sum()), 'committable unit')}"
        events = f"{counted(self.starts, 'start')} and {counted(self.stops, 'stop')}"
        yield "Starts", f"{events}, for {amount(self.start_cost)} $"


class StudySummary:
    """`add` each chunk in order. If the chunks have `hours`, they are the steps of a schedule."""

    def __init__(self, case: Case, index: pd.Index) -> None:
        self.case, self.index, self.done = case, index, 0
        self.status = np.zeros(len(index), np.int8)
        self.reason = np.full(len(index), "", dtype=object)
        self.cost, self.losses, self.hours, self._shed = np.full((4, len(index)), np.nan)
        self._lowest, self._highest = np.inf, -np.inf
        # By store, in MWh.
        self.charged, self.discharged, self.left = np.zeros((3, len(case._storage or ())))
        self.commitment: CommitmentSummary | None = None

    @property
    def timed(self) -> bool:
        return bool(self.done and self.hours[0] > 0)

    @property
    def noun(self) -> str:
        return "step" if self.timed else "scenario"

    @property
    def total_cost(self) -> float:
        """In $. NaN unless every step was solved."""
        return float(self.cost @ self.hours) + self._start_cost

    @property
    def _start_cost(self) -> float:
        return self.commitment.start_cost if self.commitment else 0.0

    def add(self, chunk: ResultChunk) -> None:
        rows, arrays = slice(self.done, self.done + len(chunk.status)), chunk.arrays
        self.status[rows], self.reason[rows] = chunk.status, chunk.reason
        self.cost[rows], self.losses[rows] = chunk.column("cost"), chunk.column("losses")
        if "shed" in arrays:
            self._shed[rows] = abs(arrays["shed"]).sum(axis=1)
        if "lmp" in arrays:
            self._lowest = np.fmin.reduce(arrays["lmp"], axis=None, initial=self._lowest)
            self._highest = np.fmax.reduce(arrays["lmp"], axis=None, initial=self._highest)
        if chunk.hours is not None:
            self.hours[rows] = chunk.hours
            if "stored" in arrays and (ok := chunk.status == 0).any():
                self.charged += chunk.hours[ok] @ arrays["charge"][ok]
                self.discharged += chunk.hours[ok] @ arrays["discharge"][ok]
                self.left[:] = arrays["stored"][ok][-1]
        if chunk.commitment:
            self.commitment = self.commitment or CommitmentSummary(chunk.commitment)
            self.commitment.add(chunk)
        self.done = rows.stop

    def overview(self, duration: str = "") -> Iterator[Section]:
        """`duration` is as " in 2.0 s"."""
        counts = np.bincount(self.status[: self.done], minlength=len(STATUSES))
        tally = [
            f"{n:,} {word.replace('_', ' ')}" for n, word in zip(counts, STATUSES, strict=True) if n
        ]
        size = counted(len(self.index), self.noun)
        size = size if self.done == len(self.index) else f"stopped after {self.done:,} of {size}"
        title = f"{self.case.name}: {size}{duration}; {', '.join(tally)}."
        yield facts(title, dict(self._facts())) if counts[0] else Section(title, {})
        if counts[0] and self.timed and self.case._storage:
            yield self._stores()

    def failed_windows(self) -> list[str]:
        """The steps of one window share a reason, which names them."""
        reasons = [reason for reason, _ in groupby(self.reason) if reason]
        more = len(reasons) - FAILURES_SHOWN
        rest = f"... and {counted(more, 'more window')}; each step has its `reason`."
        return reasons[:FAILURES_SHOWN] + [rest] * (more > 0)

    def _facts(self) -> Iterator[tuple[str, str]]:
        if self.timed:
            ok = ~np.isnan(self.cost)
            cost, hours = self.cost[ok] @ self.hours[ok] + self._start_cost, self.hours[ok].sum()
            which = "" if ok.all() else ", in the solved steps alone"
            yield "Total", f"{amount(cost)} $ over {hours:,.6g} h{which}"
        if self.commitment:
            yield from self.commitment.facts()
        yield "Cost", self._spread(self.cost, "$/h")
        yield "Losses", self._spread(self.losses, "MW")
        if self._lowest <= self._highest:
            # Beside the other end, a price of 1e-12 is rounding error.
            digits = decimals_for(max(-self._lowest, self._highest)) + 4
            low, high = (amount(round(float(k), digits)) for k in (self._lowest, self._highest))
            yield "Prices", f"{low} to {high} $/MWh"
        if shedding := int((self._shed > 1e-6).sum()):
            most = amount(np.nanmax(self._shed))
            yield "Shed", f"in {counted(shedding, self.noun)}, up to {most} MW"
        if self.case._storage and not self.timed:
            yield "Stores", idle(self.case)

    def _spread(self, values: FloatArray, unit: str) -> str:
        ok = ~np.isnan(values)
        mean = np.average(values[ok], weights=self.hours[ok] if self.timed else None)
        low, high = values[ok].min(), values[ok].max()
        return f"{amount(low)} to {amount(high)} {unit}, mean {amount(float(mean))}"

    def _stores(self) -> Section:
        stores = self.case._storage
        assert stores is not None
        rows = np.sort(np.argsort(-self.discharged, kind="stable")[:_STORES_SHOWN]).tolist()
        columns = {"store": [str(row + 1) for row in rows]}
        if stores.names:
            columns["name"] = [printable(stores.names[row], 24) for row in rows]
        energies = {"capacity": stores.energy + stores.min_energy, "charged": self.charged}
        energies |= {"discharged": self.discharged, "at the end": self.left}
        decimals = decimals_for(stores.energy.max())
        for header, values in energies.items():
            columns[header] = [f"{value:z,.{decimals}f}" for value in values[rows]]
        hidden = len(stores) - len(rows)
        note = f"Shown: the {len(rows)} that give the most. Left out: {hidden:,}." * (hidden > 0)
        return Section("Stores (MWh)", columns, ("name",), note)


def schedule_sections(case: Case, index: pd.Index, results: ResultChunk) -> Iterator[Section]:
    summary = StudySummary(case, index)
    summary.add(results)
    yield from summary.overview()
    if reasons := summary.failed_windows():
        yield Section("Failures", {"reason": reasons}, ("reason",), headed=False)
