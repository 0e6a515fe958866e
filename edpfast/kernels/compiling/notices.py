"""The lines on stderr that say why a first call is slow."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from numba.core import caching

# The folders whose kernels take long, and which a first solve does not need.
_SUBJECTS = {
    "horizon": "the horizon kernels",
    "nonconvex": "the non-convex search",
    "commitment": "unit commitment",
    "lagrangian": "the Lagrangian bound",
    "dynamic": "the search over a horizon",
}
_announced: set[str] = set()

CACHE_ADVICE = "Set NUMBA_CACHE_DIR to a writable folder"


def announce(function: Callable[..., Any], outlook: str) -> None:
    """One line for each group of kernels, and one for each loop, which takes longest."""
    if ".core." in function.__module__:
        subject = f"the solver's loop {function.__name__.lstrip('_')}"
    else:
        folder = function.__module__.rpartition(".")[0].rpartition(".")[2]
        subject = _SUBJECTS.get(folder, "the kernels")
        if subject in _announced:
            return
        _announced.add(subject)
    if sys.stderr:  # without one, print would use stdout
        line = f"edpfast: compiling {subject} for this machine. {outlook}."
        print(line, file=sys.stderr, flush=True)


class NoCache(caching.NullCache):  # type: ignore[misc]
    """Keeps nothing, and says why."""

    def __init__(self, function: Callable[..., Any], reason: str, advice: str) -> None:
        self._function, self._outlook = function, f"{advice} to keep the result"
        self.failure = f"{reason}. {advice}."

    def load_overload(self, sig: Any, target_context: Any) -> None:
        announce(self._function, self._outlook)
