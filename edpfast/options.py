"""A solver's options, checked."""

from __future__ import annotations

import sys
from numbers import Real
from typing import Any, NamedTuple

from .core.libraries import BACKENDS, import_cholmod
from .core.methods import METHODS
from .core.optimise import OUTERS
from .errors import CaseError
from .formulation import check_choice


class Options(NamedTuple):
    method: str
    backend: str
    outer: str
    tol: float
    shed_cost: float | None
    # With `block`, the loops themselves are compiled. That saves under a millisecond a solve,
    # so it is not worth the wait for a program that solves once.
    compile_loops: bool = True


def check_options(
    method: str, backend: str, outer: str, tol: float, shed_cost: float | None
) -> Options:
    check_choice("backend", backend, BACKENDS)
    check_choice("outer", outer, OUTERS)
    if backend == "cholmod":
        import_cholmod()
    if shed_cost is not None:
        shed_cost = check_positive("shed_cost", shed_cost)
    return Options(pick_method(method), backend, outer, check_positive("tol", tol), shed_cost)


def pick_method(method: str) -> str:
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
