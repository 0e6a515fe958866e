"""A forecast of the totals: each step dispatched in merit order, at a range of prices on each.

It knows no grid, ramp or store, and lets a unit that may stop run at any output.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..inputs.intertemporal import IntertemporalData
from ..inputs.study import Study, expand
from ..kernels.model.problem import PRICE, Flags
from ..kernels.model.scenario import Scenarios
from ..network.network import Network

_STEPS_AT_ONCE = 168  # they share one merit order
_PRICES = 40  # for each limit
_SHARPNESS = 0.7  # the blur's weights fall with this power of the ratio of two prices
_LOWEST, _HIGHEST = 1 / 16, 32.0  # in typical costs, and in those of the dearest unit


class Forecast(NamedTuple):
    """Of one total, in its own unit. The sums are from each step to the horizon's end."""

    prices: FloatArray  # rising, with 0 among them. Those below 0 reward it
    sums: FloatArray  # by step and price
    reach: FloatArray  # by step: the least and the most that the units' limits allow


def forecasts(
    network: Network, study: Study, data: IntertemporalData, shed_cost: float | None
) -> list[Forecast]:
    """By total."""
    assert network.constraints
    constraints, totals = network.constraints, data.totals
    chunks = [slice(t, t + _STEPS_AT_ONCE) for t in range(0, study.size, _STEPS_AT_ONCE)]
    ladder = _ladder(_MeritOrder(network, study, chunks[0]), shed_cost)
    prices = [
        np.concatenate((-ladder[::-1][: _PRICES * low], [0.0], ladder[: _PRICES * high]))
        for low, high in np.isfinite([totals.lower, totals.upper]).T.tolist()
    ]
    values = [np.zeros((study.size + 1, len(own) + 2)) for own in prices]
    for steps in chunks:
        order = _MeritOrder(network, study, steps)
        for row, own, by_step in zip(totals.rows.tolist(), prices, values, strict=True):
            rates = np.column_stack((_blurred(order.values(row, own), own), *order.reach(row)))
            by_step[:-1][steps] = constraints.size[row] * data.hours[steps, None] * rates
    sums = (np.cumsum(by_step[::-1], axis=0)[::-1] for by_step in values)
    return [
        Forecast(own / constraints.size[row], after[:, :-2], after[:, -2:])
        for row, own, after in zip(totals.rows.tolist(), prices, sums, strict=True)
    ]


def must_run(study: Study, steps: slice, unit_on: Flags) -> Flags:
    """By step and unit: whether it is on, and no commitment may stop it."""
    if (fixed := study.fixed) is None:
        return unit_on
    return np.asarray(unit_on & ((fixed[steps] if len(fixed) > 1 else fixed) == 1))


