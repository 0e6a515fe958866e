"""A dispatch for people to read: a summary, then the rows that matter most."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..case.emissions import has_emissions
from ..formulation import formulation_name
from ..inputs.ramps import ramp_range
from ..results import tables
from ..results.arrays import MEASURES
from ..results.columns import Arrays
from ..text.sections import Section, as_html, as_text, facts
from ..text.strings import amount, counted, decimals_for, from_to, printable

if TYPE_CHECKING:
    from ..results.solution import Solution

_NAME_WIDTH = 24
_WORDS = ("name", "fuel", "state", "zone", "direction", "product", "constraint", "reason")
_PARTS = {"energy": "lmp_energy", "losses": "lmp_loss", "congestion": "lmp_congestion"}
_ALWAYS_SHOWN = ("Generation", "Load", "Losses")


class View(NamedTuple):
    """What a printout shows."""

    rows: int | None = 20  # the most in one table
    hint: str = "See .{table} for all."
    sensitivity: int | None = None  # a bus number


def printout_text(d: Solution, view: View | None = None) -> str:
    return as_text(_Printout(d, view or View()).sections())


def printout_html(d: Solution) -> str:
    return as_html(_Printout(d, View(rows=10)).sections())


class _Printout:
    def __init__(self, d: Solution, view: View) -> None:
        self.d, self.view = d, view
        self.tables = {name: tables.numbered(name, t) for name, t in tables.present(d).items()}
        self.units, self.buses = self.tables["units"], self.tables["buses"]
        if (self.buses["name"] == self.buses["bus"].astype(object)).all():
            del self.buses["name"]
        self.response = None if view.sensitivity is None else d.sensitivity(view.sensitivity)
        # One number of decimals for all of a kind, so that rounding noise shows as 0.
        scales = {"MW": _size(d.p), "$/MWh": tables.price_scale(d)}
        self.decimals = {measure: decimals_for(scale) for measure, scale in scales.items()}

    def sections(self) -> Iterator[Section]:
        yield _summary(self.d)
        yield self._units()
        yield self._prices()
        yield from self._shedding()
        yield from self._branches()
        yield from self._other_tables()
        yield from self._skipped_outages()
        yield from self._sensitivity()

    def _units(self) -> Section:
        states = tables.unit_states(self.d)
        columns = _pick(self.units, "unit", "name", "fuel", "segment", "bus", "p", "pmin", "pmax")
        columns |= {"state": states} | _pick(self.units, "mu_pmin", "mu_pmax")
        columns |= _pick(self.units, "reserve", "reserve_down", "emissions")
        counts = zip(*np.unique(states, return_counts=True), strict=True)
        tally = ", ".join(f"{count:,} {state}" for state, count in counts)
        title = f"Units (MW, $/MWh{', t/h' * ('emissions' in columns)}): {tally or 'none'}"
        return self._table(title, columns, _largest_first(self.d.p), "largest outputs", "units")

    def _prices(self) -> Section:
        d = self.d
        columns = _pick(self.buses, "bus", "name", "load", "lmp")
        columns |= {header: self.buses[name] for header, name in _PARTS.items()}
        priced = np.flatnonzero(np.isfinite(d.lmp))
        rank = np.argsort(np.argsort(d.lmp[priced], kind="stable"))
        extremes = priced[np.argsort(np.minimum(rank, len(rank) - 1 - rank), kind="stable")]
        order = np.concatenate((extremes, np.flatnonzero(~np.isfinite(d.lmp))))
        which = "highest and lowest prices"
        return self._table("Prices (MW, $/MWh)", columns, order, which, "buses")

    def _shedding(self) -> Iterator[Section]:
        if len(order := _nonzero(self.d.shed, 1e-9 * _size(self.d.p))):
            columns = _pick(self.buses, "bus", "name", "load", "shed")
            title = "Unserved load, and spilled output if negative (MW)"
            yield self._table(title, columns, order, "largest", "buses")

    def _branches(self) -> Iterator[Section]:
        d, table = self.d, self.tables["branches"]
        columns = _pick(table, "branch", "name", "from_bus", "to_bus")
        columns |= _pick(table, "flow_from", "flow_to", "rating", "mu_flow")
        if d.mu_angle.any():
            columns["mu_angle"] = d.mu_angle
        if len(order := _nonzero(d.mu_flow + d.mu_angle)):
            title = f"Binding branches (MW, $/MWh{', $/h per degree' * int(d.mu_angle.any())})"
            yield self._table(title, columns, order, "largest multipliers", "branches")

    def _other_tables(self) -> Iterator[Section]:
        for name, table in self.tables.items():
            layout = tables.TABLES[name]
            if not layout.title:
                continue
            order = _largest_first(table.get(layout.ranked_by, np.zeros(len(table[layout.noun]))))
            order = order[table["status"][order]] if "status" in table else order
            columns = {k: cells for k, cells in table.items() if k not in ("status", "rank")}
            if "direction" in columns and (columns["direction"] == "up").all():
                del columns["direction"]
            for header in {"branch", "outage"} & set(columns):
                columns[header] = self._branch_captions(columns[header] - 1)
            if len(order):
                yield self._table(layout.title, columns, order, "largest", name)

    def _branch_captions(self, rows: IndexArray) -> NDArray[Any]:
        table = self.tables["branches"]
        names = table.get("name", table["branch"])[rows]
        parts = zip(names, rows + 1, table["from_bus"][rows], table["to_bus"][rows], strict=True)
        return np.array([f"{name or number} ({i}-{j})" for name, number, i, j in parts], object)

    def _skipped_outages(self) -> Iterator[Section]:
        if skipped := tables.skipped_outages(self.d):
            columns, title = {"reason": np.array(skipped, object)}, "Outages that are left out"
            yield self._table(title, columns, np.arange(len(skipped)), "first", "skipped_outages")

    def _sensitivity(self) -> Iterator[Section]:
        if self.response is None:
            return
        p, lmp = self.response
        cause = f"for a MW more of load at bus {self.view.sensitivity}"
        if np.isnan(p).any():
            yield Section(f"No unit is free to move {cause}.", {})
            return
        columns = _pick(self.units, "unit", "name", "bus") | {"change": p}
        title = f"Units that move {cause} (MW)"
        yield self._table(title, columns, _nonzero(p, 1e-9), "largest changes", "units")
        columns = _pick(self.buses, "bus", "name") | {"change": lmp}
        title = f"Change in prices {cause} ($/MWh)"
        yield self._table(title, columns, _largest_first(lmp), "largest changes", "buses")

    def _table(
        self, title: str, columns: Arrays, order: IndexArray, which: str, table: str
    ) -> Section:
        """The rows that come first in `order`, in the case's own order."""
        rows, note = np.sort(order[: self.view.rows]), ""
        if len(rows) < len(order):
            hint = self.view.hint.format(table=table)
            note = f"Shown: the {len(rows)} {which}. Left out: {len(order) - len(rows):,}. {hint}"
        cells = {header: self._cells(header, values[rows]) for header, values in columns.items()}
        return Section(title, {h: c for h, c in cells.items() if any(c)}, _WORDS, note)

    def _cells(self, header: str, values: NDArray[Any]) -> list[str]:
        if values.dtype.kind != "f":
            width = None if header == "reason" else _NAME_WIDTH
            return [printable(str(value), width) for value in values.tolist()]
        measure = MEASURES.get(_PARTS.get(header, header), "")
        decimals = self.decimals.get(measure) or decimals_for(_size(values))
        return ["-" if v != v else f"{v:z,.{decimals}f}" for v in values.tolist()]


