"""Consecutive steps as one problem, with its back end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...core.backend import Backend
from ...core.interior import AGGRESSIVE
from ...inputs.study import scenario_at
from ...kernels.horizon.stacking import Starts, place, stack_steps
from ...kernels.model.problem import FREE, POWER, PRICE, Problem, Sides, Vector
from ...kernels.model.scenario import Scenarios
from ...network.augmented import NO_ROWS, AugmentedProblem, RowValues
from ...network.constraints.families import LatestFamilies
from ...network.network import Network
from ...network.requirements import NO_PAIRS, ContingencyPairs
from ...network.side_rows import SideRows, stacked
from ...options import Options
from ..attempt import Answer, SolveContext, retry
from ..policy import shed_price
from ..shedding import (
    ShedLimits,
    at_any_bus,
    at_level,
    forced_power,
    shed_limits,
    unlimited_at,
    with_shedding,
)
from .direct_backend import MOST_NODES, DirectBackend
from .intertemporal_rows import IntertemporalRows
from .reserve_ramps import Places
from .schur_backend import is_large, new_schur_backend
from .stacking import new_stacked_problem, stack, starts_of
from .team import Team


@dataclass(eq=False)
class WindowInputs:
    """The data of a window's steps, before shedding and contingency rows are added."""

    network: Network
    options: Options
    series: Scenarios
    intertemporal: IntertemporalRows
    labels: Any
    team: Team = field(default_factory=Team)
    # By step and unit: the MW that output and reserve share, where a start or a stop lowers pmax.
    capacity: FloatArray | None = None

    @property
    def is_plain(self) -> bool:
        """Whether each step is its scenario's problem, with no side rows."""
        return not self.network.has_side_rows

    @cached_property
    def scenarios(self) -> list[Scenarios]:
        return [scenario_at(self.series, t) for t in range(len(self.labels))]

    @cached_property
    def problems(self) -> list[Problem]:
        return [self.network.problem(one) for one in self.scenarios]


class Step(NamedTuple):
    """One step of a window. Its units are its pieces, and then any for shedding."""

    problem: Problem
    augmented: Problem  # with its rows
    rows: dict[str, SideRows]  # its own, by family
    pairs: ContingencyPairs
    augmentation: AugmentedProblem | None  # if it has rows
    hidden: int = 0  # further rows and as many variables, for the next step's reserve ramps


