"""Libraries of LLVM code in which each function is optimised once."""

from __future__ import annotations

from typing import Any

from llvmlite import binding
from numba.core import codegen, config

from .processors import target_machine

KERNEL = "kernel"  # a library's name, which unlike its class survives the cache


class KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised as a whole, but for its wrapper."""

    _linking_libraries: list[Any]

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def add_ir_module(self, ir_module: Any) -> None:
        # Unpacking dozens of arrays for Python takes LLVM longer than most kernels do.
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(int(config.OPT))
        tuning.loop_vectorization, tuning.slp_vectorization = bool(config.LOOP_VECTORIZE), False
        # A loop over a sparse column ends after a few iterations, before unrolling could pay.
        tuning.loop_unrolling = False
        target = target_machine(self._codegen) or self._codegen._tm
        builder = binding.create_pass_builder(target, tuning)
        builder.getModulePassManager().run(self._final_module, builder)
        # Taken now, since making machine code rewrites the module.
        self._shared_module = _with_linkage(self._final_module.clone(), "linkonce_odr")

    def _finalize_specific(self) -> None:
        target = target_machine(self._codegen)
        if target is None:
            super()._finalize_specific()
            return
        # The engine takes this as it would from the cache, in place of making its own.
        code = self._compiled_object = target.emit_object(self._final_module)
        super()._finalize_specific()
        self._compiled_object = code


class LoopLibrary(KernelLibrary):
    """Code that joins kernels. They come in after it is optimised, just as they run alone."""

    def finalize(self) -> None:
        needed, self._linking_libraries = _link_order(self._linking_libraries), []
        self._kernels = [library for library in needed if library.name == KERNEL]
        _link(self._final_module, [library for library in needed if library.name != KERNEL])
        super().finalize()

    def _optimize_final_module(self) -> None:
        made = self._codegen._module_pass_manager(opt=1, loop_vectorize=True, slp_vectorize=False)
        passes, *builder = made if isinstance(made, tuple) else (made,)  # Numba 0.61 has no builder
        passes.run(self._final_module, *builder)
        _link(self._final_module, self._kernels)


class CalleeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that only runs inside its caller, which optimises it and makes its machine code.

    The caller links its callees too, or each level of calls would copy all the levels below it.
    """

    _linking_libraries: list[Any]

    def _optimize_functions(self, ll_module: Any) -> None:
        if any(function.name.startswith("NRT_") for function in ll_module.functions):
            ll_module.data_layout = self._codegen._data_layout  # it only joins kernels
        else:
            super()._optimize_functions(ll_module)

    def finalize(self) -> None:
        self.callees, self._linking_libraries = self._linking_libraries, []
        super().finalize()

    def _optimize_final_module(self) -> None:
        # Callers link the copy. What stays is marked so that LLVM emits nothing for it.
        self.own_code = _with_linkage(self._final_module.clone(), "linkonce_odr")
        _with_linkage(self._final_module, "available_externally")

    def _verify_declare_only_symbols(self) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        whole = self.own_code.clone()
        _link(whole, _link_order(self.callees))
        return whole


def _link_order(callees: list[Any]) -> list[Any]:
    """Each after all its callers, since the linker drops what nothing has asked for yet."""
    order: dict[Any, None] = {}

    def visit(libraries: list[Any]) -> None:
        for library in libraries:
            if library not in order:
                visit(library.callees if isinstance(library, CalleeLibrary) else [])
                order[library] = None

    visit(callees)
    return list(reversed(order))


def _link(module: Any, libraries: list[Any]) -> None:
    for library in libraries:
        is_callee = isinstance(library, CalleeLibrary)
        code = library.own_code if is_callee else library._get_module_for_linking()
        module.link_in(code, preserve=True)


def _with_linkage(module: Any, linkage: str) -> Any:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage
    return module
