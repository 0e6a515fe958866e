"""A struct as the variable `mpc` of a level 5 MAT-file.

SciPy's writer stores text as UTF-8 with its length in characters, and Octave then cuts it short.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

_HEADER = b"MATLAB 5.0 MAT-file, written by edpfast".ljust(116) + bytes(8) + b"\x00\x01IM"
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED, _UTF16 = 1, 5, 6, 9, 14, 15, 17
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _SPARSE_CLASS, _DOUBLE_CLASS = 1, 2, 4, 5, 6
_NAME_BYTES = 64


def write_mat(file: BinaryIO, fields: Mapping[str, Any]) -> None:
    packed = zlib.compress(_array(fields, b"mpc"))
    file.write(_HEADER + struct.pack("<2I", _COMPRESSED, len(packed)) + packed)


def _array(value: Any, name: bytes = b"") -> bytes:
    entries = 0  # of a sparse matrix
    if isinstance(value, Mapping):
        names = b"".join(key.encode().ljust(_NAME_BYTES, b"\0") for key in value)
        head = _element(_INT32, struct.pack("<i", _NAME_BYTES)) + _element(_INT8, names)
        kind, shape, body = _STRUCT_CLASS, (1, 1), head + b"".join(map(_array, value.values()))
    elif isinstance(value, list):
        kind, shape, body = _CELL_CLASS, (len(value), 1), b"".join(map(_array, value))
    elif isinstance(value, str):
        text = value.encode("utf-16-le", "backslashreplace")
        kind, shape, body = _CHAR_CLASS, (int(bool(text)), len(text) // 2), _element(_UTF16, text)
    elif hasattr(value, "tocsc"):
        matrix = value.tocsc()
        body = b"".join(
            _element(_INT32, k.astype("<i4").tobytes()) for k in (matrix.indices, matrix.indptr)
        )
        body += _element(_DOUBLE, matrix.data.astype("<f8").tobytes())
        kind, shape, entries = _SPARSE_CLASS, value.shape, matrix.nnz
    else:
        numbers = value.astype("<f8").tobytes(order="F")
        kind, shape, body = _DOUBLE_CLASS, value.shape, _element(_DOUBLE, numbers)
    flags, size = struct.pack("<2I", kind, entries), struct.pack("<2i", *shape)
    head = _element(_UINT32, flags) + _element(_INT32, size) + _element(_INT8, name)
    return _element(_MATRIX, head + body)


def _element(kind: int, data: bytes) -> bytes:
    """A tag and its data, padded to eight bytes. Up to four bytes share those with the tag."""
    tagged = struct.pack("<2H" if 0 < len(data) <= 4 else "<2I", kind, len(data)) + data
    return tagged + bytes(-len(tagged) % 8)