class _MeritOrder:
    """Of some steps, in pu and $/h. A unit has one cost, its mean over its span of outputs."""

    def __init__(self, network: Network, study: Study, steps: slice) -> None:
        assert network.constraints
        self._network, self._constraints = network, network.constraints
        stop, self.mw = min(steps.stop, study.size), network.grid.base_mva
        scenarios = expand(network, study.part(steps.start, stop))
        on = np.broadcast_to(scenarios.unit_on, (stop - steps.start, len(network.case.gen)))
        self._on, self._must = on, must_run(study, steps, on)
        lo, hi = (np.where(on, p / self.mw, 0.0) for p in (scenarios.pmin, scenarios.pmax))
        self._limits = np.where(self._must, (lo, hi), (np.minimum(lo, 0.0), np.maximum(hi, 0.0)))
        load = scenarios.load @ network.grid.served / self.mw
        ample = 10 * abs(load).max() + abs(lo[np.isfinite(lo)]).max(initial=0.0) + 1
        self._lo, hi = self._limits.clip(-ample, ample)
        self._room, self._need = hi - self._lo, load - self._lo.sum(axis=1)

        mean = Scenarios._make(
            (a.any if a.dtype == bool else a.mean)(axis=0, keepdims=True) for a in scenarios
        )
        pmin, pmax = self._lo.min(axis=0)[None] * self.mw, hi.max(axis=0)[None] * self.mw
        problem = network.problem(mean._replace(pmin=pmin, pmax=pmax))
        pieces = np.flatnonzero(network.grid.pieces.owner >= 0)
        self._owner, self.level = network.grid.pieces.owner[pieces], float(problem.typical[PRICE])
        self._widths = problem.hi[pieces] - problem.lo[pieces]
        c2, c1 = problem.units.c2[pieces], problem.units.c1[pieces]
        slopes = self.level * (c1 + c2 * (problem.lo[pieces] + problem.hi[pieces]))
        self.cost = self._mean(slopes, self._by_unit(network.fixed_costs(mean)[0]))

    def values(self, row: int, prices: FloatArray) -> FloatArray:
        """A constraint's value by step and price."""
        (weights, running), values = self._weights(row), []
        least = self._lo @ weights + self._must @ running
        if share := self._constraints.emissions[row]:
            weights = self._mean(share * self._network.grid.emissions[1], running)
        for price in prices.tolist():
            order = np.argsort(self.cost + price * weights, kind="stable")
            room = self._room[:, order]
            given = np.clip(self._need[:, None] - room.cumsum(axis=1) + room, 0.0, room)
            values.append(least + given @ weights[order])
        return np.column_stack(values)

    def reach(self, row: int) -> FloatArray:
        """Its least and its most, by step. Only a lower limit needs the most, and has no bends."""
        constraints, (weights, running) = self._constraints, self._weights(row)
        if row in constraints.branches.row or row in constraints.angles.row:
            return np.outer([-np.inf, np.inf], np.ones(len(self._lo)))
        outputs = self._limits[:, :, weights != 0] * weights[weights != 0]
        statuses = np.array([self._must, self._on]) * running
        return np.asarray(np.sort(np.concatenate((outputs, statuses), axis=2), axis=0).sum(axis=2))

    def _weights(self, row: int) -> FloatArray:
        """By unit: on its output, and on its running."""
        (rows, units, on_outputs), weights = self._constraints.units, np.zeros((2, len(self.cost)))
        weights[0, units[rows == row]] = on_outputs[rows == row]
        if share := self._constraints.emissions[row]:
            curves = self._network.emissions
            weights[1] = share * curves.terms[2, curves.first]
        return weights

    def _by_unit(self, by_piece: FloatArray) -> FloatArray:
        return np.bincount(self._owner, by_piece).astype(float)

    def _mean(self, slopes: FloatArray, constant: FloatArray) -> FloatArray:
        """By unit, from slopes by piece. The constant counts for a unit that may stop."""
        rise, width = self._by_unit(slopes * self._widths), self._by_unit(self._widths)
        rise = rise + constant * ~self._must.any(axis=0)
        return np.asarray(np.divide(rise, width, out=np.zeros(len(width)), where=width > 0))


def _ladder(order: _MeritOrder, shed_cost: float | None) -> FloatArray:
    """Rising prices for a row whose largest weight is 1. None is worth shedding load for."""
    highest = _HIGHEST * abs(order.cost).max(initial=order.level)
    highest = min(highest, (shed_cost or np.inf) * order.mw / 2)
    return np.geomspace(_LOWEST * min(order.level, highest / 4), highest, _PRICES)


def _blurred(values: FloatArray, prices: FloatArray) -> FloatArray:
    """By step and price. On the grid, units trade places over a range of prices, and not at one."""
    middle = prices[:-1] + prices[1:]
    ratio = middle[:, None] / middle
    spread = np.where(ratio > 0, np.minimum(abs(ratio), 1 / abs(ratio)) ** _SHARPNESS, 0.0)
    changes = np.diff(values, axis=1) @ (spread / spread.sum(axis=1, keepdims=True))
    return np.column_stack((values[:, :1], changes)).cumsum(axis=1)
