"""The limits of constraints with `total=True`, which hold for the sum over a horizon."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..errors import CaseError, warn
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from ..text.strings import exact
from .study import Study, expanded_chunks


class Blocks(NamedTuple):
    """Amounts by which totals may pass their limits, each at a price."""

    total: IndexArray = np.empty(0, np.intp)
    sign: FloatArray = np.empty(0)  # 1 above the upper limit, and −1 below the lower
    price: FloatArray = np.empty(0)
    lo: FloatArray = np.empty(0)
    hi: FloatArray = np.empty(0)

    def with_more(self, other: Blocks) -> Blocks:
        return Blocks._make(map(np.append, self, other))


class TotalLimits(NamedTuple):
    """By total, in its own unit, such as t or MWh. They are a whole horizon's, or one window's."""

    rows: IndexArray = np.empty(0, np.intp)  # among the constraints
    lower: FloatArray = np.empty(0)
    upper: FloatArray = np.empty(0)
    cost: FloatArray = np.empty(0)  # infinite if it is hard
    later: Blocks = Blocks()  # what a window may take from the steps after it

    def excess(self, value: FloatArray) -> FloatArray:
        """By how much these sums are above their upper limits, or below their lower if < 0."""
        return value - np.clip(value, self.lower, self.upper)

    def penalty(self, value: FloatArray) -> FloatArray:
        """In $."""
        return np.where(self.cost < np.inf, self.cost, 0.0) * abs(self.excess(value))

    def loosest(self, k: int, sign: int) -> float:
        """Total k's upper limit, or its lower for −1, with all that later steps can make up for."""
        later, limits = self.later, self.upper if sign > 0 else self.lower
        ends = sign * np.where(later.sign == sign, later.hi, -later.lo)
        return float(limits[k] + ends[later.total == k].sum())

    def blocks(self) -> Blocks:
        """Those of later steps, and then those of the penalties."""
        soft = np.isfinite([self.upper, self.lower]) & (self.cost < np.inf)
        side, total = np.nonzero(soft)
        zeros = np.zeros(len(total))
        penalties = Blocks(
            total, np.where(side, -1.0, 1.0), self.cost[total], zeros, zeros + np.inf
        )
        return self.later.with_more(penalties)


def check_totals(network: Network, study: Study) -> TotalLimits:
    """With any limits that `bound=` replaces."""
    if not len(rows := network.totals):
        return TotalLimits()
    assert network.constraints
    constraints = network.constraints
    bounds = np.vstack([part.bound for part in expanded_chunks(network, study.only("bound"))])
    for t, k in np.argwhere(bounds[:, rows] != bounds[0, rows])[:1].tolist():
        first, other = map(exact, bounds[[0, t], rows[k]])
        raise CaseError(
            f"bound is both {first} and {other} for the constraint {_name(network, rows[k])!r}, "
            "whose limit is on its total over all steps. Give it one number."
        )
    lower, upper = constraints.limits(bounds[0])
    return TotalLimits(rows, lower[rows], upper[rows], constraints.cost[rows])


def leave_totals_idle(
    network: Network, passed: Sequence[str], scenarios: Iterable[Scenarios]
) -> None:
    """Outside a horizon. Those that the user has passed, or given a bound, are refused."""
    rows, asked = network.totals, list(passed)
    for part in scenarios:
        changed = (part.bound != network.base.bound)[:, rows].any(axis=0)
        asked += [_name(network, row) for row in rows[changed]]
    if asked:
        raise CaseError(
            f"The constraint {asked[0]!r} limits a total over time, which only solve_horizon "
            "holds. Use that, or make it a limit on each hour, without total."
        )
    names = ", ".join(repr(_name(network, row)) for row in rows)
    warn(
        f"{network.case.name}: only solve_horizon holds a total over time, so here the limits of "
        f"{names:.200} stand idle."
    )


def _name(network: Network, row: int) -> str:
    return network.case._constraints[row].name
