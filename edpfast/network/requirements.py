"""A network's reserve zones, linear constraints and contingencies, checked and as arrays."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..kernels.model.problem import Flags
from ..pickles import State, stored
from .side_rows import Entries


class LinearConstraints(NamedTuple):
    """By constraint, in its own unit. The weights are by the user's rows, and scaled to pu."""

    lower: FloatArray
    upper: FloatArray
    cost: FloatArray  # infinite if it is hard
    size: FloatArray  # its own unit, in one pu of its row
    total: Flags  # whether its limits are on the sum over a horizon
    emissions: FloatArray  # its weight on a t/h of them, or 0. Its `units` are those that emit
    units: Entries
    branches: Entries
    angles: Entries

    @property
    def bound(self) -> FloatArray:
        """The limit that `bound=` replaces: the upper, unless there is only a lower."""
        return np.where(self._by_lower, self.lower, self.upper)

    def limits(self, bound: FloatArray) -> tuple[FloatArray, FloatArray]:
        """With that limit replaced. Both limits of an equality move."""
        lower = np.where(self._by_lower | (self.lower == self.upper), bound, self.lower)
        return lower, np.where(self._by_lower, self.upper, bound)

    def step_limits(self, bound: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Those of one period, in which a total has none."""
        lower, upper = self.limits(bound)
        return np.where(self.total, -np.inf, lower), np.where(self.total, np.inf, upper)

    @property
    def _by_lower(self) -> Any:
        return np.isinf(self.upper) & np.isfinite(self.lower)


class Contingencies(NamedTuple):
    """The outages to be secure against."""

    listed: Flags  # by branch
    overload_cost: float | None  # $/MWh; None makes the limits hard
    left_out: tuple[str, ...] = ()  # what a change table listed beside single branches


class ContingencyPairs(NamedTuple):
    """The outages that have a row, in the order of finding. Flows run from `from` to `to`."""

    branch: IndexArray = np.empty(0, np.intp)
    outage: IndexArray = np.empty(0, np.intp)
    lodf: FloatArray = np.empty(0)
    sign: FloatArray = np.empty(0)  # of the flow that the row limits
    place: IndexArray = np.empty(0, np.intp)  # of its branch among those with a row

    def state(self) -> State:
        return stored(self, "branch outage lodf sign place")

    def with_more(
        self, branch: IndexArray, outage: IndexArray, lodf: FloatArray, sign: FloatArray
    ) -> ContingencyPairs:
        """No branch appears twice among the new ones."""
        known = dict(zip(self.branch.tolist(), self.place.tolist(), strict=True))
        place = np.array([known.setdefault(row, len(known)) for row in branch.tolist()], np.intp)
        more = branch, outage, lodf, sign, place
        return ContingencyPairs._make(map(np.concatenate, zip(self, more, strict=True)))


NO_PAIRS = ContingencyPairs()
