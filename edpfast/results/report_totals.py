"""The sums of a report, gathered chunk by chunk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import FloatArray, IndexArray
from ..case.columns import Bus, Gen
from ..case.labels import as_first_spelt, branch_labels, unit_labels
from ..inputs.step_lengths import step_lengths
from ..inputs.study import Study, expand
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from ..options import Options
from ..readers.profiles.times import as_times
from . import settlement
from .chunk import OUTAGE, STATUSES, ResultChunk
from .columns import Arrays, is_text, objects
from .description import describe
from .report_tables import DETAILS, TOTALS, ReportTables
from .tables import buses_at
from .totals import StudyTotals

_INTACT = -1  # in place of an outage's row
_DAYS_BY_HOUR, _DAYS_BY_DAY = 3, 62  # the longest studies whose output is given that finely
_MEAN_PRICE = ("weighted_price", "weight")
_OF_A_UNIT = ("energy", "cost", "revenue", "curtailment", "emissions")


class ReportTotals(StudyTotals):
    """`add` each chunk in order, with the arrays in `needs` and the binding outages.

    Beside a few numbers for each scenario, it holds only sums by element and by period.
    `hours` is as the user gave it. None is what the steps of a horizon would last.
    """

    def __init__(self, network: Network, options: Options, study: Study, hours: Any) -> None:
        case, at = network.case, network.case._terminals
        index = pd.RangeIndex(study.size) if study.labels is None else study.labels
        hours = 1.0 if hours is None and index.name == OUTAGE else hours
        hours = step_lengths(case, study.size, study.labels, hours, study.snapshots)
        super().__init__(case, index, hours)
        self._network, self._options, self._study = network, options, study
        self._labels = index if index.name == OUTAGE else as_times(index)
        self._times = _wall_clock(self._labels)
        self._months, self._month = _periods(self._times, "M")
        self._periods, self._period = _periods(self._times, _resolution(self._times, hours))
        self._areas, self._area = np.unique(case.bus[:, Bus.AREA], return_inverse=True)
        self._ties = np.flatnonzero(self._area[at.branch_from] != self._area[at.branch_to])
        self._price, self._capacity = np.full(study.size, np.nan), np.zeros(len(case.gen))
        self._length = 0.0  # of a schedule's steps, in hours
        self._by_element: Arrays = {}
        self._by_month: Arrays = defaultdict(lambda: np.zeros(len(self._months)))
        self._output = np.zeros((len(self._periods), len(case.gen) + 1))  # the last is the stores'
        # By branch and outage: the hours, mu and overload.
        self._by_limit: dict[tuple[int, int], FloatArray] = defaultdict(lambda: np.zeros(3))

    @property
    def needs(self) -> tuple[str, ...]:
        flows = ("flow_from", "flow_to") if len(self._ties) else ()
        links = ("dcline_flow",) if len(self._network.dcline_owner) else ()
        return *settlement.NEEDS, "mu_flow", *flows, *links

    def add(self, chunk: ResultChunk) -> None:
        rows, network = self.next_rows(chunk), self._network
        super().add(chunk)
        self._length += 0.0 if chunk.hours is None else chunk.hours.sum()
        scenarios = expand(network, self._study.part(rows.start, rows.stop), share=True)
        self._raise_capacity(scenarios)
        ok = chunk.status == 0 if chunk.status.any() else slice(None)  # a slice copies nothing
        solved = np.arange(rows.start, rows.stop)[ok]
        hours, arrays = self.hours[solved], {k: array[ok] for k, array in chunk.arrays.items()}
        load = np.broadcast_to(scenarios.load * network.grid.served, chunk.arrays["lmp"].shape)
        rates = settlement.by_element(network, arrays, load[ok])
        totals = settlement.by_scenario(network, rates, self.cost[solved], self.losses[solved])
        if chunk.hours is not None and chunk.commitment:
            totals["start_cost"] = arrays["start_cost"].sum(axis=1) / chunk.hours[ok]
            totals["cost"] = totals["cost"] + totals["start_cost"]
        if len(ties := self._ties):
            rates["tie_flow"] = (arrays["flow_from"][:, ties] - arrays["flow_to"][:, ties]) / 2
        self._by_element = {
            k: self._by_element.get(k, 0.0) + hours @ values for k, values in rates.items()
        }
        for name, values in totals.items():
            np.add.at(self._by_month[name], self._month[solved], hours * values)
        output = np.column_stack((arrays["p"], totals["discharged"] - totals["charged"]))
        periods, within = np.unique(self._period[solved], return_inverse=True)
        self._output[periods] += (hours * (within == np.arange(len(periods))[:, None])) @ output
        self._price[solved] = _ratio(totals["weighted_price"], totals["weight"])
        self._add_limits(
            hours, arrays["mu_flow"], () if chunk.binding is None else chunk.binding[ok]
        )

    def tables(self) -> ReportTables:
        """A sum over no solved scenario is NaN."""
        failed = np.bincount(self._month, self.hours * (self.status != 0), len(self._months))
        by_month = {name: self._by_month[name] for name in (*TOTALS, *DETAILS)}
        by_month["failed_hours"] = failed.astype(float)
        # These fall in the last solved step, and count as often as all steps do.
        if closing := self.final_cost + self.penalty:
            last = np.arange(len(self._months)) == self._month[self.status == 0][-1]
            final = last * closing * self.hours.sum() / self._length
            by_month |= {name: by_month[name] + final for name in ("cost", "other_cost")}
        whole = {name: values.sum(keepdims=True) for name, values in by_month.items()}
        whole["price"] = _ratio(*(self._by_element[k].sum(keepdims=True) for k in _MEAN_PRICE))
        whole["gap_cost"] = abs(whole["cost"]) * (self.gap if self.gap > 0 else 0.0)
        whole, by_month = _blank_if_idle(whole), _blank_if_idle(by_month)
        months = {"month": objects(self._months)} | {name: by_month[name] for name in TOTALS}
        by_element = {
            "units": self._units(),
            "fuels": self._fuels(),
            "areas": self._area_table(),
            "stores": self._stores(),
        }
        if not whole["hours"][0]:
            by_element = {
                name: {k: v if is_text(v) else v * np.nan for k, v in table.items()}
                for name, table in by_element.items()
            }
        tables = {
            "totals": {name: whole[name] for name in TOTALS},
            **by_element,
            "congestion": self._congestion(),
            "months": {name: column[self._months != ""] for name, column in months.items()},
            "details": {name: whole[name] for name in DETAILS},
            "output": self._output_table(),
            "scenarios": self._scenarios(),
        }
        about = describe(self._network, self._options, self._study, self, self._labels)
        return ReportTables(about, tables)

    def _raise_capacity(self, scenarios: Scenarios) -> None:
        """A profile may stay below the case's pmax or exceed it. A unit that is off has none."""
        stated = self.case.gen[:, Gen.PMAX]
        most = np.maximum(scenarios.pmax.max(axis=0), np.where(np.isinf(stated), 0.0, stated))
        self._capacity = np.fmax(self._capacity, np.where(scenarios.unit_on.any(axis=0), most, 0))

    def _add_limits(self, hours: FloatArray, mu_flow: FloatArray, binding: Iterable[Any]) -> None:
        branches = np.flatnonzero(mu_flow.any(axis=0))
        for branch, mu in zip(branches.tolist(), mu_flow[:, branches].T, strict=True):
            self._by_limit[branch, _INTACT] += hours @ (mu > 0), hours @ mu, 0.0
        for length, pairs in zip(hours.tolist(), binding, strict=False):
            for branch, outage, mu, overload in pairs:
                self._by_limit[branch, outage] += length, length * mu, length * overload

    def _by_unit(self) -> Arrays:
        sums = {name: self._by_element[name] for name in _OF_A_UNIT} | {"capacity": self._capacity}
        if units := self.commitment:
            sums |= {"cost": sums["cost"] + units.start_cost, "starts": units.starts}
        return sums

    def _with_capacity_factor(self, sums: Arrays) -> Arrays:
        energy, capacity = sums.pop("energy"), sums.pop("capacity")
        most = np.where(np.isinf(capacity), np.nan, capacity) * self._by_month["hours"].sum()
        factor = np.where((capacity == 0) & (energy == 0), 0.0, _ratio(energy, most))
        return {"energy": energy, "capacity_factor": factor} | sums

    def _units(self) -> Arrays:
        case = self.case
        names = {"unit": objects(unit_labels(case)), "bus": self._buses(case._terminals.unit)}
        names["fuel"] = objects(case.unit_fuels or [""] * len(case.gen))
        return names | self._with_capacity_factor(self._by_unit())

    def _fuels(self) -> Arrays:
        fuels, sums = self._by_fuel(self._by_unit())
        return {"fuel": fuels} | self._with_capacity_factor(sums)

    def _by_fuel(self, by_unit: Arrays) -> tuple[Any, Arrays]:
        """A case that names no fuel has none."""
        given = as_first_spelt(self.case.unit_fuels or ())
        fuels, of_unit = np.unique(objects(given if any(given) else ()), return_inverse=True)
        sums = {name: np.zeros((len(fuels), *v.shape[1:])) for name, v in by_unit.items()}
        for name, values in by_unit.items():
            np.add.at(sums[name], of_unit, values[: len(of_unit)])
        return fuels, sums

    def _area_table(self) -> Arrays:
        """A tie's flow is taken at its middle, so that what one area exports, another imports."""
        at, sums = self.case._terminals, self._by_element

        def by_area(values: FloatArray, buses: IndexArray | slice = slice(None)) -> FloatArray:
            return np.bincount(self._area[buses], values, len(self._areas)).astype(float)

        flow = np.append(sums.get("tie_flow", ()), sums["dcline_flow"] - sums["dcline_losses"] / 2)
        sent = by_area(flow, np.append(at.branch_from[self._ties], at.dcline_from))
        received = by_area(flow, np.append(at.branch_to[self._ties], at.dcline_to))
        return {
            "area": objects(int(k) if k % 1 == 0 else k for k in self._areas.tolist()),
            "load": by_area(sums["load"]),
            "generation": by_area(sums["energy"], at.unit),
            "net_export": sent - received,
            "price": _ratio(*(by_area(sums[name]) for name in _MEAN_PRICE)),
        }

    def _stores(self) -> Arrays:
        stores = self.case._storage
        usable = stores.energy - stores.min_energy if stores else np.empty(0)
        return {
            "store": objects(stores.labels if stores else ()),
            "bus": self._buses(stores.bus) if stores else objects(()),
            "charged": self.charged,
            "discharged": self.discharged,
            "cycles": _ratio(self.discharged, usable),
            "revenue": self._by_element["store_revenue"],
        }

    def _congestion(self) -> Arrays:
        at, labels = self.case._terminals, branch_labels(self.case)
        pairs = sorted(self._by_limit, key=lambda pair: (-round(self._by_limit[pair][1], 6), pair))
        starts, ends, table = self._buses(at.branch_from), self._buses(at.branch_to), {}
        for k, name in enumerate(("branch", "outage")):
            rows = [pair[k] for pair in pairs]
            table[name] = objects("" if row == _INTACT else labels[row] for row in rows)
            table[f"{name}_buses"] = objects(
                "" if row == _INTACT else f"{starts[row]}-{ends[row]}" for row in rows
            )
        hours, mu, overload = np.reshape([self._by_limit[pair] for pair in pairs], (-1, 3)).T
        return table | {"hours": hours, "mu": mu, "overload": overload}

    def _output_table(self) -> Arrays:
        """The MWh of each period, by fuel or else by unit, and of all stores."""
        sources, sums = self._by_fuel({"energy": self._output[:, :-1].T})
        kind, energy = "fuel", sums["energy"]
        if not len(sources):
            kind, sources, energy = "unit", objects(unit_labels(self.case)), self._output[:, :-1].T
        energy = np.vstack((energy, self._output[:, -1]))
        source, period = np.nonzero(energy)
        return {
            "period": objects(self._periods)[period],
            "kind": objects([kind] * len(sources) + ["store"])[source],
            "source": objects([*sources, ""])[source],
            "energy": energy[source, period],
        }

    def _scenarios(self) -> Arrays:
        labels, dated = self._labels, isinstance(self._labels, pd.DatetimeIndex)
        return {
            "scenario": objects(labels.astype(str).tolist() if dated else map(str, labels)),
            "status": objects(STATUSES)[self.status],
            "reason": self.reason,
            "time": (self._times - np.datetime64(0, "s")) / np.timedelta64(1, "s"),
            "hours": self.hours,
            "cost": self.cost,
            "price": self._price,
        }

    def _buses(self, rows: IndexArray) -> Any:
        return objects(buses_at(self.case, rows).tolist())