def _summary(d: Solution) -> Section:
    optimum = "the global optimum" if d.proven_global else "a local optimum, not proven global"
    values = {"Cost": f"{amount(d.cost)} $/h, {optimum}"}
    if d._search:
        values = _proof(d)
    for label, power in tables.balance(d).items():
        if label in _ALWAYS_SHOWN or abs(power) > 1e-9 * _size(d.p):
            values[label] = f"{amount(power)} MW"
    if len(prices := d.lmp[np.isfinite(d.lmp)]):
        prices = np.where(abs(prices) > 1e-8 * tables.price_scale(d), prices, 0.0)
        values["Prices"] = f"{from_to(amount(prices.min()), amount(prices.max()))} $/MWh"
    if has_emissions(d._network.case):
        values["Emissions"] = f"{amount(d.emissions.sum())} t/h"
    if tables.is_secured(d):
        over = counted(int(np.count_nonzero(d.overload)), "branch", "branches")
        worst = f"{amount(d.overload.sum())} MW of overload, on {over}"
        values["Outages"] = worst if d.overload.any() else "none overloads a branch"
    values |= _intertemporal_notes(d)
    values |= {"Formulation": formulation_name(d._network.formulation), "Solved by": _algorithm(d)}
    sizes = (
        counted(len(d.lmp), "bus", "buses"),
        counted(len(d.p), "unit"),
        counted(len(d.flow_from), "branch", "branches"),
    )
    return facts(f"{tables.case_name(d)}: {', '.join(sizes)}", values)


