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
            self._singly_assigned_vars |= _set_once_before_use(self.blocks)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt:
            super().delvar(name)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if not self._is_number_at(value, index):
            return super().lower_getitem(resty, expr, value, index, signature)
        kind = self.typeof(value.name).dtype
        number = self.context.unpack_value(self.builder, kind, self._address(value, index))
        return self.context.cast(self.builder, number, kind, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        if not self._is_number_at(target, index):
            return super().lower_setitem(target, index, value, signature)
        kind, given = self.typeof(target.name).dtype, self.typeof(value.name)
        number = self.context.cast(self.builder, self.loadvar(value.name), given, kind)
        return self.context.pack_value(self.builder, kind, number, self._address(target, index))

    def _is_number_at(self, array: Any, index: Any) -> bool:
        kind, places = self.typeof(array.name), _as_tuple(self.typeof(index.name))
        return (
            type(kind) is types.Array
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(places))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(place, types.Integer) for place in places)
            and not self.context.enable_boundscheck
        )

    def _address(self, array: Any, index: Any) -> Any:
        builder, model = self.builder, self.context.data_model_manager[self.typeof(array.name)]
        fields, kind, at = (
            self.loadvar(array.name),
            self.typeof(index.name),
            self.loadvar(index.name),
        )
        places = cgutils.unpack_tuple(builder, at) if isinstance(kind, types.BaseTuple) else [at]
        offset = None
        for axis, (place, integer) in enumerate(zip(places, _as_tuple(kind), strict=True)):
            size = builder.extract_value(fields, [model.get_field_position("shape"), axis])
            place = self.context.cast(builder, place, integer, types.intp)
            if integer.signed:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, size), place)
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(model.get(builder, fields, "data"), [offset])


def _as_tuple(kind: Any) -> tuple[Any, ...]:
    return tuple(kind) if isinstance(kind, types.BaseTuple) else (kind,)


def _set_once_before_use(blocks: dict[int, Any]) -> set[str]:
    """The variables that need no place on the stack. Blocks are lowered in the labels' order."""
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
class LowerBriefly(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "edpfast_lower_briefly"
    lowering_class = _Lower
