"""Branch and bound on a network: best first, with the convex solver on the costs' envelopes."""

from __future__ import annotations

import heapq
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...errors import ConvergenceError, InfeasibleError
from ...kernels.model.problem import Problem
from ...kernels.model.scenario import Scenarios
from ...kernels.nonconvex.branching import branch_point
from ...kernels.nonconvex.segments import DOMAIN, Record, Records, near, reset_domains
from ...kernels.results.readout import Totals
from ...network.cost_curves import CostCurves
from ..attempt import Answer
from ..certificates import is_convex_at
from ..convex import ConvexSolver
from ..diagnosis import verdict
from ..time_limit import TimeLimit
from .outcomes import check_outputs_exist, final_answer, infeasible, nothing_found
from .relaxation import Relaxation, RelaxedSolution

_DESCENT_EVERY = 16  # branchings
_SHORT_DESCENT, _LAST_DESCENT = 3, 50  # steps

Domain = tuple[float, float, int, int]
Path = tuple[int, Domain, "Path"] | None  # a unit, its domain, and the rest


class Node(NamedTuple):
    value: float  # of its envelopes. With losses, that may be a local optimum and no bound
    number: int
    bound: float  # proven: its own value, or else that of an ancestor
    path: Path
    units: IndexArray  # those that it could branch on
    p: FloatArray  # theirs
    error: FloatArray  # how far their envelopes are off, in $/h, or in MW inside a zone


class Child(NamedTuple):
    domain: Domain
    relaxed: RelaxedSolution | None
    is_resolved: bool  # solved, or proven to have no dispatch


def search_network(
    solver: ConvexSolver, costs: CostCurves, scenario: Scenarios, problem: Problem, timer: TimeLimit
) -> tuple[Answer, Totals]:
    solver.forget()  # so that the result does not depend on what was solved before
    relaxation = Relaxation(solver, costs, scenario, problem)
    check_outputs_exist(solver.network, scenario, relaxation.fleet)
    tree = _Tree(solver, relaxation, timer)
    finished = tree.run()
    if tree.best is None and finished:
        proven = tree.closed_bound == math.inf
        raise infeasible(
            solver.network,
            f"{verdict('dispatch', proven)}: the loads can be met only with "
            "outputs that the units' zones and segments forbid. Pass shed_cost to price it.",
            proven=proven,
        )
    if tree.best is None:
        raise nothing_found(tree.nodes, True)
    tree.descend(tree.best, _LAST_DESCENT)
    best = tree.best
    bound = min(tree.bound, best.cost - best.cost_error)
    proven = finished and bound >= best.cost - 1.01 * tree.tolerance
    progress = bound, tree.nodes, proven, not finished
    at_best = relaxation.fleet, best.points, relaxation.searched
    totals = best.totals._replace(cost=best.cost)
    return final_answer(solver.network, costs, problem, best.answer, at_best, progress), totals


