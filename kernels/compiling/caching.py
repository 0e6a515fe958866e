"""Shorter compiles, and a cache that notices every change."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, codegen, compiler

from .collector import collector_paused


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised once, as a whole, but for its wrapper."""

    def add_ir_module(self, ir_module: Any) -> None:
        # Unpacking dozens of arrays for Python takes LLVM longer than most kernels do.
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Code that allocates only joins kernels, which are optimised already.
        joins = any(
            function.name.startswith("NRT_MemInfo_alloc")
            for function in self._final_module.functions
        )
        light = {"opt": 1, "loop_vectorize": True, "slp_vectorize": False} if joins else {}
        made = self._codegen._module_pass_manager(**light)
        passes, *builder = made if isinstance(made, tuple) else (made,)  # Numba 0.61 has no builder
        passes.run(self._final_module, *builder)


class Lean(compiler.Compiler):  # type: ignore[misc]
    """For a function that Python may call."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        if library is None and hasattr(target.codegen(), "_data_layout"):
            library = _Library(target.codegen(), "kernel")
            library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _LinkedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that only runs inside its caller, which optimises it and makes its machine code."""

    def _optimize_final_module(self) -> None:
        # Callers link the copy. What stays is marked so that LLVM emits nothing for it.
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration and function.linkage.name in _EXPORTED:
                    function.linkage = linkage


_EXPORTED = ("external", "linkonce_odr")


class LinkOnly(compiler.Compiler):  # type: ignore[misc]
    """Without this, each level of calls would compile all the levels below it once more."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        linked = _LinkedLibrary(target.codegen(), "linked")
        known = hasattr(linked, "_shared_module")  # with another Numba, only speed is lost
        super().__init__(typing, target, linked if known else library, *rest)


def install_cache(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _Cache(dispatcher.py_func)
    except RuntimeError:  # no folder is writable
        dispatcher._cache = _NoCache()
    dispatcher.compile = collector_paused()(dispatcher.compile)


@functools.cache
def _digest(folder: Path) -> str:
    """A hash of all the source that a function in this folder may have compiled into it."""
    digest = hashlib.sha256()
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parents[1].rglob("*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _announce(outlook: str) -> None:
    print(f"edpfast: compiling for this machine; {outlook}.", file=sys.stderr, flush=True)


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable folder to keep the result")


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache misses a change to a callee in another file, so ours is named by a digest."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(inspect.getfile(function))
        self._stem = f"{source.stem}.{function.__name__}-"
        self._version = _digest(source.parent)
        self._cache_file = caching.IndexDataCacheFile(
            cache_path=self.cache_path,
            filename_base=f"{self._stem}{self._version}.{sys.implementation.cache_tag}",
            source_stamp=self._version,
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except (EOFError, pickle.UnpicklingError):  # cut short by a crash or a full disk
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        # Two processes that save at once can leave an index that points at the other's code.
        if found is not None and tuple(found.signature.args) == tuple(sig):
            return found
        _announce("later runs will reuse the result")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk must not stop a solve
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb?"):
                if self._version not in path.name:
                    path.unlink()
            super().save_overload(sig, data)
