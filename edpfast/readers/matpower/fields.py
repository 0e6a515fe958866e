"""Turn one field of a struct or a dict, whatever its type, into what a `Case` holds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...errors import CaseError, warn

_MAX_DEPTH = 4
_MAX_ROWS = 1_000_000
_MAX_EXTRA_ELEMENTS = 50_000_000
_COST_OF_AN_OBJECT = 100  # in elements; a struct can hold another many times over at no cost


class Unreadable(NamedTuple):
    """A field whose value is not known. That is an error only if the field matters."""

    reason: str


def refuse_unreadable(value: Any, where: str) -> None:
    if isinstance(value, Unreadable):
        raise CaseError(f"{where} cannot be read. {value.reason}")


def is_empty(value: Any) -> bool:
    if value is None or isinstance(value, Unreadable):
        return value is None
    if isinstance(value, Mapping | list | tuple | str):
        return len(value) == 0
    shape = getattr(value, "shape", None)
    return isinstance(shape, tuple) and 0 in shape


def to_table(value: Any, where: str) -> FloatArray:
    """A real matrix. It may share memory with the value."""
    refuse_unreadable(value, where)
    if hasattr(value, "tocoo"):
        if math.prod(value.shape) > _MAX_EXTRA_ELEMENTS:
            raise CaseError(f"{where} is a sparse matrix, and too large to be a table.")
        value = value.toarray()
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise CaseError(f"{where} has masked values. Fill them in.")
    try:
        table = np.asarray(value)
        if table.dtype == object and all(isinstance(cell, Number) for cell in table.flat):
            table = table.astype(complex)
    except (ValueError, TypeError, OverflowError):
        raise CaseError(f"{where} must be a matrix of numbers with rows of one length.") from None
    if table.dtype.kind not in "biufc" or table.ndim > 2:
        raise CaseError(f"{where} must be a matrix of numbers.")
    table = np.atleast_2d(table) if table.size or table.ndim == 2 else table.reshape(0, 0)
    if table.dtype.kind == "c" and (imaginary := np.nan_to_num(table.imag) != 0).any():
        row, column = np.argwhere(imaginary)[0] + 1
        raise CaseError(f"{where} has a complex number in row {row}, column {column}.")
    return table.real.astype(np.float64, copy=False)


def to_entries(value: Any, where: str) -> tuple[tuple[int, int], list[tuple[int, int, float]]]:
    """The shape of a matrix, sparse or not, and the row, column and value of what is not 0."""
    if hasattr(value, "tocoo") and value.ndim == 2:
        matrix = value.tocoo()
        rows, columns, numbers = matrix.row, matrix.col, to_vector(matrix.data, where)
    else:
        matrix = to_table(value, where)
        rows, columns = np.nonzero(matrix)
        numbers = matrix[rows, columns]
    if not np.isfinite(numbers).all() or matrix.shape[0] > _MAX_ROWS:
        raise CaseError(f"{where} must hold finite numbers, in {_MAX_ROWS:,} rows at most.")
    entries = zip(rows.tolist(), columns.tolist(), numbers.tolist(), strict=True)
    return matrix.shape, [entry for entry in entries if entry[2]]


def to_vector(value: Any, where: str, *lengths: int) -> FloatArray:
    """A row or a column of numbers, with one of the lengths if any are given."""
    table = to_table(value, where)
    if min(table.shape) > 1 or (lengths and table.size not in lengths):
        wanted = " or ".join(map(str, dict.fromkeys(lengths))) or "a row or a column of"
        rows, columns = table.shape
        raise CaseError(f"{where} must hold {wanted} numbers, but it is {rows} by {columns}.")
    return table.ravel()


def to_struct(value: Any, where: str, *needed: str) -> Mapping[str, Any]:
    refuse_unreadable(value, where)
    if not isinstance(value, Mapping) or any(value.get(key) is None for key in needed):
        fields = f" with the fields {', '.join(needed)}" if needed else ""
        raise CaseError(f"{where} must be a struct{fields}.")
    return value


def to_columns(value: Any, known: Sequence[str], rows: int, where: str) -> dict[str, FloatArray]:
    """Further columns of a table, from a struct of vectors that may be absent."""
    columns = {} if is_empty(value) else to_struct(value, where)
    for name in columns:
        if name not in known:
            raise CaseError(f"{where} has the field {name!r:.40}. It may have {', '.join(known)}.")
    return {name: to_vector(cells, f"{where}.{name}", rows) for name, cells in columns.items()}


def to_labels(value: Any, rows: int, where: str) -> tuple[str, ...] | None:
    """Names cannot change the answer, so bad ones cost a warning and not the case."""
    if is_empty(value):
        return None
    names = to_names(value, rows)
    if isinstance(value, Unreadable):
        warn(f"{where} is left out. {value.reason}")
    elif names is None:
        warn(f"{where} is left out: it does not hold one text for each of the {rows} rows.")
    return names


def to_names(value: Any, rows: int) -> tuple[str, ...] | None:
    """Texts by row, from a list, a cell array or a matrix of characters; None if it misfits."""
    if isinstance(value, Unreadable | Mapping):
        return None
    if isinstance(value, np.ndarray) and value.dtype == "U1" and value.ndim == 2:
        return tuple(_rows_of_text(value)) if len(value) == rows else None
    try:
        cells = np.atleast_1d(np.asarray(value, dtype=object))
    except ValueError:
        return None
    if cells.ndim == 2 and len(cells) == rows:
        cells = cells[:, 0]  # some files put a unit's type and fuel beside its name
    if not cells.size == max(cells.shape) == rows:
        return None
    if set(map(type, cells.flat)) == {str}:
        return tuple(cells.flat)
    names = [_name(cell) for cell in cells.flat]
    return None if None in names else tuple(map(str, names))


def _rows_of_text(characters: Any) -> list[str]:
    return ["".join(row).rstrip() for row in characters.tolist()]


def _name(cell: Any) -> str | None:
    if isinstance(cell, np.ndarray) and cell.size == 1:
        cell = cell.item()
    if isinstance(cell, str):
        return str(cell)
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else f"{cell:.16g}"
    if isinstance(cell, int | np.integer):
        return str(cell)
    return "" if is_empty(cell) else None


def plain_data(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Copies of the fields that are text, lists of text, numbers, or structs of those."""
    return _Copier().struct(fields, _MAX_DEPTH)


