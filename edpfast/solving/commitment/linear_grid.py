"""The grid with its angles eliminated by shift factors, and each loss as its tangent.

With weights w on the buses' balances, a row's true activity is its linear one less

    Σ (w_start + w_end)·g·(δ − δ*)²/2,

where δ* is the tangent's point. A bound must add the least that this can be at the rows' prices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.algebra.block import Pattern
from ...kernels.commitment.shift_factors import power_flow, shift_factors
from ...kernels.model.problem import Problem
from ...kernels.security import laplacian
from ...network.links import Incidence
from ...network.side_rows import Entries
from ..lagrangian.master_problem import Row
from .model import Model

_MOST_HALVINGS = 8
_NEGLIGIBLE = 1e-13  # a shift factor


class GridTerms(NamedTuple):
    """What a row takes from the grid: terms in the angles, or an island's balance."""

    own: Row  # its other terms
    step: int
    angles: Entries = Entries()
    island: int | None = None


class _Tangent(NamedTuple):
    step: int
    curvature: FloatArray  # by line: (w_start + w_end)·g/2
    at: FloatArray


class LinearGrid:
    def __init__(self, model: Model) -> None:
        self._problems, self._pattern = model.steps.problems, model.steps.network.pattern
        self._injections, own = model.injections, model.pieces.shape[1]
        self._load = np.array([one.load for one in self._problems])
        self._lines = lines = self._problems[0].lines
        self._g = np.array([one.lines.g for one in self._problems])
        self.has_losses = bool(self._g.any())
        self.at = np.zeros(self._g.shape)  # δ*, by step and line
        limits = np.array([(one.lo[own:], one.hi[own:]) for one in self._problems])
        self.lo, self.hi = limits.transpose(1, 0, 2)  # of scale·δ
        self._factors = _factors(self._pattern, self._problems)
        cells = [t * self._load.shape[1] + one.bus for t, one in enumerate(self._injections)]
        self._all = Incidence._make(map(np.concatenate, zip(*self._injections, strict=True)))
        self._cells = np.concatenate(cells)
        self._angles, self._scratch = np.zeros(self._load.shape), np.empty(self._load.shape[1])
        self._tangents, self._settled = dict[Row, _Tangent](), True
        reach = np.array([self.lo, self.hi]) / lines.scale
        self._reach = np.clip(reach, -(most := self._most_delta(model)), most)

    def write(self, row: Row, terms: GridTerms, at: FloatArray | None = None) -> Row:
        """Fill in the row, for the tangents at these δ, or else at the grid's own."""
        own, t, angles, island = terms
        problem, at = self._problems[t], self.at[t] if at is None else at
        lines, work = problem.lines, np.zeros((3, len(problem.load)))
        work[0] = problem.island == island
        wanted = np.bincount(angles.column, angles.value, len(problem.load)).astype(float)
        self._settled &= shift_factors(self._pattern, self._factors[t], lines, at, wanted, work)
        weights, (quantities, bus, gain) = work[1], self._injections[t]
        start, end = weights.take(lines.start), weights.take(lines.end)
        curvature = 0.5 * (start + end) * lines.g
        # The flows that the tangents give with all angles 0.
        flat = (end - start) @ (lines.b * lines.shift) - curvature @ (at * (at + 2 * lines.shift))
        values = weights[bus] * gain
        kept = abs(values) > _NEGLIGIBLE
        row.quantities = np.concatenate((own.quantities, quantities[kept]))
        row.values = np.concatenate((own.values, values[kept]))
        row.rhs = own.rhs + weights @ problem.load + flat
        if self.has_losses:
            self._tangents[row] = _Tangent(t, curvature, at)
        return row

    def tamed(self, t: int, at: FloatArray) -> FloatArray:
        """These δ within the lines' limits, and scaled down until the shift factors settle."""
        at = np.asarray(np.clip(at, self._reach[0, t], self._reach[1, t]))
        lines = self._problems[t].lines
        work, no_terms = np.ones((3, self._load.shape[1])), np.zeros(self._load.shape[1])
        for _ in range(_MOST_HALVINGS):
            settles = shift_factors(self._pattern, self._factors[t], lines, at, no_terms, work)
            if settles and work[1].min() > 0:
                return at
            at = at / 2
        return np.zeros(len(at))

    def angles(self, quantities: FloatArray) -> FloatArray:
        """By step and bus."""
        power = quantities[self._all.unit] * self._all.gain
        net = (
            np.bincount(self._cells, power, self._load.size).reshape(self._load.shape) - self._load
        )
        for t, (problem, factor) in enumerate(zip(self._problems, self._factors, strict=True)):
            work = net[t], self._angles[t], self._scratch
            power_flow(self._pattern, factor, problem.lines, self.at[t], *work)
        return self._angles

    def deltas(self, angles: FloatArray) -> FloatArray:
        """By step and line."""
        lines = self._lines
        return angles.take(lines.start, axis=1) - angles.take(lines.end, axis=1) - lines.shift

    def missed_losses(self, deltas: FloatArray) -> FloatArray:
        """By step and line: by how much the tangents understate the losses."""
        return self._g * (deltas - self.at) ** 2

    def doubt(self, prices: dict[Row, float]) -> float:
        """What a bound at these prices must give up to hold for the true losses."""
        if not self.has_losses:
            return 0.0
        if not self._settled:
            return np.inf
        # By step and line: a·d² − 2·b·d + c, where d is δ less the grid's own δ*.
        a, b, c = (np.zeros(self.at.shape) for _ in range(3))
        ends = self._reach - self.at
        for row, price in prices.items():
            if tangent := self._tangents.get(row):
                t, weight = tangent.step, price * tangent.curvature
                a[t] += weight
                if (apart := tangent.at - self.at[t]).any():
                    b[t] += weight * apart
                    c[t] += weight * apart**2
        with np.errstate(all="ignore"):
            d = np.array([*ends, np.clip(np.where(a > 0, b / a, 0.0), *ends)])
            least = np.where((a == 0) & (b == 0), 0.0, (a * d - 2 * b) * d).min(axis=0) + c
        return max(-float(np.nan_to_num(least, nan=-np.inf).sum()), 0.0)

    def _most_delta(self, model: Model) -> FloatArray:
        """No line can lose more than the units can make beyond the load."""
        if (self._g < 0).any():
            return np.full(self._g.shape, np.inf)
        ends = np.zeros((2, model.size))
        ends[:, model.schedules.size :] = model.variables[1:]
        ends[:, model.schedules[:, 0]] = model.fleet.pmin.clip(max=0), model.fleet.pmax.clip(0)
        most = [(ends[:, one.unit] * one.gain).max(axis=0).sum() for one in self._injections]
        spare = np.maximum(most - self._load.sum(axis=1), 1e-300)
        with np.errstate(divide="ignore"):
            return np.asarray(np.sqrt(spare[:, None] / self._g))


def _factors(pattern: Pattern, problems: list[Problem]) -> list[FloatArray]:
    """By step. Steps with the same lines share one."""
    factors, keys = {}, [one.lines.b.tobytes() + one.lines.g.tobytes() for one in problems]
    for key, problem in dict(zip(keys, problems, strict=True)).items():
        factor = factors[key] = np.zeros(len(pattern.row))
        laplacian.eliminate(pattern, problem.lines, np.zeros((len(factor), 4)), factor)
    return [factors[key] for key in keys]
