"""Branch and bound on one bus: it allocates for the compiled kernel, and runs it in slices."""

from __future__ import annotations

import math
import time

import numpy as np

from ...array_types import FloatArray
from ...core.active_set import no_log
from ...core.optimise import AUTO, Outcome
from ...core.status import SOLVED
from ...errors import InfeasibleError, warn
from ...kernels.model.problem import PRICE, Problem
from ...kernels.model.scenario import Scenarios
from ...kernels.nonconvex import branch_and_bound
from ...kernels.nonconvex.balance import CACHED, DELIVERY, TOTALS, Balance, Bracket
from ...kernels.nonconvex.branch_and_bound import FINISHED, FULL, STATE, Search
from ...kernels.nonconvex.branching import CHANGE, COUNTS, NODE, Tree
from ...kernels.nonconvex.local_search import LocalProblem
from ...kernels.nonconvex.segments import DOMAIN, NOWHERE, POINT, SEGMENT, Segments
from ...kernels.results.readout import Totals
from ...network.cost_curves import CostCurves, kron_losses
from ...network.network import Network
from ...options import Options
from ..attempt import Answer
from ..convex import ConvexSolver
from ..policy import shed_price
from ..shedding import ExtraUnits, with_extra_units
from ..time_limit import TimeLimit
from .outcomes import check_outputs_exist, final_answer, infeasible, nothing_found

_SLICE = 0.005  # seconds between returns to Python, which is where Ctrl-C is noticed
_LOSSLESS = np.empty((0, 0))
CHECK_BASE = (
    "Check the loss table's base_mva: 100 if B is per unit on 100 MVA, and 1 if it is per MW."
)


def search_balance(
    solver: ConvexSolver, costs: CostCurves, scenario: Scenarios, problem: Problem, timer: TimeLimit
) -> tuple[Answer, Totals]:
    network, options, units = solver.network, solver.options, len(costs.nonconvex)
    load = float(problem.load[0]) * network.grid.base_mva
    fleet = costs.fleet(scenario, spare=2 if options.shed_cost else 0)
    check_outputs_exist(network, scenario, fleet)
    if options.shed_cost:
        add_shedding(fleet, costs.losses, load, options.shed_cost)
    search, finished = _run(_new_search(fleet, load, costs.losses, options.gap), timer)
    if search.state["cost"][0] == math.inf:
        state = search.state[0]
        if finished and state["bound"] >= state["ceiling"]:
            raise _shortage(network, costs, scenario, load, timer)
        raise nothing_found(int(state["nodes"]), not finished)
    price, proven, cost, bound, nodes = branch_and_bound.conclude(search)
    p, progress = search.best["p"], (min(bound, cost), nodes, proven, not finished)
    blank = blank_answer(network, options, problem, price, sum(p[units:].tolist()))
    best = fleet, search.best, scenario.unit_on[0]
    penalty = None if costs.losses is None else price * (1.0 - search.shares[:units])
    answer = final_answer(network, costs, problem, blank, best, progress, penalty)
    losses = 0.0 if costs.losses is None else kron_losses(costs.losses, p[:units])
    warn_of_wrong_base(network, losses, load)
    return answer, Totals(cost, losses, losses, abs(price))


def warn_of_wrong_base(network: Network, losses: float, load: float) -> None:
    if not -1e-6 <= losses <= max(abs(load) / 4, 1e-6):
        what = "are negative" if losses < 0 else "are over a quarter of the load"
        warn(f"{network.case.name}: Kron's losses {what}. {CHECK_BASE}")


def add_shedding(fleet: Segments, losses: FloatArray | None, load: float, price: float) -> None:
    """Fill the two spare units: one for unserved load, and one for spilled output."""
    used = fleet.start[-3]
    most = np.maximum(abs(fleet.segments["lo"]), abs(fleet.segments["hi"]))[:used]
    most = np.maximum.reduceat(most, fleet.start[:-3])
    loss = 0.0 if losses is None else kron_losses(abs(losses), most)
    drawn = np.maximum(-fleet.segments["hi"][fleet.start[1:-2] - 1], 0.0).sum()
    power = abs(load) + most.sum() + loss
    fleet.segments[used] = 0.0, max(load, 0.0) + drawn + loss, 0.0, price, 0.0, 0.0, 0.0, 0.0
    fleet.segments[used + 1] = -power, 0.0, 0.0, -price, 0.0, 0.0, 0.0, 0.0
    fleet.start[-2:] = used + 1, used + 2


