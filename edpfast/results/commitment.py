"""What follows from a schedule's commitment: its starts and stops, and each unit's uplift."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..array_types import FloatArray
from ..kernels.model.problem import Flags
from ..network.network import Network


def switches(before: FloatArray | Flags, unit_on: FloatArray) -> FloatArray:
    """By step and unit: 1 for a start, −1 for a stop, else 0. NaN where either status is."""
    return np.diff(unit_on, axis=0, prepend=np.asarray(before, float)[None])


def uplift_needs(network: Network) -> tuple[str, ...]:
    """The arrays of the steps that `uplift` reads."""
    if not (zones := network.zones):
        return "unit_cost", "revenue"
    paid = ("reserve_price",) if zones.is_single_upward else ("reserve_down", "reserve_revenue")
    return "unit_cost", "revenue", "reserve", *paid


def uplift(network: Network, hours: FloatArray, arrays: Mapping[str, FloatArray]) -> FloatArray:
    """In $ by unit: its costs of output, reserve, starts and stops, less what the prices pay."""
    loss = arrays["unit_cost"] - arrays["revenue"]
    if zones := network.zones:
        held = arrays["reserve"] + arrays.get("reserve_down", 0.0)
        units, cost = zones.holdings.unit, zones.holdings.cost
        if zones.is_single_upward:  # its revenue follows from arrays that are more often kept
            cost = cost - arrays["reserve_price"] @ zones.members
        else:
            loss -= arrays["reserve_revenue"]
        loss[:, units] = loss[:, units] + held[:, units] * cost
    return np.asarray(np.maximum(hours @ loss + arrays["start_cost"].sum(axis=0), 0.0))
