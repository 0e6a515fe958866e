"""The functions that make, measure, search and sort arrays."""

from __future__ import annotations

from functools import partial

import numpy as np

from .budget import MAX_ELEMENTS, MatlabError, check_size
from .indexing import nonzero
from .numeric import Builtin, axis_of
from .values import (
    EMPTY,
    Array,
    Value,
    as_array,
    as_integer,
    as_numbers,
    as_text,
    concatenate,
    filled,
    from_array,
    is_cell,
    scalar,
    size_of,
)


def _shape(sizes: tuple[Value, ...]) -> tuple[int, int]:
    """From `()`, `(n)`, `(m, n)` or `([m n])`."""
    given = _numeric(sizes[0]) if len(sizes) == 1 else None
    if given is not None and given.size == 2:
        sizes = tuple(map(scalar, given.ravel()))
    if len(sizes) > 2:
        raise MatlabError("arrays of more than two dimensions are not supported.")
    lengths = [max(as_integer(_numeric(size)), 0) for size in sizes] or [1]
    check_size(lengths[0], lengths[-1])
    return lengths[0], lengths[-1]


def _numeric(value: Value) -> Array:
    if as_array(value).dtype.kind not in "fb":
        raise MatlabError("only numbers are supported here.")
    return as_array(value)


def _full(fill: float | bool, *sizes: Value) -> Array:
    return np.full(_shape(sizes), fill)


def _sparse(first: Value, *rest: Value) -> Array:
    """As a full matrix, from a matrix, from a size, or from rows, columns and values."""
    if not rest:
        return _numeric(first)
    if len(rest) not in (1, 2, 4, 5):
        raise MatlabError("sparse takes rows, columns and values, and then perhaps the size.")
    triplets = (first, *rest[:2]) if rest[1:] else (EMPTY,) * 3
    lists = [_numeric(part).ravel("F") for part in triplets]
    if len({len(part) for part in lists} - {1}) > 1:
        raise MatlabError("the rows, columns and values must be of one length.")
    *places, values = np.broadcast_arrays(*lists)
    sizes = (first, *rest) if len(rest) == 1 else rest[2:4]
    shape = [max(as_integer(k), 0) for k in sizes or (scalar(p.max(initial=0)) for p in places)]
    if max(shape[0], 1) * max(shape[1], 1) > MAX_ELEMENTS:
        raise MatlabError(f"a sparse matrix is limited to {MAX_ELEMENTS:,} places.")
    if any(((k % 1 != 0) | (k < 1) | (k > n)).any() for k, n in zip(places, shape, strict=True)):
        raise MatlabError("each row and column must be a whole number within the size.")
    matrix = np.zeros(shape)
    np.add.at(matrix, tuple(k.astype(np.intp) - 1 for k in places), values)
    return matrix


def _repmat(value: Value, count: Value, *more: Value) -> Value:
    array, (down, across) = as_array(value), _shape((count, *more))
    check_size(array.shape[0] * down, array.shape[1] * across)
    return from_array(np.tile(array, (down, across)))


