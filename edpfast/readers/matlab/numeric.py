"""The mathematical functions that a case may call. One with several outputs returns a tuple."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .budget import MatlabError, check_size
from .operators import binary, elementwise
from .values import Array, Value, as_array, as_integer, as_logical, as_numbers, size_of

Builtin: TypeAlias = Callable[..., Value | tuple[Value, ...]]


def _of_numbers(function: Callable[[Array], Array], value: Value) -> Array:
    return function(as_numbers(value))


def _of_two(function: Callable[[Array, Array], Array], left: Value, right: Value) -> Array:
    return elementwise(function, as_numbers(left), as_numbers(right))


def _real(function: Callable[[Array], Array], value: Value) -> Array:
    """NumPy gives NaN where MATLAB turns complex."""
    numbers = as_numbers(value)
    result = function(numbers)
    if (bad := np.isnan(result) & ~np.isnan(numbers)).any():
        raise MatlabError(f"the result for {numbers[bad][0]:g} is a complex number.")
    return result


def _round(value: Value, digits: Value | None = None) -> Array:
    """Halves go away from zero, where NumPy would take the even neighbour."""
    places = 0 if digits is None else as_integer(digits)
    if abs(places) > 22:
        raise MatlabError(f"rounding to {places:g} digits is not supported.")
    up, down = 10.0 ** max(places, 0), 10.0 ** max(-places, 0)
    scaled = as_numbers(value) * up / down
    whole = np.trunc(scaled)
    return np.where(abs(scaled - whole) >= 0.5, whole + np.sign(scaled), whole) * down / up


def _remainder(exact: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    """A quotient within rounding of a whole number leaves nothing: mod(0.3, 0.1) is 0."""
    if np.isinf(y).any():
        raise MatlabError("a remainder by an infinite number is not supported.")
    nearest = np.rint(x / y)
    divides = (y != np.rint(y)) & (abs(x / y - nearest) < np.finfo(float).eps * abs(nearest))
    return np.where(divides, 0.0, exact(x, y))


def _mod(x: Array, y: Array) -> Array:
    return np.where(y == 0, x, _remainder(np.mod, x, y))


def _sind(degrees: Array) -> Array:
    return np.where(degrees % 180 == 0, 0.0, np.sin(np.radians(degrees % 360)))


def axis_of(array: Array, dimension: Value | None) -> int:
    """The dimension given, or else the first that is longer than 1."""
    if dimension is None:
        return int(len(array) == 1)
    if (number := as_integer(dimension)) not in (1, 2):
        raise MatlabError(f"the dimension must be 1 or 2, not {number:g}.")
    return number - 1


def _reduce(function: Callable[..., Any], value: Value, dimension: Value | None = None) -> Array:
    array = as_numbers(value)
    everything = dimension == "all" if isinstance(dimension, str) else False
    if everything or (dimension is None and array.shape == (0, 0)):
        array, dimension = array.reshape(array.size, 1), None
    return np.asarray(function(array, axis=axis_of(array, dimension), keepdims=True))


def _mean(array: Array, axis: int, keepdims: bool) -> Array:
    return np.asarray(array.sum(axis, keepdims=True) / array.shape[axis])


def _without_nan(function: Callable[..., Any], array: Array, **options: Any) -> Array:
    """MATLAB and Octave disagree on whether NaN is true, so `as_logical` refuses it."""
    return np.asarray(function(as_logical(array), **options))


def _min_or_max(
    pick: np.ufunc, value: Value, other: Value | None = None, dimension: Value | None = None
) -> Value | tuple[Value, ...]:
    """`min` and `max`, which pass over NaN."""
    if any(as_array(v).dtype == bool for v in (value, other) if v is not None):
        raise MatlabError("min and max of logical values are not supported. Use any or all.")
    if other is not None and dimension is None:
        return _of_two(pick, value, other)
    if other is not None and size_of(other):
        raise MatlabError("with a dimension, the second argument must be [].")
    array = as_numbers(value)
    axis = axis_of(array, dimension)
    if not array.shape[axis]:
        return array, array
    best = pick.reduce(array, axis, keepdims=True)
    return best, (array == best).argmax(axis, keepdims=True) + 1.0


def _cumsum(value: Value, dimension: Value | None = None) -> Array:
    array = as_numbers(value)
    return array.cumsum(axis_of(array, dimension))


def _diff(value: Value) -> Array:
    array = as_numbers(value)
    return np.diff(array, axis=axis_of(array, None)) if array.size > 1 else np.empty((0, 0))


def _linspace(start: Value, stop: Value, count: Value) -> Array:
    ends, points = [as_numbers(start), as_numbers(stop)], as_integer(count)
    if points < 2 or any(end.size != 1 or not np.isfinite(end).all() for end in ends):
        raise MatlabError("linspace needs two finite numbers and two points or more.")
    check_size(1, points)
    return np.linspace(ends[0].item(), ends[1].item(), points).reshape(1, -1)


_ELEMENTWISE: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("abs", "exp", "sin", "cos", "tan", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("sign", "isnan", "isinf", "isfinite")},
    **{name: getattr(np, name) for name in ("deg2rad", "rad2deg", "sinh", "cosh", "tanh")},
    "fix": np.trunc,
    "atan": np.arctan,
    "atand": lambda x: np.degrees(np.arctan(x)),
    "sind": _sind,
    "cosd": lambda x: _sind(x + 90),
    "tand": lambda x: _sind(x) / _sind(x + 90),
    "double": np.positive,
    "real": np.positive,
    "imag": np.zeros_like,
}
_SOMETIMES_COMPLEX: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("sqrt", "log", "log2", "log10")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "asind": lambda x: np.degrees(np.arcsin(x)),
    "acosd": lambda x: np.degrees(np.arccos(x)),
}

FUNCTIONS: dict[str, Builtin] = {
    **{name: partial(_of_numbers, function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_real, function) for name, function in _SOMETIMES_COMPLEX.items()},
    "logical": as_logical,
    "round": _round,
    "mod": partial(_of_two, _mod),
    "rem": partial(_of_two, partial(_remainder, np.fmod)),
    "atan2": partial(_of_two, np.arctan2),
    "hypot": partial(_of_two, np.hypot),
    "power": partial(binary, ".^"),
    "xor": partial(_of_two, lambda a, b: as_logical(a) ^ as_logical(b)),
    "sum": partial(_reduce, np.sum),
    "prod": partial(_reduce, np.prod),
    "mean": partial(_reduce, _mean),
    "any": partial(_reduce, partial(_without_nan, np.any)),
    "all": partial(_reduce, partial(_without_nan, np.all)),
    "min": partial(_min_or_max, np.fmin),
    "max": partial(_min_or_max, np.fmax),
    "cumsum": _cumsum,
    "diff": _diff,
    "linspace": _linspace,
}
