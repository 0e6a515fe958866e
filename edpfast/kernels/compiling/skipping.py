"""Searching an array sixteen entries at a time, which leaves few branches to mispredict."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numpy.typing import NDArray

from .jit import part
from .lanes import WIDTH, first_lane
from .quads import intrinsic, shuffle

_ALL = (1 << WIDTH) - 1
_UNSIGNED = (1 << 63) - 1  # as a mask, it spares callers the code for an index that wraps around


def _emit_differs(builder: Any, data: Any, k: Any, value: Any) -> Any:
    kind = ir.VectorType(data.type.pointee, WIDTH)
    values = builder.load(builder.bitcast(builder.gep(data, [k]), kind.as_pointer()), align=1)
    if isinstance(kind.element, ir.IntType):
        compare, value = builder.icmp_signed, builder.trunc(value, kind.element)
    else:
        compare, value = builder.fcmp_unordered, builder.sitofp(value, kind.element)
    first = builder.insert_element(ir.Constant(kind, ir.Undefined), value, ir.IntType(32)(0))
    flags = compare("!=", values, shuffle(builder, first, *[0] * WIDTH))
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


@intrinsic(_emit_differs, types.int64)
def _differs(values: NDArray[Any], k: int, value: int) -> int:
    """A bit for each of the WIDTH entries from k on that is not this whole number."""
    return int((values[k : k + WIDTH] != value) @ (1 << np.arange(WIDTH)))


@part
def next_nonzero(values: NDArray[Any], k: int) -> int:
    """The first index from k on whose entry is not zero, or the array's length."""
    if k < len(values) and values[k] != 0:  # where most are, the search would only delay
        return k & _UNSIGNED
    while k + WIDTH <= len(values):
        found = _differs(values, k, 0)
        if found:
            return (k + first_lane(found)) & _UNSIGNED
        k += WIDTH
    while k < len(values) and values[k] == 0:
        k += 1
    return k & _UNSIGNED


@part
def next_equal(values: NDArray[np.uint32], k: Any, wanted: int) -> Any:
    """The first index from k on, a signed number, that holds what is wanted. There must be one."""
    while k + WIDTH <= len(values):
        found = _differs(values, k, wanted) ^ _ALL
        if found:
            return k + first_lane(found)
        k += WIDTH
    while values[k] != wanted:
        k += 1
    return k
