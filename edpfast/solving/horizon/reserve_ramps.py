"""Reserve within the ramp, p[t] + r[t] ≤ p[t − 1] + up, with few rows between the steps.

A row for each unit would make each step a dense block. So step t − 1 gets a variable for the most
that the unit can reach, z ≤ p[t − 1] + up and z ≤ pmax[t]. Units whose reserves stand in for each
other then share one row, Σ (p + r)[t] ≤ Σ z. That is exact, because the unit's own ramp keeps p[t]
below the most that z can be. The pool's reserve is shared out afterwards.

A unit whose reserve_max or minutes may bind is a pool of its own. Downward reserve is the mirror
image, with −p for p, −pmin for pmax, and the ramp down.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...kernels.model.problem import AT_MAX, Flags, Sides, Vector
from ...network.network import Network
from ...network.reserve_zones import UP, ReserveZones
from ...network.side_rows import Entries, SideRows, Variables, joined, ones


class Places(NamedTuple):
    """Where one step has its parts in the window's problem, whose first family is the reserves'."""

    variables: int  # the unit of its first variable
    values: int  # of its first row's value. The z come just before
    nodes: IndexArray  # of its rows. Those of the z are the last


def reserve_within_ramp(network: Network) -> Flags:
    """By unit: whether its upward reserve uses up its ramp."""
    flags = np.zeros(len(network.case.gen), bool)
    if zones := network.zones:
        own = zones.providers
        flags[own.unit[own.within_ramp & (own.direction == UP)]] = True
    return flags


class ReserveRamps:
    """By step and provider: `limited` where the ramp may bind, and the rest in MW.

    In the first step the output before is `p0`, so z is a constant and each unit has its own row.
    """

    def __init__(
        self, network: Network, limited: Flags, up: FloatArray, pmax: FloatArray, p0: FloatArray
    ) -> None:
        assert network.zones
        self._zones: ReserveZones = network.zones
        self._mw, self._owner = network.grid.base_mva, network.grid.pieces.owner
        self._up, self._pmax, self._p0 = up / self._mw, pmax / self._mw, p0 / self._mw
        self._shape = 2, len(limited), len(network.case.gen)
        self._t, self._provider = np.nonzero(limited)
        self._starts = self._t.searchsorted(range(len(limited) + 2))  # of each step's entries
        own, count = self._zones.holdings, limited.shape[1]
        self._holdings = np.full((len(self._zones.direction), count), -1)  # by product and provider
        self._holdings[own.product, own.provider] = np.arange(len(own.product))
        traits = np.zeros((count, len(self._zones.requirement) + 1))
        np.maximum.at(traits, own.provider, np.column_stack((self._zones.members.T, own.cost)))
        _, kind = np.unique(traits, axis=0, return_inverse=True)
        has_limit = np.isin(self._provider, own.provider[own.limit < np.inf])
        is_alone = (self._t == 0) | has_limit
        kinds = np.where(is_alone, -1 - self._provider, kind.ravel()[self._provider])
        pools, self._pool = np.unique([self._t, kinds], axis=1, return_inverse=True)
        self._pool, self.steps = self._pool.ravel(), pools[0]
        """By pool."""
        # A MW beyond a unit's ramp serves all its zones, so it must weigh more than they all do.
        self._weight = len(self._zones.requirement) + 1.0

    def step_rows(self, t: int) -> SideRows:
        """z − p ≤ up, for the step after this one."""
        own = self._provider[self._starts[t + 1] : self._starts[t + 2]]
        each, zeros = np.arange(len(own)), np.zeros(len(own))
        outputs = self._zones.providers.outputs(self._owner, own)
        up, pmax = (limit[(t + 1) % len(limit), own] for limit in (self._up, self._pmax))
        return SideRows(
            lo=zeros - np.inf,
            hi=self._weight * up,
            constant=zeros,
            outputs=outputs._replace(value=-self._weight * outputs.value),
            uses=ones(each, each, self._weight),
            variables=Variables(zeros, zeros - np.inf, pmax),
        )

    def pool_rows(self, places: list[Places]) -> SideRows:
        """Σ (p + r) − Σ z ≤ 0. Each p + r is the value of a row for headroom."""
        first, count = self._t == 0, len(self.steps)
        hi = np.zeros(count)
        hi[self._pool[first]] = (self._p0 + self._up[0])[self._provider[first]]
        reach = Entries(self._pool[~first], self._reach(places), -np.ones(np.sum(~first)))
        outputs = joined(ones(self._pool, self._headroom(places)), reach)
        return SideRows(np.full(count, -np.inf), hi, np.zeros(count), outputs=outputs)

    def prices(self, places: list[Places], by_node: Vector, by_pool: Vector) -> FloatArray:
        """By direction, step and unit: those of the ramps."""
        prices, own = np.zeros(self._shape), self._zones.providers
        where = own.direction[self._provider], self._t, own.unit[self._provider]
        prices[where] = self._ramp_prices(places, by_node, by_pool)
        return prices

    def through_reach(self, places: list[Places], by_limit: Vector) -> FloatArray:
        """From derivatives by the units' limits: those by pmax and pmin, as they limit the z."""
        by_mw, own, later = np.zeros(self._shape), self._zones.providers, self._t > 0
        provider = self._provider[later]
        where = own.direction[provider], self._t[later], own.unit[provider]
        by_mw[where] = by_limit[self._reach(places)] * own.sign[provider] / self._mw
        return by_mw

    def share_out(
        self, places: list[Places], outputs: Vector, by_node: Vector, side: Sides, by_pool: Vector
    ) -> None:
        """Edit a solution: each unit holds the same share of what its ramp and pmax leave it.

        What a pool's price owes to pmax, and not to the ramp, goes to the unit's headroom.
        """
        holdings = self._holdings[:, self._provider]  # by product and entry
        reserve = np.array([one.variables for one in places])[self._t] + holdings
        held = np.where(holdings >= 0, outputs[reserve], 0.0)
        headroom, later = self._headroom(places), self._t > 0
        p = outputs[headroom] - held.sum(axis=0)
        rows = len(self._zones.requirement) + self._provider
        before = np.array([one.values + len(one.nodes) for one in places])[self._t[later] - 1]
        z_rows = before + np.flatnonzero(later) - self._starts[self._t[later] + 1]
        reach = self._p0[self._provider]
        reach[later] = outputs[self._reach(places)] - outputs[z_rows] / self._weight
        entries = self._t, self._provider
        room = np.maximum(np.minimum(reach + self._up[entries], self._pmax[entries]) - p, 0.0)
        pooled = np.array([np.bincount(self._pool, mw) for mw in held]).clip(0.0)
        most = np.maximum(np.bincount(self._pool, room), pooled.sum(axis=0))
        held = room * (pooled / np.maximum(most, 1e-300))[:, self._pool]
        outputs[reserve[holdings >= 0]] = held[holdings >= 0]
        outputs[headroom] = p + held.sum(axis=0)
        owed = np.maximum(by_pool[self._pool] - self._ramp_prices(places, by_node, by_pool), 0.0)
        for t, one in enumerate(places):
            own = slice(self._starts[t], self._starts[t + 1])
            by_node[one.nodes[rows[own]]] += owed[own]
        side[headroom[owed > 1e-7]] = AT_MAX

    def _ramp_prices(self, places: list[Places], by_node: Vector, by_pool: Vector) -> FloatArray:
        nodes = [one.nodes[len(one.nodes) - self._count(t + 1) :] for t, one in enumerate(places)]
        later = self._weight * by_node[np.concatenate(nodes)]
        return np.concatenate((by_pool[self._pool[self._t == 0]], later))

    def _count(self, t: int) -> int:
        return int(self._starts[t + 1] - self._starts[t])

    def _headroom(self, places: list[Places]) -> IndexArray:
        first = np.array([one.values for one in places]) + len(self._zones.requirement)
        return np.asarray(first[self._t] + self._provider)

    def _reach(self, places: list[Places]) -> IndexArray:
        """The units that are the z."""
        ends = enumerate(one.values for one in places)
        return np.concatenate([np.arange(end - self._count(t + 1), end) for t, end in ends])
