"""Sixteen right sides at once, in vector registers.

As with quads, each function's Python body is its definition, and runs when the JIT is off.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import models, register_model
from numpy.typing import NDArray

from .quads import CONTRACT, intrinsic, row_pointer, shuffle

Lanes = NDArray[np.float64]

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType("lanes")


@intrinsic(lambda b, data, k: b.load(row_pointer(b, data, k, WIDTH), align=8), _LANES)
def read(table: NDArray[np.float64], k: int) -> Lanes:
    """Row k of a contiguous array with WIDTH columns."""
    return np.array(table[k])


@intrinsic(lambda b, data, k, value: b.store(value, row_pointer(b, data, k, WIDTH), 8), types.none)
def write(table: NDArray[np.float64], k: int, value: Lanes) -> None:
    table[k] = value


def _emit_repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.IntType(32)(0))
    return shuffle(builder, first, *[0] * WIDTH)


@intrinsic(_emit_repeated, _LANES)
def repeated(value: float) -> Lanes:
    return np.full(WIDTH, value)


def _emit_add_scaled(builder: Any, total: Any, weight: Any, value: Any) -> Any:
    product = builder.fmul(_emit_repeated(builder, weight), value, flags=CONTRACT)
    return builder.fadd(total, product, flags=CONTRACT)


@intrinsic(_emit_add_scaled, _LANES)
def add_scaled(total: Lanes, weight: float, value: Lanes) -> Lanes:
    return total + weight * value


def _emit_greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic(_emit_greater, _LANES)
def greater(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


@intrinsic(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), _LANES)
def lesser(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def _emit_apart(builder: Any, a: Any, b: Any, weight: Any, floor: Any) -> Any:
    gap = _emit_greater(builder, builder.fsub(a, b), builder.fsub(b, a))
    above = builder.fcmp_ordered(">", builder.fmul(gap, _emit_repeated(builder, weight)), floor)
    return builder.zext(builder.bitcast(above, ir.IntType(WIDTH)), ir.IntType(64))


@intrinsic(_emit_apart, types.int64)
def apart(a: Lanes, b: Lanes, weight: float, floor: Lanes) -> int:
    """A bit for each lane in which |a − b|·weight exceeds the floor."""
    return int((abs(a - b) * weight > floor) @ (1 << np.arange(WIDTH)))


@intrinsic(lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)), types.int64)
def first_lane(bits: int) -> int:
    """The lowest bit that is set."""
    return (bits & -bits).bit_length() - 1
