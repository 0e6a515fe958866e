"""A user's own method. The kernels check nothing, so all that it hands them is checked here."""

from __future__ import annotations

import weakref
from numbers import Real
from typing import Any

import numpy as np

from ..errors import CaseError
from ..kernels.model.problem import Vector
from .methods import METHODS, Iteration, Method, System
from .system import Kkt, KktFactors

_SLOTS = 3


def method_of(choice: str | Iteration) -> Method:
    """One of the eight by its name, or a user's function."""
    if isinstance(choice, str):
        return METHODS[choice]

    def iteration(system: System, x: Vector, fx: Vector) -> Vector:
        guarded = _CheckedKkt(system) if isinstance(system, Kkt) else system
        after = choice(guarded, x.copy(), fx.copy())  # it may work in place
        if isinstance(guarded, _CheckedKkt):
            guarded.close()
        return _vector(f"The method {method_name(choice)} returned", after, len(x)).copy()

    return Method(choice, iteration, _SLOTS)


def method_name(choice: str | Iteration) -> str:
    if isinstance(choice, str):
        return choice
    function = getattr(choice, "func", choice)  # of a functools.partial
    return str(getattr(function, "__name__", type(function).__name__))


class Jacobian:
    """A linear combination of Jacobians, held as a few values for each line."""

    __array_ufunc__ = None  # NumPy's scalars defer to the methods below

    def __init__(self, system: Kkt, values: Vector) -> None:
        self._system, self._values = system, values

    def __add__(self, other: Any) -> Jacobian:
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return Jacobian(self._system, self._values + _values(self._system, other))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Jacobian:
        return Jacobian(self._system, self._values - _values(self._system, other))

    def __mul__(self, factor: Any) -> Jacobian:
        if not isinstance(factor, Real):
            raise CaseError(
                "A Jacobian can be scaled by a number. For J·v, use system.times(J, v)."
            )
        return Jacobian(self._system, float(factor) * self._values)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Jacobian:
        return self * (1 / divisor)

    def __neg__(self) -> Jacobian:
        return self * -1


class _Factors:
    def __init__(self, factors: KktFactors, size: int) -> None:
        self._factors, self._size, self.stale = factors, size, ""

    def solve(self, f: Vector) -> Vector:
        if self.stale:
            raise CaseError(f"The method solves with a stale factorization: {self.stale}")
        return self._factors.solve(_vector("solve was given", f, self._size))


class _CheckedKkt:
    """The KKT equations, for one iteration."""

    def __init__(self, system: Kkt) -> None:
        self._open: Kkt | None = system
        # By slot, the oldest first. A slot is free once the method has let go of its factors.
        self._held = weakref.WeakValueDictionary[int, _Factors]()

    def close(self) -> None:
        self._open = None
        for factors in self._held.values():
            factors.stale = _ONE_ITERATION

    def residual(self, x: Vector) -> Vector:
        return self._system.residual(self._vector("residual", x))

    def jacobian(self, x: Vector) -> Jacobian:
        return Jacobian(self._system, self._system.jacobian(self._vector("jacobian", x)))

    def times(self, matrix: Jacobian, v: Vector) -> Vector:
        return self._system.times(_values(self._system, matrix), self._vector("times", v))

    def mismatch(self, x: Vector, fx: Vector) -> float:
        return self._system.mismatch(self._vector("mismatch", x), self._vector("mismatch", fx))

    def factor(self, matrix: Jacobian) -> _Factors:
        system, held = self._system, dict(self._held)
        values = _values(system, matrix)
        slot = next((free for free in range(_SLOTS) if free not in held), None)
        if slot is None:
            slot = next(iter(held))
            self._held.pop(slot).stale = f"a method can hold {_SLOTS} at once. Factor it again."
        system.backend.factor_into(slot, system.problem, values, system.weight)
        inner = KktFactors(system.problem, system.backend, system.weight, slot, values[-1])
        factors = self._held[slot] = _Factors(inner, system.size())
        return factors

    @property
    def _system(self) -> Kkt:
        if self._open is None:
            raise CaseError(f"The method uses the system of an earlier call: {_ONE_ITERATION}")
        return self._open

    def _vector(self, function: str, value: Any) -> Vector:
        return _vector(f"{function} was given", value, self._system.size())


_ONE_ITERATION = "it lasts for one iteration, since the equations change with the binding limits."


def _values(system: Kkt, matrix: Any) -> Vector:
    if not (isinstance(matrix, Jacobian) and matrix._system.problem.lines is system.problem.lines):
        raise CaseError(
            f"The method uses a {type(matrix).__name__} as a matrix. It must be a sum of "
            "multiples of this system's Jacobians."
        )
    return matrix._values


def _vector(subject: str, value: Any, size: int) -> Vector:
    array = np.asarray(value)
    if array.shape != (size,) or array.dtype.kind not in "fiu":
        what = f"{array.dtype} of shape {array.shape}" if array.ndim else repr(value)
        raise CaseError(f"{subject} {what:.80}, where {size:,} real numbers are needed, as in x.")
    return np.require(array, float, ["C", "A", "W"])
