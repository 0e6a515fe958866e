"""A dispatch for people to read: a summary, then the rows that matter most."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case import Rows, Table
from ..case.columns import Bus
from ..results import tables
from ..results.tables import Arrays
from .sections import Section, as_html, as_text, facts
from .text import amount, counted, decimals_for, printable

if TYPE_CHECKING:
    from ..results.solution import Solution

_NAME_WIDTH = 24
_POWERS = ("p", "pmin", "pmax", "load", "flow_from", "flow_to", "rating", "dcline_flow", "loss")
_PRICES = ("lmp", "energy", "losses", "congestion", "mu_pmin", "mu_pmax", "mu_flow")
_WORDS = ("name", "state")


class View(NamedTuple):
    """What a report shows."""

    rows: int | None = 20  # the most in one table
    hint: str = "See .{table} for all."
    sensitivity: int | None = None  # a bus number


def report_text(d: Solution, view: View | None = None) -> str:
    return as_text(_Report(d, view or View()).sections())


def report_html(d: Solution) -> str:
    return as_html(_Report(d, View(rows=10)).sections())


class _Report:
    def __init__(self, d: Solution, view: View) -> None:
        self.d, self.view = d, view
        self.units, self.buses = tables.units(d), tables.buses(d)
        self.response = None if view.sensitivity is None else d.sensitivity(view.sensitivity)
        # One number of decimals for all of a kind, so that rounding noise shows as 0.
        self.decimals = dict.fromkeys(_POWERS, decimals_for(_size(d.p)))
        self.decimals |= dict.fromkeys(_PRICES, decimals_for(_size(d.lmp)))

    def sections(self) -> Iterator[Section]:
        yield _summary(self.d)
        yield self._units()
        yield self._prices()
        yield from self._shedding()
        yield from self._branches()
        yield from self._dclines()
        yield from self._sensitivity()

    def _units(self) -> Section:
        states = tables.unit_states(self.d)
        columns = self._unit_labels() | _pick(self.units, "p", "pmin", "pmax")
        columns |= {"state": states} | _pick(self.units, "mu_pmin", "mu_pmax")
        counts = zip(*np.unique(states, return_counts=True), strict=True)
        tally = ", ".join(f"{count:,} {state}" for state, count in counts)
        title = f"Units (MW, $/MWh): {tally or 'none'}"
        return self._table(title, columns, _largest_first(self.d.p), "largest outputs", "units")

    def _prices(self) -> Section:
        d = self.d
        columns = _pick(self.buses, "bus", "name", "load", "lmp")
        columns |= {"energy": d.lmp_energy, "losses": d.lmp_loss, "congestion": d.lmp_congestion}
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
        d, table = self.d, tables.branches(self.d)
        columns: Arrays = {"branch": np.arange(1, len(d.flow_from) + 1)}
        columns |= _pick(table, "from_bus", "to_bus", "flow_from", "flow_to", "rating", "mu_flow")
        if d.mu_angle.any():
            columns["mu_angle"] = d.mu_angle
        if len(order := _nonzero(d.mu_flow + d.mu_angle)):
            title = f"Binding branches (MW, $/MWh{', $/h per degree' * int(d.mu_angle.any())})"
            yield self._table(title, columns, order, "largest multipliers", "branches")

    def _dclines(self) -> Iterator[Section]:
        table = tables.dclines(self.d)
        on, order = table.pop("status"), _largest_first(self.d.dcline_flow)
        if on.any():
            columns = {"dcline": np.arange(1, len(on) + 1)} | table
            yield self._table("DC lines (MW)", columns, order[on[order]], "largest", "dcline_flow")

    def _sensitivity(self) -> Iterator[Section]:
        if self.response is None:
            return
        p, lmp = self.response
        cause = f"for a MW more of load at bus {self.view.sensitivity}"
        if np.isnan(p).any():
            yield Section(f"No unit is free to move {cause}.", {})
            return
        columns, title = self._unit_labels() | {"change": p}, f"Units that move {cause} (MW)"
        yield self._table(title, columns, _nonzero(p, 1e-9), "largest changes", "units")
        columns = _pick(self.buses, "bus", "name") | {"change": lmp}
        title = f"Change in prices {cause} ($/MWh)"
        yield self._table(title, columns, _largest_first(lmp), "largest changes", "buses")

    def _unit_labels(self) -> Arrays:
        return {"unit": np.arange(1, len(self.d.p) + 1)} | _pick(self.units, "name", "bus")

    def _table(self, title: str, columns: Arrays, order: Rows, which: str, table: str) -> Section:
        """The rows that come first in `order`, in the case's own order."""
        rows, note = np.sort(order[: self.view.rows]), ""
        if len(rows) < len(order):
            hint = self.view.hint.format(table=table)
            note = f"Shown: the {len(rows)} {which}. Left out: {len(order) - len(rows):,}. {hint}"
        cells = {header: self._cells(header, values[rows]) for header, values in columns.items()}
        return Section(title, {h: c for h, c in cells.items() if any(c)}, _WORDS, note)

    def _cells(self, header: str, values: NDArray[Any]) -> list[str]:
        if values.dtype.kind != "f":
            return [printable(str(value), _NAME_WIDTH) for value in values.tolist()]
        decimals = self.decimals.get(header) or decimals_for(_size(values))
        return ["-" if v != v else f"{v:z,.{decimals}f}" for v in values.tolist()]


def _summary(d: Solution) -> Section:
    case, served = d._network.case, d._network.grid.served
    optimum = "the global optimum" if d.proven_global else "a local optimum, not proven global"
    values = {"Cost": f"{amount(d.cost)} $/h, {optimum}"}
    powers = {"Generation": d.p.sum(), "Load": d._scenario.load[0, served].sum()}
    others = {
        "DC line losses": tables.dclines(d)["loss"].sum(),
        "Shunts": case.bus[served, Bus.GS].sum(),
        "Unserved": d.shed[d.shed > 0].sum(),
        "Spilled": -d.shed[d.shed < 0].sum(),
    }
    powers |= {"Losses": d.losses} | {k: v for k, v in others.items() if abs(v) > 1e-9 * _size(d.p)}
    values |= {label: f"{amount(power)} MW" for label, power in powers.items()}
    if len(prices := d.lmp[np.isfinite(d.lmp)]):
        ends = dict.fromkeys((amount(prices.min()), amount(prices.max())))
        values["Prices"] = f"{' to '.join(ends)} $/MWh"
    values |= {"Formulation": tables.model_name(d), "Solved by": _route(d)}
    sizes = (
        counted(len(case.bus), "bus", "buses"),
        counted(len(case.gen), "unit"),
        counted(len(case.branch), "branch", "branches"),
    )
    return facts(f"{case.name}: {', '.join(sizes)}", values)


def _route(d: Solution) -> str:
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
    return {header: table[header] for header in headers}


def _size(values: Table) -> float:
    return float(abs(values[np.isfinite(values)]).max(initial=0.0))


def _largest_first(values: Table) -> Rows:
    return np.argsort(-abs(values), kind="stable")


def _nonzero(values: Table, noise: float = 0.0) -> Rows:
    return _largest_first(values)[: np.count_nonzero(abs(values) > noise)]
