"""The kinds of function that Numba compiles for edpfast, and their options."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.typing import templates
from numba.extending import overload

from .borrowing import type_as_borrowed
from .caching import install_cache
from .pipelines import ForKernel, ForLoop, ForPart

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T", bound=type)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Code that allocates nothing needs no reference counts, and compiles much faster without.
# `fastmath=True` would break NaN checks and infinite limits.
_KERNEL = {**_OPTIONS, "fastmath": {"contract"}, "_nrt": False, "pipeline_class": ForKernel}
# The loops fuse no multiplication with an addition, so that they round as Python does.
_LOOP = {**_OPTIONS, "fastmath": False, "pipeline_class": ForLoop}
_CALLEE = {**_OPTIONS, "pipeline_class": ForPart}  # the rest is its caller's

_METHODS: dict[str, dict[type, Callable[..., Any]]] = {}  # by name and class


def kernel(function: F) -> F:
    """Compile a loop over arrays that the caller owns. It cannot allocate."""
    return cast(F, _cached(function, _KERNEL))


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be taken in any order, so that they vectorise."""
    return cast(F, _cached(function, {**_KERNEL, "fastmath": {"contract", "reassoc"}}))


def part(function: F) -> F:
    """A part of a kernel, which Python does not call."""
    options = {**_KERNEL, "no_cpython_wrapper": True, "pipeline_class": ForPart}
    return cast(F, numba.njit(**options)(function))


def inline(function: F) -> F:
    """A formula that kernels share."""
    return cast(F, numba.njit(inline="always")(function))


def portable(function: F) -> F:
    """Leave a function as plain Python, and let compiled code call it too."""
    overload(function, jit_options=_CALLEE)(_chooser(function))
    return function


def compiled(function: F) -> F:
    """The compiled twin of a portable function, for Python to call."""
    return cast(F, _cached(function, _LOOP))


def borrowed(cls: T) -> T:
    """A named tuple of arrays that only Python makes. Compiled code reads its fields by name or
    by unpacking, and returns neither it nor a view of its arrays to Python."""
    type_as_borrowed(cls)
    return cls


def portable_methods(cls: T) -> T:
    """Let compiled code call the methods of a named tuple. Namesakes must share a signature."""
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            if name not in _METHODS:
                _register_method(name, member)
            _METHODS[name][cls] = member
    return cls


def _register_method(name: str, first: Callable[..., Any]) -> None:
    by_class = _METHODS[name] = {}
    chooser = functools.wraps(first)(lambda owner, *args: by_class[owner.instance_class])
    # As `overload_method`, which would hide the fields of that name in everyone's named tuples.
    base = templates.make_overload_method_template(types.BaseNamedTuple, name, chooser, "never")

    def resolve(self: Any, owner: Any, attribute: str) -> Any:
        return base._resolve(self, owner, attribute) if owner.instance_class in by_class else None

    templates.infer_getattr(type(base)(base.__name__, (base,), {"_resolve": resolve}))
    overload(chooser, jit_options=_CALLEE)(chooser)


def _chooser(function: Callable[..., Any]) -> Callable[..., Any]:
    """What Numba asks for an implementation: it must have the function's own signature."""
    return functools.wraps(function)(lambda *args: function)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = numba.njit(nogil=True, **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT hands the function back
        install_cache(dispatcher)
    return dispatcher
