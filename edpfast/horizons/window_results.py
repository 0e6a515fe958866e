"""From a window's answer to results by step, in the user's rows and units."""

from __future__ import annotations

from collections.abc import Container, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..core.active_set import no_log
from ..dispatch import Dispatch
from ..kernels.horizon.stacking import read_steps
from ..kernels.model.problem import AT_MAX, AT_MIN, PRICE, Problem
from ..kernels.model.scenario import Scenarios
from ..kernels.results import readout
from ..kernels.results.readout import Totals
from ..results.arrays import BY_STORE, COMMITMENT_ARRAYS, TOTAL_ARRAYS
from ..results.chunk import Optimality, ResultChunk
from ..results.quantities import Quantities
from ..solving.horizon.intertemporal_rows import IntertemporalRows
from ..solving.horizon.window_solver import WindowSolution
from ..solving.shedding import with_extra_units
from .initial_conditions import InitialConditions
from .window_gradient import LinearisedWindow


class ScheduleChunk(NamedTuple):
    """The results of consecutive steps, NaN where a window failed."""

    start: int  # of its steps, in the horizon
    hours: FloatArray
    common: ResultChunk  # what a study has too
    arrays: dict[str, FloatArray]  # those of its horizon's `own_arrays`
    initial: Sequence[InitialConditions] = ()  # by window

    def with_proof(self, gap: float, bound: float) -> ScheduleChunk:
        """With what the search of its window has proven. `bound` is NaN if there are others."""
        proof = Optimality(np.full(len(self.hours), gap), bound)
        return self._replace(common=self.common._replace(optimality=proof))

    def as_chunk(self, named: Container[str] = ()) -> ResultChunk:
        """For files and pictures: with the arrays of any stores, totals and commitment."""
        kept = {k for k, v in self.arrays.items() if (v.shape[1] if k in BY_STORE else k in named)}
        own = {
            name: array
            for name, array in self.arrays.items()
            if name in (*kept, *TOTAL_ARRAYS, *COMMITMENT_ARRAYS)
        }
        return self.common._replace(arrays=self.common.arrays | own, hours=self.hours)


class Proof(NamedTuple):
    """What the search for a window's commitment, or its outputs, has shown."""

    bound: float  # $
    gap: float
    caveat: str  # a sentence if the time ran out, or ""