def _new_search(fleet: Segments, load: float, losses: FloatArray | None, gap: float) -> Search:
    n = len(fleet.start) - 1
    delivery, levels = np.zeros((2, n), DELIVERY), np.zeros(2, TOTALS)
    b, b0, domains = _LOSSLESS, np.zeros(n), np.empty((2, n), DOMAIN)
    if losses is not None:
        b, own = np.zeros((n, n)), len(losses) - 1
        b[:own, :own], b0[:own], load = losses[:-1, :-1], 2 * losses[-1, :-1], load + losses[-1, -1]
        delivery["under"][0], delivery["over"][0] = diagonal_bounds(b)
    delivery["share"], levels["load"] = 1.0, load
    points, twins, state = np.zeros((8, n), POINT), np.full((2, n), NOWHERE), np.zeros(1, STATE)
    known = np.zeros(n if losses is None else 0, CACHED)
    state["gap"] = gap
    counts, pairs = np.zeros(1, COUNTS), np.arange(0, 2 * n + 1, 2)
    tree = Tree(domains[0], twins[0], twins[1], np.empty(64, NODE), np.empty(8 * n, CHANGE), counts)
    local = LocalProblem(
        Segments(np.zeros(2 * n, SEGMENT), pairs),
        domains[1],
        Balance(b, b0, delivery[1], levels[1:]),
        Bracket(points[0], points[1], points[2], known[:0]),
        points[3],
    )
    balance = Balance(b, b0, delivery[0], levels[:1])
    trials = Bracket(points[4], points[5], points[6], known)
    return Search(fleet, balance, tree, trials, local, points[7], np.empty(n), state)


def diagonal_bounds(b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Diagonals `under` ≼ B ≼ `over`, from the eigenvalues of B with its diagonal scaled to 1."""
    size = np.maximum(abs(b.diagonal()), 1e-2 * abs(b).max(axis=1))
    used = np.flatnonzero(size)
    if not len(used):
        return size, size
    root = np.sqrt(size[used])
    values = np.linalg.eigvalsh(b[used[:, None], used] / root / root[:, None])
    error = 1e-13 * len(used) * max(-values[0], values[-1])
    return size * (values[0] - error), size * (values[-1] + error)


def _run(search: Search, timer: TimeLimit) -> tuple[Search, bool]:
    """The search as it ends, which may have larger arrays, and whether it has finished."""
    # A first slice of a few milliseconds at most, in which the usual systems finish.
    nodes, state = 1 + 20_000 // (len(search.best) + search.balance.b.size), search.state[0]
    while True:
        began = time.monotonic()
        status = branch_and_bound.advance(search, nodes)
        if status == FINISHED:
            return search, True
        if status == FULL:
            search = search._replace(tree=_doubled(search.tree))
            continue
        nodes = max(1, nodes // 2) if time.monotonic() - began > _SLICE else nodes + 1 + nodes // 2
        if not timer.allows(lambda: (state["cost"], state["bound"], state["nodes"])):
            return search, False


def _doubled(tree: Tree) -> Tree:
    waiting, trail = (np.empty(2 * len(old), old.dtype) for old in (tree.waiting, tree.trail))
    waiting[: len(tree.waiting)], trail[: len(tree.trail)] = tree.waiting, tree.trail
    return tree._replace(waiting=waiting, trail=trail)


def blank_answer(
    network: Network, options: Options, problem: Problem, price: float, shed: float
) -> Answer:
    """With the price and what is shed, but no outputs yet."""
    mw, level = network.grid.base_mva, problem.typical[PRICE]
    if shed_cost := shed_price(network, options):
        cost, limit = np.array([shed_cost / level]), np.array([np.inf])
        shedding = ExtraUnits(np.zeros(1, int), cost, -limit, limit)
        problem = with_extra_units(problem, level, shedding)
    x = np.zeros(2 + len(problem.lo))
    x[1] = price * mw / level
    if shed_cost:
        x[-1] = shed / mw
    side = np.zeros(len(problem.lo), np.int8)
    return Answer(problem, x, side, Outcome(SOLVED, AUTO, 0, 0), no_log(len(side)))


def _shortage(
    network: Network, costs: CostCurves, scenario: Scenarios, load: float, timer: TimeLimit
) -> InfeasibleError:
    """The error for a load that cannot be met, from a search for the least imbalance."""
    nothing = 0 * scenario.cost_scale
    free = scenario._replace(cost_scale=nothing, cost_adder=nothing, emission_price=nothing)
    fleet = costs.fleet(free, spare=2)
    add_shedding(fleet, costs.losses, load, 1.0)
    search, _ = _run(_new_search(fleet, load, costs.losses, 1e-4), timer)
    short, start = float(search.best["p"][-2:].sum()), fleet.start
    least = fleet.segments["lo"][start[:-3]].sum()
    most = fleet.segments["hi"][start[1:-2] - 1].sum()
    cause = "The outputs that the units' zones and segments allow add up to no such load"
    if costs.losses is not None:
        cause = "No outputs that the units allow meet it together with their losses"
    elif load > most:
        cause = f"The units' capacity is {most:,.10g} MW"
    elif load < least:
        cause = f"The units' minimum is {least:,.10g} MW"
    message = (
        f"No feasible dispatch: the load of {load:,.10g} MW cannot be met. {cause}, and the "
        f"nearest dispatch is {abs(short):,.4g} MW {'short' if short > 0 else 'in surplus'}. "
        f"Pass shed_cost to price it.{'' if costs.losses is None else f' {CHECK_BASE}'}"
    )
    return infeasible(network, message, np.array([short]))
