"""How edpfast uses Numba: one set of options, and a cache that notices every change."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, codegen, compiler, types
from numba.core.typing import templates
from numba.extending import overload

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T", bound=type)

# `fastmath=True` would break NaN checks and infinite limits.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
# Code that allocates nothing needs no reference counts, and compiles much faster without.
_NO_ALLOCATION = {**_OPTIONS, "_nrt": False}


class _LinkedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that only runs inside its caller, which optimises it again anyway."""

    def _optimize_final_module(self) -> None:
        pass


class _LinkOnly(compiler.Compiler):  # type: ignore[misc]
    """Without this, each level of calls would optimise all the levels below it once more."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkedLibrary(target.codegen(), "linked"), *rest)


_CALLEE = {**_OPTIONS, "pipeline_class": _LinkOnly}


def kernel(function: F) -> F:
    """Compile a loop over arrays that the caller owns. It cannot allocate."""
    return cast(F, _cached(function, _NO_ALLOCATION))


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be taken in any order, so that they vectorise."""
    return cast(F, _cached(function, {**_NO_ALLOCATION, "fastmath": {"contract", "reassoc"}}))


def inline(function: F) -> F:
    """A formula that kernels share."""
    return cast(F, numba.njit(inline="always")(function))


def portable(function: F) -> F:
    """Leave a function as plain Python, and let compiled code call it too."""
    overload(function, jit_options=_CALLEE)(_chooser(function))
    return function


def compiled(function: F) -> F:
    """The compiled twin of a portable function, for Python to call."""
    return cast(F, _cached(function, _OPTIONS))


def portable_methods(cls: T) -> T:
    """Let compiled code call the methods of a named tuple. No two classes may share a name."""
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            _register_method(cls, name, _chooser(member))
    return cls


def _register_method(cls: type, name: str, chooser: Callable[..., Any]) -> None:
    # As `overload_method`, which would hide the fields of that name in everyone's named tuples.
    base = templates.make_overload_method_template(types.BaseNamedTuple, name, chooser, "never")

    def resolve(self: Any, owner: Any, attribute: str) -> Any:
        return base._resolve(self, owner, attribute) if owner.instance_class is cls else None

    templates.infer_getattr(type(base)(base.__name__, (base,), {"_resolve": resolve}))
    overload(chooser, jit_options=_CALLEE)(chooser)


def _chooser(function: Callable[..., Any]) -> Callable[..., Any]:
    """What Numba asks for an implementation: it must have the function's own signature."""
    return functools.wraps(function)(lambda *args: function)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = numba.njit(nogil=True, **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT hands the function back
        try:
            dispatcher._cache = _Cache(function)
        except RuntimeError:  # no folder is writable
            dispatcher._cache = _NoCache()
    return dispatcher


@functools.cache
def _digest(folder: Path) -> str:
    """A hash of all the source that a function in this folder may have compiled into it."""
    digest = hashlib.sha256()
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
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
        found = super().load_overload(sig, target_context)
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
