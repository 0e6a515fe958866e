"""Reserve within the ramp, p[t] + r[t] ≤ p[t − 1] + up, with few rows between the steps.

A row for each unit would make each step a dense block. So step t − 1 gets a variable for the most
that the unit can reach, z ≤ p[t − 1] + up and z ≤ pmax[t]. Units whose reserves stand in for each
other then share one row, Σ (p + r)[t] ≤ Σ z. That is exact, because the unit's own ramp keeps p[t]
below the most that z can be. The pool's reserve is shared out afterwards.

A unit whose reserve_max may bind is a pool of its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...kernels.model.problem import AT_MAX, Flags, Sides, Vector
from ...network.network import Network
from ...network.requirements import ReserveZones
from ...network.side_rows import Entries, SideRows, Variables, joined, ones


class Places(NamedTuple):
    """Where one step has its parts in the window's problem, whose first family is the reserves'."""

    variables: int  # the unit of its first variable
    values: int  # of its first row's value. The z come just before
    nodes: IndexArray  # of its rows. Those of the z are the last


def reserve_within_ramp(network: Network) -> Flags:
    """By unit. It has one reserve for all its zones, so any of them decides."""
    flags = np.zeros(len(network.case.gen), bool)
    if zones := network.requirements and network.requirements.reserves:
        flags[zones.providers] = zones.within_ramp @ zones.members
    return flags


class ReserveRamps:
    """By step and unit: `limited` where the ramp may bind, and the rest in MW.

    In the first step the output before is `p0`, so z is a constant and each unit has its own row.
    """

    def __init__(
        self, network: Network, limited: Flags, up: FloatArray, pmax: FloatArray, p0: FloatArray
    ) -> None:
        assert network.requirements
        assert network.requirements.reserves
        self._zones: ReserveZones = network.requirements.reserves
        self._mw, self._owner = network.grid.base_mva, network.grid.pieces.owner
        self._up, self._pmax, self._p0 = up / self._mw, pmax / self._mw, p0 / self._mw
        self._shape, (self._t, self._unit) = limited.shape, np.nonzero(limited)
        self._provider = self._zones.providers.searchsorted(self._unit)
        self._starts = self._t.searchsorted(range(len(limited) + 2))  # of each step's entries
        _, kind = np.unique([*self._zones.members, self._zones.cost], axis=1, return_inverse=True)
        is_alone = (self._t == 0) | (self._zones.reserve_max[self._provider] < np.inf)
        kinds = np.where(is_alone, -1 - self._unit, kind.ravel()[self._provider])
        pools, self._pool = np.unique([self._t, kinds], axis=1, return_inverse=True)
        self._pool, self.steps = self._pool.ravel(), pools[0]
        """By pool."""
        # A MW beyond a unit's ramp serves all its zones, so it must weigh more than they all do.
        self._weight = len(self._zones.requirement) + 1.0

    def step_rows(self, t: int) -> SideRows:
        """z − p ≤ up, for the step after this one."""
        units = self._unit[self._starts[t + 1] : self._starts[t + 2]]
        each, pieces = np.arange(len(units)), np.flatnonzero(np.isin(self._owner, units))
        zeros = np.zeros(len(units))
        up, pmax = (limit[(t + 1) % len(limit), units] for limit in (self._up, self._pmax))
        return SideRows(
            lo=zeros - np.inf,
            hi=self._weight * up,
            constant=zeros,
            outputs=ones(units.searchsorted(self._owner[pieces]), pieces, -self._weight),
            uses=ones(each, each, self._weight),
            variables=Variables(zeros, zeros - np.inf, pmax),
        )

    def pool_rows(self, places: list[Places]) -> SideRows:
        """Σ (p + r) − Σ z ≤ 0. Each p + r is the value of a row for headroom."""
        first, count = self._t == 0, len(self.steps)
        hi = np.zeros(count)
        hi[self._pool[first]] = (self._p0 + self._up[0])[self._unit[first]]
        reach = Entries(self._pool[~first], self._reach(places), -np.ones(np.sum(~first)))
        outputs = joined(ones(self._pool, self._headroom(places)), reach)
        return SideRows(np.full(count, -np.inf), hi, np.zeros(count), outputs=outputs)

    def prices(self, places: list[Places], by_node: Vector, by_pool: Vector) -> FloatArray:
        """By step and unit: those of the ramps."""
        prices, first = np.zeros(self._shape), self._t == 0
        nodes = [one.nodes[len(one.nodes) - self._count(t + 1) :] for t, one in enumerate(places)]
        own = by_pool[self._pool[first]], self._weight * by_node[np.concatenate(nodes)]
        prices[self._t, self._unit] = np.concatenate(own)
        return prices

    def share_out(
        self, places: list[Places], outputs: Vector, by_node: Vector, side: Sides, by_pool: Vector
    ) -> None:
        """Edit a solution: each unit holds the same share of what its ramp and pmax leave it.

        What a pool's price owes to pmax, and not to the ramp, goes to the unit's headroom.
        """
        reserve = np.array([one.variables for one in places])[self._t] + self._provider
        headroom, later = self._headroom(places), self._t > 0
        p = outputs[headroom] - outputs[reserve]
        rows = len(self._zones.requirement) + self._provider
        before = np.array([one.values + len(one.nodes) for one in places])[self._t[later] - 1]
        z_rows = before + np.flatnonzero(later) - self._starts[self._t[later] + 1]
        reach = self._p0[self._unit]
        reach[later] = outputs[self._reach(places)] - outputs[z_rows] / self._weight
        reach = np.minimum(reach + self._up[self._t, self._unit], self._pmax[self._t, self._unit])
        room = np.maximum(reach - p, 0.0)
        held, most = (np.bincount(self._pool, mw) for mw in (outputs[reserve], room))
        outputs[reserve] = room * np.clip(held / np.maximum(most, 1e-300), 0.0, 1.0)[self._pool]
        outputs[headroom] = p + outputs[reserve]
        ramps = self.prices(places, by_node, by_pool)[self._t, self._unit]
        owed = np.maximum(by_pool[self._pool] - ramps, 0.0)
        for t, one in enumerate(places):
            own = slice(self._starts[t], self._starts[t + 1])
            by_node[one.nodes[rows[own]]] += owed[own]
        side[headroom[owed > 1e-7]] = AT_MAX

    def _count(self, t: int) -> int:
        return int(self._starts[t + 1] - self._starts[t])

    def _headroom(self, places: list[Places]) -> IndexArray:
        first = np.array([one.values for one in places]) + len(self._zones.requirement)
        return np.asarray(first[self._t] + self._provider)

    def _reach(self, places: list[Places]) -> IndexArray:
        """The units that are the z."""
        ends = enumerate(one.values for one in places)
        return np.concatenate([np.arange(end - self._count(t + 1), end) for t, end in ends])
