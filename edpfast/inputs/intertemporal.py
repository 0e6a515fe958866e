"""A horizon's intertemporal data, checked: step lengths, ramps, energy limits and storage."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..case.columns import Gen
from ..case.input_labels import InputIndex
from ..case.storage import Storage, ample_power
from ..errors import CaseError, warn
from ..network.network import Network
from ..text.strings import exact
from .arguments import as_pandas, as_vector, describe, find_labels, is_pandas
from .ramps import period_hours
from .step_lengths import step_lengths
from .study import Study, inflow_of
from .total_limits import TotalLimits, check_totals

BY_UNIT = ("ramp_up", "ramp_down", "p0", "energy_max", "energy_min")
_NO_STORES = Storage.of({"bus": []}, "")


class IntertemporalData(NamedTuple):
    """Of a whole horizon, or of one window."""

    hours: FloatArray  # by step
    ramp_up: FloatArray  # by unit, in MW/h; infinite for no limit
    ramp_down: FloatArray
    p0: FloatArray  # by unit, in MW; NaN leaves its first step free
    energy_max: FloatArray  # by unit, in MWh; infinite for no limit
    energy_min: FloatArray
    totals: TotalLimits
    storage: Storage
    initial: FloatArray  # by store, in MWh; NaN if it starts where it ends
    final_min: FloatArray  # by store: MWh at the end
    final_max: FloatArray
    inflow: FloatArray  # by step and store, in MW
    levels: FloatArray  # by step: the least and the most MWh, by store
    final_value: FloatArray  # by store, in $/MWh


def check_intertemporal(
    network: Network, case: Case, study: Study, hours: Any, arguments: Mapping[str, Any]
) -> IntertemporalData:
    """`arguments` holds those by unit, with None for the table's own column."""
    size, labels, snapshots = study.size, study.labels, study.snapshots
    arguments = {name: arguments.get(name) for name in BY_UNIT}
    if isinstance(arguments["ramp_up"], str) and arguments["ramp_down"] is None:
        arguments["ramp_down"] = arguments["ramp_up"]
    up, down, p0, budget, least = (_by_unit(case, name, arguments[name]) for name in BY_UNIT)
    for row in np.flatnonzero(least > budget)[:1].tolist():
        raise CaseError(
            f"energy_min is {exact(least[row])} for {describe(case, 'gen', row, None)}, above its "
            f"energy_max of {exact(budget[row])} MWh."
        )
    own = None if snapshots is None else case._snapshots
    if own and snapshots is not None and (np.diff(snapshots) <= 0).any():
        raise CaseError(f"The steps must be in the order of {case.name}'s snapshots. Sort them.")
    hours = step_lengths(case, size, labels, hours, snapshots)
    ramps = [k for k in BY_UNIT[:2] if k in case._unit_columns and arguments[k] is None]
    if own and ramps and (hours[:, None] != period_hours(case)).any():
        warn(f"{case.name}: hours differs from the snapshot weightings, so ramps are scaled to it.")
    stores = _stores(case, hours)
    levels = np.broadcast_to([stores.min_energy, stores.energy], (size, 2, len(stores)))
    if own and stores.levels is not None:
        levels = stores.levels[snapshots]
    return IntertemporalData(
        hours,
        np.where(np.isnan(up), np.inf, up),
        np.where(np.isnan(down), np.inf, down),
        p0,
        np.where(np.isnan(budget), np.inf, budget),
        np.where(np.isnan(least), -np.inf, least),
        check_totals(network, study),
        stores,
        np.where(stores.cyclic, np.nan, stores.initial),
        np.where(stores.cyclic, levels[-1, 0], np.maximum(stores.final, levels[-1, 0])),
        levels[-1, 1],
        inflow_of(case, study),
        levels,
        np.where(stores.cyclic, 0.0, stores.final_value),
    )


def _stores(case: Case, hours: FloatArray) -> Storage:
    """PyPSA's are fitted to steps of these lengths."""
    stores = case._storage or _NO_STORES
    if not case._snapshots or stores.unlimited is None:
        return stores
    power = np.where(stores.unlimited, ample_power(stores.min_energy, stores.energy, hours), 0.0)
    return replace(
        stores,
        power=np.maximum(stores.power, power),
        charge_power=np.maximum(stores.charge_power, power),
        initial=stores.initial * stores.retained(case._snapshots.hours[0] - hours[0]),
    )


def _by_unit(case: Case, name: str, value: Any) -> FloatArray:
    """NaN where there is none."""
    count, labels, value = len(case.gen), dict[int, Any](), as_pandas(value)
    values = np.full(count, case._unit_columns.get(name, np.nan))
    if isinstance(value, list) and len(value) in (1, 2) and isinstance(value[0], Mapping):
        for number in value[1:]:  # for the units that are not named
            values = _by_unit(case, name, number)
        value = value[0]
    if isinstance(value, str):
        values = _from_matpower(case, name, value)
    elif isinstance(value, Mapping) or is_pandas(value, "Series"):
        lookup = InputIndex(case, "gen")
        labels = find_labels(case, lookup, name, value.keys())
        numbers = np.array([as_vector(name, number, 1, "")[0] for _, number in value.items()])
        rows, position = lookup.spread(list(labels))
        values[rows] = numbers[position]
    elif value is not None:
        values[:] = as_vector(name, value, count, "units")
    wanted = "a finite number" if name == "p0" else "a number from 0 up"
    bad = np.isinf(values) if name == "p0" else values < 0
    if name == "energy_min":
        wanted, bad = "a finite number from 0 up", (bad | np.isinf(values)) & (values > -np.inf)
    if bad.any():
        row = int(bad.argmax())
        unit = describe(case, "gen", row, labels.get(row))
        raise CaseError(f"{name} is {exact(values[row])} for {unit}, but must be {wanted}, or NaN.")
    return values


def _from_matpower(case: Case, name: str, word: str) -> FloatArray:
    if word != "case" or not name.startswith("ramp"):
        other = ", or 'case' for 2·RAMP_30" if name.startswith("ramp") else ""
        raise CaseError(f"{name} is {word!r:.80}, but must hold numbers by unit{other}.")
    stated = case.gen[:, Gen.RAMP_30] if case.gen.shape[1] > Gen.RAMP_30 else np.zeros(1)
    if not stated.any():
        raise CaseError(f"{name} is 'case', but {case.name} has no RAMP_30. Give MW/h by unit.")
    return np.where(stated == 0, np.nan, 2 * stated)  # 0 there means no data
