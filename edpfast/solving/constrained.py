"""A secure dispatch: solve, screen, add each overloaded branch's worst outage, and solve again."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..kernels.model.problem import Problem, Vector
from ..kernels.model.scenario import Scenarios
from ..kernels.results import readout
from ..kernels.results.readout import Totals
from ..network.augmented import NO_ROWS
from ..network.constraints.families import by_family, families
from ..network.constraints.monitored_set import MonitoredSet
from ..network.constraints.reserves import firmness
from ..network.requirements import NO_PAIRS, ContingencyPairs
from ..network.side_rows import SideRows, stacked, weighted
from .attempt import Answer
from .extended import Extended
from .recovery import Failure
from .shedding import with_shedding
from .violated_rows import unmet_rows

if TYPE_CHECKING:
    from .convex import Engine

# Algorithm 1 goes on from the last answer after adding so many. After more, a cold start is faster.
_FEW_ROWS = 4


class Securing:
    """An engine's way with a network that has side rows. It keeps its rows from solve to solve."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._network = engine, engine.network
        self._watch: MonitoredSet | None = None
        self._extended: dict[bool, Extended] = {}  # by whether it sheds
        self._made: tuple[ContingencyPairs, list[bytes], dict[str, SideRows]] | None = None

    def forget(self) -> None:
        self._extended.clear()
        if self._watch:
            self._watch.pairs = ContingencyPairs()

    def solve(self, scenario: Scenarios, problem: Problem, warm: bool) -> tuple[Answer, Totals]:
        if not warm:
            self.forget()
        watch, last = self._watch_for(scenario, problem), None
        while True:
            pairs = watch.pairs if watch else NO_PAIRS
            rows = self._families(scenario, problem, pairs)
            if rows:
                answer, totals = self._solve(scenario, problem, rows, pairs, warm, last)
            else:
                answer, totals = self._engine.solve_plain(scenario, problem, warm)
            if not watch:
                return answer, totals
            paid = by_family(rows, answer.held).get("outages", NO_ROWS)
            added = watch.look(problem, answer.x, paid.variables, self._engine.options.tol)
            if not added:
                return answer._replace(pairs=pairs), totals
            warm, last = added <= _FEW_ROWS, answer

    def _families(
        self, scenario: Scenarios, problem: Problem, pairs: ContingencyPairs
    ) -> dict[str, SideRows]:
        """From one hour to the next, all that the rows depend on mostly stays the same."""
        given = [scenario.branch_on, scenario.rating, scenario.bound, scenario.requirement]
        if scenario.requirement.size:
            given += (scenario.pmin, scenario.pmax, scenario.unit_on)
        made, key = self._made, [array.tobytes() for array in given]
        if not (made and made[0] is pairs and made[1] == key):
            made = self._made = pairs, key, families(self._network, scenario, problem, pairs)
        return made[2]

    def _watch_for(self, scenario: Scenarios, problem: Problem) -> MonitoredSet | None:
        contingencies = self._network.security and self._network.security.contingencies
        if contingencies and not (self._watch and self._watch.follow(scenario)):
            self._watch = MonitoredSet(self._network, scenario, problem, contingencies.listed)
        return self._watch

    def _solve(
        self,
        scenario: Scenarios,
        plain: Problem,
        by_name: dict[str, SideRows],
        pairs: ContingencyPairs,
        warm: bool,
        last: Answer | None,
    ) -> tuple[Answer, Totals]:
        engine, rows, problem = self._engine, stacked(list(by_name.values())), plain
        extended = self._extended_for(problem, rows, sheds=False)
        fits = warm and last and len(last.problem.lo) == len(problem.lo)
        answer = extended.attempt(problem, rows, warm, last if fits else None)
        if answer.solved and not engine.would_shed((totals := self._totals(answer)).peak_price):
            return answer, totals
        if engine.shed_price:
            problem = with_shedding(plain, engine.shed_price, anywhere=False)
            extended = self._extended_for(problem, rows, sheds=True)
            answer = extended.attempt(problem, rows, False)
        if not answer.solved:
            # This raises unless the rows are at fault, and shows whether a forced flow must shed.
            alone = engine.solve_plain(scenario, plain, False)[0].problem
            if len(alone.lo) > len(plain.lo):
                problem, extended = alone, self._extended_for(alone, rows, sheds=True)
            try:
                answer = extended.rescue(problem, rows, answer.outcome.status)
            except Failure as failure:
                excess = self._excess(extended, problem, rows, failure)
                raise unmet_rows(engine, scenario, plain, by_name, pairs, failure, excess) from None
        return answer, self._totals(answer)

    def _excess(
        self, extended: Extended, problem: Problem, rows: SideRows, failure: Failure
    ) -> Vector | None:
        """By row. Among several zones, a unit's lack of headroom would blame all that it is in."""
        if not failure.nearest:
            return None
        zones = self._network.security and self._network.security.zones
        if zones and len(zones.requirement) > 1:
            weights = firmness(zones, len(rows.lo))
            firm = weighted(rows, weights)
            again = Extended(problem, firm, self._engine.options)
            try:
                again.rescue(problem, firm, failure.status)
            except Failure as second:
                if second.nearest:
                    return again.excess(problem, firm, second.nearest) / weights
        return extended.excess(problem, rows, failure.nearest)

    def _extended_for(self, problem: Problem, rows: SideRows, *, sheds: bool) -> Extended:
        known = self._extended.get(sheds)
        if known is None or not known.extension.serves(problem, rows):
            self._extended[sheds] = Extended(problem, rows, self._engine.options)
        return self._extended[sheds]

    def _totals(self, answer: Answer) -> Totals:
        totals = readout.totals(self._network.grid, answer.problem, answer.x)
        paid = answer.rows.variables.cost @ answer.held.variables if answer.rows else 0.0
        return totals._replace(cost=totals.cost + float(paid))
