"""The best commitments so far, at their true costs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.model.problem import Flags
from .relaxation import Relaxation, Relaxed, Restriction

_LEAST_GAP = 2e-7
_MISJUDGED = 0.2  # the share of the gap by which the tangents may understate a cost
_LEAST_LOSS = 1e-7


class Verdict(NamedTuple):
    """What the horizon's solver says of a commitment, in $."""

    cost: float  # infinite if it found no dispatch
    bound: float  # no dispatch costs less
    angles: FloatArray | None = None  # by step and bus


Judge = Callable[[Flags], Verdict]


class Incumbents:
    """Without a `judge`, the relaxation's own cost of a commitment is its true one."""

    def __init__(self, relaxation: Relaxation, gap: float, judge: Judge | None) -> None:
        self._relaxation, self._model, self._judge = relaxation, relaxation.model, judge
        self.gap, self.cost = max(0.999 * gap, _LEAST_GAP), np.inf
        self.statuses = list[Flags]()  # by unit of the fleet and step; ever cheaper
        self._verdicts = dict[bytes, Verdict]()

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this has nothing to add."""
        if self.statuses:
            return self.cost - self.gap * self.size(self.cost)
        return np.inf if self._relaxation.is_elastic else 1.001 * abs(self._model.highest_cost) + 1

    def size(self, cost: float) -> float:
        """What a gap is a share of: at least a dollar."""
        return max(abs(cost), 1 / self._model.scale)

    def consider(self, relaxed: Relaxed, tolerance: float) -> bool:
        """Keep a whole commitment if it is the best. Returns whether that led to new rows."""
        status, cost = relaxed.status > 0.5, relaxed.cost
        if relaxed.bound >= self.cost - tolerance:
            return False
        if self._judge:
            return self._add_tangents(self.verdict(self._judge, status), relaxed)
        if cost - relaxed.bound > tolerance:
            fixed = Restriction(status.astype(np.int8))
            exact = self._relaxation.solve(fixed, relaxed.prices, tolerance / 4, self.cost, 0.01)
            cost = min(cost, exact.cost)
        self._keep(cost, status)
        return False

    def true_bound(self, status: Flags) -> float:
        if not self._judge:
            return -np.inf
        return self.verdict(self._judge, status).bound / self._model.scale

    def verdict(self, judge: Judge, status: Flags) -> Verdict:
        """It keeps the commitment if that is the best, and has angles only the first time."""
        if known := self._verdicts.get(key := np.packbits(status).tobytes()):
            return known
        verdict = judge(self._model.unit_on(status))
        self._verdicts[key] = verdict._replace(angles=None)
        self._keep(verdict.cost / self._model.scale, status)
        return verdict

    def _add_tangents(self, verdict: Verdict, relaxed: Relaxed) -> bool:
        """At the commitment's own flows, if the losses made it dearer or left it no dispatch."""
        coupling, cost = self._relaxation.coupling, verdict.cost / self._model.scale
        if not coupling.grid.has_losses:
            return False
        if cost == np.inf:
            angles, least = coupling.grid.angles(relaxed.quantities), _LEAST_LOSS
        else:
            allowed = _MISJUDGED * self.gap * self.size(cost)
            if verdict.angles is None or cost - relaxed.cost <= allowed:
                return False
            angles, least = verdict.angles, allowed / len(self._model.hours)
        cuts = coupling.loss_cuts(coupling.grid.deltas(angles), least, relaxed.prices)
        return self._relaxation.add(cuts)

    def _keep(self, cost: float, status: Flags) -> None:
        if cost < self.cost:
            self.cost = cost
            self.statuses.append(status)
