"""A search's time limit, and the line that shows its gap as it goes."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable

from ..kernels.model.problem import Flags
from .search_result import relative_gap

_QUIET = 2.0  # seconds before the first line
_PAUSE = 0.25  # between lines that replace each other


class TimeLimit:
    """A study passes its flag `stop`, and then nothing is shown: it has a bar of its own."""

    def __init__(
        self, name: str, limit: float, stop: Flags | None, noun: str = "dispatch", unit: str = "$/h"
    ) -> None:
        self._name, self._limit, self._stop, self._noun, self._unit = name, limit, stop, noun, unit
        self._began: float | None = None
        self._due, self._width = _QUIET if stop is None else math.inf, 0

    def __enter__(self) -> TimeLimit:
        return self

    def __exit__(self, *error: object) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    @property
    def left(self) -> float:
        """In seconds."""
        spent = 0.0 if self._began is None else time.monotonic() - self._began
        return max(self._limit - spent, 0.0)

    def allows(self, progress: Callable[[], tuple[float, float, int]], of: str = "nodes") -> bool:
        """Whether the search may go on. `progress` gives its cost, its bound and a count `of` work.

        Time counts from the first call, so that compiling does not.
        """
        now = time.monotonic()
        self._began = now if self._began is None else self._began
        if (spent := now - self._began) >= self._due:
            self._show(spent, *progress(), of)
        return spent < self._limit and not (self._stop is not None and self._stop[0])

    def _show(self, spent: float, cost: float, bound: float, count: int, of: str) -> None:
        state = f"no {self._noun} yet"
        if cost < math.inf:
            state = f"{cost:,.2f} {self._unit}, gap {relative_gap(cost, bound):.1e}"
        line = f"edpfast: searching {self._name!r:.30}: {state}, {count:,} {of} in {spent:.0f} s"
        if "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty()):
            self._due, self._width = spent + _PAUSE, max(self._width, len(line))
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        else:  # a log gets ever fewer lines
            self._due = 2 * spent
            print(line, file=sys.stderr, flush=True)
