"""Gradients of a sum over a window's steps, each times its hours, by one solve for all of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..array_types import FloatArray
from ..inputs.weights import Weights
from ..kernels.model.problem import Sides, Vector
from ..network.constraints.linear import constraint_inputs
from ..results.adjoint import Adjoint, ByInput
from ..results.quantities import Quantities
from ..solving.horizon.window_solver import WindowSolution
from ..solving.linearisation import Derivatives, Linearisation, lifted


class LinearisedWindow:
    """The weights are by step, and all have the same weight on the cost."""

    def __init__(self, solution: WindowSolution, steps: Sequence[Quantities]) -> None:
        self._window, answer = solution.window, solution.optimum or solution.answer
        self._steps, self._hours = [*map(Adjoint, steps)], self._window.intertemporal.data.hours
        self._equations, self._size = Linearisation(*answer[:3], None), len(answer.x)
        self._entries = [*map(self._window.stack.entries, range(len(steps)))]

    def marginal_emissions(self) -> FloatArray:
        """By step and bus, per MWh."""
        weights = [step.on_emissions() for step in self._steps]
        by_step = zip(self._steps, self._by_step(self._derivatives(weights)), strict=True)
        by_load = np.array([step.by_load(one, cost=0.0) for step, one in by_step])
        return by_load / self._hours[:, None]

    def by_input(self, weights: Sequence[Weights], pmax: FloatArray) -> ByInput:
        """`pmax` is the call's. Where a start or a stop lowers it, it has no effect."""
        window, whole = self._window, self._derivatives(weights)
        spills = np.asarray(window.intertemporal.ramped.any(axis=0))
        rows = [
            step.by_input(one, weights[0].cost * hours, spills)
            for step, one, hours in zip(self._steps, self._by_step(whole), self._hours, strict=True)
        ]
        by_input = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        by_limit = whole.limits[2 * len(window.problem.load) :]
        if ramps := window.intertemporal.reserve_ramps:
            up, down = ramps.through_reach(window.places, by_limit)
            by_input["pmax"] += up
            by_input["pmin"] += down
        if window.intertemporal.sizes["totals"]:
            by_total = self._by_totals(by_limit, whole.side)
            by_input["bound"] += np.outer(self._hours / self._hours.sum(), by_total)
        capacity = pmax if window.periods.capacity is None else window.periods.capacity
        by_input["pmax"] *= window.periods.series.pmax == pmax
        by_input["pmax"] += by_input.pop("capacity") * (capacity == pmax)
        return by_input

    def _by_totals(self, by_limit: Vector, side: Sides) -> FloatArray:
        """By constraint: the derivative by the one bound that its total has for all steps."""
        rows, network = self._window.intertemporal, self._window.periods.network
        assert network.constraints
        first = self._window.first_value
        count, limited = len(network.case._constraints), network.totals[rows.totals.limited]
        by_row, row_side, by_bound = np.zeros(count), np.zeros(count, np.int8), np.zeros(count)
        by_row[limited] = by_limit[first:][rows.slices["totals"]] / self._hours.max()
        row_side[limited] = side[first:][rows.slices["totals"]]
        for one in constraint_inputs(network.constraints):
            one.add(by_row, row_side, by_bound)
        return by_bound

    def _derivatives(self, weights: Sequence[Weights]) -> Derivatives:
        """Of the stacked problem, which multiplies a step's costs and prices by its weight."""
        window, f = self._window, np.zeros(self._size)
        for t, (step, own) in enumerate(zip(self._steps, window.steps, strict=True)):
            by_x = step.on_unknowns(weights[t].times(self._hours[t]))
            by_x[1 : 2 * len(own.problem.load) : 2] /= window.stack.weights[t]
            f[self._entries[t]] = lifted(own.augmentation, by_x)
        return self._equations.derivatives(f, weights[0].cost * self._hours.max())

    def _by_step(self, whole: Derivatives) -> Iterator[Derivatives]:
        stack = self._window.stack
        for t, (at, own) in enumerate(zip(self._entries, self._window.steps, strict=True)):
            elements = at[2 * len(own.augmented.load) :] - 2 * len(stack.problem.load)
            costs = whole.costs[slice(*stack.starts.units[t : t + 2])] * stack.weights[t]
            step = Derivatives(whole.limits[at], whole.side[elements], costs)
            yield step.restricted(own.augmentation)
