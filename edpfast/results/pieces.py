"""Results that follow from the outputs of the cost curves' pieces, for many scenarios at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.inputs import INPUTS
from ..kernels.model.problem import PRICE, Problem
from ..kernels.model.scenario import NO_OWNER, Scenarios
from ..network.network import Network

BY_PIECE = ("unit_cost", "curtailment", "dcline_flow")


def share_costs(scenarios: Scenarios) -> bool:
    """Whether they differ only in inputs that leave the cost curves alone."""
    varying = {name for name, rows in scenarios._asdict().items() if len(rows) > 1}
    return all(INPUTS[name].table != "gen" for name in varying - {"pmin", "pmax"})


class PieceResults:
    """Each array has a row a scenario.

    There is a problem for each, or one for all if they share their costs. `outputs` is in pu by
    piece, and `p` in MW by unit.
    """

    def __init__(
        self,
        network: Network,
        scenarios: Scenarios,
        problems: Iterable[Problem],
        outputs: FloatArray,
        p: FloatArray,
    ) -> None:
        self._network, self._scenarios, self._outputs, self._p = network, scenarios, outputs, p
        # The units' pieces come before those of the DC lines.
        owner = network.grid.pieces.owner
        self._owner = owner[owner != NO_OWNER].astype(np.intp)
        count = len(self._owner)
        costs = ((k.units.c2[:count], k.units.c1[:count], k.typical[[PRICE]]) for k in problems)
        self._c2, self._c1, self._level = map(np.array, zip(*costs, strict=True))

    @property
    def unit_cost(self) -> FloatArray:
        p, fixed = self._outputs[:, : len(self._owner)], self._network.fixed_costs(self._scenarios)
        cost = (self._c1 + self._c2 * p) * p * self._level + fixed
        return np.where(self._scenarios.unit_on, _sums(cost, self._owner, self._p.shape[1]), 0.0)

    @property
    def curtailment(self) -> FloatArray:
        network, c2, c1, pmax = self._network, self._c2, self._c1, self._scenarios.pmax
        costs, pieces, mw = network.cost_curves, network.grid.pieces, network.grid.base_mva
        lo, hi, offset = (k[: len(self._owner)] for k in (pieces.lo, pieces.hi, pieces.offset))
        most = pmax[:, self._owner]
        last = np.where(c2 > 0, np.clip(most / mw, lo, hi) - offset, 0.0) if c2.any() else 0.0
        # Neither a slope nor a kink that is off by a rounding error counts.
        costly = (lo * mw < most - 1e-9) & (c1 + 2 * c2 * last > 1e-12)
        free = self._scenarios.unit_on & (_sums(costly, self._owner, pmax.shape[1]) == 0)
        free &= ~costs.nonconvex if costs else True
        return np.where(free, np.maximum(pmax - self._p, 0.0), 0.0)

    @property
    def dcline_flow(self) -> FloatArray:
        network = self._network
        flows = self._outputs[:, len(self._owner) :] * network.grid.base_mva
        return _sums(flows, network.dcline_owner, len(network.case.dcline))


def _sums(values: FloatArray, owner: IndexArray, count: int) -> FloatArray:
    places = owner + count * np.arange(len(values))[:, None]
    sums = np.bincount(places.ravel(), values.ravel(), count * len(values))
    return sums.reshape(len(values), count).astype(float, copy=False)
