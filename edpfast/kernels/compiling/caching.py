"""A cache that notices every change."""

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

from numba.core import caching, config

from .collector import collector_paused

_installed: list[_Cache | _NoCache] = []


def install_cache(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _Cache(dispatcher.py_func)
    except RuntimeError:  # no folder is writable
        dispatcher._cache = _NoCache()
    _installed.append(dispatcher._cache)
    dispatcher.compile = collector_paused()(dispatcher.compile)


def cache_folders() -> list[Path]:
    """Where the kernels imported so far are kept. Raises an OSError if some cannot be."""
    if config.DISABLE_JIT:
        raise OSError("NUMBA_DISABLE_JIT is set, so nothing is compiled. Unset it.")
    for cache in _installed:
        if cache.refusal:
            raise OSError(
                f"The compiled code cannot be kept: {cache.refusal}. "
                "Set NUMBA_CACHE_DIR to a writable folder."
            )
    return sorted({Path(cache.cache_path).resolve() for cache in _installed})


@functools.cache
def _digest(folder: Path) -> str:
    """A hash of all the source that a function in this folder may have compiled into it."""
    digest = hashlib.sha256()
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parents[1].rglob("*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _file_names(function: Callable[..., Any]) -> tuple[str, str]:
    """How all versions of a function's files begin, and this version."""
    source = Path(inspect.getfile(function))
    return f"{source.stem}.{function.__name__}-", _digest(source.parent)


@functools.cache
def _announce(outlook: str) -> None:
    print(f"edpfast: compiling for this machine; {outlook}.", file=sys.stderr, flush=True)


class _NoCache(caching.NullCache):  # type: ignore[misc]
    refusal = "no folder for it is writable"

    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable folder to keep the result")


class _OrFilled:
    """Numba passes over a folder that it cannot write to, such as a container's ready cache."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._index = "".join(_file_names(function)) + f".{sys.implementation.cache_tag}.nbi"

    def ensure_cache_path(self: Any) -> None:
        if not os.access(Path(self.get_cache_path(), self._index), os.R_OK):
            super().ensure_cache_path()  # type: ignore[misc]


class _Places(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = tuple(
        type(locator)(locator.__name__, (_OrFilled, locator), {})
        for locator in caching.CompileResultCacheImpl._locator_classes
    )


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache misses a change to a callee in another file, so ours is named by a digest."""

    _impl_class = _Places
    refusal = ""  # why a save failed

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem, self._version = _file_names(function)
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
        try:
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb?"):
                if self._version not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(sig, data)
        except OSError as error:  # a full disk must not stop a solve
            self.refusal = f"{self.cache_path}: {error.strerror or error}"
