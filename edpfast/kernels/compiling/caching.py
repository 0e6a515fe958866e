"""A cache of machine code that notices every change to the source."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, config, registry

from .notices import CACHE_ADVICE, NoCache, announce
from .selection import TUNED


def new_cache(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except RuntimeError:
        return NoCache(function, "no folder for it is writable", CACHE_ADVICE)


@functools.cache
def _digest(folder: Path) -> str:
    """A hash of all the source that a function in this folder may have compiled into it."""
    digest = hashlib.sha256()
    for path in sorted({*folder.rglob("*.py"), *Path(__file__).parents[1].rglob("*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _target() -> str:
    """A hash of all else that the code depends on. Numba saves without a lock, so two kinds of
    processor that shared a file name could each be given the other's code."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    target = processor, TUNED, numba.__version__, config.BOUNDSCHECK
    return f"{hashlib.sha256(repr(target).encode()).hexdigest()[:8]}.{sys.implementation.cache_tag}"


def _file_names(function: Callable[..., Any]) -> tuple[str, str, str]:
    """How all versions of a function's files begin, this version, and the whole name."""
    source = Path(inspect.getfile(function))
    stem, version = f"{source.stem}.{function.__name__}-", _digest(source.parent)
    return stem, version, f"{stem}{version}.{_target()}"


class _ReadOnlyLocator:
    """Accepts a read-only folder that is already filled, as in a container. Numba would not."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._index = f"{_file_names(function)[2]}.nbi"

    def ensure_cache_path(self: Any) -> None:
        if not os.access(Path(self.get_cache_path(), self._index), os.R_OK):
            super().ensure_cache_path()  # type: ignore[misc]


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = tuple(
        type(locator)(locator.__name__, (_ReadOnlyLocator, locator), {})
        for locator in caching.CompileResultCacheImpl._locator_classes
    )


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache misses a change to a callee in another file, so ours is named by a digest."""

    _impl_class = _CacheImpl
    failure = ""  # why the last save failed, and what to do

    def __init__(self, function: Callable[..., Any]) -> None:
        self._stem, self._version, name = _file_names(function)
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, name, self._version)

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
        announce(self._py_func, "Later runs will reuse the result")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb?"):
                if self._version not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(sig, data)
        except OSError as error:  # a full disk must not stop a solve
            self.failure = f"{self.cache_path}: {error.strerror or error}. {CACHE_ADVICE}."
