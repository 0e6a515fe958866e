"""One iteration of each of the paper's eight methods, and the loop that repeats it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ..kernels.compiling.jit import in_compiled_code, portable
from ..kernels.model.problem import Vector
from .status import DIVERGED, SOLVED, TOO_MANY_ITERATIONS

Matrix = Any  # a Jacobian's values: anything that can be added and scaled


class Factors(Protocol):
    def solve(self, f: Vector, /) -> Vector:
        """The d for which the factored matrix times d is f."""


class System(Protocol):
    """Equations f(x) = 0, as a method sees them. To try your own method, write one iteration.

    That is a function of a `System`, x and f(x), which returns the next x. Pass it as `method` to
    `solve`, `Solver` or `root`, or among the `methods` of `compare`.

    Example:
        >>> import edpfast as edp
        >>> def traub(system, x, fx):
        ...     at_x = system.factor(system.jacobian(x))
        ...     y = x - at_x.solve(fx)
        ...     return y - at_x.solve(system.residual(y))
        >>> edp.solve("silva300", method=traub, outer="active-set").method
        'traub'
    """

    def residual(self, x: Vector, /) -> Vector:
        """f(x)."""

    def jacobian(self, x: Vector, /) -> Matrix:
        """The Jacobian at x. Such matrices can be added, subtracted and scaled by numbers."""

    def times(self, matrix: Matrix, v: Vector, /) -> Vector:
        """The product of a matrix and a vector."""

    def factor(self, matrix: Matrix, /) -> Factors:
        """A factorization, whose `solve(f)` gives matrix⁻¹·f, or NaN if there is none.

        In a dispatch, a method can hold three at once, until it returns. To use a stale one is a
        `CaseError`.
        """

    def mismatch(self, x: Vector, fx: Vector, /) -> float:
        """The size of f(x), as it is compared with `tol`."""


Iteration = Callable[[System, Vector, Vector], Vector]
# What `step` takes. None tells Numba to compile Newton's method without the other seven.
Code = int | Iteration | None


@portable
def newton(system: System, x: Vector, fx: Vector) -> Vector:
    """Equation 12."""
    return x - system.factor(system.jacobian(x)).solve(fx)


@portable
def jarratt(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 13 and 14, with the J(x)⁻¹ that 14 lacks in print."""
    jx = system.jacobian(x)
    t = system.factor(jx).solve(fx)
    jy = system.jacobian(x - 2 * t / 3)
    return x - system.factor(3 * jy - jx).solve(system.times(3 * jy + jx, t)) / 2


@portable
def vy(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 15 to 17."""
    at_x = system.factor(system.jacobian(x))
    y = x - at_x.solve(fx)
    fy = system.residual(y)
    z = y - at_x.solve(fy) / 2
    return y - system.factor(system.jacobian(z)).solve(fy)


@portable
def grau(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 18 to 20."""
    jx = system.jacobian(x)
    jy = system.jacobian(x - system.factor(jx).solve(fx))
    z = x - 2 * system.factor(jx + jy).solve(fx)
    return z - system.factor(jy).solve(system.residual(z))


@portable
def sharma(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 21 to 23."""
    jx = system.jacobian(x)
    t = system.factor(jx).solve(fx)
    m = system.factor(3 * system.jacobian(x - 2 * t / 3) - jx)
    z = x - t / 2 - m.solve(fx)
    return z - 2 * m.solve(system.residual(z))


@portable
def cordero6(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 24 to 26: the same map as `sharma`, with one more product."""
    jx = system.jacobian(x)
    t = system.factor(jx).solve(fx)
    jy = system.jacobian(x - 2 * t / 3)
    m = system.factor(3 * jy - jx)
    z = x - m.solve(system.times(3 * jy + jx, t)) / 2
    return z - 2 * m.solve(system.residual(z))


@portable
def hu(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 27 to 29."""
    jx = system.jacobian(x)
    at_x = system.factor(jx)
    y = x - at_x.solve(fx)
    jy = system.jacobian(y)
    z = y - at_x.solve(system.times(2 * jx - jy, at_x.solve(system.residual(y))))
    m = system.factor(3 * jy - jx)
    return z - m.solve(system.times(jy + jx, at_x.solve(system.residual(z))))


@portable
def cordero8(system: System, x: Vector, fx: Vector) -> Vector:
    """Equations 30 to 34."""
    jx = system.jacobian(x)
    at_x = system.factor(jx)
    t = at_x.solve(fx)
    y = x - 2 * t / 3
    z = y + t / 6
    jy = system.jacobian(y)
    m = system.factor(3 * jy - jx)
    u = z - m.solve(fx)
    v = u - 2 * m.solve(system.residual(u))  # equation 33, less equation 32
    return v - at_x.solve(system.times(5 * jx - 3 * jy, at_x.solve(system.residual(v)))) / 2


class Method(NamedTuple):
    function: Iteration
    code: Code
    slots: int = 2  # it uses only so many of its latest factorizations


METHODS = {
    method.function.__name__: method
    for method in (
        Method(newton, None, slots=1),
        Method(jarratt, 1),
        Method(vy, 2),
        Method(grau, 3),
        Method(sharma, 4),
        Method(cordero6, 5),
        Method(hu, 6),
        Method(cordero8, 7),
    )
}


def _step_by_number(code: Code, system: System, x: Vector, fx: Vector) -> Vector:
    """Numba cannot cache a function that takes a function."""
    if code is None:
        return newton(system, x, fx)
    if code == 1:
        return jarratt(system, x, fx)
    if code == 2:
        return vy(system, x, fx)
    if code == 3:
        return grau(system, x, fx)
    if code == 4:
        return sharma(system, x, fx)
    if code == 5:
        return cordero6(system, x, fx)
    if code == 6:
        return hu(system, x, fx)
    return cordero8(system, x, fx)


@in_compiled_code(_step_by_number)
def step(code: Code, system: System, x: Vector, fx: Vector) -> Vector:
    """One iteration. A user's function runs only where the loops are not compiled."""
    return code(system, x, fx) if callable(code) else _step_by_number(code, system, x, fx)


@portable
def iterate(
    code: Code,
    system: System,
    x: Vector,
    fx: Vector,
    tol: float,
    mismatch: Vector,
    blow_up: float,
) -> tuple[int, int, Vector, Vector]:
    """Step from x until the mismatch is within tol, or its history fills the array given for it.

    Returns the status, the iterations, and the last x and f(x).
    """
    iterations = 0
    while True:
        error = mismatch[iterations] = system.mismatch(x, fx)
        if error <= tol:
            return SOLVED, iterations, x, fx
        if not error < (blow_up if iterations else math.inf):
            return DIVERGED, iterations, x, fx
        if iterations + 1 == len(mismatch):
            return TOO_MANY_ITERATIONS, iterations, x, fx
        x = step(code, system, x, fx)
        fx = system.residual(x)
        iterations += 1
