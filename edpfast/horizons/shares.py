"""A window's share of the limits that hold for the whole horizon: budgets and totals."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..inputs.intertemporal import IntertemporalData
from ..inputs.study import UNIT_LIMITS, Study, expand
from ..inputs.total_limits import Blocks, TotalLimits
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from .merit_order import Forecast, forecasts, must_run

_STEPS_AT_ONCE = 500
_AMPLE = 1e6  # MW. It stands for an infinite pmax where a share is in proportion to that
_MARGIN = 0.06  # of what a hard limit asks of a window. The last one may need it
_NARROWEST = 1e-7  # of a block, as a share of the largest amount at stake


class EnergyShares:
    """Of the units' `energy_min` and `energy_max`."""

    def __init__(self, network: Network, study: Study, data: IntertemporalData) -> None:
        self._units = np.flatnonzero(np.isfinite(data.energy_min) | np.isfinite(data.energy_max))
        # From each step on: the MWh that pmin forces, the hours in which the output is adjustable,
        # the MWh that pmax allows, and those between the two.
        sums = np.zeros((study.size + 1, 4, len(self._units)))
        for steps, scenarios in _limits(network, study) if len(self._units) else ():
            must = must_run(study, steps, scenarios.unit_on)[:, self._units]
            on = scenarios.unit_on[:, self._units]
            pmin, pmax = scenarios.pmin[:, self._units], scenarios.pmax[:, self._units]
            least = np.where(must, np.maximum(pmin, 0.0), 0.0)
            most = np.where(must, pmax, np.where(on, np.maximum(pmax, 0.0), 0.0))
            rates = least, on & (pmin < pmax), most, np.clip(most - least, 0.0, _AMPLE)
            for k, rate in enumerate(rates):
                sums[steps, k] = data.hours[steps, None] * rate
        self._sums = np.cumsum(sums[::-1], axis=0)[::-1]

    def limits(self, now: IntertemporalData, start: int, stop: int) -> FloatArray:
        """The least and the most MWh by unit: as the window's share, and then at their loosest."""
        must, running, most, room = self._sums[[start, stop]].transpose(1, 0, 2)
        limits = np.array([[now.energy_min, now.energy_max]] * 2)
        left = limits[0][:, self._units]
        spare = np.maximum(np.nan_to_num(left, posinf=0.0, neginf=0.0) - must[0], 0.0)
        later = np.array([after / np.maximum(rest, 1e-300) for rest, after in (room, running)])
        loosest = np.array([left[0] - most[1], left[1] - must[1]])
        least, highest = np.clip(left - must[1] - spare * later, *loosest)
        limits[:, :, self._units] = (np.minimum(least, highest), highest), loosest
        return limits


class Spent(NamedTuple):
    """By total, over the steps so far."""

    value: FloatArray
    error: FloatArray  # what that exceeds the forecast by, at the prices that the windows had