class WindowResults:
    """All the steps of a window, with those of the lookahead."""

    def __init__(self, solution: WindowSolution, proof: Proof | None = None) -> None:
        self._window, self._answer, self.proof = solution.window, solution.answer, proof
        self.at_raised_level, self._solution = self._answer.at_raised_level, solution
        self._steps, self._intertemporal = self._window.periods, self._window.intertemporal

    @property
    def intertemporal(self) -> IntertemporalRows:
        return self._intertemporal

    @cached_property
    def arrays(self) -> dict[str, FloatArray]:
        window, rows, mw = self._window, self._intertemporal, self._steps.network.grid.base_mva
        data, weights, nodes = rows.data, rows.weights[:, None], len(window.problem.load)
        p = self._answer.x[2 * nodes :][: len(window.problem.units.bus)] * mw
        stores, first = p[window.store_units], len(window.stack.uncoupled.bus)
        charging, discharge = stores[:, : len(data.storage)], stores[:, len(data.storage) :]
        levels, spills = np.split(p[first:], [rows.sizes["stores"]])
        stored = levels.reshape(discharge.shape) * data.hours.max()
        spill = np.maximum(data.inflow - rows.split(p[window.first_value :])[1], 0.0)
        spill[rows.priced_spills] = spills[: rows.priced_spills.sum()]
        prices = window.row_prices(self._answer)
        ramps, water, budgets = rows.split(np.where(abs(prices) > self._noise, prices, 0.0))
        held = window.reserve_ramp_prices(self._answer)
        up, down = np.where(held > self._noise, held, 0.0)
        return {
            "charge": 0.0 - charging,
            "discharge": discharge,
            "stored": stored.clip(data.levels[:, 0], data.levels[:, 1]),
            "spill": spill,
            "mu_stored": water / weights,
            "mu_ramp_up": (np.maximum(ramps, 0.0) + up) / weights,
            "mu_ramp_down": (np.maximum(0.0 - ramps, 0.0) + down) / weights,
            "mu_energy_max": np.tile(np.maximum(budgets, 0.0), (len(weights), 1)),
            "mu_energy_min": np.tile(np.maximum(0.0 - budgets, 0.0), (len(weights), 1)),
        }

    def totals(self, count: int) -> tuple[FloatArray, FloatArray]:
        """By total: its sum over the first steps, and its price, which a lower limit makes < 0."""
        window, rows = self._window, self._intertemporal
        sums = (
            rows.data.hours[:count]
            @ self.by_step("constraint_value", count)[:, rows.data.totals.rows]
        )
        return sums, window.total_multipliers(self._answer)[0] / rows.totals.size

    @cached_property
    def charges(self) -> FloatArray:
        """By step and unit, in $/MWh: what ramps and budgets charge for a MW more of output."""
        hours, arrays = self._intertemporal.data.hours[:, None], self.arrays
        ramps = arrays["mu_ramp_up"] - arrays["mu_ramp_down"]
        budgets = arrays["mu_energy_max"] - arrays["mu_energy_min"]
        charges = ramps + budgets * self._intertemporal.on
        charges[:-1] -= ramps[1:] * hours[1:] / hours[:-1]
        return charges

    @cached_property
    def steps(self) -> list[StepQuantities]:
        solution = WindowSolution(self._window, self._answer)
        costs = self._stores_cost
        return [StepQuantities(solution, t, self.charges[t], cost) for t, cost in enumerate(costs)]

    @property
    def _stores_cost(self) -> FloatArray:
        """By step, in $/h."""
        stores, arrays = self._intertemporal.data.storage, self.arrays
        return arrays["discharge"] @ stores.cost + arrays["spill"] @ stores.spill_cost

    @cached_property
    def linearised(self) -> LinearisedWindow:
        return LinearisedWindow(self._solution, self.steps)

    def fill(self, chunk: ScheduleChunk) -> None:
        """With the window's first steps."""
        for name, array in chunk.arrays.items():
            count = len(array)
            array[:] = (
                self.by_step(name, count) if name in TOTAL_ARRAYS else self.arrays[name][:count]
            )
        chunk.common.totals[:] = self.by_step("totals", len(chunk.hours))
        for name, array in chunk.common.arrays.items():
            array[:] = self.by_step(name, len(array))
        if (binding := chunk.common.binding) is not None:
            for t in range(len(binding)):
                binding[t] = self.steps[t]._row_results.binding_outages()

    def left_behind(self, count: int) -> list[int]:
        """In the first steps: the branches with a new rating whose emergency rating binds."""
        secured = (t for t in range(count) if len(self._window.steps[t].pairs.branch))
        return [row for t in secured for row in self.steps[t]._row_results.left_behind()]

    def by_step(self, name: str, count: int) -> FloatArray:
        """For the first steps: their totals, or an array of a `Dispatch`."""
        if self._window.is_plain and name in self._at_once:
            return self._at_once[name][:count]
        if name == "marginal_emissions":
            return self.linearised.marginal_emissions()[:count]
        return np.array([getattr(step, name) for step in self.steps[:count]])

    def in_step(self, name: str, t: int) -> FloatArray:
        """An array of a `Dispatch`."""
        if self._window.is_plain and name in self._at_once:
            return np.asarray(self._at_once[name][t])
        return np.asarray(getattr(self.steps[t], name))

    @cached_property
    def _at_once(self) -> dict[str, FloatArray]:
        """What every schedule needs, for a plain window."""
        network, stack, x = self._steps.network, self._window.stack, self._answer.x
        grid, one, count = network.grid, network.blank_problem(), len(stack.weights)
        nodes, outputs = x[: 2 * stack.starts.nodes[-1]], x[2 * len(stack.problem.load) :]
        answer = (
            nodes.reshape(count, -1),
            outputs[: stack.starts.units[-1]].reshape(count, -1),
            self._answer.problem.typical[PRICE] / stack.weights,
        )
        totals, p = np.empty((count, len(Totals._fields))), np.empty((count, len(network.case.gen)))
        own = np.empty(2 * len(one.load) + len(one.lo))
        read_steps(grid, self._steps.series, one, own, answer, totals, p)
        totals[:, 0] += self._stores_cost
        rank = (stack.starts.nodes[:-1, None] + grid.rank).astype(np.uint32)
        lmp, scratch = np.empty(rank.shape), np.empty(len(stack.problem.load))
        typical = self._answer.problem.typical
        uncoupled = stack.problem._replace(units=stack.uncoupled, typical=typical)
        readout.prices(grid._replace(rank=rank.ravel()), uncoupled, x, scratch, lmp.ravel())
        return {"totals": totals, "p": p, "lmp": lmp / stack.weights[:, None]}

    def dispatch(self, t: int) -> Dispatch:
        """The hour that step t amounts to, with the same outputs and prices.

        The stores are part of its load. A ramp or a budget that binds is its unit's limit.
        """
        step, network, stores = self.steps[t], self._steps.network, self._intertemporal.data.storage
        scenario = self._with_binding_limits(t)
        drawn = self.arrays["charge"][t] - self.arrays["discharge"][t]
        load = scenario.load + np.bincount(stores.bus, drawn, len(network.case.bus))
        scenario = scenario._replace(load=load)
        hour, own, problem = network.problem(scenario), len(network.grid.units.bus), step._problem
        lo, hi = problem.lo.copy(), problem.hi.copy()
        lo[:own], hi[:own] = hour.lo[:own], hour.hi[:own]
        side, p = step._side.copy(), step._outputs
        moved = (lo != problem.lo)[:own] | (hi != problem.hi)[:own]
        side[:own][moved] = np.where(hi[:own] - p <= p - lo[:own], AT_MAX, AT_MIN)[moved]
        answer = self._answer._replace(
            problem=problem._replace(load=hour.load, lo=lo, hi=hi),
            x=step._x,
            side=side,
            outcome=self._answer.outcome._replace(rounds=0),
            log=no_log(len(side)),
            row_values=step._row_values,
            pairs=step._pairs,
        )
        dispatch = Dispatch(network, scenario, answer, step.totals, self._steps.options)
        dispatch._scheduled = True
        return dispatch

    def _with_binding_limits(self, t: int) -> Scenarios:
        scenario, charges, p = self._steps.scenarios[t], self.charges[t], self.steps[t].p
        binds = abs(charges) > 10 * self._noise
        return scenario._replace(
            pmin=np.where(binds & (charges < 0), p, scenario.pmin),
            pmax=np.where(binds & (charges > 0), p, scenario.pmax),
        )

    @property
    def _noise(self) -> float:
        """A price in $/MWh that the tolerance cannot tell from 0."""
        steps = self._steps
        return float(steps.options.tol * self._window.level / steps.network.grid.base_mva)


