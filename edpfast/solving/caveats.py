"""What is said of an answer that is less exact than was asked for, and the warnings of it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ..errors import warn
from ..text.strings import percent
from .search_result import relative_gap

RAISED_LEVEL = (
    "The marginal costs are so far apart that tol holds only relative to the highest. The dispatch "
    "is feasible, but low prices and the choice among cheap units are less exact."
)
TIMED_OUT = "The time limit ended the search"
_MORE_TIME = "Raise time_limit for a smaller gap."
_UNSETTLED = (
    " It cannot prove more, as happens where losses meet negative prices, or output is spilled."
)


def dispatch_caveat(cost: float, bound: float, *, timed_out: bool) -> str:
    """For a dispatch whose search ended short of its gap, with its cost and bound in $/h."""
    gap, excess = f"{relative_gap(cost, bound):.1e}", f"{cost - bound:,.6g} $/h"
    return _search_caveat("dispatch", bound, gap, excess, timed_out)


def schedule_caveat(cost: float, bound: float, *, timed_out: bool) -> str:
    """The same for a schedule, in $."""
    gap, excess = percent(relative_gap(cost, bound)), f"{cost - bound:,.2f} $"
    return _search_caveat("schedule", bound, gap, excess, timed_out)


def _search_caveat(noun: str, bound: float, gap: str, excess: str, timed_out: bool) -> str:
    cause, why = (TIMED_OUT, "") if timed_out else ("The search ended", _UNSETTLED)
    if bound == -math.inf:
        return f"{cause} with no bound: the {noun} is feasible.{why}"
    return (
        f"{cause} at a gap of {gap}: the {noun} is feasible, and at most {excess} above the "
        f"optimum.{why}"
    )


def warn_of_caveat(where: str, caveat: str) -> None:
    warn(f"{where}: {caveat}" + f" {_MORE_TIME}" * caveat.startswith(TIMED_OUT))


class StudyCaveats:
    """Counts those of a study's solved scenarios, to warn once of each kind."""

    def __init__(self) -> None:
        self._raised = self._timed_out = self._unproven = 0

    def add(self, caveats: Iterable[str]) -> None:
        for caveat in filter(None, caveats):
            self._raised += caveat == RAISED_LEVEL
            self._timed_out += caveat.startswith(TIMED_OUT)
            self._unproven += caveat.endswith(_UNSETTLED)

    def warn(self, name: str) -> None:
        if self._raised:
            warn_of_caveat(f"{name}, in {self._raised:,} of the scenarios", RAISED_LEVEL)
        if self._timed_out:
            warn(
                f"{name}: the time limit ended the search in {self._timed_out:,} of the "
                f"scenarios. Each one's reason gives its gap. {_MORE_TIME}"
            )
        if self._unproven:
            warn(
                f"{name}: the search ended unproven in {self._unproven:,} of the scenarios. Each "
                "one's reason gives its gap."
            )
