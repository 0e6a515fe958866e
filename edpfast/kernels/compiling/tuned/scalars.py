"""`min`, `max` and `int` of numbers. Numba would compile a function for each set of their types."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from numba.core import ir, types
from numba.cpython import builtins
from numba.extending import lower_builtin, type_callable


def _intrinsic(typer: Callable[..., Any], lower: Callable[..., Any]) -> Callable[..., Any]:
    def function() -> None:
        """Only compiled code calls it."""

    type_callable(function)(typer)
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def _min_or_max(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Of two or three numbers."""

    def typer(context: Any) -> Callable[..., Any]:
        return lambda a, b, c=None: context.unify_types(*map(types.unliteral, (a, b, c or a)))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builtins.do_minmax(context, builder, signature.args, values, compare)

    return _intrinsic(typer, lower)


def _to_int() -> Callable[..., Any]:
    def typer(context: Any) -> Callable[..., Any]:
        return lambda a: types.unliteral(a) if isinstance(a, types.Integer) else types.intp

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[0], signature.args[0], signature.return_type)

    return _intrinsic(typer, lower)


_INTRINSICS = {
    id(min): _min_or_max(operator.lt),
    id(max): _min_or_max(operator.gt),
    id(int): _to_int(),
}


def replace_builtins(blocks: dict[int, Any]) -> None:
    for block in blocks.values():
        for statement in block.find_insts(ir.Assign):
            if isinstance(source := statement.value, ir.Global):
                source.value = _INTRINSICS.get(id(source.value), source.value)
