"""Results into the tables of a `pypsa.Network` that its `optimize` fills."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...errors import CaseError
from ...readers.packages.from_pypsa import bus_loads, read_pypsa
from ...readers.packages.pypsa_components import Component, components
from ...results.commitment import switches
from . import consistency
from .consistency import Arrays

_CAPACITIES = ("p_nom", "s_nom", "e_nom")


def write_pypsa(n: Any, case: Case, arrays: Callable[[Sequence[str]], Arrays], labels: Any) -> None:
    consistency.check_same_rows(case, read_pypsa(n))
    steps, results = _snapshots(n, labels), arrays(consistency.RESULT_ARRAYS)
    tables = components(n)

    def at_steps(values: FloatArray) -> FloatArray:
        return np.broadcast_to(values, (len(n.snapshots), values.shape[1]))[steps]

    consistency.warn_if_loads_differ(
        case, results, at_steps(bus_loads(tables["loads"], len(case.bus)))
    )
    loads = {"p": at_steps(tables["loads"].required("p_set") * tables["loads"].active)}
    for key, series in (_series(case, results, tables) | {"loads": loads}).items():
        component = n.components[key]
        for attribute, values in series.items() if len(component.static) else ():
            _set(component, attribute, n.snapshots, steps, values)
        for attribute, frame in list(component.dynamic.items()):  # left by an earlier optimize
            if attribute.startswith(("mu_", "loss")) and not frame.empty:
                _set(component, attribute, n.snapshots, steps, np.array(np.nan))
        for capacity in set(_CAPACITIES) & set(component.static):
            component.static[f"{capacity}_opt"] = component.static[capacity]
    if "unit_on" in results:
        _set_commitment(n, tables["generators"], steps, results["unit_on"])
    weights = n.snapshot_weightings["objective"].to_numpy()[steps]
    _set_global_prices(n, case, results, weights)
    objective = float(results["cost"] @ weights + np.sum(results.get("start_cost", 0)))
    n._objective, n._objective_constant = objective, 0.0  # it has no setter


def _set_global_prices(n: Any, case: Case, results: Arrays, weights: FloatArray) -> None:
    """The change in cost for one more of a `constant`. Only a schedule has it, by window."""
    table = n.components["global_constraints"].static
    by_step = results.get("total_price", np.full((len(weights), len(case._constraints)), np.nan))
    names = (one.name for one in case._constraints)
    prices = dict(zip(names, np.average(by_step, axis=0, weights=weights), strict=True))
    table["mu"] = np.array([prices.get(str(name), 0.0) for name in table.index], float)


def _set_commitment(n: Any, generators: Component, steps: IndexArray, on: FloatArray) -> None:
    """Starts and stops follow from the network's statuses, since these may be only some."""
    component = n.components["generators"]
    status = component.dynamic["status"].reindex(n.snapshots, columns=component.static.index)
    status.iloc[steps] = on
    changes = switches(generators.fixed("up_time_before") > 0, status.to_numpy(float))
    events = {"start_up": np.maximum(changes, 0), "shut_down": np.maximum(0 - changes, 0)}
    # As optimize does, it leaves out what is not committable, unless it has stopped.
    listed = (generators.fixed("committable") != 0) | (status == 0).any().to_numpy()
    for attribute, values in ({"status": status.to_numpy(float)} | events).items():
        frame = pd.DataFrame(values, n.snapshots, component.static.index)
        component.dynamic[attribute] = frame.loc[:, listed & generators.active]


def _snapshots(n: Any, labels: Any) -> IndexArray:
    """The scenarios' places among the snapshots: by label, or in order if they only count."""
    if labels is None:
        return np.zeros(1, np.intp)
    labels = pd.Index(labels)
    if isinstance(n.snapshots, pd.DatetimeIndex) and labels.inferred_type == "string":
        labels = pd.to_datetime(labels, errors="coerce", format="mixed")
    steps: IndexArray = n.snapshots.get_indexer(labels)
    if (steps >= 0).all() and labels.is_unique:
        return steps
    if isinstance(labels, pd.RangeIndex) and len(labels) == len(n.snapshots):
        return np.arange(len(labels))
    raise CaseError(
        f"The results' labels must be snapshots of the network, each once, or count all its "
        f"{len(n.snapshots):,}. Of the {len(labels):,} labels, {(steps < 0).sum():,} are none."
    )


def _series(case: Case, results: Arrays, tables: dict[str, Component]) -> dict[str, Arrays]:
    """By table and attribute. A branch's p0 and p1 both count what it takes from a bus."""
    lines, units, flow = len(tables["lines"]), len(tables["storage_units"]), results["dcline_flow"]
    ends = {"p0": results["flow_from"], "p1": results["flow_to"]}
    net_output = consistency.storage_output(case, results)
    charge, discharge, spill = (
        results.get(k, 0 * net_output) for k in ("charge", "discharge", "spill")
    )
    level = results.get("stored", np.nan * net_output)
    of_units = {"p": net_output, "p_dispatch": discharge, "p_store": charge, "spill": spill}
    sign = tables["generators"].fixed("sign")
    return {
        "buses": {
            "marginal_price": results["lmp"],
            "v_ang": np.radians(results["angle"]),
            "p": consistency.net_injection(case, results),
        },
        "generators": {"p": results["p"] / np.where(sign == 0, 1, sign)},
        "lines": {key: values[:, :lines] for key, values in ends.items()},
        "transformers": {key: values[:, lines:] for key, values in ends.items()},
        "links": {"p": flow, "p0": flow, "p1": -consistency.dcline_output(case, flow)},
        "storage_units": {
            k: v[:, :units] for k, v in (of_units | {"state_of_charge": level}).items()
        },
        "stores": {"p": net_output[:, units:], "e": level[:, units:]},
    }


def _set(
    component: Any, attribute: str, snapshots: Any, steps: IndexArray, values: FloatArray
) -> None:
    """The other snapshots keep what they had."""
    if attribute in component.dynamic:
        names = component.static.index
        frame = component.dynamic[attribute].reindex(snapshots, columns=names)
        cells = frame.to_numpy(float, copy=True)
        cells[steps] = values
        component.dynamic[attribute] = pd.DataFrame(cells, snapshots, names)
