"""The back ends that hand the CSR matrix to a library, and the choice among all three."""

from __future__ import annotations

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import CaseError
from ..kernels.algebra import matrix
from ..kernels.algebra.block import Pattern
from ..kernels.model.problem import Problem, Vector
from .backend import Backend, new_block

BACKENDS = ("block", "superlu", "cholmod")

Solve = Callable[[Vector], Vector]


def new_backend(name: str, pattern: Pattern, problem: Problem, slots: int) -> Backend:
    """A back end for every problem with this one's lines and DC lines."""
    if name == "block":
        return new_block(pattern, slots)
    return (SuperLu if name == "superlu" else Cholmod)(pattern, problem, slots)


def unsolvable(right: Vector) -> Vector:
    """What a singular matrix gives. The loops report NaN as divergence."""
    return np.full(len(right), np.nan)


class _CsrBackend(ABC):
    """The matrix is symmetric, so its CSR arrays are its CSC arrays too."""

    def __init__(self, pattern: Pattern, problem: Problem, slots: int) -> None:
        from scipy.sparse import csc_matrix

        self.pinned = np.zeros(len(problem.load), np.int8)
        self.counter = np.zeros(1, np.int64)
        self._csr = csr = _csr_pattern(pattern, problem)
        self._empty = csc_matrix((np.zeros(len(csr.indices)), csr.indices, csr.indptr))
        self._solves: list[Solve] = [unsolvable] * slots
        self._free: list[Any] = [None] * slots

    def slots(self) -> int:
        return len(self._solves)

    def set_tolerance(self, error: float) -> None:  # noqa: B027
        """They solve exactly."""

    def assemble(self, problem: Problem, values: Vector, weight: Vector) -> Any:
        """The reduced Jacobian, as a SciPy matrix on the fixed pattern."""
        jacobian = copy.copy(self._empty)  # a new one would check the pattern again
        data = jacobian.data = np.empty(len(self._csr.indices))
        matrix.assemble(problem, values, weight, data.reshape(-1, 4), self._csr, self.pinned)
        matrix.pin(self.pinned, self._csr, data)
        return jacobian

    def factor_into(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> None:
        self.counter[0] += 1
        self._solves[slot] = self._factor(slot, problem, values, weight)
        self._free[slot] = (self.pinned[:, None] <= np.arange(2)).ravel()

    def update_factor(self, problem: Problem, current: Vector, weight: Vector) -> bool:
        return np.array_equal(current == 0.0, weight == 0.0)

    def solve_with(self, slot: int, x: Vector) -> None:
        free = self._free[slot]
        x[: len(free)] = self._solves[slot](x[: len(free)] * free)

    @abstractmethod
    def _factor(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> Solve: ...


class SuperLu(_CsrBackend):
    """LU with threshold pivoting, in our order."""

    def _factor(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> Solve:
        from scipy.sparse.linalg import splu

        jacobian = self.assemble(problem, values, weight)
        if not np.isfinite(jacobian.data).all():
            return unsolvable
        # Swapping each bus's two rows puts N, which is never zero, on the diagonal.
        jacobian.indices = jacobian.indices ^ 1
        jacobian.has_canonical_format = True
        swap = np.arange(jacobian.shape[0]) ^ 1
        try:
            lu = splu(jacobian, "NATURAL", diag_pivot_thresh=_PIVOT, relax=1, panel_size=1)
        except RuntimeError:
            return unsolvable
        return lambda right: lu.solve(right[swap])


_PIVOT = 1e-6  # every pivot taken off the diagonal costs fill
_LEAST_CURVATURE = 1e-7  # relative to a line's scale
_REFINEMENTS = 12


class Cholmod(_CsrBackend):
    """Simplicial LDLᵀ, analysed once. It does not pivot, so H is made definite for it.

    Raising the lines' curvature, rather than the diagonal, leaves H a Laplacian. The error then
    does not grow with the grid, and refinement against the true matrix removes it.
    """

    def __init__(self, pattern: Pattern, problem: Problem, slots: int) -> None:
        super().__init__(pattern, problem, slots)
        self._library = import_cholmod()
        self._factors: list[Any] = []

    def _factor(self, slot: int, problem: Problem, values: Vector, weight: Vector) -> Solve:
        exact = lifted = self.assemble(problem, values, weight)
        least = _LEAST_CURVATURE * values[-1] * problem.lines.scale
        flat = np.flatnonzero(abs(values[: len(least)]) < abs(least))
        if len(flat):
            values = values.copy()
            values[flat] = least[flat]
            lifted = self.assemble(problem, values, weight)
        if not self._factors:
            self._factors = [
                self._library.analyze(lifted, mode="simplicial", ordering_method="natural")
                for _ in range(self.slots())
            ]
        factor = self._factors[slot]
        try:
            with warnings.catch_warnings(action="ignore", category=self._library.CholmodWarning):
                factor.cholesky_inplace(lifted)
        except self._library.CholmodError:
            return unsolvable
        return lambda right: _refine(exact, factor, right)


def _refine(exact: Any, solve: Solve, right: Vector) -> Vector:
    x, last = solve(right), np.inf
    for _ in range(_REFINEMENTS):
        correction = solve(right - exact @ x)
        size = abs(correction).max()
        if not size < last:
            break
        x, last = x + correction, size
        if size <= 1e-11 * abs(x).max():
            break
    return x


def import_cholmod() -> Any:
    advice = (
        "Install SuiteSparse (Debian and Ubuntu: apt-get install libsuitesparse-dev; macOS: brew "
        "install suite-sparse), then the extra `cholmod`: pip install 'scikit-sparse>=0.4.16,<0.5'."
    )
    try:
        from sksparse import cholmod
    except (ImportError, ValueError) as error:  # the latter from a build for another NumPy
        raise CaseError(f"backend='cholmod' needs scikit-sparse ({error}). {advice}") from error
    if not hasattr(cholmod, "analyze"):
        raise CaseError(f"backend='cholmod' needs the interface of scikit-sparse 0.4. {advice}")
    return cholmod


def _csr_pattern(pattern: Pattern, problem: Problem) -> matrix.Csr:
    """The blocks that hold something before the factor's fill, with their mirrors."""
    n = len(problem.load)
    below = np.unique(
        np.concatenate((problem.lines.block, problem.units.block, problem.terms["block"]))
    )
    below = below[below >= n].astype(np.int64)
    i, j = pattern.row[below], np.searchsorted(pattern.start, below, side="right") - 1
    buses = np.arange(n)
    rows = (2 * np.concatenate((buses, i, j))[:, None] + [0, 1]).ravel()
    columns = np.repeat(np.concatenate((buses, j, i)), 2)
    order = np.argsort(n * rows + columns)
    place = np.empty(len(order), np.uint32)
    place[order] = np.arange(len(order))
    diagonal, lower, upper = np.split(place.reshape(-1, 2), [n, n + len(below)])
    pairs = np.empty((len(pattern.row), 4), np.uint32)
    pairs[:n], pairs[below] = np.tile(diagonal, 2), np.hstack((lower, upper))
    indices = (2 * columns[order, None] + [0, 1]).ravel()
    indptr = 2 * np.searchsorted(rows[order], np.arange(2 * n + 1))
    return matrix.Csr(indices.astype(np.int32), indptr.astype(np.int32), pairs)
