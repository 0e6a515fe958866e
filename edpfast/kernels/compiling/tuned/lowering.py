"""Less LLVM code for the same kernel. It all optimises to the same, but takes time to get there."""

from __future__ import annotations

from collections import Counter
from typing import Any

from numba.core import analysis, cgutils, compiler_machinery, ir, lowering, typed_passes, types


class _Lower(lowering.Lower):  # type: ignore[misc]
    def pre_lower(self) -> None:
        super().pre_lower()
        # Numba would load a whole named tuple from the stack for each field that is read.
        if not self.context.enable_nrt and hasattr(self, "_singly_assigned_vars"):
            self._singly_assigned_vars |= _ssa_variables(self.blocks)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:
            super().delvar(name)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """Numba would raise and catch four errors to find that neither operand is a constant."""
        if not (expr.static_lhs is expr.static_rhs is ir.UNDEFINED):
            return super().lower_binop(resty, expr, op)
        context, signature = self.context, self.fndesc.calltypes[expr]
        operands = [
            context.cast(self.builder, self.loadvar(var.name), self.typeof(var.name), kind)
            for var, kind in zip((expr.lhs, expr.rhs), signature.args, strict=True)
        ]
        function = context.typing_context.resolve_value_type(op)
        call = function.get_call_type(context.typing_context, signature.args, {})
        result = context.get_function(function, call)(self.builder, tuple(operands))
        return context.cast(self.builder, result, signature.return_type, resty)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if self.typeof(index.name) == types.slice2_type and self._is_contiguous_slice(value, resty):
            return self._slice(value, index, resty)
        if not self._is_scalar_access(value, index):
            return super().lower_getitem(resty, expr, value, index, signature)
        kind = self.typeof(value.name).dtype
        number = self.context.unpack_value(self.builder, kind, self._address(value, index))
        return self.context.cast(self.builder, number, kind, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if not self._is_scalar_access(target, index):
            return super().lower_setitem(target, index, value, signature)
        kind, given = self.typeof(target.name).dtype, self.typeof(value.name)
        number = self.context.cast(self.builder, self.loadvar(value.name), given, kind)
        return self.context.pack_value(self.builder, kind, number, self._address(target, index))

    def lower_call(self, resty: Any, expr: Any) -> Any:
        if getattr(self.typeof(expr.func.name), "typing_key", None) is len and expr.args:
            kind = self.typeof(expr.args[0].name)
            if type(kind) is types.Array and kind.ndim and resty == types.intp:
                return self._size(expr.args[0], 0)
        return super().lower_call(resty, expr)

    def _size(self, array: Any, axis: int) -> Any:
        model = self.context.data_model_manager[self.typeof(array.name)]
        position = [model.get_field_position("shape"), axis]
        return self.builder.extract_value(self.loadvar(array.name), position)

    def _is_contiguous_slice(self, array: Any, view: Any) -> bool:
        kind = self.typeof(array.name)
        is_vector = type(kind) is types.Array and (kind.layout, kind.ndim) == ("C", 1)
        return bool(is_vector and view == kind)

    def _slice(self, array: Any, bounds: Any, kind: Any) -> Any:
        """array[start:stop]."""
        builder, model = self.builder, self.context.data_model_manager[kind]
        view, size = self.loadvar(array.name), self._size(array, 0)

        def clipped(end: int, least: Any) -> Any:
            at = _wraparound(builder, builder.extract_value(self.loadvar(bounds.name), end), size)
            at = builder.select(builder.icmp_signed("<", at, least), least, at)
            return builder.select(builder.icmp_signed(">", at, size), size, at)

        start = clipped(0, size.type(0))
        length = builder.sub(clipped(1, start), start)
        view = model.set(
            builder, view, builder.gep(model.get(builder, view, "data"), [start]), "data"
        )
        view = model.set(builder, view, length, "nitems")
        view = builder.insert_value(view, length, [model.get_field_position("shape"), 0])
        self.incref(kind, view)
        return view

    def _is_scalar_access(self, array: Any, index: Any) -> bool:
        kind, indices = self.typeof(array.name), _as_tuple(self.typeof(index.name))
        return (
            type(kind) is types.Array
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(indices))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(position, types.Integer) for position in indices)
            and not self.context.enable_boundscheck
        )

    def _address(self, array: Any, index: Any) -> Any:
        builder, model = self.builder, self.context.data_model_manager[self.typeof(array.name)]
        kind, at = self.typeof(index.name), self.loadvar(index.name)
        indices = cgutils.unpack_tuple(builder, at) if isinstance(kind, types.BaseTuple) else [at]
        offset = None
        for axis, (position, integer) in enumerate(zip(indices, _as_tuple(kind), strict=True)):
            size = self._size(array, axis)
            position = self.context.cast(builder, position, integer, types.intp)
            if integer.signed:
                position = _wraparound(builder, position, size)
            offset = (
                position if offset is None else builder.add(builder.mul(offset, size), position)
            )
        return builder.gep(model.get(builder, self.loadvar(array.name), "data"), [offset])


def _wraparound(builder: Any, position: Any, size: Any) -> Any:
    is_negative = builder.icmp_signed("<", position, position.type(0))
    return builder.select(is_negative, builder.add(position, size), position)


def _as_tuple(kind: Any) -> tuple[Any, ...]:
    return tuple(kind) if isinstance(kind, types.BaseTuple) else (kind,)


def _ssa_variables(blocks: dict[int, Any]) -> set[str]:
    """The variables that need no stack slot. Blocks are lowered in the labels' order."""
    assigned = [
        (statement.target.name, label)
        for label, block in blocks.items()
        for statement in block.find_insts(ir.Assign)
    ]
    counts = Counter(name for name, _ in assigned)
    home = {name: label for name, label in assigned if counts[name] == 1}
    dominators = analysis.compute_cfg_from_blocks(blocks).dominators()
    for label, used in analysis.compute_use_defs(blocks).usemap.items():
        for name in used & home.keys():
            if home[name] >= label or home[name] not in dominators.get(label, ()):
                del home[name]
    return set(home) - set(analysis.must_use_alloca(blocks))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class CompactLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "edpfast_compact_lowering"
    lowering_class = _Lower
