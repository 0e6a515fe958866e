"""Solving with the Jacobian at a solution, and the loop that does so for a run of scenarios."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..array_types import IndexArray
from ..kernels.compiling.jit import borrowed, compiled, portable
from ..kernels.limits import binding, start
from ..kernels.model.problem import PRICE, Flags, Sides, Vector
from ..kernels.model.scenario import Grid, Scenarios, set_scenario
from ..kernels.results import derivatives, readout
from .system import Kkt, KktFactors

_REFINEMENTS, _DEFLATIONS = 30, 3
_GOAL, _ACCEPTED = 1e-10, 1e-7  # mismatches, for a right side whose largest entry is 1


@portable
def refine(
    system: Kkt, factors: KktFactors, values: Vector, f: Vector
) -> tuple[bool, Vector, Vector]:
    """Whether J·d = f has a solution, d, and f − J·d. This removes the weights' regularisation."""
    d, last = factors.solve(f), np.inf
    for _ in range(_REFINEMENTS):
        rest = system.times(values, d)
        start.subtract_from(f, rest)
        size = system.mismatch(d, rest)
        if not _GOAL < size < 0.9 * last:
            break
        d += factors.solve(rest)
        last = size
    return size < _ACCEPTED, d, rest


@portable
def least_squares(
    system: Kkt, factors: KktFactors, values: Vector, f: Vector
) -> tuple[bool, Vector, Vector]:
    """The same by the pseudo-inverse. It takes from f the part that has no solution.

    J is singular where units are tied, or several limits say the same. Tied units all have the
    same regularisation, so they come to share the mean of their entries in f.
    """
    for _ in range(_DEFLATIONS):
        solved, d, rest = refine(system, factors, values, f)
        if solved:
            break
        derivatives.deflate(system.problem, system.side, system.backend.pinned, rest, f)
    return solved, d, rest


@borrowed
class Solutions(NamedTuple):
    """Of scenarios with no side rows and no shedding, each in a row."""

    scenario: IndexArray
    x: Vector
    side: Sides
    weights: Vector  # by the user's unit


def load_gradients(
    system: Kkt, grid: Grid, scenarios: Scenarios, known: Solutions, out: Vector, solved: Flags
) -> None:
    """Set each scenario's row of `out` to the derivative of weights·p by the loads.

    The system's problem is that of one of the scenarios already.
    """
    problem, f, scratch = system.problem, np.empty(system.size()), np.empty(len(grid.rank))
    for turn in range(len(known.scenario)):
        s, x = known.scenario[turn], known.x[turn]
        set_scenario(grid, scenarios, s, problem)
        start.copy(known.side[turn], system.side)
        derivatives.choose_sides(problem, x, system.side)
        binding.enforce(problem, system.side, f, system.weight)  # for the weights alone
        values = system.jacobian(x)
        size = derivatives.largest(known.weights[turn]) or 1.0
        derivatives.weigh_outputs(problem, grid.pieces, known.weights[turn], -1.0 / size, f)
        solved[turn], d, _ = least_squares(system, system.factor(values), values, f)
        derivatives.blank_stuck_islands(problem, system.backend.pinned, d)
        problem.typical[PRICE] = size * grid.base_mva  # the scale on which d's prices are read
        readout.prices(grid, problem, d, scratch, out[s])


load_gradients_compiled = compiled(load_gradients)
