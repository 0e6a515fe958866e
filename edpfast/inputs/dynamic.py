"""Which horizons need a search for non-convex costs or Kron's losses, and which may have one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import CaseError
from ..network.network import Network
from ..options import Options, check_gap, check_time_limit
from .intertemporal import IntertemporalData
from .study import Study, expand


def reason_to_search(network: Network, study: Study) -> str:
    """In words, or "" if the horizon is convex."""
    if not (costs := network.cost_curves):
        return ""
    if costs.losses is not None:
        return "Kron's losses"
    statuses = study.only("unit_on").part(0, study.size)
    nonconvex = costs.nonconvex & expand(network, statuses).unit_on.any(axis=0)
    if not nonconvex.any():
        return ""
    unit = network.case._label("gen", int(nonconvex.argmax()))
    return f"non-convex costs or prohibited zones, as {unit} has"


def check_dynamic(network: Network, study: Study, data: IntertemporalData) -> None:
    """The search is for a units table alone."""
    if not (reason := reason_to_search(network, study)):
        return
    case, alone = network.case, "To solve each step alone, use solve_many."
    beside = {
        "commit": study.fixed is not None,
        "a network": not network.is_single_bus,
        "stores": len(data.storage),
        "energy_max": np.isfinite(data.energy_max).any(),
        "energy_min": np.isfinite(data.energy_min).any(),
        "reserves": case._reserves,
        "constraints": case._constraints,
        "contingencies": network.contingencies,
    }
    for name in (name for name, is_there in beside.items() if is_there):
        advice = alone if name == "a network" else "Leave out the one or the other."
        raise CaseError(f"{case.name}: a horizon with {name} cannot have {reason}. {advice}")


def search_options(
    network: Network, options: Options, study: Study, given: Mapping[str, Any]
) -> Options:
    """Of a horizon without commitment: with the call's `gap` and `time_limit`."""
    checks = {"gap": check_gap, "time_limit": check_time_limit}
    own: dict[str, Any] = {
        k: check(given[k]) for k, check in checks.items() if given.get(k) is not None
    }
    if own and not reason_to_search(network, study):
        raise CaseError(
            f"{next(iter(own))} has no effect without commit=True. Add that, or drop it."
        )
    return options._replace(**own)
