"""After the outage of k, branch m carries F_m + LODF_mk·F_k, within its emergency rating."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.columns import Branch
from ...kernels.model.admittance import NO_RATING
from ...kernels.model.problem import Problem
from ..network import Network
from ..requirements import ContingencyPairs
from ..side_rows import Entries, SideRows, ones, priced
from .flows import on_flows


def check_emergency_ratings(case: Case) -> None:
    valid = (case.branch[:, Branch.RATE_B] >= 0) & (case.branch[:, Branch.RATE_C] >= 0)
    if (bad := ~valid & (case.branch[:, Branch.STATUS] != 0)).any():
        raise case._error("branch", int(bad.argmax()), "has a RATE_B or RATE_C below 0, or NaN.")


def emergency_ratings(
    case: Case, rating: FloatArray, chosen: IndexArray | slice = slice(None)
) -> FloatArray:
    """By chosen branch, in MW: RATE_C, else RATE_B, never below its rating; or infinite."""
    rate_b, rate_c = case.branch[chosen, Branch.RATE_B], case.branch[chosen, Branch.RATE_C]
    limit = np.fmax(np.where(rate_c > 0, rate_c, rate_b), rating[chosen])
    return np.where((limit > 0) & (limit < NO_RATING), limit, np.inf)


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
