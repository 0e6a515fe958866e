"""The eight methods, or a user's own, on any system of equations."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from .core.libraries import Solve, unsolvable
from .core.methods import Iteration, iterate
from .core.own_method import method_of
from .core.status import SOLVED
from .errors import CaseError
from .kernels.model.problem import Vector
from .options import check_positive, pick_method


@dataclass(frozen=True, eq=False)
class RootResult:
    """Where `root` stopped. `mismatch` is max |f| before each iteration and after the last."""

    x: Vector
    converged: bool
    iterations: int
    factorizations: int
    mismatch: Vector


def root(
    f: Callable[[Vector], ArrayLike],
    jac: Callable[[Vector], Any],
    x0: ArrayLike,
    *,
    method: str | Iteration = "auto",
    tol: float = 1e-8,
    max_iter: int = 50,
) -> RootResult:
    """Solve f(x) = 0 until max |f| is within `tol`. Failure to converge is not an error.

    `jac` returns the Jacobian as an array or as a SciPy sparse matrix. `method` is the name of
    one of the eight methods, or your own function: see `System`.
    """
    code, tol = method_of(pick_method(method)).code, check_positive("tol", tol)
    if not (isinstance(max_iter, int | np.integer) and max_iter >= 0):
        raise CaseError(f"max_iter is {max_iter!r}, but must be a whole number from 0 up.")
    x = _real("x0", x0).ravel()
    system, mismatch = _Equations(f, jac), np.empty(max_iter + 1)
    with np.errstate(all="ignore"):
        status, iterations, x, _ = iterate(
            code, system, x, system.residual(x), tol, mismatch, np.inf
        )
    return RootResult(
        x, status == SOLVED, iterations, system.factorizations, mismatch[: iterations + 1].copy()
    )


class _Factors(NamedTuple):
    solve: Solve


@dataclass
class _Equations:
    f: Callable[[Vector], ArrayLike]
    jac: Callable[[Vector], Any]
    factorizations: int = 0

    def residual(self, x: Vector) -> Vector:
        if not np.isfinite(x).all():  # the user's function need not cope with that
            return unsolvable(x)
        return self._checked("f", _real("f(x)", self.f(x)).ravel(), x.shape)

    def jacobian(self, x: Vector) -> Any:
        if not np.isfinite(x).all():
            x = np.nan_to_num(x, nan=0.0, posinf=0.0, neginf=0.0)
        value = self.jac(x)
        # Copies, since a function may fill the same array on each call.
        if sparse.issparse(value):
            value = sparse.csc_array(value, dtype=float, copy=True)
        else:
            value = np.atleast_2d(_real("jac(x)", value))
        return self._checked("jac", value, 2 * x.shape)

    def times(self, matrix: Any, v: Vector) -> Any:
        return matrix @ v

    def factor(self, matrix: Any) -> _Factors:
        self.factorizations += 1
        if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
            return _Factors(unsolvable)
        if sparse.issparse(matrix):
            try:
                return _Factors(splu(matrix).solve)
            except RuntimeError:
                return _Factors(unsolvable)
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            lu = linalg.lu_factor(matrix, check_finite=False)
        return _Factors(lambda right: linalg.lu_solve(lu, right, check_finite=False))

    def mismatch(self, x: Vector, fx: Vector) -> float:
        return float(abs(fx).max(initial=0.0))

    def _checked(self, name: str, value: Vector, shape: tuple[int, ...]) -> Vector:
        if value.shape != shape:
            raise CaseError(f"{name}(x) has shape {value.shape}, but x0 calls for {shape}.")
        return value


def _real(name: str, value: Any) -> Vector:
    if np.iscomplexobj(value):
        raise CaseError(f"{name} is complex. Split it into its real and imaginary parts.")
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise CaseError(f"{name} is not an array of numbers: {error}") from None
