"""MATLAB's values in NumPy's terms, and their concatenation.

An array has two dimensions and holds doubles, logicals, characters or, for a cell array, objects.
A single row of characters is a `str`, and a struct is a dict.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .budget import MatlabError, check_size

Array: TypeAlias = NDArray[Any]
Value: TypeAlias = Array | str | dict[str, Any]

EMPTY: Array = np.empty((0, 0))


class String(str):
    """Text in double quotes: one element to MATLAB, a row of characters to Octave."""


def scalar(number: float | bool) -> Array:
    return np.array(number, dtype=bool if isinstance(number, bool) else float, ndmin=2)


def is_cell(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def size_of(value: Value) -> int:
    return value.size if isinstance(value, np.ndarray) else len(value)


def shape_text(shape: Sequence[int]) -> str:
    return " by ".join(map(str, shape))


def as_array(value: Value) -> Array:
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, dict):
        raise MatlabError("a struct stands where an array is needed.")
    if isinstance(value, String):
        raise MatlabError("text in double quotes cannot be used as an array. Use single quotes.")
    return np.array([value]).view("U1").reshape(1, -1) if value else EMPTY.astype("U1")


def from_array(array: Array) -> Value:
    if array.dtype.kind == "U" and (len(array) == 1 or array.shape == (0, 0)):
        return "".join(array.ravel().tolist())
    return array


def as_numbers(value: Value) -> Array:
    array = as_array(value)
    if array.dtype == object:
        raise MatlabError("a cell array stands where numbers are needed.")
    if array.dtype.kind == "U":
        array = array.view(np.uint32)
    return array.astype(float, copy=False)


def as_logical(value: Value) -> Array:
    if isinstance(value, np.ndarray) and value.dtype == bool:
        return value
    numbers = as_numbers(value)
    if np.isnan(numbers).any():
        raise MatlabError("NaN is neither true nor false.")
    return np.not_equal(numbers, 0)


def as_number(value: Value) -> float:
    numbers = as_numbers(value)
    if numbers.size != 1:
        raise MatlabError(f"one number is needed, not an array of {shape_text(numbers.shape)}.")
    return float(numbers.item())


def as_integer(value: Value) -> int:
    number = as_number(value)
    if not number.is_integer():
        raise MatlabError(f"a whole number is needed, not {number}.")
    return int(number)


def as_text(value: Value) -> str:
    if not isinstance(value, str):
        raise MatlabError("text in quotes is needed here.")
    return str(value)


def as_cell(value: Value) -> Array:
    """A cell that holds the value."""
    if isinstance(value, dict) or is_cell(value):
        raise MatlabError("a struct or a cell array inside a cell array is not supported.")
    cell = np.empty((1, 1), dtype=object)
    cell[0, 0] = value
    return cell


def as_cells(value: Value) -> Array:
    """A cell array as it is, and any other value in a cell."""
    return as_array(value) if is_cell(value) else as_cell(value)


def filled(shape: tuple[int, int], dtype: np.dtype[Any]) -> Array:
    """What an array grows with: zeros, or empty cells."""
    check_size(*shape)
    array = np.zeros(shape, dtype)
    if array.dtype == object:
        array[...] = as_cell(EMPTY)
    return array


def concatenate(values: Sequence[Value], axis: int) -> Value:
    """`[a; b]` for axis 0, and `[a, b]` for axis 1."""
    if len(values) == 1:
        return values[0]
    check_size(1, sum(map(size_of, values)))
    arrays = _of_one_kind(values)
    if not arrays:
        return EMPTY
    full = [array for array in arrays if array.shape != (0, 0)] or arrays[:1]
    if len({array.shape[1 - axis] for array in full}) > 1:
        full = [array for array in full if sum(array.shape) > 1] or [EMPTY]  # 1 by 0, 0 by 1
    for array in full:
        if array.shape[1 - axis] != full[0].shape[1 - axis]:
            raise MatlabError(
                f"arrays of {shape_text(full[0].shape)} and {shape_text(array.shape)} cannot be "
                f"joined {'side by side' if axis else 'one above the other'}."
            )
    return from_array(np.concatenate(full, axis))


def _of_one_kind(values: Sequence[Value]) -> list[Array]:
    if any(is_cell(value) or isinstance(value, String) for value in values):
        kept = (v for v in values if not isinstance(v, np.ndarray) or v.size or is_cell(v))
        return [as_cells(value) for value in kept]
    arrays = [as_array(value) for value in values]
    kinds = {array.dtype.kind for array in arrays}
    if "U" not in kinds:
        return arrays if len(kinds) == 1 else [as_numbers(array) for array in arrays]
    if any(array.size and array.dtype.kind != "U" for array in arrays):
        raise MatlabError("text and numbers cannot be joined in [ ]. Use { }, or num2str.")
    return [array.astype("U1", copy=False) for array in arrays]
