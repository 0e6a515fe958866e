"""A 2×2 block in one vector register. Numba does not find this form by itself.

Each function's Python body is its definition, and runs when the JIT is off. Compiled code gets
the LLVM instructions of the `_emit` function above it instead.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from .jit import F, inline

Quad = NDArray[np.float64]

_LANES = ir.VectorType(ir.DoubleType(), 4)
CONTRACT = ("contract",)


class _QuadType(types.Type):  # type: ignore[misc]
    pass


@register_model(_QuadType)
class _QuadModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LANES)


_QUAD = _QuadType("quad")


def intrinsic(emit: Callable[..., Any], result: Any = _QUAD) -> Callable[[F], F]:
    def register(function: F) -> F:
        def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
            return result

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = []
            for kind, value in zip(signature.args, values, strict=True):
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.intp)
                arguments.append(value)
            emitted = emit(builder, *arguments)
            return context.get_dummy_value() if result is types.none else emitted

        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def shuffle(builder: Any, vector: Any, *lanes: int) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def row_pointer(builder: Any, data: Any, k: Any, width: int) -> Any:
    first = builder.gep(data, [builder.mul(k, k.type(width))])
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), width).as_pointer())


@intrinsic(lambda builder, data, k: builder.load(row_pointer(builder, data, k, 4), align=8))
def load(blocks: NDArray[np.float64], k: int | np.uint64) -> Quad:
    """Row k of a contiguous array with four columns."""
    return np.array(blocks[k]).reshape(2, 2)


@intrinsic(lambda b, data, k, value: b.store(value, row_pointer(b, data, k, 4), 8), types.none)
def store(blocks: NDArray[np.float64], k: int | np.uint64, value: Quad) -> None:
    blocks[k] = value.ravel()


@intrinsic(lambda b, data, k: shuffle(b, b.load(row_pointer(b, data, k, 2), align=8), 0, 1, 0, 1))
def load_pair(x: NDArray[np.float64], bus: int | np.uint64) -> Quad:
    """A bus's two entries of x, as both rows."""
    return np.tile(x.reshape(-1)[2 * bus : 2 * bus + 2], (2, 1))


@intrinsic(
    lambda b, data, k, value: b.store(shuffle(b, value, 0, 1), row_pointer(b, data, k, 2), 8),
    types.none,
)
def store_pair(x: NDArray[np.float64], bus: int | np.uint64, value: Quad) -> None:
    x.reshape(-1)[2 * bus : 2 * bus + 2] = value[0]


@inline
def add_block(blocks: NDArray[np.float64], k: int | np.uint64, value: Quad) -> None:
    store(blocks, k, load(blocks, k) + value)


@inline
def add_pair(x: NDArray[np.float64], bus: int | np.uint64, value: Quad) -> None:
    """Add a quad's first row to a bus's two entries."""
    store_pair(x, bus, load_pair(x, bus) + value)


def _emit_quad(builder: Any, *entries: Any) -> Any:
    vector = ir.Constant(_LANES, ir.Undefined)
    for lane, entry in enumerate(entries):
        vector = builder.insert_element(vector, entry, ir.IntType(32)(lane))
    return vector


@intrinsic(_emit_quad)
def quad(a: float, b: float, c: float, d: float) -> Quad:
    return np.array([[a, b], [c, d]])


@intrinsic(lambda builder, value, lane: builder.extract_element(value, lane), types.float64)
def entry(value: Quad, lane: int) -> float:
    return float(value.flat[lane])


@intrinsic(lambda builder, value: shuffle(builder, value, 0, 2, 1, 3))
def transposed(value: Quad) -> Quad:
    return value.T


@intrinsic(lambda builder, value: shuffle(builder, value, 2, 3, 0, 1))
def swapped(value: Quad) -> Quad:
    """Its rows the other way round."""
    return value[::-1]


@intrinsic(lambda builder, value: shuffle(builder, value, 1, 0, 3, 2))
def flipped(value: Quad) -> Quad:
    """Its columns the other way round."""
    return value[:, ::-1]


@intrinsic(lambda builder, value: shuffle(builder, value, 0, 3, 0, 3))
def diagonal(value: Quad) -> Quad:
    """As both rows."""
    return np.tile(value.diagonal(), (2, 1))


def _emit_magnitudes(builder: Any, value: Any) -> Any:
    words = ir.VectorType(ir.IntType(64), 4)
    unsigned = builder.and_(builder.bitcast(value, words), ir.Constant(words, [2**63 - 1] * 4))
    return builder.bitcast(unsigned, _LANES)


@intrinsic(_emit_magnitudes)
def magnitudes(value: Quad) -> Quad:
    return np.abs(value)


def _halves_of_outer(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    straight = builder.fmul(a, shuffle(builder, b, 0, 3, 0, 3), flags=CONTRACT)
    turned = shuffle(builder, a, 1, 0, 3, 2)
    return straight, builder.fmul(turned, shuffle(builder, b, 1, 2, 1, 2), flags=CONTRACT)


@intrinsic(lambda builder, a, b: builder.fadd(*_halves_of_outer(builder, a, b), flags=CONTRACT))
def outer(a: Quad, b: Quad) -> Quad:
    """a·bᵀ."""
    return a @ b.T


def _emit_less_outer(builder: Any, total: Any, a: Any, b: Any) -> Any:
    for half in _halves_of_outer(builder, a, b):
        total = builder.fsub(total, half, flags=CONTRACT)
    return total


@intrinsic(_emit_less_outer)
def less_outer(total: Quad, a: Quad, b: Quad) -> Quad:
    """total − a·bᵀ, in one instruction fewer."""
    return total - a @ b.T


def _register_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda context: lambda a, b: _QUAD if a == b == _QUAD else None)
    lower_builtin(function, _QuadType, _QuadType)(
        lambda context, builder, signature, values: getattr(builder, instruction)(*values)
    )


_register_operator(operator.add, "fadd")
_register_operator(operator.sub, "fsub")
_register_operator(operator.mul, "fmul")
