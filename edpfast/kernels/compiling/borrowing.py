"""Named tuples of arrays that compiled code holds by one pointer.

Numba passes a tuple by value, at seven words an array, and counts a reference to each array at
each use. With dozens of arrays, that is most of the code to compile. A borrowed tuple is unpacked
once, onto the stack of the call from Python, whose arguments keep its arrays alive.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Borrowed(types.NamedTuple):  # type: ignore[misc]
    def __init__(self, members: Any, cls: type) -> None:
        super().__init__(members, cls)
        self.name: str = f"&{self.name}"  # a function's symbol is made from these names


def type_as_borrowed(cls: type) -> None:
    typeof_impl.register(cls)(lambda value, c: Borrowed([typeof_impl(v, c) for v in value], cls))


@register_model(Borrowed)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Borrowed) -> None:
        # A borrowed tuple within another lies there whole.
        held = [(member, manager[member].get_value_type()) for member in kind]
        layout = [llvm.pointee if isinstance(member, Borrowed) else llvm for member, llvm in held]
        super().__init__(manager, kind, ir.LiteralStructType(layout).as_pointer())


def _unbox(kind: Borrowed, value: Any, c: Any) -> Any:
    address = cgutils.alloca_once(c.builder, c.context.get_value_type(kind).pointee)
    api = c.context.subtarget(enable_nrt=False).get_python_api(c.builder)
    return NativeValue(address, is_error=_unpack(api, kind, value, address))


def _unpack(api: Any, kind: Any, value: Any, address: Any) -> Any:
    """Returns whether it failed. The dispatcher has matched the value's type already."""
    builder = api.builder
    if isinstance(kind, Borrowed):
        failed = cgutils.false_bit
        for k, member in enumerate(kind):
            item, within = api.tuple_getitem(value, k), cgutils.gep_inbounds(builder, address, 0, k)
            failed = builder.or_(failed, _unpack(api, member, item, within))
        return failed
    if isinstance(kind, types.Array):
        code = api.numba_array_adaptor(value, builder.bitcast(address, api.voidptr))
        return cgutils.is_not_null(builder, code)
    native = api.to_native_value(kind, value)
    builder.store(native.value, address)
    return native.is_error


def _lower_getattr(context: Any, builder: Any, kind: Borrowed, pointer: Any, name: str) -> Any:
    return _member(context, builder, kind, pointer, kind.fields.index(name))


def _lower_getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    return _member(context, builder, kind, values[0], values[1] % len(kind))


def _member(context: Any, builder: Any, kind: Borrowed, pointer: Any, k: int) -> Any:
    def read() -> Any:
        address = cgutils.gep_inbounds(builder, pointer, 0, k)
        return address if isinstance(kind[k], Borrowed) else builder.load(address)

    # A kernel reads its arguments' members on entry, since LLVM cannot tell that its loops leave
    # them alone.
    on_entry = vars(builder).setdefault("members_on_entry", {})
    is_known = isinstance(pointer, ir.Argument) or any(pointer is v for v in on_entry.values())
    if context.enable_nrt or not is_known:
        return impl_ret_borrowed(context, builder, kind[k], read())
    if (id(pointer), k) not in on_entry:
        with builder.goto_entry_block():
            on_entry[id(pointer), k] = read()
    return on_entry[id(pointer), k]


unbox(Borrowed)(_unbox)
lower_getattr_generic(Borrowed)(_lower_getattr)
lower_builtin("static_getitem", Borrowed, types.IntegerLiteral)(_lower_getitem)