class StepQuantities(Quantities):
    """Its problem and its point leave out the stores, which a `Dispatch` has no rows for."""

    def __init__(
        self, solution: WindowSolution, t: int, charges: FloatArray, stores_cost: float
    ) -> None:
        window, steps = solution.window, solution.window.periods
        problem, x, side, row_values = window.point(t, solution.answer)
        self._stores, self._charges = window.intertemporal.store_units, charges
        totals = readout.totals(steps.network.grid, problem, x)
        costs = [family.variables.cost for family in window.steps[t].rows.values()]
        paid = float(np.concatenate(costs) @ row_values.variables) if costs else 0.0
        self.totals: Totals = totals._replace(cost=totals.cost + paid + float(stores_cost))
        pairs = window.steps[t].pairs
        super().__init__(steps.network, steps.scenarios[t], problem, x, side, row_values, pairs)
        if steps.capacity is None and not window.is_plain:  # it would make the same rows again
            self._row_results.rows = window.steps[t].rows

    @property
    def constraint_value(self) -> FloatArray:
        return self._row_results.constraint_values()

    @property
    def _suppliers(self) -> Problem:
        level = self._problem.typical[PRICE]
        stores = self._stores._replace(cost=self._stores.cost / level)
        return with_extra_units(self._problem, level, stores)

    @property
    def _output_price(self) -> FloatArray:
        charges: FloatArray = super()._output_price + self._charges[self._network.grid.pieces.owner]
        return charges
