"""N-1 security: solve, screen, add each overloaded branch's worst outage, and solve again."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..kernels.model.admittance import NO_RATING
from ..kernels.model.scenario import Scenarios
from ..network.requirements import NO_PAIRS, ContingencyPairs
from .policy import Periods, Solution

if TYPE_CHECKING:
    from ..network.constraints.monitored_set import MonitoredSet

S = TypeVar("S", bound=Solution | None)


class ConstraintGeneration:
    """It keeps the outages that have needed a row from one solve to the next."""

    def __init__(self) -> None:
        self.pairs: dict[bytes, ContingencyPairs] = {}  # by topology. Replaced, and never edited
        self._monitored: dict[bytes, MonitoredSet] = {}

    def solve(
        self,
        periods: Periods,
        solve: Callable[[list[ContingencyPairs], S | None], S],
        margin: Callable[[S], float] = lambda _: 0.0,
    ) -> S:
        """`solve` takes each period's pairs, if there are contingencies, and its last solution.

        A solution with a margin is a rough one, and never the last. A flow gets a row once it is
        within that share of its limit.
        """
        if not (contingencies := periods.network.contingencies):
            return solve([], None)
        keys, last = self._monitor(periods), None
        while True:
            pairs, before = [self.pairs[key] for key in keys], self.pairs
            if (solution := solve(pairs, last)) is None:
                return solution
            for t, key in enumerate(keys):
                x, values = solution.period(t)
                # The overloads are the last variables, one for each branch with a row.
                priced = pairs[t].place.max(initial=-1) + 1 if contingencies.overload_cost else 0
                paid = values.variables[len(values.variables) - priced :]
                monitored, known = self._monitored[key], self.pairs[key]
                monitored.set_ratings(periods.scenarios[t])
                problem, tol = periods.problems[t], periods.options.tol
                more = monitored.add_violated(known, problem, x, paid, tol, margin(solution))
                if more is not known:
                    self.pairs = self.pairs | {key: more}
            if self.pairs is before and not margin(solution):
                return solution
            last = solution

    def _monitor(self, periods: Periods) -> list[bytes]:
        """Each period's topology. What is known of any others is dropped."""
        from ..network.constraints.monitored_set import MonitoredSet

        keys, known = [*map(topology, periods.scenarios)], self._monitored
        for key, scenario, problem in zip(keys, periods.scenarios, periods.problems, strict=True):
            if key not in known:
                known[key] = MonitoredSet(periods.network, scenario, problem)
        self._monitored = {key: known[key] for key in keys}
        self.pairs = {key: self.pairs.get(key, NO_PAIRS) for key in keys}
        return keys


def topology(scenario: Scenarios) -> bytes:
    """Which branches are on, and which have a rating."""
    flags = [scenario.branch_on, scenario.rating > 0, scenario.rating < NO_RATING]
    if not np.isnan(given := scenario.emergency_rating).all():  # pickles hold the shorter key
        flags += given == 0, given > 0, given >= NO_RATING
    return np.packbits(np.concatenate(flags)).tobytes()
