"""CVXPY with diffcp, differentiating the lossless dispatch by its loads."""

from __future__ import annotations

from typing import Any

import numpy as np
from measuring import Contender, Run, stopwatch
from peers import Model

# Clarabel is far faster here than SCS, diffcp's default. Every mode needs an accurate solution.
_SOLVER = {"solve_method": "Clarabel"} | dict.fromkeys(
    ("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10
)
_MOST_DENSE = 4000  # unknowns and rows: that mode's time grows with their cube


def modes(m: Model) -> dict[str, dict[str, Any]]:
    """diffcp's ways to differentiate. Those of LPGD are finite differences, with a step tau."""
    size = 3 * len(m.c1) + 2 * len(m.load) + 2 * len(m.low)
    direct = ("lsqr", "lsmr", *["dense"] * (size <= _MOST_DENSE))
    return {mode: {"mode": mode} for mode in direct} | {
        f"{mode}, τ = {tau:g}": {"mode": mode, "derivative_kwargs": {"tau": tau, "rho": 0.0}}
        for mode in ("lpgd_right", "lpgd")
        for tau in (1e-3, 1e-4, 1e-5, 1e-6)
    }


def diffcp_on(m: Model, weights: Any, mode: dict[str, Any]) -> Contender:
    """The seconds of its solve and of its gradient, and the gradient of weights·p by bus.

    CVXPY compiles the problem before the clock starts.
    """
    import cvxpy as cp

    x, load = cp.Variable(len(m.c1) + m.angles), cp.Parameter(len(m.load))
    p, (balance, load.value), limits = x[: len(m.c1)], m.lossless_balance(), m.limit_rows().tocsr()
    rows = [balance @ x == load]
    for values, low, high in ((p, m.lo, m.hi), (limits @ x, m.low, m.high))[: 1 + bool(len(m.low))]:
        for sign, limit in ((-1, low), (1, high)):
            rows += [sign * values[k] <= sign * limit[k]] if (k := np.isfinite(limit)).any() else []
    cost = m.c1 @ p
    if (curved := m.c2 > 0).any():
        cost += cp.sum_squares(cp.multiply(np.sqrt(m.c2[curved]), p[curved]))
    problem, grid = cp.Problem(cp.Minimize(cost), rows), m.network.grid
    problem.get_problem_data(cp.DIFFCP)
    movable = (m.problem.lo < m.problem.hi)[: len(grid.pieces.owner)]
    x.gradient = m.padded(weights[grid.pieces.owner[movable]], 0.0)

    def run() -> Run:
        value, solving = stopwatch(lambda: problem.solve(requires_grad=True, **_SOLVER, **mode))
        seconds = np.array([solving, stopwatch(problem.backward)[1]])
        return Run(m.dollars(value, solved=True), seconds, load.gradient[grid.rank])

    return run
