"""What follows from a schedule's commitment: its starts and stops, and each unit's uplift."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..array_types import FloatArray
from ..kernels.model.problem import Flags
from ..network.network import Network

UPLIFT_NEEDS = ("unit_cost", "revenue", "reserve", "reserve_price")


def switches(before: FloatArray | Flags, unit_on: FloatArray) -> FloatArray:
    """By step and unit: 1 for a start, −1 for a stop, else 0. NaN where either status is."""
    return np.diff(unit_on, axis=0, prepend=np.asarray(before, float)[None])


def uplift(network: Network, hours: FloatArray, arrays: Mapping[str, FloatArray]) -> FloatArray:
    """In $ by unit: its costs of output, reserve, starts and stops, less what the prices pay."""
    loss = arrays["unit_cost"] - arrays["revenue"]
    if zones := network.requirements and network.requirements.reserves:
        price = arrays["reserve_price"] @ zones.members
        loss[:, zones.providers] += arrays["reserve"][:, zones.providers] * (zones.cost - price)
    return np.asarray(np.maximum(hours @ loss + arrays["start_cost"].sum(axis=0), 0.0))
