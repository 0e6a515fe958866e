"""`load_scale` and `availability`, which multiply the loads and limits that all else has set."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..kernels.model.scenario import Scenarios
from ..readers.profiles.compact import Array


def with_factors(scenarios: Scenarios, changes: Mapping[str, Array]) -> Scenarios:
    if (scale := changes.get("load_scale")) is not None:
        scenarios = scenarios._replace(load=np.ascontiguousarray(scenarios.load * scale))
    if (share := changes.get("availability")) is not None:
        pmin, pmax = scenarios.pmin, scenarios.pmax
        # A share of 0 stops even an infinite pmax. A unit that can only consume keeps its limits.
        left = np.minimum(np.where(share > 0, pmax, 0.0) * share, pmax)
        least = np.where(pmin > pmax, pmin, np.minimum(pmin, left))
        scenarios = scenarios._replace(
            pmin=np.ascontiguousarray(least), pmax=np.ascontiguousarray(left)
        )
    return scenarios
