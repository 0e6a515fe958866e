"""General solvers on the same problems. Each builds its model once, and returns what is timed.

All get the sparse formulation in angles and outputs, with costs scaled by the median marginal
cost, limits scaled to power, fixed units moved into the load and one angle an island removed.
Where either of two settings can be the faster, each is a contender of its own. The details of a
run of Ipopt or PIQP are its solution, [p, θ].
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from measuring import Contender, Run, stopwatch
from scipy import sparse

import edpfast as edp
from edpfast.inputs.scenarios import one_scenario
from edpfast.kernels.model.problem import FIXED_COST, PRICE
from edpfast.network.links import incidence_of


class Model:
    """min Σ c2·p² + c1·p  such that  supply·p = load + Aᵀ(b·δ) + |A|ᵀ(g·δ²)/2,  δ = A·θ − shift."""

    def __init__(self, case: edp.Case, losses: bool, **changes: Any) -> None:
        network = edp.Solver(case, formulation=edp.Formulation(losses=losses))._model.network
        problem = network.problem(one_scenario(network, changes))
        self.network, self.problem = network, problem
        lines, units, n = problem.lines, problem.units, len(problem.load)
        count, buses = len(units.bus), sparse.eye_array(n, format="csr")
        unit, bus, gain = incidence_of(units)
        supply = sparse.csc_array((gain, (bus, unit)), (n, count))
        lo, hi = problem.lo[:count], problem.hi[:count]
        free, fixed = lo < hi, np.where(lo < hi, 0.0, lo)
        self.supply, self.load = supply.tocsc()[:, free], problem.load - supply @ fixed
        self.c2, self.c1, self.lo, self.hi = units.c2[free], units.c1[free], lo[free], hi[free]
        self.level = problem.typical[PRICE]
        self.constant = (
            problem.typical[FIXED_COST] + self.level * (units.c2 * fixed + units.c1) @ fixed
        )
        self.on = on = (lines.b != 0) | (lines.g != 0)
        self.incidence = (buses[lines.start] - buses[lines.end])[on]
        self.across = self.incidence[:, problem.island != np.arange(n)]
        self.b, self.g, self.shift, scale = (
            lines.b[on],
            lines.g[on],
            lines.shift[on],
            lines.scale[on],
        )
        low, high = problem.lo[count:][on], problem.hi[count:][on]
        limited = np.isfinite(low) | np.isfinite(high)
        self.limits = (sparse.diags_array(scale) @ self.across)[limited]
        self.low, self.high = ((side + scale * self.shift)[limited] for side in (low, high))
        self.unit_limits = sparse.csr_array((len(self.low), len(self.c1)))
        self.angles = self.across.shape[1]

    def lossless_balance(self) -> tuple[Any, Any]:
        """The matrix on [p, θ], and the right side."""
        flows = self.incidence.T @ sparse.diags_array(self.b) @ self.across
        return sparse.hstack((self.supply, -flows)), self.load - self.incidence.T @ (
            self.b * self.shift
        )

    def padded(self, values: Any, fill: float) -> Any:
        return np.append(values, np.full(self.angles, fill))

    def limit_rows(self) -> Any:
        return sparse.hstack((self.unit_limits, self.limits))

    def dollars(self, objective: float, solved: bool) -> float:
        return float(self.level * objective + self.constant) if solved else np.nan


def ipopt(case: edp.Case, mu_strategy: str, **changes: Any) -> Contender:
    """The same non-convex model, with exact derivatives, on the MUMPS that CasADi ships."""
    return ipopt_on(Model(case, True, **changes), mu_strategy)


def ipopt_on(m: Model, mu_strategy: str, start: Any = None, **more: Any) -> Contender:
    import casadi

    def matrix(values: Any) -> Any:
        return casadi.DM(sparse.csc_matrix(values).sorted_indices())

    p, theta = casadi.SX.sym("p", len(m.c1)), casadi.SX.sym("theta", m.angles)
    delta = matrix(m.across) @ theta - m.shift
    flows = matrix(m.incidence.T) @ (m.b * delta) + matrix(abs(m.incidence).T) @ (
        m.g / 2 * delta**2
    )
    x = casadi.vertcat(p, theta)
    model = {
        "x": x,
        "f": casadi.dot(m.c2 * p + m.c1, p),
        "g": casadi.vertcat(matrix(m.supply) @ p - flows, matrix(m.limit_rows()) @ x),
    }
    options = {"tol": 1e-8, "linear_solver": "mumps", "mu_strategy": mu_strategy, **more}
    quiet = {"print_level": 0, "sb": "yes"}
    solver = casadi.nlpsol("peer", "ipopt", model, {"ipopt": options | quiet, "print_time": False})
    middle = (np.maximum(m.lo, -10) + np.minimum(m.hi, np.maximum(m.lo, 0) + 10)) / 2
    data = {
        "x0": m.padded(middle, 0.0) if start is None else start,
        "lbx": m.padded(m.lo, -np.inf),
        "ubx": m.padded(m.hi, np.inf),
        "lbg": np.append(m.load, m.low),
        "ubg": np.append(m.load, m.high),
    }
    data = {name: casadi.DM(values) for name, values in data.items()}

    def run() -> Run:
        result, seconds = stopwatch(lambda: solver(**data))
        cost = m.dollars(float(result["f"]), solver.stats()["success"])
        return Run(cost, seconds, result["x"].full().ravel())

    return run


def clarabel(case: edp.Case, factorization: str, **changes: Any) -> Contender:
    """The cone relaxation, loss ≥ g·δ². It leaves out the losses of lines with g < 0."""
    return clarabel_on(Model(case, True, **changes), factorization)


def clarabel_on(m: Model, factorization: str) -> Contender:
    import clarabel

    lossy = np.flatnonzero(m.g > 0)
    count, (balance, load) = len(lossy), m.lossless_balance()
    boxes = sparse.vstack((sparse.eye_array(len(m.c1), balance.shape[1]), m.limit_rows()))
    bound = np.concatenate((m.hi, m.high, -m.lo, -m.low))
    bounds = sparse.vstack((boxes, -boxes)).tocsr()[np.isfinite(bound)]
    # loss ≥ g·δ² as ‖(loss − k, 2·√(k·g)·δ)‖ ≤ loss + k, where k is a typical loss.
    k, root = 0.01, 2 * np.sqrt(0.01 * m.g[lossy])
    angles = sparse.hstack(
        (sparse.csr_array((count, len(m.c1))), sparse.diags_array(root) @ m.across[lossy])
    )
    loss, by_cone = sparse.eye_array(count), np.arange(3 * count).reshape(3, count).T.ravel()
    cones = sparse.block_array([[None, -loss], [None, -loss], [-angles, None]]).tocsr()[by_cone]
    offsets = np.concatenate((np.full(count, k), np.full(count, -k), -root * m.shift[lossy]))[
        by_cone
    ]
    linear = sparse.block_array([[balance, -abs(m.incidence[lossy]).T / 2], [bounds, None]])
    data = (
        sparse.csc_matrix(sparse.diags_array(np.append(m.padded(2 * m.c2, 0), np.zeros(count)))),
        np.append(m.padded(m.c1, 0), np.zeros(count)),
        sparse.csc_matrix(sparse.vstack((linear, cones))),
        np.concatenate((load, bound[np.isfinite(bound)], offsets)),
        [clarabel.ZeroConeT(len(load)), clarabel.NonnegativeConeT(bounds.shape[0])]
        + [clarabel.SecondOrderConeT(3)] * count,
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.direct_solve_method = factorization

    def run() -> Run:
        result = clarabel.DefaultSolver(*data, settings).solve()
        # Its own clock, which has its ordering but not the copying from Python.
        return Run(m.dollars(result.obj_val, "Solved" in str(result.status)), result.solve_time)

    return run


def piqp(case: edp.Case) -> Contender:
    """The lossless problem."""
    return piqp_on(Model(case, False))


def piqp_on(m: Model) -> Contender:
    import piqp

    balance, load = m.lossless_balance()
    data = (
        sparse.csc_matrix(sparse.diags_array(m.padded(2 * m.c2, 0))),
        m.padded(m.c1, 0),
        *(sparse.csc_matrix(balance), load),
        *(sparse.csc_matrix(m.limit_rows()), m.low, m.high),
        *(m.padded(m.lo, -np.inf), m.padded(m.hi, np.inf)),
    )

    def run() -> Run:
        solver = piqp.SparseSolver()
        (_, status), seconds = stopwatch(lambda: (solver.setup(*data), solver.solve()))
        cost = m.dollars(solver.result.info.primal_obj, status == piqp.PIQP_SOLVED)
        return Run(cost, seconds, np.array(solver.result.x))

    return run


def highs(case: edp.Case) -> Contender:
    """The lossless problem: an LP if the costs are linear, and a QP otherwise."""
    return highs_on(Model(case, False))


def highs_on(m: Model) -> Contender:
    import highspy

    balance, load = m.lossless_balance()
    rows, model = sparse.csc_matrix(sparse.vstack((balance, m.limit_rows()))), highspy.HighsModel()
    lp, hessian = model.lp_, model.hessian_
    (lp.num_row_, lp.num_col_), lp.col_cost_ = rows.shape, m.padded(m.c1, 0)
    lp.col_lower_, lp.col_upper_ = m.padded(m.lo, -np.inf), m.padded(m.hi, np.inf)
    lp.row_lower_, lp.row_upper_ = np.append(load, m.low), np.append(load, m.high)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        rows.indptr,
        rows.indices,
        rows.data,
    )
    if m.c2.any():
        square = sparse.csc_matrix(sparse.diags_array(m.padded(2 * m.c2, 0)))
        hessian.dim_, hessian.start_ = lp.num_col_, square.indptr
        hessian.index_, hessian.value_ = square.indices, square.data

    def run() -> Run:
        solver = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("time_limit", 30.0)):
            solver.setOptionValue(option, value)
        solver.passModel(model)
        _, seconds = stopwatch(solver.run)
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Run(m.dollars(solver.getInfo().objective_function_value, solved), seconds)

    return run


def pypower(case: edp.Case) -> Contender:
    """`rundcopf`, which is the `matpower` formulation. Only its solver's call is timed."""
    from unittest import mock

    from pypower import dcopf_solver
    from pypower.api import ppoption, rundcopf

    options, inner = ppoption(VERBOSE=0, OUT_ALL=0), dcopf_solver.qps_pypower

    def run() -> Run:
        times = []

        def timed_solver(*args: Any) -> Any:
            result, seconds = stopwatch(lambda: inner(*args))
            times.append(seconds)
            return result

        ppc = {
            k: v
            for k, v in case.to_ppc().items()
            if k in ("baseMVA", "bus", "gen", "branch", "gencost")
        }
        # With fewer columns PYPOWER takes the case for format version 1.
        ppc["gen"] = np.pad(ppc["gen"], ((0, 0), (0, max(0, 21 - ppc["gen"].shape[1]))))
        with mock.patch.object(dcopf_solver, "qps_pypower", timed_solver):
            result = rundcopf(ppc | {"version": "2"}, options)
        return Run(result["f"] if result["success"] else np.nan, sum(times))

    return run


class Entry(NamedTuple):
    build: Callable[..., Contender]
    formulation: str | edp.Formulation  # whose cost it should reach
    settings: tuple[str, ...] = ()

    def contenders(self, case: edp.Case, **changes: Any) -> dict[str, Contender]:
        """One for each setting."""
        if not self.settings:
            return {"default": self.build(case, **changes)}
        return {setting: self.build(case, setting, **changes) for setting in self.settings}


PEERS = {
    "Ipopt": Entry(ipopt, "standard", ("monotone", "adaptive")),
    "Clarabel": Entry(clarabel, "standard", ("qdldl", "faer")),
    "PIQP": Entry(piqp, edp.Formulation(losses=False)),
    "HiGHS": Entry(highs, edp.Formulation(losses=False)),
    "PYPOWER": Entry(pypower, "matpower"),
}
