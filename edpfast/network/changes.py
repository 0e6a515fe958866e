"""What one call changes in a case: loads, limits, cost scales and outages."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import CaseError
from ..kernels.model.scenario import Scenarios
from .build import Network, leaves_no_output
from .labels import TABLES, Array, as_numbers, by_label, by_position, is_pandas, unit_labels

# By input: a row a scenario, or one for all; and a column an element, or one for all.
# A single column of loads holds totals.
Changes = Mapping[str, Array]

_WANTED = {
    "load": "a finite number",
    "pmin": "a number",
    "pmax": "a number",
    "cost_scale": "a finite number from 0 up",
    "unit_on": "true or false",
    "branch_on": "true or false",
}


class Study(NamedTuple):
    changes: Changes
    size: int
    labels: Any  # of the scenarios, if pandas objects gave any

    def part(self, start: int, stop: int) -> Changes:
        return {name: v if len(v) == 1 else v[start:stop] for name, v in self.changes.items()}


def one_scenario(network: Network, given: Mapping[str, Any]) -> Scenarios:
    changes = {name: _one_row(network, name, value) for name, value in given.items()}
    check(network, changes, None)
    return expand(network, changes)


def many_scenarios(network: Network, given: Mapping[str, Any]) -> Study:
    given = {name: _turned_if_by_unit(network, name, value) for name, value in given.items()}
    changes = {name: _many_rows(network, name, value) for name, value in given.items()}
    sizes = {name: len(value) for name, value in changes.items() if len(value) != 1}
    if len(set(sizes.values())) > 1:
        raise CaseError(
            f"The inputs differ in their number of scenarios: {sizes}. Scenarios are on axis 0, "
            "so values by bus, unit or branch that serve them all need the shape (1, n)."
        )
    size, labels = max(sizes.values(), default=1), None
    for name, value in given.items():
        if is_pandas(value, "Series", "DataFrame") and len(value) == size:
            labels = value.index if labels is None else labels
            changes[name] = changes[name][_order(name, value.index, labels)]
    check(network, changes, range(size) if labels is None else labels)
    return Study(changes, size, labels)


def expand(network: Network, changes: Changes) -> Scenarios:
    """Checked changes as the kernels take them, with the case's own values for the rest."""
    full = {}
    for name, value in changes.items():
        base = getattr(network.base, name)
        if name == "load" and value.shape[1] == 1:
            value = np.where(network.grid.served, value * _load_shares(network), base)
        elif name.endswith("_on"):
            connected = network.unit_connected if name == "unit_on" else network.branch_connected
            value = (value != 0) & connected
        full[name] = np.empty((len(value), base.shape[1]), base.dtype)
        full[name][:] = value
    return network.base._replace(**full) if full else network.base


def check(network: Network, changes: Changes, labels: Any) -> None:
    """Refuse values that no dispatch can be computed for. `labels` names the scenarios."""
    for name, array in changes.items():
        bad = _unusable(name, array)
        if bad.any():
            s, row = divmod(int(bad.argmax()), bad.shape[1])
            where = f" for {network.case._label(TABLES[name], row)}" if bad.shape[1] > 1 else ""
            where += f" in scenario {labels[s]}" if len(bad) > 1 else ""
            cell = "NaN" if np.isnan(array[s, row]) else f"{array[s, row]:g}"
            raise CaseError(f"{name} is {cell}{where}, but must be {_WANTED[name]}.")
    if "load" in changes and changes["load"].shape[1] == 1:
        _load_shares(network)
    if "load" not in changes and network.case._is_units_alone and (network.base.pmin >= 0).all():
        raise CaseError(f"{network.case.name} has units but no load. Pass load, in MW.")
    if not network.sound or "pmin" in changes or "pmax" in changes:
        _check_what_is_on(network, network.base._replace(**changes), labels)


