"""What the fleet's schedules emit beyond the first slopes of their curves, for a cap's row.

A unit emits its e0 only while it runs. A curve that bends is the highest of its segments' lines,
so a variable holds its excess over the first, and rows keep that above each of the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import OUTPUT, STATUS
from ...network.side_rows import priced
from ..lagrangian.master_problem import Row
from .model import Model


class FleetEmissions:
    def __init__(self, model: Model) -> None:
        self._model, network = model, model.steps.network
        curves, self._mw = network.emissions, network.grid.base_mva
        self._units = model.units[model.units < len(network.case.gen)]
        self._e0 = curves.terms[2, curves.first[self._units]]
        # By segment after its unit's first: the unit's place in the fleet, and the line's excess.
        later = np.flatnonzero((curves.lo > -np.inf) & np.isin(curves.owner, self._units))
        self._place = np.searchsorted(self._units, curves.owner[later])
        lines = curves.terms[1:, later] - curves.terms[1:, curves.first[curves.owner[later]]]
        self._lines = np.array([np.ones(len(later)), -lines[0], -lines[1] / self._mw])
        bent, self._variable = np.unique(self._place, return_inverse=True)
        self._excess = np.array([model.add(priced(np.zeros(len(bent)))) for _ in model.each])
        self._known = dict[tuple[int, int], Row]()

    def added_to(self, row: Row, t: int, weight: float) -> Row:
        """Step t's row has `weight` on a t/h, and holds the e0 of every unit that may run."""
        emits = np.flatnonzero(self._e0)
        e0, excess = weight * self._e0[emits], self._excess[t]
        may_run = self._model.steps.scenarios[t].unit_on[0, self._units[emits]]
        quantities = row.quantities, self._model.schedules[emits, STATUS, t], excess
        values = row.values, e0, np.full(len(excess), weight * self._mw)
        rhs = row.rhs + e0 @ may_run
        return replace(row, quantities=np.hstack(quantities), values=np.hstack(values), rhs=rhs)

    def violated(self, quantities: FloatArray, tolerance: float) -> Iterator[Row]:
        output, status = (self._model.schedules[self._place, k].T for k in (OUTPUT, STATUS))
        named = np.stack((self._excess[:, self._variable], output, status), axis=-1)
        slack = (quantities[named] * self._lines.T).sum(axis=-1)
        for t, k in np.argwhere(slack < -tolerance).tolist():
            row = Row(named[t, k], self._lines[:, k].copy(), 0.0, floor=0.0)
            yield self._known.setdefault((t, k), row)
