"""The KKT equations linearised at a solution, from which its sensitivities and gradients follow.

Let F(x, u) = 0 hold at the solution x for the inputs u, with the Jacobian J. A sensitivity solves
J·dx = −∂F/∂u for one input. J is symmetric, so the gradient of a result w·x by all inputs is
z·∂F/∂u, where J·z = −w. For the cost, z is known: it is the multipliers.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.adjoint import least_squares, refine
from ..core.backend import Backend
from ..core.libraries import new_backend
from ..core.system import Kkt, KktFactors
from ..kernels.algebra.block import Pattern
from ..kernels.limits import binding
from ..kernels.model import equations
from ..kernels.model.problem import FREE, PRICE, Problem, Sides, Vector
from ..kernels.results import derivatives
from ..network.augmented import NO_ROWS, AugmentedProblem, RowValues
from ..network.links import links_of
from .horizon.direct_backend import DirectBackend


class Derivatives(NamedTuple):
    """Of one result, by a problem's data."""

    # Laid out as x: by a bus's load in its price's place, and by each element's binding limit.
    limits: Vector
    side: Sides  # which limit that is
    costs: Vector  # by each unit's c1, without what the cost itself owes to it
    rows: RowValues = NO_ROWS  # `value` and `variables` are by their binding limits

    def restricted(self, augmentation: AugmentedProblem | None) -> Derivatives:
        """From those of an augmented problem."""
        if augmentation is None:
            return self
        limits, side, rows = augmentation.restrict(self.limits, self.side, 1.0)
        return Derivatives(limits, side, self.costs, rows)


def lifted(augmentation: AugmentedProblem | None, f: Vector) -> Vector:
    """A vector that is laid out as a problem's x, for that problem with its rows."""
    return f if augmentation is None else augmentation.lift_vector(f)


class Linearisation:
    """With the binding set held. A back end factors once, and only if the one before fell short.

    A window has no `pattern` that covers its rows. It is ordered anew, for those that bind.
    """

    def __init__(self, problem: Problem, x: Vector, side: Sides, pattern: Pattern | None) -> None:
        self._problem, self._x, self._pattern = problem, x, pattern
        self.side, self._weight = side.copy(), np.empty(len(side))
        derivatives.choose_sides(problem, x, self.side)
        binding.enforce(problem, self.side, np.empty(len(x)), self._weight)  # for the weights alone
        concave = np.flatnonzero(problem.units.c2 < 0)
        self._weight[concave] = (self.side[concave] == FREE) / (2 * problem.units.c2[concave])
        self._factors: dict[str, tuple[Kkt, KktFactors]] = {}

    def solve(self, f: Vector) -> Vector:
        """d with J·d = f, or NaN if there is none."""
        with np.errstate(all="ignore"):
            for system, factors in self._systems():
                solved, d, _ = refine(system, factors, self._values, f)
                if solved:
                    return d
        return np.full(len(f), np.nan)

    def derivatives(self, weights: Vector, cost: float) -> Derivatives:
        """Of weights·x, plus `cost` times the cost in $/h."""
        problem, size = self._problem, derivatives.largest(weights)
        z, rest = self._adjoint(weights * (-1 / size)) if size else np.zeros((2, len(weights)))
        costs = size * z[2 * len(problem.load) :][: len(problem.units.bus)]
        worth = float(cost * problem.typical[PRICE])
        derivatives.by_limits(problem, self.side, self._x, (size, worth), rest, z)
        return Derivatives(z, self.side, costs)

    def _adjoint(self, f: Vector) -> tuple[Vector, Vector]:
        """d by the pseudo-inverse, with NaN for the prices that it leaves open, and f − J·d."""
        with np.errstate(all="ignore"):
            for system, factors in self._systems():
                solved, d, rest = least_squares(system, factors, self._values, f.copy())
                if solved:
                    derivatives.blank_stuck_islands(system.problem, system.backend.pinned, d)
                    return d, rest
        return np.full(len(f), np.nan), np.full(len(f), np.nan)

    @cached_property
    def _values(self) -> Vector:
        values = np.empty(2 * len(self._problem.lines.b) + 1)
        equations.jacobian(self._problem.lines, self._x, 1.0, values)
        return values

    def _systems(self) -> Iterator[tuple[Kkt, KktFactors]]:
        for name in ("block", "superlu"):
            if name not in self._factors:
                problem = _without_slack_rows(self._problem, self.side)
                system = Kkt(problem, self._backend(name, problem), self.side, self._weight)
                self._factors[name] = system, system.factor(self._values)
            yield self._factors[name]

    def _backend(self, name: str, problem: Problem) -> Backend:
        if self._pattern is not None:
            return new_backend(name, self._pattern, problem, 1)
        units, (unit, _, gain) = problem.units, links_of(problem.units)
        responds = (self.side[unit] == FREE) & (gain != 0)
        responds[:1] = True  # with no links at all, the rows would go without their regularisation
        first = np.append(0, responds.cumsum())[units.first].astype(np.uint32)
        units = units._replace(first=first, links=units.links[responds])
        return DirectBackend(name, problem._replace(units=units), 1)


def _without_slack_rows(problem: Problem, side: Sides) -> Problem:
    """With zeros in each side row that has a free variable of its own, whose price cannot move.

    That variable's regularisation would make one of two tied units respond less than the other.
    """
    if not problem.side_row.any():
        return problem
    units, slack = problem.units, np.zeros(len(problem.load), bool)
    alone = (side[: len(units.bus)] == FREE) & (units.first[1:] == units.first[:-1])
    slack[units.bus[alone & (units.gain != 0)]] = True
    slack &= problem.side_row
    links, terms = units.links.copy(), problem.terms.copy()
    links["gain"][slack[links["bus"]]] = terms["factor"][slack[terms["row"]]] = 0.0
    gain = np.where(slack[units.bus] & ~alone, 0.0, units.gain)
    return problem._replace(units=units._replace(gain=gain, links=links), terms=terms)
