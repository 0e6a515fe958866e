"""What one call changes in a case: loads, limits, cost scales and outages, aligned and checked."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .case import Case
from .columns import Bus
from .errors import CaseError
from .kernels.scenario import Scenarios
from .network import Network

Array = NDArray[Any]

_TABLES = dict(zip(Scenarios._fields, ("bus", "gen", "gen", "gen", "gen", "branch"), strict=True))
_NOUNS = {"bus": "buses", "gen": "units", "branch": "branches"}


@dataclass
class Changes:
    """By input: a row a scenario, or one for all; a column an element, or one for all.

    A single column of loads holds totals.
    """

    network: Network
    values: dict[str, Array] = field(default_factory=dict)
    index: Any = None  # the scenarios' labels, if pandas objects gave any

    def __len__(self) -> int:
        counts = {len(value) for value in self.values.values()} - {1}
        return counts.pop() if counts else 1

    def part(self, start: int, stop: int) -> dict[str, Array]:
        """The values for these scenarios alone."""
        return {name: v if len(v) == 1 else v[start:stop] for name, v in self.values.items()}


def one_scenario(network: Network, given: Mapping[str, Any]) -> Scenarios:
    changes = Changes(network)
    for name, value in given.items():
        if isinstance(value, Mapping) or _is_pandas(value, "Series"):
            labels, cells = zip(*value.items(), strict=True) if len(value) else ((), ())
            changes.values[name] = _aligned(network, name, labels, _numbers(name, [cells]))
        else:
            array = _numbers(name, value)
            if array.ndim > 1:
                raise CaseError(f"{name} has shape {array.shape}. For scenarios, use solve_many.")
            changes.values[name] = (
                _by_element(network, name, array[None]) if array.ndim else array[None, None]
            )
    check(changes, None)
    return expand(network, changes.values)


def many_scenarios(network: Network, given: Mapping[str, Any]) -> Changes:
    changes = Changes(network)
    for name, value in given.items():
        array = _numbers(name, value)
        if _is_pandas(value, "DataFrame"):
            array = _aligned(network, name, value.columns.tolist(), array)
        elif array.ndim > 2:
            raise CaseError(f"{name} has shape {array.shape}, but may have two axes at most.")
        else:
            array = _by_element(network, name, array) if array.ndim == 2 else array.reshape(-1, 1)
        changes.values[name] = array
    counts = {name: len(value) for name, value in changes.values.items() if len(value) != 1}
    if len(set(counts.values())) > 1:
        raise CaseError(
            f"The inputs differ in their number of scenarios: {counts}. Scenarios are on axis 0, "
            "so values by bus, unit or branch that serve them all need the shape (1, n)."
        )
    _adopt_index(changes, given)
    check(changes, range(len(changes)) if changes.index is None else changes.index)
    return changes


def expand(network: Network, values: Mapping[str, Array]) -> Scenarios:
    """Checked values as the kernels take them, with the case's own for the rest."""
    if not values:
        return network.base
    full = {}
    for name, value in values.items():
        base = getattr(network.base, name)
        if name == "load" and value.shape[1] == 1:
            served = network.grid.served
            value = np.where(served, value * _load_shares(network), base)
        elif name.endswith("_on"):
            connected = network.unit_connected if name == "unit_on" else network.branch_connected
            value = (value != 0) & connected
        full[name] = np.empty((len(value), base.shape[1]), base.dtype)
        full[name][:] = value
    return network.base._replace(**full)


def unit_labels(case: Case) -> tuple[str, ...] | range:
    """The units' names if they tell them apart, and their rows otherwise."""
    names = case.unit_names
    return names if names and len(set(names)) == len(names) else range(len(case.gen))