class TotalShares:
    """A window may pass its share of a total, at what that is forecast to cost the later steps."""

    def __init__(
        self, network: Network, study: Study, data: IntertemporalData, shed_cost: float | None
    ) -> None:
        self._inputs, self._totals = (network, study, data, shed_cost), data.totals
        self._elapsed = np.append(0.0, np.cumsum(data.hours))

    def limits(self, spent: Spent | None, start: int, stop: int) -> TotalLimits:
        if spent is None:
            return self._totals
        lower, upper = self._totals.lower - spent.value, self._totals.upper - spent.value
        if stop == len(self._elapsed) - 1:
            return self._totals._replace(lower=lower, upper=upper)
        shares = [
            self._share(k, np.array([lower[k], upper[k]]), spent.error[k], start, stop)
            for k in range(len(lower))
        ]
        lower, upper = np.transpose([limits for limits, _ in shares])
        later = reduce(Blocks.with_more, (blocks for _, blocks in shares))
        return TotalLimits(self._totals.rows, lower, upper, np.full(len(lower), np.inf), later)

    def after(self, spent: Spent, steps: range, value: FloatArray, prices: FloatArray) -> Spent:
        """With the totals' values over these steps, at these prices."""
        expected = [
            np.interp(price, one.prices, one.sums[steps.start] - one.sums[steps.stop])
            for price, one in zip(prices.tolist(), self._forecasts, strict=True)
        ]
        return Spent(spent.value + value, spent.error + value - expected)

    @cached_property
    def _forecasts(self) -> list[Forecast]:
        return forecasts(*self._inputs)

    def _share(
        self, k: int, left: FloatArray, error: float, start: int, stop: int
    ) -> tuple[FloatArray, Blocks]:
        """From what is left of total k's two limits: the window's own, and its blocks."""
        (prices, sums, reach), cost = self._forecasts[k], self._totals.cost[k]
        past, seen, whole = self._elapsed[[start, stop, -1]]
        drift = error / past if start else 0.0
        parts = np.array([sums[start] - sums[stop], sums[stop]])
        # An error in some steps is no reason to expect of others what no price was forecast to get.
        is_bounded = np.isfinite(left) & np.isfinite(reach[start])
        most, least = np.where(is_bounded, parts[:, [0, -1]], [np.inf, -np.inf]).T[..., None]
        own, later = (parts + drift * np.diff([[past], [seen], [whole]], axis=0)).clip(least, most)
        rest = own + later
        loosest = left - reach[stop, ::-1]
        unpriced = rest[prices.searchsorted(0.0)]
        asked = (unpriced - np.clip(unpriced, *left)) * (seen - past) / (whole - past)
        limits, blocks = left - _MARGIN * asked * (cost == np.inf), Blocks()
        for side in np.flatnonzero(np.isfinite(left)).tolist():
            limit, sign = limits[side], 2 * side - 1
            # The later steps' share is their forecast at the price that meets the limit. What no
            # price can meet is shared by the hours.
            met = np.clip(limit, rest[-1], rest[0])
            theirs = np.interp(met, rest[::-1], later[::-1])
            theirs += (limit - met) * (whole - seen) / (whole - past)
            # At another price they would give or take some of it. That forecast is trusted only
            # as far as the horizon has been seen.
            ladder = np.flatnonzero(sign * prices >= 0)[::sign]
            edges = limit - theirs + (past + seen) / 2 / whole * (theirs - later[ladder])
            edges = sign * np.append(edges.clip(*loosest), loosest[side])
            slopes = abs(prices[ladder] + prices[np.append(ladder[1:], ladder[-1])]) / 2
            if cost < np.inf:
                edges, slopes = np.append(edges, np.inf), np.append(slopes.clip(max=cost), cost)
            more = _blocks(k, sign, edges, slopes, sign * (limit - theirs))
            limits[side], blocks = sign * edges[0], blocks.with_more(more)
        return limits - blocks.sign @ blocks.lo, blocks


def _blocks(k: int, sign: int, edges: FloatArray, slopes: FloatArray, share: float) -> Blocks:
    """Between these rising edges. All are 0 at the share, so that they add little to the cost."""
    narrowest = _NARROWEST * abs(edges[np.isfinite(edges)]).max()
    kept = np.flatnonzero(edges[1:] > edges[:-1] + narrowest)
    slopes, first = np.unique(slopes[kept], return_index=True)
    lo = edges[kept[first]]
    hi = np.append(lo[1:], edges[kept[-1:] + 1])
    zero = np.clip(share, lo, hi)
    return Blocks(np.full(len(lo), k), np.full(len(lo), float(sign)), slopes, lo - zero, hi - zero)


def _limits(network: Network, study: Study) -> Iterator[tuple[slice, Scenarios]]:
    for start in range(0, study.size, _STEPS_AT_ONCE):
        stop = min(start + _STEPS_AT_ONCE, study.size)
        yield slice(start, stop), expand(network, study.only(*UNIT_LIMITS).part(start, stop))
