"""The limits that a unit's initial output, ramp rates and energy limit set on a single period."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..errors import CaseError, warn
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from ..text.strings import exact


def initial_output(p0: FloatArray, pmin: FloatArray) -> FloatArray:
    """p0, or NaN for a unit that starts: one that made nothing, below its minimum, was off."""
    return np.where((p0 == 0) & (pmin > 0), np.nan, p0)


def period_hours(case: Case) -> FloatArray:
    """The shortest and the longest snapshot of a PyPSA network's units. Empty for other units."""
    return np.ravel(case._extras.get("gen_snapshot_hours", ())).astype(float)


def ramp_range(case: Case, scenarios: Scenarios) -> tuple[FloatArray, FloatArray]:
    """By scenario and unit, the least and the most MW a period after p0. NaN is no limit."""
    hours = min(period_hours(case), default=1.0)
    p0, down, up = (case._unit_columns.get(k, np.nan) for k in ("p0", "ramp_down", "ramp_up"))
    p0 = np.where(scenarios.unit_on, initial_output(np.asarray(p0), scenarios.pmin), np.nan)
    return p0 - hours * down, p0 + hours * up


def limit_single_periods(network: Network, scenarios: Scenarios, labels: Any = None) -> Scenarios:
    """Each scenario as the period after the table's p0. `labels` names them, for a message."""
    case, hours = network.case, period_hours(network.case)

    def refuse(bad: Any, what: str, column: str) -> None:
        if bad.any():
            s, row = divmod(int(bad.argmax()), bad.shape[1])
            pmin, pmax = (limit[s % len(limit), row] for limit in (scenarios.pmin, scenarios.pmax))
            where = f"Scenario {labels[s]}: " if labels is not None and len(bad) > 1 else ""
            what = what.format(exact(case._unit_columns[column][row]))
            raise CaseError(
                f"{where}{case._label('gen', row)} {what} limits of {exact(pmin)} to "
                f"{exact(pmax)} MW. Change those, or leave its {column} empty."
            )

    if "p0" in case._unit_columns:
        low, high = ramp_range(case, scenarios)
        period = "a snapshot" if len(hours) else "an hour"
        bad = (low > scenarios.pmax) | (high < scenarios.pmin)
        refuse(bad, f"cannot ramp in {period} from its p0 of {{}} MW to its", "p0")
        pmin, pmax = np.fmax(scenarios.pmin, low), np.fmin(scenarios.pmax, high)
        scenarios = scenarios._replace(pmin=pmin, pmax=pmax)
    if len(hours) and "energy_max" in case._unit_columns:  # as PyPSA solves one snapshot alone
        high = np.where(scenarios.unit_on, case._unit_columns["energy_max"] / hours[0], np.nan)
        refuse(high < scenarios.pmin, "exceeds its e_sum_max of {} MWh within its", "energy_max")
        scenarios = scenarios._replace(pmax=np.fmin(scenarios.pmax, high))
    return scenarios


def set_by_other_columns(case: Case, scenario: Scenarios) -> Iterator[tuple[str, Any]]:
    """Of one such period: each limit, and the units whose ramp or energy limit has replaced it."""
    if "p0" in case._unit_columns:
        low, high = ramp_range(case, scenario)
        yield from (("pmin", (low == scenario.pmin)[0]), ("pmax", (high == scenario.pmax)[0]))
    if len(hours := period_hours(case)) and "energy_max" in case._unit_columns:
        yield "pmax", case._unit_columns["energy_max"] / hours[0] == scenario.pmax[0]


def warn_of_energy_limits(case: Case, size: int) -> None:
    if case._snapshots and "energy_min" in case._unit_columns and len(period_hours(case)):
        warn(f"{case.name}: only solve_horizon holds e_sum_min.")
    several = (
        case._snapshots and len(case._snapshots.hours) > 1 and len(hours := period_hours(case))
    )
    if several and "energy_max" in case._unit_columns and (size > 1 or np.ptp(hours)):
        warn(f"{case.name}: only solve_horizon holds e_sum_max over several snapshots.")
