"""The guard that keeps Ctrl-C safe in every call from Python to compiled code.

A signal's handler runs at the next Python instruction. Numba's wrapper runs some to box a named
tuple or an array: it unpickles the class, and uses the result unchecked. An exception there is a
segmentation fault. So our wrappers run no Python, and the handler runs once the call is over.
"""

from __future__ import annotations

from typing import Any

from numba.core import compiler, cpu, pythonapi, types

from .collector import collector_paused
from .signals import cancellation_point, signals_deferred

_subroutines: dict[Any, Any] = {}


def defer_signals_in(dispatcher: Any) -> None:
    """A first call types, loads or compiles in Python. There an exception could be lost in one of
    LLVM's callbacks, or leave Numba's registries half filled."""
    dispatcher.typeof_pyval = signals_deferred()(dispatcher.typeof_pyval)
    dispatcher.compile = signals_deferred()(collector_paused()(dispatcher.compile))


class Compiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's own pipeline, with the guard."""

    def __init__(self, typing: Any, target: Any, *rest: Any) -> None:
        # Numba would share the subroutines that it compiles with our options with the user's code.
        target = target.subtarget(cached_internal_func=_subroutines)
        target.__class__ = _Context
        super().__init__(typing, target, *rest)

    def compile_extra(self, function: Any) -> Any:
        cancellation_point()
        return super().compile_extra(function)


class _Context(cpu.CPUContext):  # type: ignore[misc]
    def get_python_api(self, builder: Any) -> Any:
        return _WrapperAPI(self, builder)


class _WrapperAPI(pythonapi.PythonAPI):  # type: ignore[misc]
    def from_native_return(self, kind: Any, value: Any, environment: Any) -> Any:
        boxer = _Boxer(self.context, self.builder, environment)
        return boxer.from_native_return(kind, value, environment)


class _Boxer(pythonapi.PythonAPI):  # type: ignore[misc]
    """Takes classes from the function's constants, which are unpickled when it is loaded."""

    def __init__(self, context: Any, builder: Any, environment: Any) -> None:
        super().__init__(context, builder)
        self._environment = environment

    def serialize_object(self, constant: Any) -> Any:
        return self._environment.read_const(self._environment.add_const(constant))

    def unserialize(self, constant: Any) -> Any:
        self.incref(constant)
        return constant

    def from_native_value(self, kind: Any, value: Any, environment: Any = None) -> Any:
        if not isinstance(kind, types.BaseNamedTuple):
            return super().from_native_value(kind, value, environment)
        # tuple.__new__(cls, fields), since a named tuple's own __new__ is written in Python.
        fields = super().from_native_value(types.Tuple(tuple(kind)), value, environment)
        new, cls = map(self.serialize_object, (tuple.__new__, kind.instance_class))
        named = self.call_function_objargs(new, [cls, fields])
        self.decref(fields)
        return named
