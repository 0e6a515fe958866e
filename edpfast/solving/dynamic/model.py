"""A window's units as arrays by step, with two more for unserved load and spilled output."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...array_types import FloatArray
from ...errors import CaseError
from ...kernels.dynamic.paths import DynamicProblem, Trellis
from ...kernels.nonconvex.segments import Records, Segments
from ...network.cost_curves import nearest_points
from ..horizon.window import WindowInputs
from ..nonconvex.single_bus import CHECK_BASE, add_shedding, diagonal_bounds

SPARE = 2  # units
_ROUNDING = 1e-13  # of an output that the ramps reach


class Model:
    """Outputs are in MW, by step and unit. If it is `elastic`, only an imbalance costs: 1 $/MWh."""

    def __init__(self, steps: WindowInputs, elastic: bool = False) -> None:
        network, rows = steps.network, steps.intertemporal
        assert network.cost_curves
        self.steps, self.costs, self.is_elastic = steps, network.cost_curves, elastic
        self.shed_cost = 1.0 if elastic else steps.options.shed_cost
        self.hours, self.shape = np.array(rows.data.hours), (len(rows.on), rows.on.shape[1] + SPARE)
        self.load = np.array([one.load[0] for one in steps.problems]) * network.grid.base_mva
        self.losses = np.zeros((0, 0))  # Kron's matrix
        if (own := self.costs.losses) is not None:
            spare = [len(own) - 1] * SPARE
            self.losses = np.insert(np.insert(own, spare, 0.0, axis=0), spare, 0.0, axis=1)
        self.fleet = self._fleet(rows.pmin, rows.pmax)  # its units go by step, and then by unit

    @cached_property
    def problem(self) -> DynamicProblem:
        """Each unit keeps to the outputs that p0 and its ramps let it reach."""
        rows = self.steps.intertemporal
        low, high = np.sort(rows.reachable, axis=0)
        ends = low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)
        fleet = self._fleet(*np.clip(ends, rows.pmin, rows.pmax))
        up, down = np.full((2, *self.shape), np.inf)
        for limits, own in ((up, rows.up), (down, rows.down)):
            np.copyto(limits[:, :-SPARE], own, where=rows.ramped)
        return DynamicProblem(*fleet, up, down, self.hours, self.load, self.losses)

    @cached_property
    def limits(self) -> FloatArray:
        """The lowest and the highest outputs that can be reached."""
        segments, start = self.problem[:2]
        ends = segments["lo"][start[:-1]], segments["hi"][start[1:] - 1]
        return np.reshape(ends, (2, *self.shape))

    @cached_property
    def power(self) -> float:
        """A typical unit's MW."""
        sizes = abs(self.limits[:, :, :-SPARE]).max(axis=(0, 1))
        return float(sizes.mean()) or 1.0

    @cached_property
    def slopes(self) -> FloatArray:
        """In $/MWh, without the ripple: the lowest and the highest marginal costs."""
        segments, start = self.fleet
        ends = np.array(
            [2 * segments["c2"] * segments[end] + segments["c1"] for end in ("lo", "hi")]
        )
        slopes = (
            np.minimum.reduceat(ends.min(0), start[:-1]),
            np.maximum.reduceat(ends.max(0), start[:-1]),
        )
        return np.reshape(slopes, (2, *self.shape))

    @cached_property
    def price(self) -> float:
        """A typical marginal cost, in $/MWh."""
        sizes = abs(self.slopes[:, :, :-SPARE]).mean(axis=0)
        return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0

    @cached_property
    def loss_bends(self) -> tuple[FloatArray, FloatArray]:
        """By unit: diagonals that lie under and over the losses' quadratic part."""
        if not len(self.losses):
            return np.zeros(self.shape[1]), np.zeros(self.shape[1])
        return diagonal_bounds(self.losses[:-1, :-1])

    @property
    def noise(self) -> float:
        """The MW of an imbalance that count as none."""
        return self.steps.options.tol * min(self.steps.network.grid.base_mva, self.power)

    def points(self, p: FloatArray) -> Records:
        """The allowed ones that are nearest."""
        return nearest_points(self.fleet, np.arange(p.size), p.ravel()).reshape(p.shape)

    def step_costs(self, p: FloatArray) -> FloatArray:
        """In $."""
        return np.asarray(self.hours * self.points(p)["cost"].sum(axis=1))

    def cost(self, p: FloatArray) -> float:
        return float(self.step_costs(p).sum())

    def lost(self, p: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Kron's losses by step, and their slopes by step and unit."""
        if not len(self.losses):
            return np.zeros(len(p)), np.zeros(p.shape)
        terms = np.column_stack((p, np.ones(len(p))))
        half = terms @ self.losses
        return (half * terms).sum(axis=1), 2 * half[:, :-1]

    def shortfall(self, p: FloatArray) -> FloatArray:
        """By step: the MW of load and losses that these outputs leave."""
        return np.asarray(self.load + self.lost(p)[0] - p.sum(axis=1))

    def balanced(self, outputs: FloatArray) -> FloatArray:
        """The case's own units' outputs, with what they leave in the spare units."""
        p = np.pad(outputs, ((0, 0), (0, SPARE)))
        if self.shed_cost:
            short = self.shortfall(p)
            p[:, -2], p[:, -1] = np.maximum(short, 0.0), np.minimum(short, 0.0)
        return p

    def _fleet(self, pmin: FloatArray, pmax: FloatArray) -> Segments:
        fleets = []
        for t, scenario in enumerate(self.steps.scenarios):
            scenario = scenario._replace(pmin=pmin[[t]], pmax=pmax[[t]])
            segments, start = fleet = self.costs.fleet(scenario, spare=SPARE)
            start[-SPARE:] = start[-SPARE - 1] + 1 + np.arange(SPARE)
            if self.is_elastic:
                for term in ("c2", "c1", "c0", "e"):
                    segments[term] = 0.0
            if self.shed_cost and np.diff(start).all():
                drawn = abs(self.load[t]) - np.minimum(pmin[t], 0.0).sum()
                add_shedding(fleet, self.costs.losses, drawn, self.shed_cost)
            fleets.append(Segments(segments[: start[-1]], np.diff(start)))
        segments, counts = map(np.concatenate, zip(*fleets, strict=True))
        return Segments(segments.view(fleets[0].segments.dtype), np.append(0, counts.cumsum()))


def check_units(steps: WindowInputs) -> None:
    """The search needs finite limits, and losses that leave something of each further MW."""
    case, rows, costs = steps.network.case, steps.intertemporal, steps.network.cost_curves
    if (unbounded := np.isinf(rows.pmax - rows.pmin).any(axis=0)).any():
        need = "a horizon with non-convex costs or Kron's losses needs a finite pmin and pmax"
        raise case._error("gen", int(unbounded.argmax()), f"has an infinite limit, but {need}.")
    if costs and (losses := costs.losses) is not None:
        b = losses[:-1, :-1]
        steepest = 2 * (rows.pmax @ b.clip(min=0.0) + rows.pmin @ b.clip(max=0.0) + losses[-1, :-1])
        if (wasteful := (rows.on & (steepest >= 1)).any(axis=0)).any():
            raise CaseError(
                f"{case.name}: within the units' limits, Kron's losses can take all of a further "
                f"MW from {case._label('gen', int(wasteful.argmax()))}, which a horizon does not "
                f"allow. {CHECK_BASE}"
            )


def new_trellis(steps: int, states: int) -> Trellis:
    (x, y, value), before = np.empty((3, steps, states)), np.zeros((steps, states), np.int64)
    return Trellis(np.zeros(steps, np.int64), x, y, value, before, np.empty(states, np.int64))
