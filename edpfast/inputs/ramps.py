"""The limits that a unit's initial output and ramp rates set on a single period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..array_types import FloatArray
from ..errors import CaseError
from ..kernels.model.scenario import Scenarios
from ..network.network import Network


def initial_output(p0: FloatArray, pmin: FloatArray) -> FloatArray:
    """p0, or NaN for a unit that starts: one that made nothing, below its minimum, was off."""
    return np.where((p0 == 0) & (pmin > 0), np.nan, p0)


def ramp_range(
    columns: Mapping[str, FloatArray], scenarios: Scenarios
) -> tuple[FloatArray, FloatArray]:
    """By scenario and unit, the least and the most MW an hour after p0. NaN is no limit."""
    p0 = np.where(scenarios.unit_on, initial_output(columns["p0"], scenarios.pmin), np.nan)
    return p0 - columns.get("ramp_down", np.nan), p0 + columns.get("ramp_up", np.nan)


def apply_ramp_limits(network: Network, scenarios: Scenarios, labels: Any = None) -> Scenarios:
    """Each scenario as the hour after the table's p0. `labels` names them, for a message."""
    columns = network.case._unit_columns
    if "p0" not in columns:
        return scenarios
    low, high = ramp_range(columns, scenarios)
    if (bad := (low > scenarios.pmax) | (high < scenarios.pmin)).any():
        s, row = divmod(int(bad.argmax()), bad.shape[1])
        pmin, pmax = (limit[s % len(limit), row] for limit in (scenarios.pmin, scenarios.pmax))
        where = f"Scenario {labels[s]}: " if labels is not None and len(bad) > 1 else ""
        raise CaseError(
            f"{where}{network.case._label('gen', row)} cannot ramp in an hour from its p0 of "
            f"{columns['p0'][row]:g} MW to its limits of {pmin:g} to {pmax:g} MW. Change those, or "
            "leave its p0 empty."
        )
    pmin, pmax = np.fmax(scenarios.pmin, low), np.fmin(scenarios.pmax, high)
    return scenarios._replace(pmin=pmin, pmax=pmax)
