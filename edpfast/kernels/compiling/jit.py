"""The kinds of function that Numba compiles for edpfast, and their options."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.typing import templates
from numba.extending import overload

from .borrowing import type_as_borrowed
from .boundary import defer_signals_in
from .notices import NoCache
from .selection import PIPELINES, TESTED

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T", bound=type)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Code that allocates nothing needs no reference counts, and compiles much faster without.
# `fastmath=True` would break NaN checks and infinite limits.
_KERNEL = {
    **_OPTIONS,
    "fastmath": {"contract"},
    "_nrt": False,
    "pipeline_class": PIPELINES["kernel"],
}
# The loops fuse no multiplication with an addition, so that they round as Python does.
_LOOP = {**_OPTIONS, "fastmath": False, "pipeline_class": PIPELINES["loop"]}
_CALLEE = {**_OPTIONS, "pipeline_class": PIPELINES["callee"]}  # the rest is its caller's

_entries: list[Any] = []  # what Python may call


def kernel(function: F) -> F:
    """Compile a loop over arrays that the caller owns. It cannot allocate."""
    return cast(F, _entry(function, _KERNEL))


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be taken in any order, so that they vectorise."""
    return cast(F, _entry(function, {**_KERNEL, "fastmath": {"contract", "reassoc"}}))


def part(function: F) -> F:
    """A part of a kernel, which Python does not call."""
    options = {**_KERNEL, "no_cpython_wrapper": True, "pipeline_class": PIPELINES["callee"]}
    return cast(F, _without_literals(numba.njit(**options)(function)))


def inline(function: F) -> F:
    """A formula that kernels share."""
    return cast(F, numba.njit(inline="always")(function))


def portable(function: F) -> F:
    """Leave a function as plain Python, and let compiled code call it too."""
    return in_compiled_code(function)(function)


def in_compiled_code(implementation: Callable[..., Any]) -> Callable[[F], F]:
    """Where compiled code calls the decorated function, run this one, of the same signature."""

    def register(function: F) -> F:
        chooser = functools.wraps(function)(lambda *args: implementation)
        overload(function, jit_options=_CALLEE)(chooser)
        return function

    return register


def compiled(function: F) -> F:
    """The compiled version of a portable function, for Python to call."""
    return cast(F, _entry(function, _LOOP))


def borrowed(cls: T) -> T:
    """A named tuple of arrays that only Python makes. Compiled code reads its fields by name or
    by unpacking, and returns neither it nor a view of its arrays to Python."""
    type_as_borrowed(cls)
    return cls


def portable_methods(cls: T) -> T:
    """Let compiled code call the methods of a named tuple."""
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            _register_method(cls, name, portable(member))
    return cls


def cache_folders() -> list[Path]:
    """Where the kernels imported so far are kept. Raises an OSError if some cannot be."""
    if numba.config.DISABLE_JIT:
        raise OSError("NUMBA_DISABLE_JIT is set, so nothing is compiled. Unset it.")
    for entry in _entries:
        if entry._cache.failure:
            raise OSError(f"The compiled code cannot be kept: {entry._cache.failure}")
    return sorted({Path(entry._cache.cache_path).resolve() for entry in _entries})


def _register_method(cls: type, name: str, method: Callable[..., Any]) -> None:
    """`overload_method` would claim the name in everyone's named tuples."""
    key = f"{cls.__module__}.{cls.__name__}.{name}"
    base = templates.make_overload_method_template(types.NamedTuple, key, method, "never")

    def resolve(self: Any, owner: Any, attribute: str) -> Any:
        is_ours = attribute == name and owner.instance_class is cls
        return base._resolve(self, owner, key) if is_ours else None

    templates.infer_getattr(type(base)(base.__name__, (base,), {"_resolve": resolve}))


def _without_literals(dispatcher: Any) -> Any:
    """Numba would compile it once more for each constant that compiled code passes to it."""
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: resolve([*map(types.unliteral, args)], kws)
    return dispatcher


def _entry(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = _without_literals(numba.njit(nogil=True, **options)(function))
    if dispatcher is function:  # NUMBA_DISABLE_JIT hands the function back
        return function
    if TESTED:
        from .caching import new_cache

        dispatcher._cache = new_cache(function)
    else:  # Numba's own cache could run stale code
        reason = f"Numba {numba.__version__} is untested"
        dispatcher._cache = NoCache(function, reason, "Install a Numba that edpfast supports")
    defer_signals_in(dispatcher)
    _entries.append(dispatcher)
    return dispatcher
