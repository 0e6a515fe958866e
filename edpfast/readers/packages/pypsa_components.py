"""The tables of a PyPSA network as arrays, and the refusal of what edpfast does not model."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...errors import CaseError

_TABLES = "buses generators loads lines transformers links storage_units stores"
_RAMPS = "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down"
# By table: attributes that must keep their default. A version of PyPSA may lack some.
_UNMODELLED = {
    "generators": "p_nom_extendable maintainable",
    "lines": "s_nom_extendable",
    "transformers": "s_nom_extendable phase_shift_min phase_shift_max",
    "links": f"p_nom_extendable committable maintainable delay {_RAMPS}",
    "storage_units": "p_nom_extendable sign p_set p_dispatch_set p_store_set "
    "marginal_cost_quadratic marginal_cost_storage",
    "stores": "e_nom_extendable sign p_set marginal_cost marginal_cost_quadratic "
    "marginal_cost_storage",
}
_ADVICE = {"extendable": " To dispatch what was built, call n.optimize.fix_optimal_capacities()."}


class Component:
    """One table of a network, with its series. Nothing in the network is changed."""

    def __init__(self, n: Any, table: str) -> None:
        self._n, self._component = n, n.components[table]
        self.static, self._dynamic = self._component.static, self._component.dynamic
        self.names = tuple(map(str, self.static.index.tolist()))
        has_status = "active" in self.static
        self.active = (
            self.static["active"].to_numpy(bool) if has_status else np.ones(len(self), bool)
        )

    def __len__(self) -> int:
        return len(self.names)

    def series(self, attribute: str) -> FloatArray:
        """By snapshot and row, or one row for all snapshots."""
        values: FloatArray = self.static[attribute].to_numpy(float)[None]
        frame = self._dynamic.get(attribute)
        if frame is None or frame.empty:
            return values
        rows = self.static.index.get_indexer(frame.columns)
        values = np.repeat(values, len(self._n.snapshots), axis=0)
        values[:, rows[rows >= 0]] = frame.reindex(self._n.snapshots).to_numpy(float)[:, rows >= 0]
        return values

    def required(self, attribute: str) -> FloatArray:
        """As `series`, for an attribute that cannot be left unset."""
        values = self.series(attribute)
        self.refuse(np.isnan(values).any(axis=0), f"has NaN as its {attribute}.")
        return np.where(np.isnan(values), 0.0, values)

    def fixed(self, attribute: str) -> FloatArray:
        """By row, for an attribute that cannot vary. NaN is unset."""
        values = self.series(attribute)
        varies = ((values != values[0]) & ~(np.isnan(values) & np.isnan(values[0]))).any(axis=0)
        self.refuse(varies, f"has a {attribute} that varies in time, which edpfast does not model.")
        return np.array(values[0])

    def finite(self, attribute: str) -> FloatArray:
        values = self.fixed(attribute)
        self.refuse(~np.isfinite(values), f"needs a finite {attribute}. Give it an ample one.")
        return values

    def buses(self, port: str = "bus") -> IndexArray:
        rows: IndexArray = self._n.components["buses"].static.index.get_indexer(self.static[port])
        if (rows < 0).any():
            row = int(rows.argmin())
            raise self._error(row, f"has the unknown {port} {self.static[port].iloc[row]!r:.80}.")
        return rows

    def refuse(self, bad: Any, what: str) -> None:
        """Rows that are off do not matter."""
        if (rows := np.flatnonzero(bad & self.active)).size:
            more = f" The same goes for {len(rows) - 1:,} more." if len(rows) > 1 else ""
            raise self._error(int(rows[0]), what + more)

    def refuse_unmodelled(self) -> None:
        defaults = self._component.defaults["default"]
        for attribute in _UNMODELLED.get(self._component.list_name, "").split():
            if len(self) and attribute in self.static:
                # A file from a newer PyPSA has columns that this one has no default for.
                values, default = self.series(attribute), float(defaults.get(attribute, 0))
                is_set = ((values != default) & ~np.isnan(values)).any(axis=0)
                advice = _ADVICE.get(attribute.rpartition("_")[2], "")
                self.refuse(is_set, f"sets {attribute}, which edpfast does not model.{advice}")
        for attribute, points in getattr(self._component, "piecewise", {}).items():
            listed = self.static.index.isin(points.columns.get_level_values(0))
            self.refuse(listed, f"has a piecewise {attribute}, which edpfast does not read.")

    def _error(self, row: int, what: str) -> CaseError:
        return CaseError(
            f"{name_of(self._n)}: {self._component.name} {self.names[row]!r:.80} {what}"
        )


def components(n: Any) -> dict[str, Component]:
    return {key: Component(n, key) for key in _TABLES.split()}


def name_of(n: Any) -> str:
    return str(n.name) if n.name and n.name != "Unnamed Network" else "network"


def refuse_unmodelled_network(n: Any) -> None:
    """What makes the whole network more than a dispatch."""
    processes = n.components["processes"].static.index if "processes" in n.components.keys() else ()  # noqa: SIM118
    for found, what in (
        (n.has_scenarios, "scenarios"),
        (n.has_investment_periods, "investment periods"),
        *((True, f"the Process {name!r:.80}") for name in processes[:1]),
    ):
        if found:
            raise CaseError(f"{name_of(n)} has {what}, which edpfast does not model.")


def side_by_side(parts: list[FloatArray]) -> FloatArray:
    """Each part is by snapshot, or one row for all."""
    rows = max(map(len, parts))
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


def joined_names(first: Component, second: Component, noun: str) -> tuple[str, ...]:
    """Two tables may use the same names. Then those of the second get its noun."""
    if set(first.names).isdisjoint(second.names):
        return first.names + second.names
    return first.names + tuple(f"{noun} {name}" for name in second.names)
