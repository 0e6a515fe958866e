"""A study or a schedule in a few lines."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import FloatArray
from ..case import Case
from ..results.chunk import STATUSES, ResultChunk
from ..results.tables import idle_stores
from ..results.totals import CommitmentTotals, StudyTotals
from ..text.sections import Section, facts
from ..text.strings import amount, counted, decimals_for, from_to, percent, printable

FAILURES_SHOWN = 10
_STORES_SHOWN = 10


def overview(totals: StudyTotals, duration: str = "") -> Iterator[Section]:
    """`duration` is as " in 2.0 s"."""
    counts = np.bincount(totals.status[: totals.done], minlength=len(STATUSES))
    tally = [
        f"{n:,} {word.replace('_', ' ')}" for n, word in zip(counts, STATUSES, strict=True) if n
    ]
    size = counted(len(totals.index), totals.noun)
    size = size if totals.done == len(totals.index) else f"stopped after {totals.done:,} of {size}"
    title = f"{totals.case.name}: {size}{duration}; {', '.join(tally)}."
    yield facts(title, dict(_facts(totals))) if counts[0] else Section(title, {})
    if counts[0] and totals.timed and totals.case._storage:
        yield _stores(totals)
    if np.isfinite((table := totals.total_constraints())["value"]).any():
        yield _total_constraints(table)


def failed_windows(totals: StudyTotals) -> list[str]:
    """The steps of one window share a reason, which names them."""
    reasons = [reason for reason, _ in groupby(totals.reason) if reason]
    more = len(reasons) - FAILURES_SHOWN
    rest = f"... and {counted(more, 'more window')}; each step has its `reason`."
    return reasons[:FAILURES_SHOWN] + [rest] * (more > 0)


def schedule_sections(case: Case, index: pd.Index, results: ResultChunk) -> Iterator[Section]:
    totals = StudyTotals.of(case, index, results)
    yield from overview(totals)
    if reasons := failed_windows(totals):
        yield Section("Failures", {"reason": reasons}, ("reason",), headed=False)


def _facts(totals: StudyTotals) -> Iterator[tuple[str, str]]:
    if totals.timed:
        ok = ~np.isnan(totals.cost)
        which = "" if ok.all() else ", in the solved steps alone"
        yield "Total", f"{amount(totals.solved_cost)} $ over {totals.hours[ok].sum():,.6g} h{which}"
        if lost := totals.final_cost:
            change = "less" if lost > 0 else "more"
            yield (
                "Stored",
                f"worth {amount(abs(lost))} $ {change} at the end, which the total counts",
            )
    if totals.bound is not None:
        yield "Gap", _gap(totals.gap, totals.bound)
    if totals.commitment:
        yield from _commitment_facts(totals.commitment)
    yield "Cost", _spread(totals, totals.cost, "$/h")
    yield "Losses", _spread(totals, totals.losses, "MW")
    if (known := ~np.isnan(totals.emissions)).any():
        tonnes = totals.emissions[known] @ totals.hours[known]
        in_all = f"{amount(tonnes)} t in all; " if totals.timed else ""
        yield "Emissions", in_all + _spread(totals, totals.emissions, "t/h")
    if totals.lowest <= totals.highest:
        # Beside the other end, a price of 1e-12 is rounding error.
        digits = decimals_for(max(-totals.lowest, totals.highest)) + 4
        low, high = (amount(round(float(k), digits)) for k in (totals.lowest, totals.highest))
        yield "Prices", f"{low} to {high} $/MWh"
    if shedding := int((totals.shed > 1e-6).sum()):
        most = amount(np.nanmax(totals.shed))
        yield "Shed", f"in {counted(shedding, totals.noun)}, up to {most} MW"
    if totals.case._storage and not totals.timed:
        yield "Stores", idle_stores(totals.case)


def _gap(gap: float, bound: float) -> str:
    if not np.isfinite(gap):
        return "unknown, since no bound could be proven"
    if np.isnan(bound):
        return f"{percent(gap)} in the worst window"
    return f"{percent(gap)}: no schedule costs less than {amount(bound)} $"


def _commitment_facts(totals: CommitmentTotals) -> Iterator[tuple[str, str]]:
    span = from_to(f"{totals.fewest:,}", f"{totals.most:,}")
    yield "Running", f"{span} of {counted(int(totals.committable.sum()), 'committable unit')}"
    starts, stops = round(totals.starts.sum()), round(totals.stops.sum())
    events = f"{counted(starts, 'start')} and {counted(stops, 'stop')}"
    yield "Starts", f"{events}, for {amount(totals.start_cost.sum())} $"


def _spread(totals: StudyTotals, values: FloatArray, unit: str) -> str:
    ok = ~np.isnan(values)
    mean = np.average(values[ok], weights=totals.hours[ok] if totals.timed else None)
    low, high = values[ok].min(), values[ok].max()
    return f"{amount(low)} to {amount(high)} {unit}, mean {amount(float(mean))}"


def _total_constraints(table: dict[str, Any]) -> Section:
    columns = {"constraint": [printable(name, 24) for name in table.pop("constraint")]}
    digits = {"mu": 4, "penalty": 2}
    for header, values in table.items():
        numbers = values.round(digits.get(header, 6)).tolist()
        columns[header] = [amount(value) if np.isfinite(value) else "" for value in numbers]
    return Section("Totals (penalty in $, mu in $ for one more)", columns, ("constraint",))


def _stores(totals: StudyTotals) -> Section:
    stores = totals.case._storage
    assert stores is not None
    rows = np.sort(np.argsort(-totals.discharged, kind="stable")[:_STORES_SHOWN]).tolist()
    columns = {"store": [str(row + 1) for row in rows]}
    if stores.names:
        columns["name"] = [printable(stores.names[row], 24) for row in rows]
    energies = {"capacity": stores.energy, "charged": totals.charged}
    energies |= {"discharged": totals.discharged, "at the end": totals.left}
    energies |= {"spilled": totals.spilled} if stores.spill_cost.any() else {}
    decimals = decimals_for(stores.energy.max())
    for header, values in energies.items():
        columns[header] = [f"{value:z,.{decimals}f}" for value in values[rows]]
    hidden = len(stores) - len(rows)
    note = f"Shown: the {len(rows)} that give the most. Left out: {hidden:,}." * (hidden > 0)
    return Section("Stores (MWh)", columns, ("name",), note)