def _intertemporal_notes(d: Solution) -> dict[str, str]:
    """How a single hour treats stores, ramps and limits over time."""
    case, scenario, notes = d._network.case, d._scenario, {}
    if case._storage:
        notes["Stores"] = (
            "counted in the load, as scheduled" if d._scheduled else tables.idle_stores(case)
        )
    if "p0" in case._unit_columns and not d._scheduled:
        low, high = ramp_range(case, scenario)
        if count := ((low == scenario.pmin) | (high == scenario.pmax)).sum():
            notes["Ramps"] = f"narrow the limits of {count:,} of the units, from their p0"
    if count := len(d._network.totals):
        idle_totals = f"{count:,} idle, as only a schedule holds a sum over time"
        notes["Total limits"] = "priced as scheduled" if d._scheduled else idle_totals
    if np.isfinite(case._unit_columns.get("energy_min", np.nan)).any() and not d._scheduled:
        notes["Energy minima"] = "idle, as only a schedule holds energy_min"
    return notes


def _proof(d: Solution) -> dict[str, str]:
    if d._scheduled:  # its schedule has the bound
        return {"Cost": f"{d.cost:,.6f} $/h, as scheduled"}
    verdict = "the global optimum to within the gap" if d.proven_global else "not proven optimal"
    bound = f"{d.bound:,.6f} $/h, a gap of {d.gap:.1e}" if d.bound > -np.inf else "none is proven"
    return {"Cost": f"{d.cost:,.6f} $/h, {verdict}", "Bound": bound}


def _algorithm(d: Solution) -> str:
    if d._search and d._scheduled:
        return "local search over its horizon"
    if d._search:
        ending = ", until the time limit" * d._search.timed_out
        return f"branch and bound ({counted(d.nodes, 'node')}){ending}"
    stages = []
    if d.interior_iterations:
        stages.append(f"interior point ({counted(d.interior_iterations, 'iteration')})")
    if d.rounds or not stages:
        iterations = counted(sum(r.iterations for r in d.rounds), "iteration")
        stages.append(
            f"Algorithm 1 with {d.method} ({counted(len(d.rounds), 'round')}, {iterations})"
        )
    return ", then ".join(stages)


def _pick(table: Arrays, *headers: str) -> Arrays:
    """Those of these columns that the table has."""
    return {header: table[header] for header in headers if header in table}


def _size(values: FloatArray) -> float:
    return float(abs(values[np.isfinite(values)]).max(initial=0.0))


def _largest_first(values: FloatArray) -> IndexArray:
    return np.argsort(-abs(values), kind="stable")


def _nonzero(values: FloatArray, noise: float = 0.0) -> IndexArray:
    return _largest_first(values)[: np.count_nonzero(abs(values) > noise)]
