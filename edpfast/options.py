"""A solver's options, checked."""

from __future__ import annotations

import math
import sys
from numbers import Real
from typing import Any, NamedTuple

from .core.libraries import BACKENDS, import_cholmod
from .core.methods import METHODS, Iteration
from .core.optimise import OUTERS
from .errors import CaseError
from .formulation import check_choice
from .pickles import State, stored


class Options(NamedTuple):
    method: str | Iteration
    backend: str
    outer: str
    tol: float
    shed_cost: float | None
    # With `block`, the loops themselves are compiled. That saves under a millisecond a solve,
    # so it is not worth the wait for a program that solves once.
    compile_loops: bool = True
    gap: float = 1e-7
    time_limit: float = math.inf  # seconds

    @property
    def loops_are_compiled(self) -> bool:
        """They cannot call a user's function."""
        return self.compile_loops and isinstance(self.method, str)

    def state(self) -> State:
        return stored(self, "method backend outer tol shed_cost gap time_limit")


def check_options(
    method: str | Iteration,
    backend: str,
    outer: str,
    tol: float,
    shed_cost: float | None,
    gap: float,
    time_limit: float | None,
) -> Options:
    check_choice("backend", backend, BACKENDS)
    check_choice("outer", outer, OUTERS)
    if backend == "cholmod":
        import_cholmod()
    if shed_cost is not None:
        shed_cost = check_positive("shed_cost", shed_cost)
    return Options(
        pick_method(method),
        backend,
        outer,
        check_positive("tol", tol),
        shed_cost,
        gap=check_gap(gap),
        time_limit=check_time_limit(time_limit),
    )


def check_gap(gap: float) -> float:
    if isinstance(gap, bool) or not (isinstance(gap, float | Real) and 0 <= gap < 1):
        raise CaseError(f"gap is {gap!r}, but must be a share of the cost, from 0 to below 1.")
    return float(gap)


def check_time_limit(seconds: Any) -> float:
    is_unlimited = seconds is None or (isinstance(seconds, float) and seconds == math.inf)
    return math.inf if is_unlimited else check_positive("time_limit", seconds)


def pick_method(method: str | Iteration) -> str | Iteration:
    if callable(method):
        return method
    check_choice("method", method, ("auto", *METHODS))
    return "newton" if method == "auto" else method  # by the scaling study


def check_positive(option: str, value: object) -> float:
    if isinstance(value, bool) or not (
        isinstance(value, float | Real) and _is_positive_float(value)
    ):
        raise CaseError(f"{option} is {value!r}, but must be a finite number above 0.")
    return float(value)


def _is_positive_float(number: Any) -> bool:
    return bool(0 < number <= sys.float_info.max)  # a huge int would overflow in float()