class _Tree:
    def __init__(self, solver: ConvexSolver, relaxation: Relaxation, timer: TimeLimit) -> None:
        self._solver, self._relaxation, self._timer = solver, relaxation, timer
        self._domains = np.empty(len(relaxation.searched), DOMAIN)
        reset_domains(relaxation.fleet, self._domains)
        self._open: list[Node] = []  # a stack until there is a dispatch, and then a heap
        # By unit: the sum of what its branchings gained for each $/h of error, and their number.
        self._gains, self._tries = np.zeros((2, len(self._domains)))
        self._current_bound = -math.inf  # the bound of the node that is being branched
        self.best: RelaxedSolution | None = None
        self.nodes = 0
        self._noise = 0.0  # the largest cost_error of a node that was about as good as the best
        self.closed_bound = math.inf  # the least proven bound of the nodes that were closed

    @property
    def bound(self) -> float:
        return min([self.closed_bound, *(node.bound for node in self._open)])

    def run(self) -> bool:
        """Whether it finished in time. If the envelopes have no solution, that error is raised."""
        self._add(self._relaxation.solve_lower(self._domains), None, -math.inf)
        while self._open:
            self._current_bound = math.inf
            if not self._has_time():
                return False
            node = heapq.heappop(self._open) if self.best else self._open.pop()
            self._current_bound = node.bound
            if node.value >= self._cutoff:
                self.closed_bound = min(self.closed_bound, node.bound)
            else:
                self._branch(node)
        return True

    def descend(self, start: RelaxedSolution, steps: int) -> None:
        """Towards a local optimum. Its prices are those of the true costs, not of envelopes."""
        with suppress(InfeasibleError, ConvergenceError):
            for step in range(steps):
                if step and not self._has_time():
                    return
                relaxed = self._relaxation.solve_upper(start.points)
                self._offer(relaxed, relaxed.cost_error if start is self.best else 0.0)
                if np.allclose(relaxed.p, start.p, rtol=1e-9, atol=1e-9):
                    return
                start = relaxed

    @property
    def tolerance(self) -> float:
        """A little under the gap that was asked for, unless the convex solver is less exact."""
        gap, cost = self._solver.options.gap, self.best.cost if self.best else 0.0
        return max(0.9 * gap * max(abs(cost), 1.0) / (1.0 + gap), 2.0 * self._noise)

    @property
    def _cutoff(self) -> float:
        return self.best.cost - self.tolerance if self.best else math.inf

    def _has_time(self) -> bool:
        cost = self.best.cost if self.best else math.inf
        return self._timer.allows(lambda: (cost, min(self.bound, self._current_bound), self.nodes))

    def _offer(self, relaxed: RelaxedSolution, slack: float = 0.0) -> bool:
        if not relaxed.cost < (self.best.cost + slack if self.best else math.inf):
            return False
        if self.best is None:
            heapq.heapify(self._open)
        self.best, self._noise = relaxed, max(self._noise, relaxed.cost_error)
        return True

    def _add(self, relaxed: RelaxedSolution, path: Path, bound: float) -> float:
        """Take in a node's solution, and return its value."""
        solver, value = self._solver, relaxed.totals.cost - relaxed.cost_error
        problem, x = relaxed.answer.problem, relaxed.answer.x
        if is_convex_at(problem, solver.network.pattern, x, solver.options.tol):
            bound = max(bound, value)
        is_due = self.nodes % (2 * _DESCENT_EVERY) == 0 and value < self._cutoff
        self.nodes += 1
        if self._offer(relaxed) or is_due:
            self.descend(relaxed, _SHORT_DESCENT)
        if relaxed.totals.cost >= self._cutoff > value:
            self._noise = max(self._noise, relaxed.cost_error)
        error = np.where(relaxed.distance > 0, relaxed.distance, relaxed.excess)
        noise = 0.1 * relaxed.cost_error / len(error)
        units = np.flatnonzero((relaxed.distance > 0) | (error > noise))
        if value >= self._cutoff or not len(units):
            self.closed_bound = min(self.closed_bound, bound)
            return value
        node = Node(value, self.nodes, bound, path, units, relaxed.p[units], error[units])
        if self.best:
            heapq.heappush(self._open, node)
        else:
            self._open.append(node)
        return value

    def _branch(self, node: Node) -> None:
        domains = self._domains_of(node.path)
        k = self._choose(node, domains)
        if k is None:
            self.closed_bound = min(self.closed_bound, node.bound)
            return
        unit, p, gains = int(node.units[k]), float(node.p[k]), []
        # A cut right at p can leave a child with no interior, on which the solver may fail.
        for at in (p, 0.9 * p + 0.05 * (domains[unit].lo + domains[unit].hi)):
            halves = self._halves(domains[unit], at)
            children = [self._child(domains, unit, half) for half in halves]
            if all(child.is_resolved for child in children):
                break
        for domain, relaxed, is_resolved in children:
            path = unit, domain, node.path
            value = self._add(relaxed, path, node.bound) if relaxed else math.inf
            self.closed_bound = min(self.closed_bound, math.inf if is_resolved else node.bound)
            gains.append(max(min(value, self._cutoff) - node.value, 1e-6 * node.error[k]))
        if max(gains) < math.inf:
            self._gains[unit] += math.sqrt(gains[0] * gains[1]) / node.error[k]
            self._tries[unit] += 1

    def _halves(self, domain: Record, p: float) -> tuple[Domain, Domain]:
        lo, hi, first, last = domain.item()
        below, end, above, start = branch_point(self._relaxation.fleet, first, last, p)
        return (lo, end, first, below), (start, hi, above, last)

    def _child(self, domains: Records, unit: int, domain: Domain) -> Child:
        domains = domains.copy()
        domains[unit] = domain
        try:
            return Child(domain, self._relaxation.solve_lower(domains), True)
        except (InfeasibleError, ConvergenceError) as error:
            self.nodes += 1
            return Child(domain, None, isinstance(error, InfeasibleError) and error.proven)

    def _choose(self, node: Node, domains: Records) -> int | None:
        """By pseudo-costs: what branching on each unit has gained so far. The untried get 1."""
        own, margin = domains[node.units], near(node.p)  # type: ignore[arg-type]
        inside = (own["lo"] + margin < node.p) & (node.p < own["hi"] - margin)
        can_cut = (own["first"] < own["last"]) | inside
        tries = self._tries[node.units]
        rate = np.where(tries > 0, self._gains[node.units] / np.maximum(tries, 1), 1.0)
        return int(np.where(can_cut, rate * node.error, -1.0).argmax()) if can_cut.any() else None

    def _domains_of(self, path: Path) -> Records:
        domains, seen = self._domains.copy(), set()
        while path:
            unit, domain, path = path
            if unit not in seen:
                seen.add(unit)
                domains[unit] = domain
        return domains
