"""Arithmetic, comparison and ranges. A result that would be complex is refused."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .budget import LimitError, MatlabError, check_size
from .values import (
    Array,
    String,
    Value,
    as_array,
    as_cells,
    as_logical,
    as_number,
    as_numbers,
    as_text,
    from_array,
    shape_text,
)

_MAX_MULTIPLICATIONS = 10**9


def _power(base: Array, exponent: Array) -> Array:
    if ((base < 0) & (exponent != np.floor(exponent))).any():
        raise MatlabError("a negative number to a fractional power is complex.")
    return np.power(base, exponent)


_ELEMENTWISE: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".\\": lambda left, right: right / left,
    ".^": _power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": lambda left, right: as_logical(left) & as_logical(right),
    "|": lambda left, right: as_logical(left) | as_logical(right),
}


def unary(operator: str, value: Value) -> Value:
    if operator in ("'", ".'"):
        return from_array(as_array(value).T)
    if operator == "~":
        return ~as_logical(value)
    return -as_numbers(value) if operator == "-" else as_numbers(value)


def binary(operator: str, left: Value, right: Value) -> Array:
    if operator in ("==", "~=") and (isinstance(left, String) or isinstance(right, String)):
        same = _same_text(left, right) if isinstance(right, String) else _same_text(right, left)
        return same if operator == "==" else ~same
    a, b = as_numbers(left), as_numbers(right)
    if operator in _ELEMENTWISE:
        return elementwise(_ELEMENTWISE[operator], a, b)
    one_a, one_b = a.size == 1, b.size == 1
    if {"*": one_a or one_b, "/": one_b, "\\": one_a, "^": one_a and one_b}[operator]:
        return _ELEMENTWISE["." + operator](a, b)
    if operator == "*":
        return _product(a, b)
    raise MatlabError(
        f"'{operator}' between matrices is not supported. Did you mean '.{operator}'?"
    )


def _same_text(texts: Value, text: Value) -> Array:
    """Text in double quotes is compared whole, as MATLAB does."""
    cells = as_cells(texts)
    return np.array([as_text(cell) == text for cell in cells.ravel()], bool).reshape(cells.shape)


def elementwise(function: Callable[[Array, Array], Array], a: Array, b: Array) -> Array:
    """A function of two arrays, each expanded along its dimensions of 1."""
    if a.shape != b.shape:
        sides = list(zip(a.shape, b.shape, strict=True))
        if any(m != n and 1 not in (m, n) for m, n in sides):
            raise MatlabError(
                f"arrays of {shape_text(a.shape)} and {shape_text(b.shape)} do not match in size."
            )
        check_size(*(n if m == 1 else m for m, n in sides))
    return function(a, b)


def _product(a: Array, b: Array) -> Array:
    if a.shape[1] != b.shape[0]:
        raise MatlabError(
            f"matrices of {shape_text(a.shape)} and {shape_text(b.shape)} cannot be multiplied."
        )
    check_size(a.shape[0], b.shape[1])
    if a.size * b.shape[1] > _MAX_MULTIPLICATIONS:
        raise LimitError(f"this product passes the limit of {_MAX_MULTIPLICATIONS:,} operations.")
    return np.asarray(a @ b)


def make_range(bounds: list[Value]) -> Array:
    """`start:stop` or `start:step:stop`."""
    if any(isinstance(bound, str) for bound in bounds):
        raise MatlabError("a range of characters is not supported.")
    if any(as_numbers(bound).size == 0 for bound in bounds):
        return np.empty((1, 0))
    start, *middle, stop = map(as_number, bounds)
    step = middle[0] if middle else 1.0
    if not (math.isfinite(start) and math.isfinite(step)) or math.isnan(stop):
        raise MatlabError("a range needs finite numbers.")
    if step == 0 or (stop < start if step > 0 else stop > start):
        return np.empty((1, 0))
    check_size(1, (stop - start) / step + 1)
    # The stop counts as reached within rounding, so that 0:0.1:0.3 has four elements.
    steps = round((stop - start) / step)
    overshoot = (start + steps * step - stop) * math.copysign(1, step)
    steps -= overshoot > 2 * math.ulp(1) * max(abs(start), abs(stop))
    values = start + step * np.arange(steps + 1.0)
    return np.clip(values, min(start, stop), max(start, stop)).reshape(1, -1)
