"""After the outage of k, branch m carries F_m + LODF_mk·F_k, within its emergency rating."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...kernels.model.problem import AT_MAX, Problem
from ...kernels.model.scenario import Scenarios
from ..network import Network
from ..requirements import ContingencyPairs
from ..side_rows import Entries, LimitInput, SideRows, ones, priced
from .emergency_ratings import emergency_ratings
from .flows import on_flows


def outage_rows(
    network: Network,
    problem: Problem,
    pairs: ContingencyPairs,
    limit: FloatArray,
    overload_cost: float | None,
) -> SideRows:
    """One row for each pair. A branch's overload is one variable, so it is priced once."""
    each, mw = np.arange(len(pairs.branch)), network.grid.base_mva
    weights = Entries(
        np.concatenate((each, each)),
        np.concatenate((pairs.branch, pairs.outage)),
        np.concatenate((pairs.sign, pairs.sign * pairs.lodf)),
    )
    angles, constant = on_flows(network, problem, weights, len(each))
    rows = SideRows(np.full(len(each), -np.inf), limit / mw, constant, angles)
    if overload_cost is None:
        return rows
    overloads = priced(np.full(pairs.place.max() + 1, overload_cost * mw))
    return rows._replace(uses=ones(each, pairs.place, -1.0), variables=overloads)


def outage_inputs(
    network: Network, scenario: Scenarios, pairs: ContingencyPairs
) -> list[LimitInput]:
    """The limit is the higher of two ratings. Where they are equal, raising either raises it."""
    limit = emergency_ratings(network.case, scenario, pairs.branch)[0]
    entries = ones(np.arange(len(limit)), pairs.branch, 1 / network.grid.base_mva)
    by_rating = entries._replace(value=entries.value * (limit == scenario.rating[0, pairs.branch]))
    return [
        LimitInput("emergency_rating", AT_MAX, entries),
        LimitInput("rating", AT_MAX, by_rating),
    ]
