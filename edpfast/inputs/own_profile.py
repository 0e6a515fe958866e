"""A case's own profile. It changes the case first, and a call's inputs then apply on top."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..array_types import IndexArray
from ..case import Case
from ..case.columns import Bus
from ..case.extra_fields import PROFILE, PROFILE_BUSES
from ..case.inputs import FACTORS, INPUTS
from ..case.tables import Snapshots
from ..errors import CaseError, warn
from ..network.network import Network
from ..readers.paths import own_profile
from ..readers.profiles.compact import Array, ChangeList, Columns, columns, fill
from .arguments import Argument, is_pandas, parse_many

Sources = Sequence[tuple[Argument, IndexArray | None]]  # of one input, with their rows by scenario


def snapshots_of(network: Network, needed: bool) -> Snapshots | None:
    """A built-in profile may not fit an edited case, which matters only if it is `needed`."""
    try:
        own = network.case._snapshots or _built_in(network)
    except CaseError:
        if needed:
            raise
        return None
    if own and network.formulation.limits == "off":
        return own._replace(inputs={k: v for k, v in own.inputs.items() if k != "rating"})
    return own


@lru_cache(maxsize=1)
def _read_built_in(case: Case) -> list[Argument]:
    bus = case.bus.copy()
    bus[_added_buses(case), Bus.PD] = 0.0  # their loads are no part of an area's total
    return parse_many(replace(case, bus=bus), own_profile(case), None)


def _added_buses(case: Case) -> slice:
    return slice(int(np.ravel(case._extras.get(PROFILE_BUSES, len(case.bus)))[0]), None)


def _built_in(network: Network) -> Snapshots | None:
    if PROFILE not in network.case._extras or not (files := _read_built_in(network.case)):
        return None
    inputs, rows = {}, np.arange(files[0].size)
    for file in files:
        inputs[file.name] = np.repeat(getattr(network.base, file.name), len(rows), axis=0)
        fill(inputs[file.name], _compact(network, file), rows)
    added = _added_buses(network.case)
    inputs["load"][:, added] = network.base.load[:, added]
    return Snapshots(files[0].scenarios, np.ones(len(rows)), inputs)


def snapshot_rows(case: Case, own: Snapshots, size: int, labels: Any) -> IndexArray | None:
    """The snapshot of each scenario, by its label. PyPSA's may also go by position, as there, and
    so may a day that has no times."""
    from ..readers.profiles.times import as_times

    has_times = is_pandas(own.labels, "DatetimeIndex")
    if labels is not None:
        if has_times:
            labels = as_times(labels)
        if labels.nlevels == 1 and ((rows := own.labels.get_indexer(labels)) >= 0).all():
            return np.asarray(rows)
    counted = labels is None or is_pandas(labels, "RangeIndex")
    by_position = counted and size == len(own.labels) and (case._snapshots or not has_times)
    return np.arange(size) if by_position else None


def overlay(network: Network, series: Array, sources: Sources) -> Array:
    """An input's own series, with what the call gives. A number is for what no other names."""
    out = np.array(series) if sources else series
    for one, order in sorted(sources, key=lambda pair: isinstance(pair[0].values, dict)):
        data = _compact(network, one)
        rows = np.arange(len(out)) % one.size if order is None else order
        if data["kind"] == "steps":
            fill(out, data | {"base": series}, rows)
        elif one.name == "load":
            totals, shares = data["values"][rows][:, data["column"]], _shares(data, series)
            if (stuck := ~shares.any(axis=1) & totals.any(axis=1)).any():
                raise CaseError(
                    f"The case's loads add up to 0 in scenario {stuck.argmax()}, so no total can "
                    "scale them. Give the load by bus."
                )
            out[:, data["rows"]] = np.where(shares == 0, 0.0, totals) * shares
        else:
            fill(out, data, rows)
    return out


def _compact(network: Network, one: Argument) -> Columns | ChangeList:
    if isinstance(one.values, dict):
        return one.values
    rows = np.arange(len(getattr(network.case, INPUTS[one.name].table)))
    is_total = one.name == "load" and one.values.shape[1] == 1
    data = columns(one.values, rows[network.grid.served] if is_total else rows)
    data["column"] %= one.values.shape[1]
    return data


def _shares(data: Columns, load: Array) -> Array:
    """By snapshot, each bus's share of its column: its part of the load that the column covers."""
    column, totals = data["column"], np.zeros((len(load), data["values"].shape[1]))
    weights = np.where(np.bincount(column)[column] == 1, 1.0, load[:, data["rows"]])
    np.add.at(totals.T, column, weights.T)
    zero = abs(totals) <= 1e-12 * abs(weights).sum(axis=1, keepdims=True)
    return np.asarray(weights / np.where(zero, np.inf, totals)[:, column])


def warn_of_unscaled_profile(case: Case, size: int, given: Sequence[Argument]) -> None:
    """A factor with as many rows as a built-in profile is likely meant for that."""
    names = {one.name for one in given}
    if factors := [k for k, scaled in FACTORS.items() if k in names and scaled not in names]:
        warn(
            f"The {size:,} scenarios have no times, so the tables of {case.name} are scaled by "
            f"{' and '.join(factors)}, and not its profile. To scale that, give its times as index."
        )


def warn_of_unused_series(
    network: Network, inputs: Mapping[str, Array], given: Sequence[Argument]
) -> None:
    """Only what the call replaces is not missed. A cost is added to, and a total is spread."""
    unused, case = [], network.case
    if case._storage and case._storage.inflows is not None:
        inputs = {**inputs, "inflow": case._storage.inflows}
    for name, series in inputs.items():
        for one in (one for one in given if one.name == name != "cost_adder"):
            if (data := _compact(network, one))["kind"] == "columns":
                series = np.array(series)
                series[:, data["rows"]] = _shares(data, series) if name == "load" else 0
        unused += [] if np.allclose(series, series[0], 1e-9, 0) else [name]
    if case._storage and case._storage.levels is not None:
        warn(
            f"The scenarios are not the snapshots of {case.name}, so each store has its widest "
            "limits throughout, and no set points. Index your series by its snapshots."
        )
    if unused:
        warn(
            f"The scenarios are not the snapshots of {case.name}, so its first snapshot gives "
            f"{' and '.join(unused)} for all. To use its series, index yours by its snapshots."
        )
