"""The choice of solver for one period: plain, with side rows, or by branch and bound."""

from __future__ import annotations

from ..kernels.model.problem import Flags, Problem
from ..kernels.model.scenario import Scenarios
from ..network.network import Network
from ..options import Options
from .convex import ConvexSolver, PeriodSolution


def new_solver(network: Network, options: Options, problem: Problem) -> ConvexSolver:
    if not network.has_side_rows:
        return ConvexSolver(network, options, problem)
    from .constrained import ConstrainedSolver

    return ConstrainedSolver(network, options, problem)


def is_plain(network: Network) -> bool:
    """Whether its periods have convex costs and no side rows."""
    return not (network.has_side_rows or network.cost_curves)


def solve_period(
    solver: ConvexSolver,
    scenario: Scenarios,
    problem: Problem,
    warm: bool,
    stop: Flags | None = None,
) -> PeriodSolution:
    """A study sets stop[0] to end a search."""
    costs = solver.network.cost_curves
    if costs and costs.needs_search(scenario.unit_on[0]):
        from .nonconvex import search

        return PeriodSolution(*search(solver, costs, scenario, problem, stop))
    return solver.solve(scenario, problem, warm)
