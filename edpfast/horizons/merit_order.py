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
    assert network.requirements
    assert network.requirements.constraints
    constraints, totals = network.requirements.constraints, data.totals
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
            rates = np.column_stack((order.values(row, own), *order.reach(row)))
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
    """Of some steps, in pu and $/h."""

    def __init__(self, network: Network, study: Study, steps: slice) -> None:
        assert network.requirements
        assert network.requirements.constraints
        self._constraints, self.mw = network.requirements.constraints, network.grid.base_mva
        stop = min(steps.stop, study.size)
        scenarios = expand(network, study.part(steps.start, stop))
        on = np.broadcast_to(scenarios.unit_on, (stop - steps.start, len(network.case.gen)))
        must = must_run(study, steps, on)
        lo, hi = (np.where(on, p / self.mw, 0.0) for p in (scenarios.pmin, scenarios.pmax))
        self._limits = np.where(must, (lo, hi), (np.minimum(lo, 0.0), np.maximum(hi, 0.0)))
        load = scenarios.load @ network.grid.served / self.mw
        ample = 10 * abs(load).max() + abs(lo[np.isfinite(lo)]).max(initial=0.0) + 1
        self._lo, hi = self._limits.clip(-ample, ample)
        self._room, self._need = hi - self._lo, load - self._lo.sum(axis=1)
        span = self._lo.min(axis=0), hi.max(axis=0)
        may_stop = np.asarray(~must.any(axis=0))
        self._network, self._must = network, must
        self.level, self.cost = _average_costs(network, scenarios, span, may_stop)

    def values(self, row: int, prices: FloatArray) -> FloatArray:
        """A constraint's value by step and price."""
        weights, values = self._weights(row), []
        at_least = self._lo @ weights
        if self._constraints.emissions[row]:  # each curve counts as its chord
            (low, high), room = self._emissions(row), self._room.sum(axis=0)
            at_least, weights = low.sum(axis=1), (high - low).sum(axis=0) / np.where(room, room, 1)
        for price in prices.tolist():
            order = np.argsort(self.cost + price * weights, kind="stable")
            room = self._room[:, order]
            given = np.clip(self._need[:, None] - room.cumsum(axis=1) + room, 0.0, room)
            values.append(at_least + given @ weights[order])
        return np.column_stack(values)

    def reach(self, row: int) -> FloatArray:
        """Its least and its most, by step."""
        constraints, weights = self._constraints, self._weights(row)
        if row in constraints.branches.row or row in constraints.angles.row:
            return np.outer([-np.inf, np.inf], np.ones(len(self._lo)))
        ends = self._limits[:, :, weights != 0] * weights[weights != 0]
        ends = self._emissions(row) if constraints.emissions[row] else ends
        return np.asarray(np.sort(ends, axis=0).sum(axis=2))

    def _emissions(self, row: int) -> FloatArray:
        """A cap's value by step and unit, at the least output and at the most."""
        p = np.array([self._lo, self._lo + self._room]) * self.mw
        emitted = self._network.emissions.at(p, self._must | (p != 0))
        return np.asarray(self._constraints.emissions[row] * emitted)

    def _weights(self, row: int) -> FloatArray:
        rows, units, weights = self._constraints.units
        return np.bincount(units, weights * (rows == row), len(self.cost)).astype(float)


def _average_costs(
    network: Network, scenarios: Scenarios, span: tuple[FloatArray, FloatArray], may_stop: Flags
) -> tuple[float, FloatArray]:
    """A typical cost, and each unit's over its span of outputs. One that may stop starts at 0."""
    pmin, pmax = (p[None] * network.grid.base_mva for p in span)
    mean = Scenarios._make(
        (a.any if a.dtype == bool else a.mean)(axis=0, keepdims=True) for a in scenarios
    )
    problem = network.problem(mean._replace(pmin=pmin, pmax=pmax))
    pieces = np.flatnonzero(network.grid.pieces.owner >= 0)
    owner, level = network.grid.pieces.owner[pieces], float(problem.typical[PRICE])
    lo, hi, c2, c1 = (
        a[pieces] for a in (problem.lo, problem.hi, problem.units.c2, problem.units.c1)
    )
    no_load = network.fixed_costs(mean)[0] * may_stop[owner]
    rise = np.bincount(owner, level * (c1 + c2 * (lo + hi)) * (hi - lo) + no_load, len(may_stop))
    width = span[1] - span[0]
    return level, np.divide(rise, width, out=np.zeros(len(width)), where=width > 0)


def _ladder(order: _MeritOrder, shed_cost: float | None) -> FloatArray:
    """Rising prices for a row whose largest weight is 1. None is worth shedding load for."""
    highest = _HIGHEST * abs(order.cost).max(initial=order.level)
    highest = min(highest, (shed_cost or np.inf) * order.mw / 2)
    return np.geomspace(_LOWEST * min(order.level, highest / 4), highest, _PRICES)
