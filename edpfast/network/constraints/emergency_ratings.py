"""A branch's emergency rating: the call's, or else RATE_C, or else RATE_B."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.columns import Branch
from ...case.labels import LabelIndex
from ...errors import warn
from ...kernels.model.admittance import NO_RATING
from ...kernels.model.scenario import Scenarios

Chosen = IndexArray | slice


def check_emergency_ratings(case: Case) -> None:
    valid = (case.branch[:, Branch.RATE_B] >= 0) & (case.branch[:, Branch.RATE_C] >= 0)
    if (bad := ~valid & (case.branch[:, Branch.STATUS] != 0)).any():
        raise case._error("branch", int(bad.argmax()), "has a RATE_B or RATE_C below 0, or NaN.")


def emergency_ratings(case: Case, scenarios: Scenarios, chosen: Chosen = slice(None)) -> FloatArray:
    """By scenario and chosen branch, in MW: never below its rating, and infinite for no limit."""
    given = scenarios.emergency_rating[:, chosen]
    stated = np.where(np.isnan(given), _own(case, chosen), given)
    limit = np.fmax(stated, scenarios.rating[:, chosen])
    return np.where((limit > 0) & (limit < NO_RATING), limit, np.inf)


def left_behind(case: Case, scenario: Scenarios, binding: IndexArray) -> list[int]:
    """Of these branches, those with a new rating that the case's emergency rating still limits."""
    rating, own = scenario.rating[0, binding], _own(case, binding)
    kept = np.isnan(scenario.emergency_rating[0, binding]) & (own > 0) & (own >= rating)
    rows: list[int] = binding[kept & (rating != case.branch[binding, Branch.RATE_A])].tolist()
    return rows


def warn_if_left_behind(case: Case, branches: Iterable[int]) -> None:
    if rows := sorted(set(branches)):
        name, limit = LabelIndex(case, "branch").label(rows[0]), _own(case, np.array(rows))[0]
        more = f" So do those of {len(rows) - 1:,} more." if len(rows) > 1 else ""
        warn(
            f"{case.name}: {name} has a new rating, but its emergency rating stays at {limit:g} MW "
            f"and binds after an outage.{more} Pass emergency_rating to set that too."
        )


def _own(case: Case, chosen: Chosen) -> FloatArray:
    rate_b, rate_c = case.branch[chosen, Branch.RATE_B], case.branch[chosen, Branch.RATE_C]
    return np.where(rate_c > 0, rate_c, rate_b)
