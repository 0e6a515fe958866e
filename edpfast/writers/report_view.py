"""What a report says, for the terminal and the page alike: headlines, warnings and tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..results.arrays import SHARE
from ..results.columns import Arrays, length, rows_of
from ..results.report_tables import MEASURES, ReportTables, difference, largest_first, mismatches
from ..text.scales import in_words, scale_for
from ..text.sections import Section, as_text, facts
from ..text.strings import counted, from_to, printable

_NAME_WIDTH, _ROWS_PRINTED, _MONTHS_SHOWN = 48, 10, 24
_NOISE = 0.005  # in any measure: less than this shows as 0

TITLES = {
    "cost": "Cost",
    "output_cost": "Units' output",
    "start_cost": "Starts and stops",
    "other_cost": "Reserves, stores and penalties",
    "load_payment": "Loads pay",
    "revenue": "Revenue",
    "rent": "Grid rent",
    "emissions": "Emissions",
    "price": "Mean price",
    "load": "Load",
    "generation": "Generation",
    "losses": "Losses",
    "shed": "Shed",
    "unserved": "Unserved load",
    "spilled": "Spilled output",
    "curtailment": "Curtailment",
    "energy": "Energy",
    "capacity_factor": "Capacity factor",
    "starts": "Starts",
    "net_export": "Net export",
    "charged": "Charged",
    "discharged": "Discharged",
    "cycles": "Full cycles",
    "hours": "Time",
    "failed_hours": "Not solved",
    "mu": "Saving from 1 MW more",
    "overload": "Overload",
}
_HEADLINES = {
    "cost": "Total cost",
    **{k: TITLES[k] for k in ("price", "load", "unserved", "emissions", "curtailment")},
    **{k: TITLES[k] for k in ("losses", "rent")},
}
_ENERGY = {
    "generation": "Generation",
    "discharged": "+ Stores' discharge",
    "unserved": "+ Unserved load",
    "losses": "− Losses",
    "charged": "− Stores' charge",
    "spilled": "− Spilled output",
    "load": "= Load",
}
_MONEY = {
    "output_cost": "Cost of the units' output",
    "start_cost": "+ Starts and stops",
    "other_cost": "+ Reserves, stores, penalties",
    "cost": "= Total cost",
    "revenue": "Units and stores earn",
    "rent": "+ The grid earns in rent",
    "load_payment": "= Loads pay",
}
# Left out where they are 0 throughout.
_OPTIONAL = {"emissions", "curtailment", "shed", "failed_hours", "overload", "start_cost"}
_OPTIONAL |= {"other_cost", "charged", "discharged", "unserved", "spilled"}


class Headline(NamedTuple):
    title: str
    value: str
    detail: str


class ReportView:
    """With a base, `shown` is the difference, and its figures have signs."""

    def __init__(self, study: ReportTables, base: ReportTables | None) -> None:
        self.study, self.base, self.signed = study, base, base is not None
        self.shown = difference(study, base) if base else study
        self.sides = {"Base": base, "Study": study} if base else {"": study}

    @property
    def title(self) -> str:
        what = "change from the base" if self.base else "production cost study"
        return f"{self.study.about['Case']}: {what}"

    @property
    def subtitle(self) -> str:
        about = self.study.about
        if self.base:
            return f"{about['Period']}. Each change is the study less the base."
        secure = ", with N-1 security" * ("Security" in about)
        return f"{about['Period']}. Solved as {about['Solved as']}{secure}."

    @property
    def is_solved(self) -> bool:
        """Whether it has any figures."""
        return bool(np.isfinite(self.shown.figures["cost"]))

    def headlines(self) -> Iterator[Headline]:
        shown, own = self.shown.figures, self.study.figures
        for name, title in _HEADLINES.items():
            if name == "emissions" and not self._occurs(name):
                continue
            value, detail = in_words(shown[name], MEASURES[name], self.signed), _detail(name, own)
            if self.base:
                before = self.base.figures[name]
                detail = _against(shown[name], before, MEASURES[name])
            elif name == "unserved" and own["failed_hours"]:
                detail = "in the solved hours alone"
            yield Headline(title, value, detail if np.isfinite(shown[name]) else "")

    def warnings(self) -> Iterator[str]:
        """What a reader must know before trusting the figures."""
        if self.base:
            yield from mismatches(self.study, self.base)
            doubt = max(one.figures["gap_cost"] for one in self.sides.values())
            if _NOISE < abs(self.shown.figures["cost"]) < doubt:
                yield (
                    "The change in cost is less than the optimality gap, which is worth about "
                    f"{in_words(doubt, '$')}. A smaller gap may give another answer."
                )
        for side, one in self.sides.items():
            for sentence in _cautions(one):
                yield f"{side}: {sentence}" if side else sentence

    def comparison(self) -> Iterator[Section]:
        """The case, and all else that the two descriptions differ in."""
        if self.base:
            base, study = self.base.about, self.study.about
            rows = [k for k in study | base if k == "Case" or study.get(k) != base.get(k)]
            columns = {"": rows} | {
                side: [one.about.get(k, "–") for k in rows] for side, one in self.sides.items()
            }
            note = "Any other differences lie in the data of the cases or their profiles."
            yield Section("What is compared", columns, columns.keys(), note)

    def balances(self) -> Iterator[Section]:
        yield self._balance("Energy balance", _ENERGY, "MWh")
        yield self._balance("Costs and payments", _MONEY, "$")

    def tables(self, most: int) -> Iterator[Section]:
        """Each with no more than so many rows."""
        tables = self.shown.tables
        fuels, units = (largest_first(_active(tables[k]), "energy") for k in ("fuels", "units"))
        fuel_names = [fuel or "no fuel given" for fuel in fuels["fuel"]]
        yield from self._table("Fuels", fuels, {"Fuel": fuel_names}, most, "largest")
        if length(months := tables["months"]) > 1:
            names = [f"{datetime.strptime(k, '%Y-%m'):%b %Y}" for k in months["month"]]
            yield from self._table("Months", months, {"Month": names}, max(most, _MONTHS_SHOWN))
        if length(areas := tables["areas"]) > 1:
            yield from self._table("Areas", areas, {"Area": areas["area"]}, most)
        stores = largest_first(_active(tables["stores"]), "discharged")
        words = {"Store": captions(stores, "store"), "Bus": stores["bus"]}
        yield from self._table("Stores", stores, words, most, "largest")
        limits = _active(tables["congestion"])
        words = {"Branch": captions(limits, "branch")}
        if any(outages := captions(limits, "outage")):
            words["After the outage of"] = [outage or "none" for outage in outages]
        yield from self._table("Binding limits", limits, words, most, "dearest")
        words = {"Unit": captions(units, "unit"), "Bus": units["bus"]}
        words |= {"Fuel": units["fuel"]} if any(units["fuel"]) else {}
        yield from self._table("Units", units, words, most, "largest")
        scenarios = self.study.tables["scenarios"]
        if not self.base and np.isnan(scenarios["time"]).all():
            yield from _costliest(rows_of(scenarios, scenarios["status"] == "solved"), most)
        for side, one in self.sides.items():
            yield from _failures(one.failed, f" in the {side.lower()}" if side else "", most)

    def about(self) -> Section:
        return facts("About the study", self.study.about)

    def text(self) -> str:
        lines = {
            title: f"{value} ({detail})" if detail else value
            for title, value, detail in self.headlines()
        }
        sections = [facts(f"{self.title}. {self.subtitle}", lines)]
        sections += [Section(f"Note: {warning}", {}) for warning in self.warnings()]
        return as_text([*sections, *self.comparison(), *self.tables(_ROWS_PRINTED)])

    def _occurs(self, name: str) -> bool:
        return any(abs(one.figures[name]) >= _NOISE for one in self.sides.values())

    def _balance(self, title: str, rows: Mapping[str, str], measure: str) -> Section:
        names = [name for name in rows if name not in _OPTIONAL or self._occurs(name)]
        levels = {side: [one.figures[k] for k in names] for side, one in self.sides.items()}
        scale = scale_for(measure, np.ravel([*levels.values()]))
        columns = {"": [rows[name] for name in names]}
        for side, values in levels.items():
            columns[f"{side or 'Total'} ({scale.unit})"] = [*map(scale.number, values)]
        if self.base:
            scale = scale_for(measure, changes := [self.shown.figures[name] for name in names])
            columns[f"Change ({scale.unit})"] = [scale.number(value, True) for value in changes]
        return Section(title, columns, [""])

    def _table(
        self, title: str, table: Arrays, words: Mapping[str, Any], most: int, which: str = "first"
    ) -> Iterator[Section]:
        if not (count := length(table)):
            return
        figures = {
            name: values[:most]
            for name, values in table.items()
            if name in MEASURES and (name not in _OPTIONAL or (abs(values) >= _NOISE).any())
        }
        columns = {k: [printable(str(c), _NAME_WIDTH) for c in v[:most]] for k, v in words.items()}
        for name, values in figures.items():
            alike = [v for k, v in figures.items() if MEASURES[k] == MEASURES[name]]
            scale = scale_for(MEASURES[name], values.tolist(), np.ravel(alike).tolist())
            unit = "points" if self.signed and scale.unit == SHARE else scale.unit
            header = TITLES[name] + f" ({unit})" * (unit != "times")
            columns[header] = [scale.number(value, self.signed) for value in values.tolist()]
        note = f"Shown: the {most} {which} of {count:,}. The workbook has all." * (count > most)
        yield Section(title + ": change" * self.signed, columns, words.keys(), note)


def captions(table: Arrays, column: str) -> list[str]:
    """Each row's name, or else its number from 1; and a branch's buses."""
    noun, ends = column.replace("outage", "branch"), table.get(f"{column}_buses")
    names = [f"{noun} {k + 1}" if isinstance(k, int) else k for k in table[column]]
    if ends is None:
        return [name or "no name" for name in names]
    pairs = zip(names, ends, strict=True)
    return [f"{printable(name, _NAME_WIDTH // 2)} ({at})".strip() * bool(at) for name, at in pairs]


def _active(table: Arrays) -> Arrays:
    """Without the rows that would show nothing but 0."""
    figures = [abs(values) >= _NOISE for name, values in table.items() if name in MEASURES]
    return rows_of(table, np.any(figures, axis=0))


def _detail(name: str, figures: Mapping[str, float]) -> str:
    load = figures["load"] if figures["load"] > 0 else np.nan
    per_load = figures[name] / load
    details = {
        "cost": f"{in_words(per_load, '$/MWh')} of load",
        "price": "weighted by load",
        "load": f"{in_words(load / (figures['hours'] or np.nan), 'MW')} on average",
        "emissions": f"{in_words(1000 * per_load, 'kg')} for each MWh of load",
        "curtailment": "free energy that was not used",
        "rent": "from congestion and losses",
    }
    return details.get(name, f"{per_load:z.2%} of load") if load > 0 else ""


def _against(change: float, before: float, measure: str) -> str:
    was = in_words(before, measure)
    if abs(change) < _NOISE:
        return f"{was} in both"
    if abs(before) < _NOISE:
        return f"from {was}"
    share = change / abs(before)
    return f"{share:+,.{2 if abs(share) >= 1e-3 else 4}%} from {was}".replace("-", "−")


def _cautions(one: ReportTables) -> Iterator[str]:
    figures, failed = one.figures, one.failed
    if count := length(failed):
        yield (
            f"{count:,} of {counted(length(one.tables['scenarios']), 'scenario')} could not be "
            f"solved, the first being {printable(failed['scenario'][0], _NAME_WIDTH)}. The sums "
            f"cover the other {figures['hours']:,.6g} h, and leave out "
            f"{figures['failed_hours']:,.6g} h."
        )
    overload = float(one.tables["congestion"]["overload"].sum())
    penalties = {"of unserved load": figures["unserved"], "of spilled output": figures["spilled"]}
    paid = [f"{in_words(mwh, 'MWh')} {what}" for what, mwh in penalties.items() if mwh >= _NOISE]
    if paid := paid + ["overloads after outages"] * (overload >= _NOISE):
        yield (
            f"The cost and the prices include penalties for {' and '.join(paid)}. Penalties, "
            f"reserves and stores make up {in_words(figures['other_cost'], '$')} of the cost."
        )
    if figures["unpriced"] >= _NOISE:
        load = in_words(figures["unpriced"], "MWh")
        yield f"{load} of load had no price, since no unit there could move. It pays nothing."


def _costliest(scenarios: Arrays, most: int) -> Iterator[Section]:
    """For outages, and other scenarios that have no times."""
    if (count := length(scenarios)) < 2:
        return
    shown = rows_of(scenarios, np.argsort(-scenarios["cost"], kind="stable")[:most])
    columns = {"Scenario": [printable(label, _NAME_WIDTH) for label in shown["scenario"]]}
    for name, measure in (("hours", "h"), ("cost", "$/h"), ("price", "$/MWh")):
        scale = scale_for(measure, shown[name])
        columns[f"{TITLES[name]} ({measure})"] = [*map(scale.number, shown[name])]
    note = f"Shown: the {most} costliest of {count:,}." * (count > most)
    yield Section("The costliest scenarios", columns, ["Scenario"], note)


def _failures(failed: Arrays, where: str, most: int) -> Iterator[Section]:
    """The steps of one window share a reason, and so a row."""
    runs = [[*rows] for _, rows in groupby(range(length(failed)), failed["reason"].__getitem__)]
    if not runs:
        return
    first, last = (rows_of(failed, [rows[k] for rows in runs[:most]]) for k in (0, -1))
    spans = zip(first["scenario"], last["scenario"], strict=True)
    columns = {
        "Scenario": [from_to(*(printable(k, _NAME_WIDTH) for k in s)) for s in spans],
        "Reason": [printable(reason, 400) for reason in first["reason"]],
    }
    note = f"Shown: the first {most} of {len(runs):,}. The workbook has all." * (len(runs) > most)
    yield Section(f"Not solved{where}", columns, columns.keys(), note)
