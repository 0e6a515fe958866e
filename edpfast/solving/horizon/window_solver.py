"""The cheapest schedule of one window: with shedding if it pays, and secure if it must be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.model.admittance import NO_RATING
from ...network.augmented import NO_ROWS
from ...network.constraints.families import by_family
from ...network.constraints.monitored_set import MonitoredSet
from ...network.requirements import ContingencyPairs
from ..attempt import Answer
from ..recovery import Failure, rescue
from .diagnosis import check_reach, explain_window
from .simultaneous_charging import net_out
from .window import Steps, Window


class Decision(NamedTuple):
    window: Window
    answer: Answer


class Decider:
    """It keeps the outages that have needed a row from one window to the next."""

    def __init__(self) -> None:
        self._watches: dict[bytes, MonitoredSet] = {}  # by topology

    def decide(self, steps: Steps, *, insist: bool) -> Decision | None:
        """Raises the window's error if it must `insist`. If not, None is failure or shedding."""
        watches = self._watches_for(steps)
        while True:
            found = _cheapest(steps, [watch.pairs for watch in watches], insist)
            if found is None:
                return None
            if not sum(_look(watch, t, found) for t, watch in enumerate(watches)):
                return Decision(found.window, net_out(*found))

    def _watches_for(self, steps: Steps) -> list[MonitoredSet]:
        network, known, watches = steps.network, self._watches, []
        if not (network.security and (contingencies := network.security.contingencies)):
            return []
        self._watches = {}
        for scenario, problem in zip(steps.scenarios, steps.problems, strict=True):
            kind = (scenario.branch_on, scenario.rating > 0, scenario.rating < NO_RATING)
            key = np.array(kind).tobytes()
            watch = self._watches.get(key) or known.get(key)
            self._watches[key] = watch or MonitoredSet(
                network, scenario, problem, contingencies.listed
            )
            watches.append(self._watches[key])
        return watches


def _look(watch: MonitoredSet, t: int, found: Decision) -> int:
    """Screen step t. Returns how many rows that adds."""
    window, steps = found.window, found.window.inputs
    _, x, _, held = window.point(t, found.answer)
    paid = by_family(window.steps[t].rows, held).get("outages", NO_ROWS)
    # Earlier steps may have just added rows, for which nothing has been paid yet.
    overloads = np.pad(paid.variables, (0, len(watch.pairs.branch) - len(paid.variables)))
    watch.follow(steps.scenarios[t])
    return watch.look(steps.problems[t], x, overloads, steps.options.tol)


def _cheapest(steps: Steps, pairs: Sequence[ContingencyPairs], insist: bool) -> Decision | None:
    window, shed_cost = Window(steps, pairs), steps.options.shed_cost
    answer = window.attempt()
    if answer.solved and window.peak_price(answer) <= (shed_cost or math.inf):
        return Decision(window, answer)
    if not insist:
        return None
    check_reach(steps)
    for anywhere in (False, True) if shed_cost else ():
        window = Window(steps, pairs, anywhere)
        if (answer := window.attempt(patient=True)).solved:
            return Decision(window, answer)
    return Decision(window, _rescued(window, answer.outcome.status))


def _rescued(window: Window, status: int) -> Answer:
    """If no shedding would do, then the steps' own rows may be at fault."""
    has_rows = any(step.rows for step in window.steps)
    for rows_yield in (False, True) if has_rows else (False,):
        try:
            return rescue(window.problem, window.means(rows_yield=rows_yield), status, None)
        except Failure as caught:
            failure = caught
        if failure.nearest or len(failure.loop):
            break
    raise explain_window(window, failure)
