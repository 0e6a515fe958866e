"""Read, assign and delete by subscript. Subscripts count from 1, down the columns."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from ...text.strings import exact
from .budget import MAX_ELEMENTS, MatlabError, check_size
from .values import EMPTY, Array, Value, as_array, as_logical, filled, shape_text

Subscript: TypeAlias = Array | None  # positions from 0, shaped as they were given; None for ":"


def subscript(value: Value) -> Subscript:
    if isinstance(value, str) and value == ":":
        return None
    given = as_array(value)
    if given.dtype == bool:
        return nonzero(given)
    if given.dtype != float:
        raise MatlabError("a subscript must be a number or a logical mask.")
    if given.size == 1 and 1 <= (one := given.item()) <= MAX_ELEMENTS and one.is_integer():
        return np.array(int(one) - 1, ndmin=2)
    if (bad := (given < 1) | (given != np.floor(given))).any():
        raise MatlabError(f"a subscript must be a whole number from 1, not {exact(given[bad][0])}.")
    check_size(1, given.max(initial=0))
    return given.astype(np.intp) - 1


def nonzero(mask: Array) -> Array:
    """The positions of the true elements, in the shape that `find` gives them."""
    found = np.flatnonzero(mask.T)
    if not len(found) and mask.shape in ((0, 0), (1, 1)):
        return found.reshape(0, 0)
    return found.reshape(1, len(found)) if len(mask) == 1 else found.reshape(len(found), 1)


def count(array: Array, subscripts: list[Subscript]) -> int:
    """How many elements the subscripts pick."""
    lengths = (array.size,) if len(subscripts) == 1 else array.shape
    return math.prod(n if s is None else s.size for s, n in zip(subscripts, lengths, strict=False))


def read(array: Array, subscripts: list[Subscript]) -> Array:
    if len(subscripts) == 1:
        return _read_linear(array, subscripts[0])
    rows, columns = _within(array, subscripts)
    check_size(len(rows), len(columns))
    return array[rows[:, None], columns]


def _read_linear(array: Array, where: Subscript) -> Array:
    if where is None:
        return array.flatten("F").reshape(array.size, 1)
    _check_bound(where, array.size, "element")
    if array.size != 1 and 1 in array.shape and 1 in where.shape:  # a vector keeps its direction
        where = where.reshape((1, where.size) if len(array) == 1 else (where.size, 1))
    return array[_row_and_column(array, where)]


def write(array: Array, subscripts: list[Subscript], value: Array, in_place: bool) -> Array:
    """The array after `array(subscripts) = value`."""
    if array.dtype != value.dtype:
        array, value = _of_one_type(array, value)
    if len(subscripts) == 1:
        where = _positions(subscripts[0], array.size)
        array = _grown(array, _shape_to_hold(array, _extent(where)), in_place)
        if value.size not in (1, len(where)):
            raise _mismatch(value, f"{len(where)} elements")
        array[_row_and_column(array, where)] = value.ravel("F")
        return array
    rows, columns = _written_positions(array, _pair(subscripts), value)
    shape = len(rows), len(columns)
    check_size(*shape)
    if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
        raise _mismatch(value, shape_text(shape))
    needed = max(array.shape[0], _extent(rows)), max(array.shape[1], _extent(columns))
    array = _grown(array, needed, in_place)
    array[rows[:, None], columns] = value if value.size == 1 else value.reshape(shape)
    return array


def delete(array: Array, subscripts: list[Subscript]) -> Array:
    """The array after `array(subscripts) = []`."""
    if len(subscripts) == 1:
        return _delete_linear(array, subscripts[0])
    positions = _within(array, subscripts)
    whole = [len(np.unique(p)) == n for p, n in zip(positions, array.shape, strict=True)]
    if subscripts[1] is None or (subscripts[0] is not None and whole[1]):
        return np.delete(array, positions[0], axis=0)
    if whole[0]:
        return np.delete(array, positions[1], axis=1)
    if not (len(positions[0]) and len(positions[1])):
        return array
    raise MatlabError("only whole rows or whole columns can be deleted.")


def _delete_linear(array: Array, where: Subscript) -> Array:
    if where is None:
        return EMPTY.astype(array.dtype)
    if not where.size:
        return array
    _check_bound(where, array.size, "element")
    if 1 not in array.shape:  # MATLAB leaves a row, and Octave a column
        raise MatlabError("only whole rows or whole columns can be deleted. Add ', :'.")
    kept = np.delete(array.ravel("F"), where.ravel())
    is_column = array.shape[1] == 1 and len(array) > 1
    return kept.reshape((len(kept), 1) if is_column else (1, len(kept)))


def _pair(subscripts: list[Subscript]) -> list[Subscript]:
    if len(subscripts) != 2:
        raise MatlabError(f"one or two subscripts are supported, not {len(subscripts)}.")
    return subscripts


def _positions(where: Subscript, length: int) -> Array:
    return np.arange(length) if where is None else where.ravel("F")


def _within(array: Array, subscripts: list[Subscript]) -> list[Array]:
    positions = list(map(_positions, _pair(subscripts), array.shape))
    _check_bound(positions[0], array.shape[0], "row")
    _check_bound(positions[1], array.shape[1], "column")
    return positions


def _extent(where: Array) -> int:
    return int(where.item() if where.size == 1 else where.max(initial=-1)) + 1


def _check_bound(where: Array, length: int, noun: str) -> None:
    if (extent := _extent(where)) > length:
        raise MatlabError(f"{noun} {extent} is asked for, but the array has only {length}.")


def _row_and_column(array: Array, where: Array) -> tuple[Array, Array]:
    column, row = np.divmod(where, max(len(array), 1))
    return row, column


def _written_positions(array: Array, subscripts: list[Subscript], value: Array) -> list[Array]:
    lengths: tuple[int, ...] = array.shape
    if lengths == (0, 0):  # a colon takes its length from the value
        fills_a_line = any(where is not None and where.size == 1 for where in subscripts)
        lengths = (value.size, value.size) if fills_a_line else value.shape
    return list(map(_positions, subscripts, lengths))


def _shape_to_hold(array: Array, length: int) -> tuple[int, int]:
    rows, columns = array.shape
    if length <= array.size:
        return rows, columns
    if rows == 1 or (rows, columns) == (0, 0):
        return 1, length
    if columns == 1 and rows:
        return length, 1
    raise MatlabError(f"a matrix of {shape_text(array.shape)} cannot grow by one subscript.")


def _grown(array: Array, shape: tuple[int, int], in_place: bool) -> Array:
    if shape == array.shape:
        return array if in_place else array.copy()
    grown = filled(shape, array.dtype)
    grown[: array.shape[0], : array.shape[1]] = array
    return grown


def _of_one_type(array: Array, value: Array) -> tuple[Array, Array]:
    if {array.dtype.kind, value.dtype.kind} == {"b", "f"}:  # the array's type wins
        return array, as_logical(value) if array.dtype == bool else value.astype(float)
    if array.shape == (0, 0) and value.dtype == object:
        return array.astype(object), value
    raise MatlabError("numbers, text and cells cannot be mixed by assignment.")


def _mismatch(value: Array, place: str) -> MatlabError:
    return MatlabError(f"an array of {shape_text(value.shape)} does not fit a place of {place}.")
