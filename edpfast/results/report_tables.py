"""A report as plain columns, and the difference between two."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..pickles import State
from ..text.strings import counted
from .arrays import SHARE
from .columns import Arrays, is_text, objects, rows_of

TOTALS = (
    *("hours", "failed_hours", "cost", "load", "losses", "shed", "curtailment", "emissions"),
    *("load_payment", "revenue", "rent"),
)
# What the page shows beside them.
DETAILS = (
    *("price", "output_cost", "start_cost", "other_cost", "generation", "charged", "discharged"),
    *("unserved", "spilled", "unpriced", "gap_cost"),
)
# By table: the columns that tell its rows apart. Other columns of objects only describe a row.
KEYS: dict[str, tuple[str, ...]] = {
    "totals": (),
    "units": ("unit",),
    "fuels": ("fuel",),
    "areas": ("area",),
    "stores": ("store",),
    "congestion": ("branch", "outage"),
    "months": ("month",),
    "details": (),
    "output": ("period", "kind", "source"),
}
_MEASURES = {
    "h": "hours failed_hours",
    "$": "cost load_payment revenue rent output_cost start_cost other_cost",
    "MWh": "load losses shed curtailment energy generation net_export charged discharged overload "
    "unserved spilled unpriced",
    "t": "emissions",
    "$/MWh": "price",
    "$/MW": "mu",
    SHARE: "capacity_factor",
    "times": "starts cycles",
}
MEASURES = {name: measure for measure, names in _MEASURES.items() for name in names.split()}
# Columns whose labels may be rows from 0, with the column that says where such a row is.
PLACES = {"unit": "bus", "store": "bus", "branch": "branch_buses", "outage": "outage_buses"}


class ReportTables(NamedTuple):
    """Labels and texts are objects, and figures are floats."""

    about: dict[str, str]  # what was solved, in words
    tables: dict[str, Arrays]  # those of KEYS, and `scenarios`

    @property
    def figures(self) -> dict[str, float]:
        """The totals and their details."""
        return {k: float(v[0]) for k, v in (self.tables["totals"] | self.tables["details"]).items()}

    @property
    def failed(self) -> Arrays:
        scenarios = self.tables["scenarios"]
        failed = scenarios["status"] != "solved"
        return {k: scenarios[k][failed] for k in ("scenario", "status", "hours", "reason")}

    def state(self) -> State:
        """Nothing but what JSON can hold."""
        return {
            "about": self.about,
            "tables": {
                name: {
                    k: ["text" if is_text(v) else "figures", v.tolist()] for k, v in table.items()
                }
                for name, table in self.tables.items()
            },
        }


def restore_tables(state: State) -> ReportTables:
    tables = {
        name: {
            header: objects(cells) if kind == "text" else np.array(cells, float)
            for header, (kind, cells) in table.items()
        }
        for name, table in state["tables"].items()
    }
    return ReportTables(state["about"], tables)


def largest_first(table: Arrays, by: str) -> Arrays:
    return rows_of(table, np.argsort(-abs(table[by]).round(6), kind="stable"))


def difference(study: ReportTables, base: ReportTables) -> ReportTables:
    """The study less the base. Its scenarios, and what is said about it, are the study's."""
    tables = {k: _less(study.tables[k], base.tables[k], keys) for k, keys in KEYS.items()}
    tables["congestion"] = largest_first(tables["congestion"], "mu")
    tables["months"] = rows_of(tables["months"], np.argsort(tables["months"]["month"]))
    return ReportTables(study.about, study.tables | tables)


def mismatches(study: ReportTables, base: ReportTables) -> Iterator[str]:
    """Why a difference is not like for like, in sentences."""
    ours, theirs = (_lengths(one.tables["scenarios"]) for one in (study, base))
    failed = [Counter(one.failed["scenario"]) for one in (study, base)]
    if ours != theirs:
        sizes = (
            f"{counted(len(hours), 'scenario')} of {hours.sum():,.6g} h in all"
            for hours in (one.tables["scenarios"]["hours"] for one in (study, base))
        )
        label, hours = next(iter(ours - theirs or theirs - ours))
        yield (
            "The study has {}, and the base {}, but they are not the same: ".format(*sizes)
            + f"only the {'study' if ours - theirs else 'base'} has '{label}' for {hours:g} h. So "
            "the difference is also one between their scenarios."
        )
    elif failed[0] != failed[1]:
        only = (failed[0] - failed[1], failed[1] - failed[0])
        yield (
            f"{counted(only[0].total(), 'scenario')} failed in the study alone, and "
            f"{only[1].total():,} in the base alone, such as '{next(iter(only[0] or only[1]))}'. "
            "Each side sums only what it solved, so the difference holds whole hours that the "
            "other lacks. Pass shed_cost to both, so that all are solved."
        )
    for table, noun in (("units", "unit"), ("stores", "store"), ("congestion", "branch")):
        if doubt := _doubt(study.tables[table], base.tables[table], noun):
            yield f"{doubt} So rows may be mismatched. Give each {noun} a name of its own."


def _less(ours: Arrays, theirs: Arrays, keys: tuple[str, ...]) -> Arrays:
    """A row or a column that one side lacks is 0 there, but for a price."""
    sides = ours, theirs
    labels = [list(zip(*(side[k] for k in keys), strict=True)) if keys else [()] for side in sides]
    places = {label: k for k, label in enumerate(dict.fromkeys(labels[0] + labels[1]))}
    rows = [np.array([places[label] for label in side], np.intp) for side in labels]
    table = {}
    for name, sample in (ours | theirs).items():
        both: FloatArray = np.full((2, len(places)), np.nan if name == "price" else 0, sample.dtype)
        for k, side in enumerate(sides):
            both[k, rows[k]] = side.get(name, 0.0)
        if is_text(sample):
            both[1, rows[0]] = both[0, rows[0]]
        table[name] = both[1] if is_text(sample) else both[0] - both[1]
    return table


def _lengths(scenarios: Arrays) -> Counter[tuple[str, float]]:
    return Counter(zip(scenarios["scenario"], scenarios["hours"].round(9).tolist(), strict=True))


def _doubt(ours: Arrays, theirs: Arrays, noun: str) -> str:
    """Elements without names go by their rows, which move if one is put in or taken out."""
    here, there = (dict(zip(t[noun], t[PLACES[noun]], strict=True)) for t in (ours, theirs))
    if here and there and type(next(iter(here))) is not type(next(iter(there))):
        return f"A {noun} goes by its name on one side, and by its row on the other."
    for row, place in here.items():
        if isinstance(row, int) and there.get(row, place) != place:
            return f"The study's {noun} {row + 1} is at {place}, and the base's at {there[row]}."
    return ""
