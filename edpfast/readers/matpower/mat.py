"""Read MATLAB's binary files, levels 4 and 5 (`save -v4`, `-v6` and `-v7`).

SciPy's reader trusts the sizes in a file: a damaged one can crash the process or fill the memory.
The format is small, so it is read here, with every size checked.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...case import Case
from ...errors import CaseError
from ..decoding import MAX_FILE_BYTES, read_bytes
from .fields import Unreadable, refuse_unreadable
from .struct import case_from_fields, find_case_fields

MAX_ELEMENTS = 100_000_000  # numbers and characters in a file
MAX_ARRAYS = 2_000_000  # each cell of a cell array is one
MAX_NESTING = 32

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_CELL, _STRUCT, _CHAR, _SPARSE, _FIRST_NUMERIC, _LAST_NUMERIC, _OPAQUE = 1, 2, 4, 5, 6, 15, 17
_COMPLEX_FLAG = 0x800
_SAVE_AGAIN = "Save it again with save('name.mat', 'mpc', '-v7')."
_DAMAGED_SPARSE = Unreadable("It is a damaged sparse matrix.")

Elements = Iterator[tuple[int, memoryview]]


def read_mat(path: Path) -> Case:
    """The case in a struct, by preference `mpc`, or in separate matrices."""
    data = read_bytes(path)
    try:
        with np.errstate(all="ignore"):  # converting a signalling NaN would warn
            variables = _variables(data)
    except CaseError as error:
        raise CaseError(f"{path.name} {error}") from None
    except (ValueError, LookupError, struct.error, zlib.error):
        raise CaseError(f"{path.name} is damaged, cut short, or not a MAT-file.") from None
    refuse_unreadable(variables.get("mpc"), f"{path.name}: mpc")
    name, fields = find_case_fields(variables)
    return case_from_fields(fields, path.name, name=path.stem, struct=name)


def _variables(data: bytes) -> dict[str, Any]:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise CaseError(f"is in MATLAB's format 7.3 (HDF5), which is not supported. {_SAVE_AGAIN}")
    if data.startswith((b"# Created by Octave", b"Octave-1-")):
        raise CaseError(f"is in Octave's own format, which is not supported. {_SAVE_AGAIN}")
    if 0 in data[:4]:
        return dict(_level_4(memoryview(data)))
    order = {b"IM": "<", b"MI": ">"}[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    return dict(_Level5(order).variables(memoryview(data)[_HEADER_BYTES:]))


def _level_4(data: memoryview) -> Iterator[tuple[str, Any]]:
    total = 0
    while data:
        order = "<" if struct.unpack_from("<I", data)[0] < 1000 else ">"
        code, rows, columns, is_complex, length = struct.unpack_from(order + "5I", data)
        count = rows * columns * (2 if is_complex else 1)
        numbers = np.frombuffer(
            data[20 + length :], order + _LEVEL_4_TYPES[code // 10 % 10], min(count, len(data))
        )
        total += count + MAX_ELEMENTS // MAX_ARRAYS
        _check(total, MAX_ELEMENTS, "numbers")
        value: Any = Unreadable("It is a complex matrix, or text of several rows.")
        if code % 10 == 0 and not is_complex:
            value = numbers.astype(float).reshape((rows, columns), order="F")
        elif code % 10 == 2 and columns == 3 and rows:  # the last row gives the shape
            i, j, entries = numbers.astype(float).reshape(3, rows)
            value = _sparse([i[-1], j[-1]], i[:-1] - 1, j[:-1] - 1, entries[:-1])
        elif code % 10 == 1 and rows == 1:
            value = numbers.astype(np.uint8).tobytes().decode("latin-1")
        yield _name(data[20 : 20 + length]), value
        data = data[20 + length + numbers.nbytes :]


class _Level5:
    def __init__(self, order: str) -> None:
        self._order = order
        self._bytes = self._numbers = self._arrays = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                kind, body = _take(self._elements(self._inflate(body)))
            yield self._matrix(kind, body, MAX_NESTING)

    def _inflate(self, body: memoryview) -> memoryview:
        """The element's own tag gives its size, so too large a one is refused unread."""
        tag = zlib.decompressobj().decompress(body[:4096], 8)
        size = 8 + struct.unpack(self._order + "2I", tag)[1]
        self._bytes += size
        _check(self._bytes, MAX_FILE_BYTES, "bytes when unpacked")
        inflater = zlib.decompressobj()
        data = inflater.decompress(body, size + 8)
        if not inflater.eof:  # the checksum is only tested at the end
            raise ValueError
        return memoryview(data)

    def _elements(self, data: memoryview) -> Elements:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self._order + "2I", data, at)
            start, after = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # up to four bytes share eight with their tag
                kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if start + size > min(after, len(data)):
                raise ValueError
            yield kind, data[start : start + size]
            at = after

    def _matrix(self, kind: int, body: memoryview, depth: int) -> tuple[str, Any]:
        self._arrays += 1
        _check(self._arrays, MAX_ARRAYS, "arrays")
        if kind != _MATRIX:
            raise ValueError
        if not body:
            return "", np.empty((0, 0))
        parts = self._elements(body)
        flags = self._integers(parts)[0]
        if flags & 0xFF == _OPAQUE:  # has a name, but no shape
            return _name(_take(parts)[1]), Unreadable("It is a MATLAB object, such as a string.")
        shape = self._integers(parts)
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError
        return _name(_take(parts)[1]), self._value(flags, shape, parts, depth)

    def _value(self, flags: int, shape: list[int], parts: Elements, depth: int) -> Any:
        kind, count = flags & 0xFF, math.prod(shape)
        if count == 0:
            return "" if kind == _CHAR else np.empty((0, min(shape[1], 100)))
        if len(shape) > 2 or not depth:
            return Unreadable("It has more than two dimensions, or is nested too deeply.")
        if kind == _STRUCT and count == 1:
            return self._struct(parts, depth)
        if kind == _SPARSE and not flags & _COMPLEX_FLAG:
            return self._csc_matrix(shape, parts)
        if kind not in (_CELL, _CHAR) and not _FIRST_NUMERIC <= kind <= _LAST_NUMERIC:
            what = {_STRUCT: "an array of structs", _SPARSE: "a complex sparse matrix"}
            return Unreadable(f"It is {what.get(kind, 'a MATLAB object')}.")
        self._numbers += count
        _check(self._numbers, MAX_ELEMENTS, "numbers")
        if kind == _CHAR:
            return self._text(*_take(parts), shape)
        if kind == _CELL:
            contents = (self._matrix(*part, depth - 1)[1] for part in parts)
            return np.fromiter(contents, dtype=object).reshape(shape, order="F")
        values = self._array(parts).reshape(shape, order="F").astype(float)
        if flags & _COMPLEX_FLAG:
            return values + 1j * self._array(parts).reshape(shape, order="F")
        return values

    def _csc_matrix(self, shape: list[int], parts: Elements) -> Any:
        try:
            rows, starts, values = (self._array(parts) for _ in range(3))
            count = min(int(starts[-1]), len(rows))
        except (ValueError, LookupError, OverflowError):
            return _DAMAGED_SPARSE
        self._numbers += count
        _check(self._numbers, MAX_ELEMENTS, "numbers")
        columns = np.searchsorted(starts, np.arange(count), side="right") - 1
        return _sparse(shape, rows[:count], columns, values[:count])

    def _struct(self, parts: Elements, depth: int) -> dict[str, Any]:
        width, names = self._integers(parts)[0], _take(parts)[1]
        starts = range(0, len(names), max(width, 1))
        return {
            _name(names[start : start + width]): self._matrix(*part, depth - 1)[1]
            for start, part in zip(starts, parts, strict=True)
        }

    def _text(self, kind: int, body: memoryview, shape: list[int]) -> Any:
        encoding = _TEXT_TYPES[kind]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        text = str(body, encoding, "replace")
        if shape[0] == 1:
            return text
        if len(text) != math.prod(shape):
            return Unreadable("Its characters do not fill its rows.")
        return np.array([text]).view("U1").reshape(shape, order="F")

    def _array(self, parts: Elements) -> NDArray[Any]:
        kind, body = _take(parts)
        return np.frombuffer(body, self._order + _NUMBER_TYPES[kind])

    def _integers(self, parts: Elements) -> list[int]:
        values = self._array(parts)
        if values.dtype.kind == "f" or len(values) > 64:
            raise ValueError
        return list(values.tolist())


def _sparse(shape: list[Any], rows: NDArray[Any], columns: NDArray[Any], values: Any) -> Any:
    from scipy.sparse import coo_array

    try:
        places = rows.astype(np.int64), columns.astype(np.int64)
        return coo_array((values.astype(float), places), shape=tuple(map(int, shape)))
    except (ValueError, OverflowError):  # it checks each place against the shape
        return _DAMAGED_SPARSE


def _take(parts: Elements) -> tuple[int, memoryview]:
    for part in parts:
        return part
    raise ValueError


def _name(body: memoryview) -> str:
    return bytes(body[:256]).partition(b"\0")[0].decode("latin-1")


def _check(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise CaseError(f"is damaged or too large: it passes the limit of {limit:,} {noun}.")