def _wall_clock(labels: pd.Index) -> Any:
    """Local times. They are all NaT unless every label is a time."""
    if isinstance(labels, pd.DatetimeIndex) and not labels.hasnans:
        return labels.tz_localize(None).to_numpy().astype("M8[s]")
    return np.full(len(labels), np.datetime64("NaT", "s"))


def _resolution(times: Any, hours: FloatArray) -> str:
    """Hours, days or months, as NumPy spells them."""
    days = (times.max() - times.min()) / np.timedelta64(1, "D")
    if days < _DAYS_BY_HOUR and hours.max() <= 1:
        return "h"
    return "D" if days < _DAYS_BY_DAY else "M"


def _periods(times: Any, resolution: str) -> tuple[Any, IndexArray]:
    """Their names, as "2020-07", and that of each scenario's start. Without times there is one."""
    periods, of_scenario = np.unique(times.astype(f"M8[{resolution}]"), return_inverse=True)
    return objects("" if np.isnat(period) else str(period) for period in periods), of_scenario


def _blank_if_idle(totals: Arrays) -> Arrays:
    solved = totals["hours"] > 0
    return {k: v if k.endswith("hours") else np.where(solved, v, np.nan) for k, v in totals.items()}


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return np.asarray(above / np.where(below > 0, below, np.nan))
