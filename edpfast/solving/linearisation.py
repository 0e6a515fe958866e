"""The KKT system linearised at a solution, from which its sensitivities follow."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..core.libraries import new_backend
from ..core.system import Kkt, KktFactors
from ..kernels.algebra.block import Pattern
from ..kernels.limits import binding
from ..kernels.model import equations
from ..kernels.model.problem import PRICE, Problem, Sides, Vector
from ..network.augmented import NO_ROWS, AugmentedProblem, RowValues
from ..network.side_rows import SideRows

_REFINEMENTS = 30


class Linearisation:
    """J·d = f at a point. Each back end factors once, and only if the one before fell short."""

    def __init__(
        self, problem: Problem, pattern: Pattern, values: Vector, side: Sides, weight: Vector
    ) -> None:
        self._problem, self._pattern, self._values = problem, pattern, values
        self._side, self._weight = side, weight
        self._factors: dict[str, tuple[Kkt, KktFactors]] = {}

    def solve(self, f: Vector) -> Vector:
        """NaN if there is no solution. Refinement removes the weights' regularisation."""
        with np.errstate(all="ignore"):
            for system, factors in self._systems():
                d, error, last = np.zeros(len(f)), f, np.inf
                for _ in range(_REFINEMENTS):
                    d += factors.solve(error)
                    error = f - system.times(self._values, d)
                    size = system.mismatch(d, error)
                    if not 1e-13 < size < 0.9 * last:
                        break
                    last = size
                if size < 1e-7:
                    return d
        return np.full(len(f), np.nan)

    def _systems(self) -> Iterator[tuple[Kkt, KktFactors]]:
        for name in ("block", "superlu"):
            if name not in self._factors:
                backend = new_backend(name, self._pattern, self._problem, 1)
                system = Kkt(self._problem, backend, self._side, self._weight)
                self._factors[name] = system, system.factor(self._values)
            yield self._factors[name]


def linearise(problem: Problem, pattern: Pattern, x: Vector, side: Sides) -> Linearisation:
    """The KKT equations at a solution, with its binding set held."""
    side, weight = side.copy(), np.empty(len(side))
    binding.enforce(problem, side, x.copy(), weight)
    values = np.empty(2 * len(problem.lines.b) + 1)
    equations.jacobian(problem.lines, x, 1.0, values)
    return Linearisation(problem, pattern, values, side, weight)


def linearise_with_rows(
    problem: Problem, rows: SideRows, x: Vector, side: Sides, row_values: RowValues
) -> Callable[[Vector], Vector]:
    """The same with side rows, which stay out of sight: from the problem's own f to its own d."""
    augmentation, level = AugmentedProblem(problem, rows), problem.typical[PRICE]
    point, sides = augmentation.lift(x, side, row_values, level)
    augmented = linearise(augmentation.augment(problem, rows), augmentation.pattern, point, sides)

    def solve(f: Vector) -> Vector:
        d = augmented.solve(augmentation.lift(f, side, NO_ROWS, level)[0])
        return augmentation.restrict(d, sides, level)[0]

    return solve
