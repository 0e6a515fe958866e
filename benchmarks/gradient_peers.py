"""CVXPY with diffcp, differentiating the lossless dispatch by its loads."""

from __future__ import annotations

from typing import Any

import numpy as np
from measuring import Contender, Run, stopwatch
from peers import Model

_MOST_DENSE = 4000  # unknowns and rows: that mode's time grows with their cube


class _AnyCapitals(str):
    """CVXPY knows the solver as CLARABEL, and diffcp's LPGD only as Clarabel."""

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return self.upper() == str(other).upper()


def modes(m: Model) -> dict[str, dict[str, Any]]:
    """diffcp's ways to differentiate. LPGD solves again, with the costs moved by a step τ."""
    solvers = {
        f"Clarabel at {tol:g}": {"solve_method": _AnyCapitals("Clarabel")}
        | dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tol)
        for tol in (1e-8, 1e-9, 1e-10)
    }
    scs = {"solve_method": "SCS", "eps_abs": 1e-7, "eps_rel": 1e-7, "time_limit_secs": 10.0}
    size = 3 * len(m.c1) + 2 * len(m.load) + 2 * len(m.low)
    direct = ("lsqr", *["dense"] * (size <= _MOST_DENSE))
    return {
        f"{mode}, Clarabel at 1e-09": solvers["Clarabel at 1e-09"] | {"mode": mode}
        for mode in direct
    } | {
        f"LPGD with τ = {tau:g}, {name}": solver
        | {"mode": "lpgd_right", "derivative_kwargs": {"tau": tau, "rho": 0.0}}
        for name, solver in (solvers | {"SCS at 1e-07": scs}).items()
        for tau in (1e-3, 1e-4, 1e-5)
    }


def diffcp_on(m: Model, weights: Any, mode: dict[str, Any]) -> Contender:
    """The seconds of a cold solve and of its gradient, and the gradient of weights·p by bus.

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
        try:
            value, solving = stopwatch(
                lambda: problem.solve(requires_grad=True, warm_start=False, **mode)
            )
        except KeyError:  # CVXPY has no name for the status of Clarabel's inaccurate solutions
            return Run(np.nan, np.full(2, np.nan), np.nan)
        seconds = np.array([solving, stopwatch(problem.backward)[1]])
        return Run(m.dollars(value, solved=True), seconds, load.gradient[grid.rank])

    return run