def _check_what_is_on(network: Network, values: Scenarios, labels: Any) -> None:
    case, on = network.case, (values.unit_on != 0) & network.unit_connected
    pmin, pmax, on = np.broadcast_arrays(values.pmin, values.pmax, on)
    bad = on & leaves_no_output(pmin, pmax)
    if bad.any():
        s, row = divmod(int(bad.argmax()), bad.shape[1])
        low, high = pmin[s, row], pmax[s, row]
        what = f"has pmin {low:g} MW above pmax {high:g} MW."
        if low == high:
            what = f"has {low:g} as both its limits, so no finite output."
        scenario = f"Scenario {labels[s]}: " if len(bad) > 1 else ""
        if (low, high) != (network.base.pmin[0, row], network.base.pmax[0, row]):
            raise CaseError(f"{scenario}With the limits given, {case._label('gen', row)} {what}")
        raise CaseError(f"{scenario}{case._fault('gen', row, what)}")
    for row, fault in network.cost_faults.items():
        if on[:, row].any():
            raise case._fault("gencost", row, fault)
    for row, fault in network.branch_faults.items():
        status = values.branch_on[:, row % values.branch_on.shape[1]]
        if network.branch_connected[row] and status.any():
            raise case._fault("branch", row, fault)


def _unusable(name: str, array: Array) -> Array:
    if name.endswith("_on"):
        return np.asarray((array != 0) & (array != 1))
    if name == "cost_scale":
        return ~((array >= 0) & (array < np.inf))
    return np.asarray(~np.isfinite(array) if name == "load" else np.isnan(array))


def _one_row(network: Network, name: str, value: Any) -> Array:
    labels: Any
    if isinstance(value, Mapping):
        array, labels = as_numbers(name, list(value.values())), value
    else:
        array, labels = as_numbers(name, value), value.index if is_pandas(value, "Series") else None
    if array.ndim > 1:
        raise CaseError(f"{name} has shape {array.shape}. For scenarios, use solve_many.")
    if labels is not None:
        return by_label(network, name, labels, array[None])
    return by_position(network, name, array[None]) if array.ndim else array.reshape(1, 1)


def _many_rows(network: Network, name: str, value: Any) -> Array:
    if isinstance(value, Mapping):
        return by_label(network, name, value, _columns(name, value))
    array = as_numbers(name, value)
    if is_pandas(value, "DataFrame"):
        return by_label(network, name, value.columns, array)
    if array.ndim > 2:
        raise CaseError(f"{name} has shape {array.shape}, but may have two axes at most.")
    return by_position(network, name, array) if array.ndim == 2 else array.reshape(-1, 1)


def _columns(name: str, by_element: Mapping[Any, Any]) -> Array:
    """A column for each entry, which holds a number a scenario or one for all."""
    if any(is_pandas(value, "Series") for value in by_element.values()):
        raise CaseError(f"{name} is a dict of Series. Make it a DataFrame, so that they align.")
    columns = [np.atleast_1d(as_numbers(name, value)) for value in by_element.values()]
    shapes = {column.shape for column in columns} - {(1,)}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise CaseError(f"{name} must hold lists of one length, but has shapes {sorted(shapes)}.")
    return np.stack(np.broadcast_arrays(*columns), axis=1) if columns else np.empty((1, 0))


def _turned_if_by_unit(network: Network, name: str, value: Any) -> Any:
    """A Series is by scenario, unless it holds units' names. Then it is one row for all."""
    if TABLES[name] != "gen" or not is_pandas(value, "Series"):
        return value
    names = unit_labels(network.case)
    by_unit = not isinstance(names, range) and value.index.isin(names).any()
    return value.to_frame(0).T if by_unit else value


def _order(name: str, index: Any, labels: Any) -> Any:
    """The rows of an input in the order of the scenarios' labels."""
    if len(index) == 1 or index.equals(labels):
        return slice(None)
    if not (index.is_unique and labels.is_unique and labels.isin(index).all()):
        raise CaseError(f"{name} labels its scenarios differently from the other inputs.")
    return index.get_indexer(labels)


def _load_shares(network: Network) -> Array:
    load = network.base.load[0] * network.grid.served
    if len(load) == 1:
        return np.ones(1)
    if abs(load.sum()) <= 1e-12 * abs(load).sum():
        raise CaseError(
            "The case's loads add up to 0, so no total can scale them. Give the load by bus."
        )
    return np.asarray(load / load.sum())
