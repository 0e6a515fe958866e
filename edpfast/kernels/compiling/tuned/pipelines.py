"""Numba's compiler, with the quicker passes and libraries of this folder in place of its own."""

from __future__ import annotations

from typing import Any

from numba.core import compiler, compiler_machinery, typed_passes, untyped_passes

from ..boundary import Compiler
from .inlining import InlineFormulas
from .linking import KERNEL, CalleeLibrary, KernelLibrary, LoopLibrary
from .lowering import CompactLowering
from .signatures import signatures_memoised


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _InlineClosuresIfAny(untyped_passes.InlineClosureLikes):  # type: ignore[misc]
    """Numba's pass analyses the whole function again, even if it has none."""

    _name = "edpfast_inline_closures_if_any"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        found = any(True for block in blocks for _ in block.find_exprs("make_function"))
        return found and bool(super().run_pass(state))


class _Pipeline(Compiler):
    library_class: Any
    library_name: str

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        own = self.library_class(target.codegen(), self.library_name)
        own.enable_object_caching()
        super().__init__(typing, target, own, *rest)

    def compile_extra(self, function: Any) -> Any:
        with signatures_memoised(self.state.flags.get_mangle_string()):
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        own = {
            untyped_passes.IRProcessing: [InlineFormulas, untyped_passes.IRProcessing],
            untyped_passes.InlineClosureLikes: [_InlineClosuresIfAny],
            typed_passes.InlineOverloads: [],  # LLVM inlines them
            typed_passes.NativeLowering: [CompactLowering],
        }
        if not self.state.flags.nrt:
            own[typed_passes.NopythonRewrites] = []  # it fuses expressions of arrays
            own[typed_passes.IRLegalization] = []  # it marks where references end
        manager.passes = [
            (step, purpose) for kind, purpose in manager.passes for step in own.get(kind, [kind])
        ]
        manager.finalize()
        return [manager]


class KernelPipeline(_Pipeline):
    library_class, library_name = KernelLibrary, KERNEL


class CalleePipeline(_Pipeline):
    library_class, library_name = CalleeLibrary, "callee"


class LoopPipeline(_Pipeline):
    library_class, library_name = LoopLibrary, "loop"


BY_ROLE: dict[str, type] = {
    "kernel": KernelPipeline,
    "callee": CalleePipeline,
    "loop": LoopPipeline,
}
