"""A run of steps as one problem, and the means to solve it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..case import Rows, Table
from ..core.backend import Backend
from ..core.interior import BOLD, CAUTIOUS
from ..kernels.model.problem import POWER, PRICE, Problem, Sides, Vector
from ..kernels.model.scenario import Scenarios
from ..network.build import Network
from ..network.extension import NO_ROWS, Extension, RowValues
from ..network.security.families import families
from ..network.security.outages import NO_PAIRS, Pairs
from ..network.side_rows import SideRows, stacked
from ..options import Options
from ..solving.attempt import Answer, Means, persist
from ..solving.shedding import at_level, forced_power, usual_room, with_shedding, with_units_for
from .stacking import stack, starts_of
from .stepwise import Stepwise
from .tying import Tying
from .whole import MOST_NODES, Whole


class Steps(NamedTuple):
    """What a window is made from, whatever it sheds and whichever outages it watches."""

    network: Network
    options: Options
    scenarios: list[Scenarios]
    problems: list[Problem]
    tying: Tying
    labels: Any  # by step


class Step(NamedTuple):
    """One step of a window. Its units are its pieces, any for shedding, and then the stores'."""

    problem: Problem
    rows: dict[str, SideRows]  # its own, by family
    pairs: Pairs
    extension: Extension | None  # if it has rows


class Window:
    """`anywhere` is None for no shedding, and else as in `with_shedding`."""

    def __init__(
        self, steps: Steps, pairs: Sequence[Pairs] = (), anywhere: bool | None = None
    ) -> None:
        self.inputs, self.tying, self._options = steps, steps.tying, steps.options
        self.steps: list[Step] = []
        problems = steps.problems if anywhere is None else _shedding(steps, anywhere)
        self.plain = problems  # without the stores
        levels = sorted(problem.typical[PRICE] for problem in problems)
        self.level = levels[len(levels) // 2]
        stores, wholes = self.tying.store_units(self.level), []
        for t, problem in enumerate(problems):
            problem = with_units_for(problem, self.level, stores)
            wholes.append(self._add(t, problem, pairs[t] if pairs else NO_PAIRS))
        self._pieces = starts_of(wholes).units[:-1]
        first = self._pieces + np.array([len(problem.units.bus) for problem in problems], np.intp)
        self.store_units: Rows = first[:, None] + np.arange(len(stores.bus))  # by step
        patterns = [(step.extension or steps.network).pattern for step in self.steps]
        self.stack = stack(
            wholes, patterns, self.tying.weights, self.tying.rows(self._pieces, first)
        )
        self.problem, self.first_row = self.stack.problem, int(self.stack.starts.nodes[-1])

    def attempt(self, problem: Problem | None = None, *, patient: bool = False) -> Answer:
        """Of its own problem, or of one with other boxes."""
        ways = [(self._options.backend, tactics) for tactics in (BOLD, CAUTIOUS)[: 1 + patient]]
        return persist(problem or self.problem, self.means(), ways)

    def means(self, *, rows_yield: bool = False) -> Means:
        """For the rescue, in which the buses give way, and perhaps the steps' own rows."""

        def room(problem: Problem, anywhere: bool) -> tuple[Vector, Vector]:
            yields = ~problem.side_row
            yields[: self.first_row] |= rows_yield
            drawn, injected = (np.inf, np.inf) if anywhere or rows_yield else forced_power(problem)
            return np.where(yields, drawn, 0.0), np.where(yields, injected, 0.0)

        # While the gap is wide, too many ramps are in doubt for Algorithm 1 to finish.
        return Means(self.stack.pattern, self._options, room, self.new_backend, early_finish=False)

    def new_backend(self, name: str, problem: Problem, slots: int) -> Backend:
        if name != "block" and (name == self._options.backend or len(problem.load) <= MOST_NODES):
            return Whole(name, problem, slots)
        values = len(self.problem.units.bus) - sum(self.tying.counts)
        chains = self.tying.chains(self._pieces, self.first_row, values)
        error = 0.1 * self._options.tol * min(1.0, problem.typical[POWER])
        return Stepwise(self.stack, chains, self.tying.order(), slots, error)

    def point(self, t: int, answer: Answer) -> tuple[Problem, Vector, Sides, RowValues]:
        """Step t's problem at the answer's price level, and its part of the answer."""
        step, level = self.steps[t], answer.problem.typical[PRICE]
        problem, (x, side) = (
            at_level(step.problem, level),
            self.stack.step(t, answer.x, answer.side),
        )
        if step.extension is None:
            return problem, x, side, NO_ROWS
        return problem, *step.extension.restrict(x, side, level)

    def row_prices(self, answer: Answer) -> Table:
        """By row that ties steps, in $/MWh for a longest step."""
        prices: Table = answer.x[2 * self.first_row + 1 : 2 * len(self.problem.load) : 2]
        return prices * float(answer.problem.typical[PRICE] / self.inputs.network.grid.base_mva)

    def peak_price(self, answer: Answer) -> float:
        """The largest |price| at a bus, in $/MWh."""
        nodes, n = self.stack.starts.nodes, self.first_row
        prices = np.where(self.problem.side_row[:n], 0.0, abs(answer.x[1 : 2 * n : 2]))
        peak = (np.maximum.reduceat(prices, nodes[:-1]) / self.tying.weights).max()
        return float(peak * answer.problem.typical[PRICE] / self.inputs.network.grid.base_mva)

    def _add(self, t: int, problem: Problem, pairs: Pairs) -> Problem:
        """Returns the step's problem with its own rows."""
        network, extension, rows = self.inputs.network, None, {}
        if network.security:
            rows = families(network, self.inputs.scenarios[t], self.inputs.problems[t], pairs)
        if rows:
            together, extension = (
                stacked(list(rows.values())),
                self.steps[-1].extension if t else None,
            )
            if not (extension and extension.serves(problem, together)):
                extension = Extension(problem, together)
        self.steps.append(Step(problem, rows, pairs, extension))
        return extension.extend(problem, together) if extension else problem


def _shedding(steps: Steps, anywhere: bool) -> list[Problem]:
    network, tying = steps.network, steps.tying
    grid, price = network.grid, (steps.options.shed_cost or 0.0) * network.grid.base_mva
    bus = grid.rank[network.case._terminals.unit]
    # A ramp may force any output on its unit, so all of that may be spilled.
    span = (np.maximum(tying.pmax, 0.0) - np.maximum(tying.pmin, 0.0)) / grid.base_mva
    forced = np.where(tying.ramped.any(axis=0), span, 0.0)

    def room(t: int, problem: Problem, anywhere: bool) -> tuple[Vector, Vector]:
        drawn, injected = usual_room(problem, anywhere)
        return drawn, injected + np.bincount(bus, forced[t], len(grid.rank))

    return [
        with_shedding(problem, price, partial(room, t), anywhere=anywhere)
        for t, problem in enumerate(steps.problems)
    ]
