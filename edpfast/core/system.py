"""The KKT equations of one problem, with one binding set, as a system for the methods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..kernels.algebra import matrix
from ..kernels.compiling.jit import portable_methods
from ..kernels.limits import optimality
from ..kernels.model import equations
from ..kernels.model.problem import FREE, Problem, Sides, Vector
from .backend import Backend


@portable_methods
class KktFactors(NamedTuple):
    problem: Problem
    backend: Backend
    weight: Vector
    slot: int
    multiple: float  # the matrix is this times the one in the slot

    def solve(self, f: Vector) -> Vector:
        d = np.empty(len(f))
        matrix.condense(self.problem, self.weight, f, d)
        self.backend.solve_with(self.slot, d)
        matrix.expand(self.problem, self.weight, f, d)
        return d if self.multiple == 1.0 else d / self.multiple


@portable_methods
class Kkt(NamedTuple):
    problem: Problem
    backend: Backend
    side: Sides  # by element: the binding set
    weight: Vector  # by element: see kernels.algebra.matrix

    def size(self) -> int:
        return 2 * len(self.problem.load) + len(self.side)

    def release(self) -> None:
        self.side.fill(FREE)

    def residual(self, x: Vector) -> Vector:
        return self.residual_with(1.0, x)

    def residual_with(self, lossy: float, x: Vector) -> Vector:
        f = np.empty(len(x))
        equations.residual(self.problem, self.side, lossy, x, f)
        return f

    def lossless_step(self, x: Vector, f: Vector) -> Vector:
        """Newton's step for the lossless model, whose Jacobian is the constant part alone."""
        constant = np.zeros(2 * len(self.problem.lines.b) + 1)
        constant[-1] = 1.0
        return x - self.factor(constant).solve(f)

    def jacobian(self, x: Vector) -> Vector:
        values = np.empty(2 * len(self.problem.lines.b) + 1)
        equations.jacobian(self.problem.lines, x, 1.0, values)
        return values

    def linearise(self, concave: float, x: Vector, f: Vector, values: Vector) -> None:
        """Set the residual with no line binding, and the Jacobian as `equations` does."""
        equations.residual(self.problem, self.side, 1.0, x, f)
        equations.jacobian(self.problem.lines, x, concave, values)

    def times(self, values: Vector, v: Vector) -> Vector:
        out = np.empty(len(v))
        equations.product(self.problem, values, v, out)
        return out

    def factor(self, values: Vector) -> KktFactors:
        """Into the oldest slot."""
        slot = self.backend.counter[0] % self.backend.slots()
        self.backend.factor_into(slot, self.problem, values, self.weight)
        return KktFactors(self.problem, self.backend, self.weight, slot, values[-1])

    def mismatch(self, x: Vector, f: Vector) -> float:
        return optimality.mismatch(self.problem, self.side, x, f)


def new_system(problem: Problem, backend: Backend) -> Kkt:
    """A system with no limit binding."""
    return Kkt(problem, backend, np.zeros(len(problem.lo), np.int8), np.empty(len(problem.lo)))