def check(changes: Changes, labels: Any) -> None:
    """Refuse values that no dispatch can be computed for. `labels` names the scenarios."""
    network, given = changes.network, changes.values
    case, value = network.case, network.base._asdict() | given

    def refuse(bad: Array, table: str, what: str) -> None:
        if bad.any():
            s, row = np.unravel_index(bad.argmax(), bad.shape)
            cells = {k: v[s % len(v), row % v.shape[1]] for k, v in value.items() if v.size}
            error = case._fault(table, int(row), what.format(**cells))
            scenario = f"Scenario {labels[s]}: " if labels is not None and len(bad) > 1 else ""
            raise CaseError(f"{scenario}{error}")

    for name, array in given.items():
        bad = np.isnan(array) if name in ("pmin", "pmax") else ~np.isfinite(array)
        if name.endswith("_on"):
            bad = (array != 0) & (array != 1)
        elif name == "cost_scale":
            bad |= array < 0
        if bad.any():
            s, row = np.unravel_index(bad.argmax(), bad.shape)
            where = f" for {case._label(_TABLES[name], int(row))}" if bad.shape[1] > 1 else ""
            where += f" in scenario {labels[s]}" if labels is not None and len(bad) > 1 else ""
            cell = "NaN" if np.isnan(array[s, row]) else f"{array[s, row]:g}"
            raise CaseError(f"{name} is {cell}{where}, but must be {_WANTED[name]}.")
    if "load" in given and given["load"].shape[1] == 1:
        _load_shares(network)
    if network.sound and not given.keys() - {"load", "cost_scale"}:
        return
    on, pmin, pmax = (value["unit_on"] != 0) & network.unit_connected, value["pmin"], value["pmax"]
    refuse(on & (pmin > pmax), "gen", "has pmin {pmin:g} MW above pmax {pmax:g} MW.")
    endless = (pmin == np.inf) | (pmax == -np.inf)
    refuse(on & endless, "gen", "has pmin {pmin:g} and pmax {pmax:g}, so no finite output.")
    for row, fault in network.cost_faults.items():
        if on[:, row].any():
            raise case._fault("gencost", row, fault)
    for row, fault in network.branch_faults.items():
        on = value["branch_on"]
        if network.branch_connected[row] and on[:, row % on.shape[1]].any():
            raise case._fault("branch", row, fault)


_WANTED = {
    "load": "a finite number",
    "pmin": "a number",
    "pmax": "a number",
    "cost_scale": "a finite number from 0 up",
    "unit_on": "true or false",
    "branch_on": "true or false",
}


def _is_pandas(value: Any, kind: str) -> bool:
    # A program that has not imported pandas has none of its objects.
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def _numbers(name: str, value: Any) -> Array:
    try:
        if _is_pandas(value, "Series") or _is_pandas(value, "DataFrame"):
            value = value.to_numpy()
        array = (
            np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.asarray(value)
        )
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        return (
            array
            if array.dtype == bool and name.endswith("_on")
            else array.astype(float, copy=False)
        )
    except (TypeError, ValueError) as error:
        raise CaseError(f"{name} must hold real numbers: {error}.") from None


def _by_element(network: Network, name: str, array: Array) -> Array:
    wanted = getattr(network.base, name).shape[1]
    if array.shape[1] != wanted:
        noun = _NOUNS[_TABLES[name]]
        raise CaseError(f"{name} has {array.shape[1]} values, but the case has {wanted} {noun}.")
    return array


def _aligned(network: Network, name: str, labels: Any, array: Array) -> Array:
    """Labelled columns in the case's order. Elements that are not named keep the case's value."""
    case, table, base = network.case, _TABLES[name], getattr(network.base, name)
    rows: dict[Any, int] = {}
    if table == "bus":
        keys, known = case.bus[:, Bus.NUMBER].astype(np.int64).tolist(), "bus numbers"
    else:
        keys, known = range(base.shape[1]), "rows from 0"
    for row, key in enumerate(keys):
        rows[key] = row
    if table == "bus":  # as a CSV file's header gives them
        rows |= {str(key): row for key, row in rows.items()}
    elif table == "gen" and not isinstance(unit_labels(case), range):
        rows |= {label: row for row, label in enumerate(unit_labels(case))}
        known = "their names, or rows from 0"
    columns: dict[int, Any] = {}
    for label in labels:
        if label not in rows:
            raise CaseError(
                f"{name} has the label {label!r}, but the {_NOUNS[table]} go by {known}, and none by that."
            )
        if rows[label] in columns:
            raise CaseError(f"{name} has two values for {case._label(table, rows[label])}.")
        columns[rows[label]] = label
    if list(columns) == list(range(base.shape[1])):
        return array
    full = np.repeat(base.astype(np.result_type(base, array)), len(array), axis=0)
    full[:, list(columns)] = array
    return full


def _adopt_index(changes: Changes, given: Mapping[str, Any]) -> None:
    """Take the first pandas index as the scenarios', and put the other inputs in its order."""
    for name, value in given.items():
        labelled = _is_pandas(value, "Series") or _is_pandas(value, "DataFrame")
        if not labelled or len(value) != len(changes):
            continue
        if changes.index is None:
            changes.index = value.index
        elif len(value) > 1 and not value.index.equals(changes.index):
            unique = value.index.is_unique and changes.index.is_unique
            order = value.index.get_indexer(changes.index) if unique else np.array([-1])
            if (order < 0).any():
                raise CaseError(f"{name} labels its scenarios differently from the other inputs.")
            changes.values[name] = changes.values[name][order]


def _load_shares(network: Network) -> Array:
    load = network.base.load[0] * network.grid.served
    if len(load) == 1:
        return np.ones(1)
    if abs(load.sum()) <= 1e-12 * abs(load).sum():
        raise CaseError(
            "The case's loads add up to 0, so no total can scale them. Give load by bus."
        )
    return np.asarray(load / load.sum())
