"""A cache that notices every change."""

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

from numba.core import caching

from .collector import collector_paused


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