def _reshape(value: Value, first: Value, second: Value | None = None) -> Value:
    array = as_array(value)
    sizes = [first, second] if second is not None else [*map(scalar, _numeric(first).ravel())]
    lengths = [as_integer(size) if size_of(size) else None for size in sizes]
    known = [length for length in lengths if length is not None]
    if len(lengths) == 2 and known and min(known) >= 0:
        rows, columns = (array.size // max(known[0], 1) if n is None else n for n in lengths)
        if rows * columns == array.size:
            check_size(rows, columns)
            return from_array(array.reshape((rows, columns), order="F"))
    raise MatlabError(f"{array.size} elements do not make a matrix of that shape.")


def _diag(value: Value) -> Array:
    array = _numeric(value)
    if not array.size:
        raise MatlabError("diag of an empty array is not supported.")
    if 1 not in array.shape:
        return array.diagonal().reshape(-1, 1).copy()
    check_size(array.size, array.size)
    return np.diag(array.ravel())


def _kron(left: Value, right: Value) -> Array:
    a, b = as_numbers(left), as_numbers(right)
    check_size(a.shape[0] * b.shape[0], a.shape[1] * b.shape[1])
    return np.kron(a, b)


def _dimensions(value: Value) -> tuple[int, ...]:
    return (1, 1) if isinstance(value, dict) else as_array(value).shape


def size(outputs: int, value: Value, dimension: Value | None = None) -> tuple[Value, ...]:
    """The one function whose first output depends on how many are asked for."""
    shape = _dimensions(value)
    if dimension is not None:
        return (scalar(shape[axis_of(scalar(0), dimension)]),)
    return tuple(map(scalar, shape)) if outputs > 1 else (np.array([shape], dtype=float),)


def find(outputs: int, value: Value, *options: Value) -> tuple[Value, ...]:
    array = as_numbers(value)
    found = nonzero(array != 0)
    if options:
        count, side = as_integer(options[0]), [as_text(option) for option in options[1:]]
        if count < 1 or side not in ([], ["first"], ["last"]):
            raise MatlabError("find takes a count from 1, then 'first' or 'last'.")
        kept = slice(-count, None) if side == ["last"] else slice(count)
        found = found[kept, kept]
    if outputs < 2:
        return (found + 1.0,)
    column, row = np.divmod(found, max(len(array), 1))
    return row + 1.0, column + 1.0


def ismember(value: Value, among: Value) -> tuple[Value, ...]:
    wanted = _numeric(value)
    keys, first = np.unique(_numeric(among).ravel("F"), return_index=True)
    at = np.searchsorted(keys, wanted)
    found = np.append(keys, np.nan)[np.minimum(at, len(keys))] == wanted
    return found, np.where(found, np.append(first, 0)[at] + 1.0, 0.0)


def _isempty(value: Value) -> Array:
    """MATLAB and Octave disagree on "" alone."""
    return scalar(not (isinstance(value, str) and value) and 0 in _dimensions(value))


def _isequal(left: Value, right: Value) -> Array:
    if isinstance(left, str) and isinstance(right, str):
        return scalar(left == right)
    return scalar(np.array_equal(as_numbers(left), as_numbers(right)))


def _unique(value: Value) -> Array:
    array = _numeric(value)
    if not array.size:
        raise MatlabError("unique of an empty array is not supported.")
    return np.unique(array, equal_nan=False).reshape((1, -1) if len(array) == 1 else (-1, 1))


def _setdiff(value: Value, others: Value) -> Array:
    array, dropped = _unique(value), _numeric(others)
    if len(array) == 1 and len(dropped) > 1:  # MATLAB and Octave turn the result differently
        raise MatlabError("setdiff of a row and a column is not supported.")
    kept = array[~np.isin(array, dropped)]
    return kept.reshape((1, len(kept)) if len(as_array(value)) == 1 else (len(kept), 1))


def _order(keys: Array, axis: int, descending: bool) -> Array:
    """Stable, with NaN as the largest value."""
    missing = np.isnan(keys)
    return np.lexsort((-keys, ~missing) if descending else (keys, missing), axis)


def _sort(value: Value, *options: Value) -> tuple[Value, ...]:
    array, rest = _numeric(value), list(options)
    direction = rest.pop() if rest and isinstance(rest[-1], str) else "ascend"
    if as_text(direction) not in ("ascend", "descend") or len(rest) > 1:
        raise MatlabError("sort takes a dimension, then 'ascend' or 'descend'.")
    axis = axis_of(array, rest[0] if rest else None)
    order = _order(as_numbers(array), axis, as_text(direction) == "descend")
    return np.take_along_axis(array, order, axis), order + 1.0


def _sortrows(value: Value, by: Value | None = None) -> tuple[Value, ...]:
    array = _numeric(value)
    count = array.shape[1] if by is None else size_of(by)
    if count > 100 or (by is not None and not count):
        raise MatlabError("sorting by no column, or by more than 100, is not supported.")
    columns = np.arange(1.0, count + 1) if by is None else as_numbers(by).ravel("F")
    order = np.arange(len(array))
    for column in (as_integer(scalar(number)) for number in columns[::-1]):
        if not 1 <= abs(column) <= array.shape[1]:
            raise MatlabError(f"there is no column {abs(column):g} to sort by.")
        order = order[_order(array[order, abs(column) - 1].astype(float), 0, column < 0)]
    return array[order], order.reshape(len(order), 1) + 1.0


def _has_dtype(kinds: str, value: Value) -> Array:
    return scalar(not isinstance(value, dict) and as_array(value).dtype.kind in kinds)


FUNCTIONS: dict[str, Builtin] = {
    **{name: partial(_full, np.inf) for name in ("Inf", "inf")},
    **{name: partial(_full, np.nan) for name in ("NaN", "nan")},
    "zeros": partial(_full, 0.0),
    "ones": partial(_full, 1.0),
    "true": partial(_full, True),
    "false": partial(_full, False),
    "pi": lambda: scalar(np.pi),
    "eps": lambda: scalar(2.0**-52),
    "realmax": lambda: scalar(float(np.finfo(float).max)),
    "eye": lambda *sizes: np.eye(*_shape(sizes)),
    "cell": lambda first, *more: filled(_shape((first, *more)), np.dtype(object)),
    "sparse": _sparse,
    "speye": lambda *sizes: np.eye(*_shape(sizes)),
    "full": _numeric,
    "repmat": _repmat,
    "reshape": _reshape,
    "diag": _diag,
    "kron": _kron,
    "vertcat": lambda *values: concatenate(values, 0),
    "horzcat": lambda *values: concatenate(values, 1),
    "cat": lambda dimension, *values: concatenate(values, axis_of(scalar(0), dimension)),
    "transpose": lambda value: from_array(as_array(value).T),
    "flipud": lambda value: from_array(as_array(value)[::-1]),
    "fliplr": lambda value: from_array(as_array(value)[:, ::-1]),
    "numel": lambda value: scalar(float(np.prod(_dimensions(value)))),
    "length": lambda value: scalar(max(_dimensions(value)) * (0 not in _dimensions(value))),
    "isempty": _isempty,
    "isscalar": lambda value: scalar(_dimensions(value) == (1, 1)),
    "isnumeric": partial(_has_dtype, "f"),
    "islogical": partial(_has_dtype, "b"),
    "ischar": partial(_has_dtype, "U"),
    "iscell": lambda value: scalar(is_cell(value)),
    "isstruct": lambda value: scalar(isinstance(value, dict)),
    "nnz": lambda value: scalar(float(np.count_nonzero(as_numbers(value)))),
    "isequal": _isequal,
    "unique": _unique,
    "setdiff": _setdiff,
    "sort": _sort,
    "sortrows": _sortrows,
}
