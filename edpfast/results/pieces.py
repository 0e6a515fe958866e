"""Results that follow from the outputs of the cost curves' pieces, for many scenarios at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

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
        problems: Sequence[Problem],
        outputs: FloatArray,
        p: FloatArray,
    ) -> None:
        self._network, self._scenarios, self._problems = network, scenarios, problems
        self._outputs, self._p = outputs, p

    @property
    def unit_cost(self) -> FloatArray:
        (c2, c1), p = self._costs, self._outputs[:, : len(self._owner)]
        level = np.array([problem.typical[[PRICE]] for problem in self._problems])
        cost = (c1 + c2 * p) * p * level + self._network.fixed_costs(self._scenarios)
        return np.where(self._scenarios.unit_on, _sums(cost, self._owner, self._p.shape[1]), 0.0)

    @property
    def curtailment(self) -> FloatArray:
        network, (c2, c1), pmax = self._network, self._costs, self._scenarios.pmax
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

    @cached_property
    def _owner(self) -> IndexArray:
        """Of the units' pieces, which come before those of the DC lines."""
        owner = self._network.grid.pieces.owner
        return np.asarray(owner[owner != NO_OWNER], np.intp)

    @cached_property
    def _costs(self) -> FloatArray:
        """c2 and c1, by problem and piece."""
        count, units = len(self._owner), [problem.units for problem in self._problems]
        return np.array([[one.c2[:count] for one in units], [one.c1[:count] for one in units]])


def _sums(values: FloatArray, owner: IndexArray, count: int) -> FloatArray:
    places = owner + count * np.arange(len(values))[:, None]
    sums = np.bincount(places.ravel(), values.ravel(), count * len(values))
    return sums.reshape(len(values), count).astype(float, copy=False)
