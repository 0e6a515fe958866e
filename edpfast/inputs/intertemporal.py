"""A horizon's intertemporal data, checked: step lengths, ramps, energy limits and storage."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..case.labels import LabelIndex
from ..case.storage import Storage
from ..errors import CaseError, warn
from .arguments import as_numbers, describe, is_pandas
from .ramps import period_hours
from .scenarios import Study

BY_UNIT = ("ramp_up", "ramp_down", "p0", "energy_max")
_RAMP_30 = 18
_NO_STORES = Storage.of({"bus": []}, "")


class IntertemporalData(NamedTuple):
    """Of a whole horizon, or of one window."""

    hours: FloatArray  # by step
    ramp_up: FloatArray  # by unit, in MW/h; infinite for no limit
    ramp_down: FloatArray
    p0: FloatArray  # by unit, in MW; NaN leaves its first step free
    energy_max: FloatArray  # by unit, in MWh; infinite for no limit
    storage: Storage
    initial: FloatArray  # by store, in MWh; NaN if it starts where it ends
    final_min: FloatArray  # by store: MWh at the end
    final_max: FloatArray
    inflow: FloatArray  # by step and store, in MW


def check_intertemporal(
    case: Case, study: Study, hours: Any, arguments: Mapping[str, Any]
) -> IntertemporalData:
    """`arguments` holds those by unit, with None for the table's own column."""
    size, labels, snapshots = study.size, study.labels, study.snapshots
    arguments = {name: arguments.get(name) for name in BY_UNIT}
    if isinstance(arguments["ramp_up"], str) and arguments["ramp_down"] is None:
        arguments["ramp_down"] = arguments["ramp_up"]
    up, down, p0, budget = (_by_unit(case, name, arguments[name]) for name in BY_UNIT)
    own = None if snapshots is None else case._snapshots
    if own and snapshots is not None and (np.diff(snapshots) <= 0).any():
        raise CaseError(f"The steps must be in the order of {case.name}'s snapshots. Sort them.")
    hours = own.hours[snapshots] if own and hours is None else _hours(size, labels, hours)
    ramps = [k for k in BY_UNIT[:2] if k in case._unit_columns and arguments[k] is None]
    if own and ramps and (hours[:, None] != period_hours(case)).any():
        warn(f"{case.name}: hours differs from the snapshot weightings, so ramps are scaled to it.")
    stores = case._storage or _NO_STORES
    inflow = stores.inflows[snapshots] if own and stores.inflows is not None else stores.inflow
    if case._snapshots and stores.unlimited is not None:  # PyPSA's, for steps of these lengths
        power = np.where(stores.unlimited, 2 * stores.energy / hours.min(), 0.0)
        stores = replace(
            stores,
            power=np.maximum(stores.power, power),
            charge_power=np.maximum(stores.charge_power, power),
            initial=stores.initial
            * (1 - stores.self_discharge) ** (case._snapshots.hours[0] - hours[0]),
        )
    return IntertemporalData(
        hours,
        np.where(np.isnan(up), np.inf, up),
        np.where(np.isnan(down), np.inf, down),
        p0,
        np.where(np.isnan(budget), np.inf, budget),
        stores,
        np.where(stores.cyclic, np.nan, stores.initial),
        np.where(stores.cyclic, 0.0, stores.final),
        stores.energy,
        np.broadcast_to(inflow, (size, len(stores))),
    )


def _by_unit(case: Case, name: str, value: Any) -> FloatArray:
    """NaN where there is none."""
    count, labels = len(case.gen), dict[int, Any]()
    values = np.full(count, case._unit_columns.get(name, np.nan))
    if isinstance(value, list) and len(value) in (1, 2) and isinstance(value[0], Mapping):
        for number in value[1:]:  # for the units that are not named
            values = _by_unit(case, name, number)
        value = value[0]
    if isinstance(value, str):
        values = _from_matpower(case, name, value)
    elif isinstance(value, Mapping) or is_pandas(value, "Series"):
        lookup = LabelIndex(case, "gen")
        for label, number in value.items():
            if (row := lookup.row(label, name)) in labels:
                raise CaseError(f"{name} has two values for {describe(case, 'gen', row, label)}.")
            labels[row], values[row] = label, _numbers(name, number, 1, "for each label")[0]
    elif value is not None:
        values[:] = _numbers(name, value, count, "for all units, or one for each")
    wanted = "a finite number" if name == "p0" else "a number from 0 up"
    if (bad := np.isinf(values) if name == "p0" else values < 0).any():
        row = int(bad.argmax())
        unit = describe(case, "gen", row, labels.get(row))
        raise CaseError(f"{name} is {values[row]:g} for {unit}, but must be {wanted}, or NaN.")
    return values


def _numbers(name: str, value: Any, count: int, where: str) -> FloatArray:
    array = as_numbers(name, value)
    if array.shape not in ((), (count,)):
        each = f" of the {count:,}" if where.endswith("each") else ""
        raise CaseError(f"{name} has shape {array.shape}, but needs one number {where}{each}.")
    return np.full(count, array, float)


def _from_matpower(case: Case, name: str, word: str) -> FloatArray:
    if word != "case" or not name.startswith("ramp"):
        other = ", or 'case' for 2·RAMP_30" if name.startswith("ramp") else ""
        raise CaseError(f"{name} is {word!r:.80}, but must hold numbers by unit{other}.")
    stated = case.gen[:, _RAMP_30] if case.gen.shape[1] > _RAMP_30 else np.zeros(len(case.gen))
    if not stated.any():
        raise CaseError(f"{name} is 'case', but {case.name} has no RAMP_30. Give MW/h by unit.")
    return np.where(stated == 0, np.nan, 2 * stated)  # 0 there means no data


def _hours(size: int, labels: Any, value: Any) -> FloatArray:
    if value is None:
        return _from_times(labels) if size > 1 and _holds_times(labels) else np.ones(size)
    hours = _numbers("hours", value, size, "for all steps, or one for each")
    if not (good := (hours > 0) & (hours < np.inf)).all():
        raise CaseError(f"hours holds {hours[good.argmin()]:g}, but must be finite and above 0.")
    return hours


def _holds_times(labels: Any) -> bool:
    return is_pandas(labels, "DatetimeIndex", "PeriodIndex", "TimedeltaIndex")


def _from_times(labels: Any) -> FloatArray:
    """A step lasts until the next one, and the last as long as the one before it."""
    times = labels.to_timestamp() if is_pandas(labels, "PeriodIndex") else labels
    hours = np.asarray((times[1:] - times[:-1]).total_seconds()) / 3600
    if not (good := hours > 0).all():
        step = int(good.argmin())
        raise CaseError(
            f"The steps' times must rise, but {labels[step + 1]} follows {labels[step]}. Sort "
            "them, or give each step's length with hours=."
        )
    return np.append(hours, hours[-1])
