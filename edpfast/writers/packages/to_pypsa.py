"""Results into the tables of a `pypsa.Network` that its `optimize` fills."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...errors import CaseError
from ...readers.packages.components import Component
from ...readers.packages.from_pypsa import TABLES, bus_loads, read_pypsa
from .matching import (
    NEEDED,
    Arrays,
    check_same_rows,
    delivered,
    from_stores,
    into_branches,
    warn_of_other_loads,
)

_SIZES = ("p_nom", "s_nom", "e_nom")


def write_pypsa(n: Any, case: Case, arrays: Callable[[Sequence[str]], Arrays], labels: Any) -> None:
    check_same_rows(case, read_pypsa(n))
    steps, found = _snapshots(n, labels), arrays(NEEDED)
    tables = {key: Component(n, key) for key in TABLES}

    def at_steps(values: FloatArray) -> FloatArray:
        return np.broadcast_to(values, (len(n.snapshots), values.shape[1]))[steps]

    warn_of_other_loads(case, found, at_steps(bus_loads(tables["loads"], len(case.bus))))
    loads = {"p": at_steps(tables["loads"].numbers("p_set") * tables["loads"].on)}
    for key, series in (_series(case, found, tables) | {"loads": loads}).items():
        component = n.components[key]
        for attribute, values in series.items() if len(component.static) else ():
            _set(component, attribute, n.snapshots, steps, values)
        for size in set(_SIZES) & set(component.static):
            component.static[f"{size}_opt"] = component.static[size]
    weights = n.snapshot_weightings["objective"].to_numpy()[steps]
    n._objective, n._objective_constant = float(found["cost"] @ weights), 0.0  # it has no setter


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


def _series(case: Case, found: Arrays, tables: dict[str, Component]) -> dict[str, Arrays]:
    """By table and attribute. A branch's p0 and p1 both count what it takes from a bus."""
    lines, units, flow = len(tables["lines"]), len(tables["storage_units"]), found["dcline_flow"]
    ends = {"p0": found["flow_from"], "p1": found["flow_to"]}
    net_output = from_stores(case, found)
    charge, discharge, spill = (
        found.get(k, 0 * net_output) for k in ("charge", "discharge", "spill")
    )
    level = found.get("stored", np.nan * net_output)
    of_units = {"p": net_output, "p_dispatch": discharge, "p_store": charge, "spill": spill}
    sign = tables["generators"].fixed("sign")
    return {
        "buses": {
            "marginal_price": found["lmp"],
            "v_ang": np.radians(found["angle"]),
            "p": into_branches(case, found),
        },
        "generators": {"p": found["p"] / np.where(sign == 0, 1, sign)},
        "lines": {key: values[:, :lines] for key, values in ends.items()},
        "transformers": {key: values[:, lines:] for key, values in ends.items()},
        "links": {"p": flow, "p0": flow, "p1": -delivered(case, flow)},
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
        whole = component.dynamic[attribute].reindex(snapshots, columns=names)
        cells = whole.to_numpy(float, copy=True)
        cells[steps] = values
        component.dynamic[attribute] = pd.DataFrame(cells, snapshots, names)
