"""A network's reserve zones as arrays, with the products that each unit may hold for them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..kernels.model.problem import Flags, Integers
from .side_rows import Entries

UP, DOWN = 0, 1


class Providers(NamedTuple):
    """A unit is a provider once for each direction in which a zone has it. Those up come first."""

    unit: IndexArray
    direction: IndexArray
    reserve_max: FloatArray  # MW, of all its products together
    within_ramp: Flags  # whether they use up its ramp
    capped: IndexArray  # the providers that have several products and a reserve_max

    @property
    def sign(self) -> FloatArray:
        """Of the change in output when the reserve is called on."""
        return np.where(self.direction == UP, 1.0, -1.0)

    def pick(self, up: Any, down: Any) -> Any:
        """By provider, from the array of its direction. Their last axis is by unit."""
        return np.where(self.direction == UP, up[..., self.unit], down[..., self.unit])

    def outputs(self, owner: Integers, chosen: IndexArray) -> Entries:
        """A row for each of these providers: sign·p, on the pieces that have these owners."""
        rows = np.full((2, owner.max() + 2), -1)  # the last column is for pieces with no owner
        rows[self.direction[chosen], self.unit[chosen]] = np.arange(len(chosen))
        direction, piece = np.nonzero(rows[:, owner] >= 0)
        row = rows[direction, owner[piece]]
        return Entries(row, piece, self.sign[chosen[row]])


class Holdings(NamedTuple):
    """A holding is the MW that one unit holds of one product. They are in the products' order."""

    product: IndexArray
    provider: IndexArray
    unit: IndexArray
    cost: FloatArray  # $/MWh
    minutes: FloatArray  # the fewest of its zones'; infinite if none has any
    limit: FloatArray  # MW: the unit's reserve_max, or what its ramp reaches in that time


class ReserveZones(NamedTuple):
    """In MW and $/MWh. The rows are the zones', the providers', and then the capped providers'."""

    requirement: FloatArray
    shortage_cost: FloatArray  # infinite if it is hard
    product: IndexArray  # by zone
    direction: IndexArray  # by product. Those up come first
    members: Flags  # by zone and holding
    providers: Providers
    holdings: Holdings

    @property
    def row_count(self) -> int:
        return len(self.requirement) + len(self.providers.unit) + len(self.providers.capped)

    @property
    def is_single_upward(self) -> bool:
        """Whether it has one product, and that is upward."""
        return len(self.direction) == 1 and bool(self.direction[0] == UP)

    def by_provider(self, by_holding: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.holdings.provider, by_holding), float)

    def with_ramps(self, up: FloatArray, down: FloatArray) -> ReserveZones:
        """With the limits that follow from these MW/h by unit, which are infinite for no ramp."""
        own, timed = self.holdings, self.holdings.minutes < np.inf
        ramp, limit = self.providers.pick(up, down)[own.provider], self.providers.reserve_max
        limit = limit[own.provider]
        limit[timed] = np.minimum(limit[timed], ramp[timed] * own.minutes[timed] / 60)
        return self._replace(holdings=own._replace(limit=limit))
