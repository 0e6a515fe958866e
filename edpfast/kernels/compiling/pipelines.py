"""Numba's compiler, with the shorter ways of this folder in place of its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from numba.core import compiler, compiler_machinery, errors, typed_passes, untyped_passes

from .inlining import PasteFormulas
from .linking import KERNEL, KernelLibrary, LoopLibrary, PartLibrary
from .lowering import LowerBriefly
from .signatures import signatures_remembered


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _InlineAnyClosures(untyped_passes.InlineClosureLikes):  # type: ignore[misc]
    """Numba's pass analyses the whole function again, even if it has none."""

    _name = "edpfast_inline_any_closures"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        found = any(True for block in blocks for _ in block.find_exprs("make_function"))
        return found and bool(super().run_pass(state))


@contextmanager
def _terminal_left_alone() -> Iterator[None]:
    """With colorama installed, Numba sets up the terminal anew for each error that it catches."""
    shell = getattr(errors, "ColorShell", nullcontext)
    errors.ColorShell = nullcontext
    try:
        yield
    finally:
        errors.ColorShell = shell


class _Pipeline(compiler.Compiler):  # type: ignore[misc]
    library_class: Any
    library_name: str

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        self._arguments = typing, target, library, *rest
        own = self.library_class(target.codegen(), self.library_name)
        own.enable_object_caching()
        super().__init__(typing, target, own, *rest)

    def compile_extra(self, function: Any) -> Any:
        try:
            with (
                signatures_remembered(self.state.flags.get_mangle_string()),
                _terminal_left_alone(),
            ):
                return super().compile_extra(function)
        except AttributeError:  # this Numba lacks one of the internals: only time is lost
            return compiler.Compiler(*self._arguments).compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        own = {
            untyped_passes.IRProcessing: [PasteFormulas, untyped_passes.IRProcessing],
            untyped_passes.InlineClosureLikes: [_InlineAnyClosures],
            typed_passes.InlineOverloads: [],  # LLVM inlines them
            typed_passes.NativeLowering: [LowerBriefly],
        }
        if not self.state.flags.nrt:
            own[typed_passes.NopythonRewrites] = []  # it fuses expressions of arrays
            own[typed_passes.IRLegalization] = []  # it marks where references end
        manager.passes = [
            (step, purpose) for kind, purpose in manager.passes for step in own.get(kind, [kind])
        ]
        manager.finalize()
        return [manager]


class ForKernel(_Pipeline):
    library_class, library_name = KernelLibrary, KERNEL


class ForPart(_Pipeline):
    library_class, library_name = PartLibrary, "part"


class ForLoop(_Pipeline):
    library_class, library_name = LoopLibrary, "loop"
