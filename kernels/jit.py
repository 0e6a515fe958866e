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
from numba.core import caching, types
from numba.extending import overload, overload_method

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T", bound=type)

# `fastmath=True` would break NaN checks and infinite limits.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
# Code that allocates nothing needs no reference counts, and compiles much faster without.
_NO_ALLOCATION = {**_OPTIONS, "_nrt": False}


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
    return _callable_from_numba(function, _OPTIONS)


def compiled(function: F) -> F:
    """The compiled twin of a portable function, for Python to call."""
    return cast(F, _cached(function, _OPTIONS))


def portable_methods(cls: T) -> T:
    """Let compiled code call the methods of a named tuple."""
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            _register_method(name)
    return cls


@functools.cache
def _register_method(name: str) -> None:
    # Numba resolves a name once for all named tuples, so the class is picked here.
    def pick(self: Any, *args: Any) -> Any:
        return getattr(self.instance_class, name, None)

    overload_method(types.BaseNamedTuple, name, strict=False, jit_options=_OPTIONS)(pick)


def _callable_from_numba(function: F, options: dict[str, Any]) -> F:
    overload(function, jit_options=options, strict=False)(lambda *args: function)
    return function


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
