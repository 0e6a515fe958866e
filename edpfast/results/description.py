"""What a study solved, in words. Side by side, two descriptions show what a project changes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..array_types import FloatArray
from ..case.inputs import INPUTS
from ..case.labels import PLURALS, LabelIndex
from ..case.storage import store_label
from ..formulation import formulation_name
from ..inputs.study import Study, expanded_chunks
from ..network.network import Network
from ..options import Options
from ..text.strings import counted, first_of, from_to, percent, printable
from .chunk import OUTAGE
from .tables import idle_stores
from .totals import StudyTotals

_LISTED, _NAME_WIDTH = 4, 40
_SUMMED = ("load", "pmax", "requirement")  # their peak tells two profiles apart
_TITLES = {
    "load": "Loads, MW",
    "pmin": "Least outputs, MW",
    "pmax": "Greatest outputs, MW",
    "cost_scale": "Factors on costs",
    "cost_adder": "Cost adders, $/MWh",
    "emission_price": "Emission price, $/t",
    "unit_on": "Units that are on",
    "branch_on": "Branches that are on",
    "rating": "New ratings, MW",
    "emergency_rating": "New emergency ratings, MW",
    "requirement": "Reserve requirements, MW",
    "bound": "Constraints' limits",
}


def describe(
    network: Network, options: Options, study: Study, totals: StudyTotals, labels: pd.Index
) -> dict[str, str]:
    case = network.case
    sizes = (
        counted(len(case.bus), "bus", "buses"),
        counted(len(case.branch), "branch", "branches"),
        counted(len(case.gen), "unit"),
    )
    facts = {
        "Case": printable(case.name, 2 * _NAME_WIDTH),
        "Period": _period(labels, totals),
        "Grid": ", ".join(sizes),
        "Stores": _stores(totals),
        "Solved as": _method(totals),
        "Formulation": formulation_name(network.formulation),
        "Security": _security(network),
        "Reserves": _reserves(network),
        "Constraints": _constraints(totals),
        "Lost load": f"{options.shed_cost:,.8g} $/MWh" if options.shed_cost else "",
    }
    facts |= {_TITLES.get(name, name): text for name, text in _inputs(network, study)}
    return {label: text for label, text in facts.items() if text}


def _period(labels: pd.Index, totals: StudyTotals) -> str:
    hours = f"{totals.hours.sum():,.6g} h"
    if isinstance(labels, pd.DatetimeIndex) and not labels.hasnans:
        days = (f"{t.day} {t:%B %Y}" for t in (labels.min(), labels.max()))
        return f"{from_to(*days)}, {hours}"
    return f"{counted(len(labels), 'outage' if labels.name == OUTAGE else totals.noun)}, {hours}"


def _method(totals: StudyTotals) -> str:
    size = len(totals.index)
    if not totals.timed:
        return counted(size, "outage" if totals.index.name == OUTAGE else "independent scenario")
    schedule = (
        f"a schedule of {counted(size, 'step')}{' with unit commitment' * bool(totals.commitment)}"
    )
    return schedule + (f", to a gap of {percent(totals.gap)}" if np.isfinite(totals.gap) else "")


def _stores(totals: StudyTotals) -> str:
    if not (stores := totals.case._storage):
        return ""
    if not totals.timed:
        return idle_stores(totals.case)
    names = [
        name or store_label(None, k) for k, name in enumerate(stores.names or [""] * len(stores))
    ]
    sizes = zip(names, stores.power, stores.energy, strict=True)
    return _listed(names, [f" ({mw:,.6g} MW, {mwh:,.8g} MWh)" for _, mw, mwh in sizes])


def _security(network: Network) -> str:
    if not (outages := network.contingencies):
        return ""
    cost = outages.overload_cost
    limits = f"overloads cost {cost:,.8g} $/MWh" if cost else "no overload is allowed"
    return f"N-1 for {counted(int(outages.listed.sum()), 'listed outage')}; {limits}"


def _reserves(network: Network) -> str:
    zones = network.case._reserves
    sizes = [f" ({zone.requirement:,.6g} MW {zone.direction})" for zone in zones]
    return _listed([zone.name for zone in zones], sizes)


def _constraints(totals: StudyTotals) -> str:
    """A total also has its value and its price, which is a cap's carbon price."""
    table, constraints, texts = totals.total_constraints(), totals.case._constraints, []
    results = dict(
        zip(table["constraint"], zip(table["value"], table["mu"], strict=True), strict=True)
    )
    for one in constraints:
        ends = {"at least": one.lower, "at most": one.upper}
        given = {k: v for k, v in ends.items() if v is not None and np.isfinite(v)}
        text = " and ".join(f"{k} {v:,.9g}" for k, v in given.items()) or "no limit"
        value, mu = results.get(one.name, (np.nan, np.nan))
        found = (
            f": it comes to {value:z,.7g}, and a limit looser by 1 would save {mu:z,.2f} $"
            * bool(mu == mu)
        )
        texts.append(f" ({text}{' in all' * one.total}{found})")
    return _listed([one.name for one in constraints], texts)


def _inputs(network: Network, study: Study) -> Iterator[tuple[str, str]]:
    """How the call changed the case. With commitment, the statuses are decisions."""
    ends: dict[str, list[FloatArray]] = defaultdict(list)
    peaks: dict[str, float] = defaultdict(float)  # of the sum over the elements
    for part in expanded_chunks(network, study):
        for name, values in part._asdict().items():
            if name in INPUTS and values is not getattr(network.base, name):
                ends[name] += np.fmin.reduce(values), np.fmax.reduce(values)
                if name in _SUMMED:
                    peaks[name] = max(peaks[name], values.sum(axis=1).max())
    for name, rows in ends.items():
        if name != "unit_on" or study.fixed is None:
            low, high = np.array((np.fmin.reduce(rows), np.fmax.reduce(rows)), float)
            text = _changes(network, name, low, high)
            peak = f"; at most {peaks[name]:,.6g} in all" * bool(0 < peaks[name] < np.inf)
            yield name, text and text + peak


def _changes(network: Network, name: str, low: FloatArray, high: FloatArray) -> str:
    """From each element's least and greatest value."""
    table, own = INPUTS[name].table, getattr(network.base, name)[0]
    varies, fixed = (low < high).sum(), np.flatnonzero((low == high) & (low != own))
    parts = [f"a profile for {varies:,} of the {PLURALS[table]}"] if varies else []
    if len(fixed) > _LISTED:
        ends = (f"{v:,.6g}" for v in (low[fixed].min(), low[fixed].max()))
        parts.append(f"{from_to(*ends)} for {len(fixed):,} {PLURALS[table]}")
    elif len(fixed):
        names = map(LabelIndex(network.case, table).label, fixed.tolist())
        values = [f": {low[row]:,.6g} in place of {own[row]:,.6g}" for row in fixed]
        values = [text.removesuffix(" in place of nan") for text in values]  # the case's own
        parts.append(_listed(list(names), values))
    return "; ".join(parts)


def _listed(names: Sequence[str], suffixes: Sequence[str]) -> str:
    pairs = zip(names[:_LISTED], suffixes, strict=False)
    return first_of(len(names), [printable(name, _NAME_WIDTH) + suffix for name, suffix in pairs])