class _Copier:
    def __init__(self) -> None:
        self._remaining = _MAX_EXTRA_ELEMENTS

    def struct(self, fields: Mapping[str, Any], depth: int) -> dict[str, Any]:
        kept = {}
        for key, value in fields.items():
            self._remaining -= _COST_OF_AN_OBJECT
            if self._remaining < 0:
                break
            is_name = isinstance(key, str) and key.isascii() and key.isidentifier()
            if is_name and key[0] != "_" and (copy := self._copy(value, depth)) is not None:
                kept[key] = copy
        return kept

    def _copy(self, value: Any, depth: int) -> Any:
        if isinstance(value, Mapping):
            return self.struct(value, depth - 1) if depth else None
        if isinstance(value, str):
            return str(value)
        if isinstance(value, int | float | np.integer | np.floating | np.bool_):
            return value
        if isinstance(value, Unreadable) or not isinstance(value, np.ndarray | list | tuple):
            return None
        try:
            array = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
        except ValueError:
            return None
        self._remaining -= array.size * (10 if array.dtype.kind in "OU" else 1)
        if self._remaining < 0 or array.ndim > 2:
            return None
        return np.array(array) if array.dtype.kind in "biuf" else _from_cells(array)


def _from_cells(cells: Any) -> Any:
    if cells.dtype == "U1" and cells.ndim == 2:
        return _rows_of_text(cells)
    if all(isinstance(cell, str) for cell in cells.flat):
        is_list = cells.ndim < 2 or 1 in cells.shape or not cells.size
        return [str(cell) for cell in cells.flat] if is_list else None
    exact = (isinstance(c, float) or (isinstance(c, int) and abs(c) < 2**53) for c in cells.flat)
    return cells.astype(float) if all(exact) else None