class Window:
    """`anywhere` is None for no shedding, and else as in `shed_limits`."""

    def __init__(
        self,
        steps: WindowInputs,
        pairs: Sequence[ContingencyPairs] = (),
        anywhere: bool | None = None,
    ) -> None:
        self.periods, self.intertemporal, self._options = steps, steps.intertemporal, steps.options
        self.pairs, self._anywhere, self._families = pairs, anywhere, LatestFamilies(steps.network)
        network, count, stores = steps.network, len(steps.labels), self.intertemporal.store_units
        # Whether each step is its scenario's problem and no more. Kernels then take all at once.
        self.is_plain = anywhere is None and steps.is_plain
        if self.is_plain:
            parts, buses = [(network.blank_problem(), network.pattern)], stores.bus[None]
        else:
            parts = [(s.augmented, (s.augmentation or network).pattern) for s in self.steps]
            bus = stores.bus
            ranks = [s.augmentation.rank[bus] if s.augmentation else bus for s in self.steps]
            buses = np.array(ranks, np.uint32)
        starts = starts_of(parts, count // len(parts))
        self._pieces = starts.units[:-1]
        first = starts.units[-1] + len(stores.bus) * np.arange(count)
        self.store_units: IndexArray = first[:, None] + np.arange(len(stores.bus))  # by step
        self.places = self._find_places(starts) if network.zones else []
        self._total_nodes, values = self._find_totals(starts)
        rows = self.intertemporal.rows(self._pieces, first, self.places, values)
        placed = new_stacked_problem(starts, self.store_units.size, rows)
        if self.is_plain:
            stack_steps(network.grid, network.pattern, steps.series, parts[0][0], placed)
        else:
            for t, (problem, pattern) in enumerate(parts):
                place(problem, pattern, t, placed)
        stores = stores._replace(bus=starts.nodes[:-1, None] + buses)
        self.stack = stack(placed, self.intertemporal.weights, stores, rows)
        self.problem, self.first_row = self.stack.problem, int(starts.nodes[-1])
        self.first_value = len(self.problem.units.bus) - len(
            rows.lo
        )  # the unit of that row's value
        self.level = float(self.problem.typical[PRICE])

    @cached_property
    def steps(self) -> list[Step]:
        periods, anywhere, steps = self.periods, self._anywhere, list[Step]()
        problems = periods.problems if anywhere is None else with_shedding_units(periods, anywhere)
        for t, one in enumerate(problems):
            steps.append(self._step(t, one, steps[-1].augmentation if t else None))
        return steps

    @property
    def context(self) -> SolveContext:
        """Recovery relaxes any hard totals; else the buses' balances; else the steps' rows too."""
        relaxations = list[ShedLimits]((forced_power, at_any_bus))
        if not self.is_plain and any(step.rows for step in self.steps):
            rows, totals = self.intertemporal, np.zeros(len(self.problem.load), bool)
            totals[self.first_row :][rows.slices["totals"]] = rows.totals.is_hard
            nodes = totals | (np.arange(len(totals)) < self.first_row)
            nodes[self._total_nodes] = False
            if totals.any():
                relaxations.insert(0, lambda _: unlimited_at(totals))
            relaxations.append(lambda _: unlimited_at(nodes))
        # While the gap is wide, the active-set method cannot tell which ramps bind.
        own = self.stack.pattern, self._options, tuple(relaxations), self.new_backend
        return SolveContext(*own, early_finish=False)

    @property
    def is_large(self) -> bool:
        """Whether its own back end would spend next to no time in Python."""
        return self._options.backend == "block" and is_large(self.problem)

    def attempt(self, problem: Problem | None = None) -> Answer:
        """Of its own problem, or of one with other bounds."""
        return retry(problem or self.problem, self.context, [(self._options.backend, AGGRESSIVE)])

    def new_backend(self, name: str, problem: Problem, slots: int) -> Backend:
        if name != "block" and (name == self._options.backend or len(problem.load) <= MOST_NODES):
            return DirectBackend(name, problem, slots)
        chains = self.intertemporal.chains(self._pieces, self.first_row, self.first_value)
        error = 0.1 * self._options.tol * min(1.0, problem.typical[POWER])
        order = self.intertemporal.order()
        return new_schur_backend(
            self.stack, problem, chains, order, slots, error, self.periods.team
        )

    def point(self, t: int, answer: Answer) -> tuple[Problem, Vector, Sides, RowValues]:
        """Step t's problem at the answer's price level, and its part of the answer."""
        step, level = self.steps[t], answer.problem.typical[PRICE]
        problem = at_level(step.problem, level)
        x, side = self.stack.step(t, answer.x, answer.side)
        if step.augmentation is None:
            return problem, x, side, NO_ROWS
        x, side, values = step.augmentation.restrict(x, side, level)
        if len(totals := self._total_rows(step)):
            values.price[totals], values.row_side[totals] = self.total_multipliers(answer)
        return problem, x, side, RowValues._make(v[: len(v) - step.hidden] for v in values)

    def total_multipliers(self, answer: Answer) -> tuple[FloatArray, Sides]:
        """By total: its price in $ for a pu an hour, and the side that binds."""
        rows, count = self.intertemporal, len(self.periods.network.totals)
        prices, sides, own = np.zeros(count), np.full(count, FREE, np.int8), rows.slices["totals"]
        prices[rows.totals.limited] = self.row_prices(answer)[own]
        sides[rows.totals.limited] = answer.side[self.first_value :][own]
        return (sides != FREE) * prices * self.periods.network.grid.base_mva, sides

    def reserve_ramp_prices(self, answer: Answer) -> FloatArray:
        """By direction, step and unit, as in `row_prices`."""
        if not (ramps := self.intertemporal.reserve_ramps):
            return np.zeros((2, 1, 1))
        by_node = answer.x[1 : 2 * len(self.problem.load) : 2]
        prices = ramps.prices(self.places, by_node, by_node[-len(ramps.steps) :])
        return prices * float(answer.problem.typical[PRICE] / self.periods.network.grid.base_mva)

    def with_reserve_shared_out(self, answer: Answer) -> Answer:
        if not (ramps := self.intertemporal.reserve_ramps):
            return answer
        x, side, nodes = answer.x.copy(), answer.side.copy(), 2 * len(self.problem.load)
        by_node = x[1:nodes:2]
        ramps.share_out(self.places, x[nodes:], by_node, side, by_node[-len(ramps.steps) :])
        return answer._replace(x=x, side=side)

    def row_prices(self, answer: Answer) -> FloatArray:
        """By intertemporal row, in $/MWh for a longest step."""
        prices: FloatArray = answer.x[2 * self.first_row + 1 : 2 * len(self.problem.load) : 2]
        return prices * float(answer.problem.typical[PRICE] / self.periods.network.grid.base_mva)

    def peak_price(self, answer: Answer) -> float:
        """The largest |price| at a bus, in $/MWh."""
        nodes, n = self.stack.starts.nodes, self.first_row
        prices = np.where(self.problem.side_row[:n], 0.0, abs(answer.x[1 : 2 * n : 2]))
        peak = (np.maximum.reduceat(prices, nodes[:-1]) / self.intertemporal.weights).max()
        return float(peak * answer.problem.typical[PRICE] / self.periods.network.grid.base_mva)

    def _step(self, t: int, problem: Problem, augmentation: AugmentedProblem | None) -> Step:
        """It shares the augmentation of the step before, if that has the same sparsity."""
        network, pairs, rows = self.periods.network, self.pairs[t] if self.pairs else NO_PAIRS, {}
        if network.has_side_rows:
            scenario, capacity = self.periods.scenarios[t], self.periods.capacity
            headroom = None if capacity is None else capacity[t]
            rows = self._families.of(scenario, self.periods.problems[t], pairs, headroom)
        if not rows:
            return Step(problem, problem, rows, pairs, None)
        more = [ramps.step_rows(t)] if (ramps := self.intertemporal.reserve_ramps) else []
        together, hidden = stacked([*rows.values(), *more]), sum(len(one.lo) for one in more)
        if not (augmentation and augmentation.serves(problem, together)):
            augmentation = AugmentedProblem(problem, together)
        augmented = augmentation.augment(problem, together)
        return Step(problem, augmented, rows, pairs, augmentation, hidden)

    def _total_rows(self, step: Step) -> IndexArray:
        """Among the step's own, which have the constraints after any reserves."""
        reserves = step.rows.get("reserves")
        return self.periods.network.totals + (len(reserves.lo) if reserves else 0)

    def _find_totals(self, starts: Starts) -> IndexArray:
        """By step and total: the node of its row, and the unit that holds its value."""
        found = np.empty((2, len(starts.nodes) - 1, len(self.periods.network.totals)), np.intp)
        for t, step in enumerate(self.steps) if found.size else ():
            assert step.augmentation
            nodes, rows = step.augmentation.rank[len(step.problem.load) :], self._total_rows(step)
            found[:, t] = starts.nodes[t] + nodes[rows], starts.units[t + 1] - len(nodes) + rows
        return found

    def _find_places(self, starts: Starts) -> list[Places]:
        places = []
        for t, step in enumerate(self.steps):
            assert step.augmentation
            nodes = starts.nodes[t] + step.augmentation.rank[len(step.problem.load) :]
            variables = starts.units[t] + len(step.problem.units.bus)
            places.append(Places(variables, starts.units[t + 1] - len(nodes), nodes))
        return places


def with_shedding_units(steps: WindowInputs, anywhere: bool) -> list[Problem]:
    network, rows = steps.network, steps.intertemporal
    grid, price = network.grid, shed_price(network, steps.options)
    bus, makes = grid.rank[network.case._terminals.unit], rows.spillable - rows.pmin.clip(0.0)
    draws = np.minimum(rows.pmax, 0.0) - np.minimum(rows.reachable[1], 0.0)
    problems = []
    for t, problem in enumerate(steps.problems):
        drawn, injected = shed_limits(network, problem, anywhere)
        more = [np.bincount(bus, mw[t] / grid.base_mva, len(grid.rank)) for mw in (draws, makes)]
        problems.append(with_shedding(problem, price, (drawn + more[0], injected + more[1])))
    return problems
