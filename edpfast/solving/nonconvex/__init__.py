"""Branch and bound, for costs that are not convex. Nothing else imports it until it is needed."""

from __future__ import annotations

import numpy as np

from ...errors import CaseError
from ...kernels.model.problem import Flags, Problem
from ...kernels.model.scenario import Scenarios
from ...kernels.results.readout import Totals
from ...network.cost_curves import CostCurves
from ...network.network import Network
from ..attempt import Answer
from ..convex import ConvexSolver
from ..time_limit import TimeLimit


def search(
    solver: ConvexSolver,
    costs: CostCurves,
    scenario: Scenarios,
    problem: Problem,
    stop: Flags | None,
) -> tuple[Answer, Totals]:
    network, on = solver.network, scenario.unit_on[0]
    unbounded = on & np.isinf(scenario.pmax[0] - scenario.pmin[0])
    if is_unbounded := np.count_nonzero(unbounded):
        _refuse_unbounded(network, costs, unbounded)
    if costs.losses is not None and network.has_side_rows:
        raise CaseError(
            f"{network.case.name}: Kron's losses cannot be combined with reserves, constraints or "
            "contingencies. Leave out the one or the other."
        )
    with TimeLimit(network.case.name, solver.options.time_limit, stop) as timer:
        if network.is_single_bus and not (network.has_side_rows or is_unbounded):
            from .single_bus import search_balance

            return search_balance(solver, costs, scenario, problem, timer)
        from .best_first import search_network

        return search_network(solver, costs, scenario, problem, timer)


def _refuse_unbounded(network: Network, costs: CostCurves, unbounded: Flags) -> None:
    has_losses = costs.losses is not None
    faulty = unbounded & (costs.nonconvex | has_losses)
    if faulty.any():
        why = "Kron's losses need" if has_losses else "a cost that is not convex needs"
        what = f"has an infinite limit, but {why} a finite pmin and pmax."
        raise network.case._error("gen", int(faulty.argmax()), what)
