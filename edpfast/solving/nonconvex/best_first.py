"""The search on a network: best first, with the convex solver on the costs' envelopes."""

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
from .outcomes import check_room, infeasible, nothing_found, settled
from .relaxation import Relaxed, Relaxer
from .time_limit import Clock

_DESCENT_EVERY = 16  # branchings
_SHORT_DESCENT, _LAST_DESCENT = 3, 50  # steps

Span = tuple[float, float, int, int]
Path = tuple[int, Span, "Path"] | None  # a unit, its span, and the rest


class Node(NamedTuple):
    value: float  # of its envelopes. With losses, that may be a local optimum and no bound
    number: int
    bound: float  # proven: its own value, or else that of an ancestor
    path: Path
    units: IndexArray  # those that it could branch on
    p: FloatArray  # theirs
    wrong: FloatArray  # how far their envelopes are off, in $/h, or in MW inside a zone


class Child(NamedTuple):
    span: Span
    found: Relaxed | None
    is_settled: bool  # solved, or proven to have no dispatch


def search_network(
    solver: ConvexSolver, shapes: CostCurves, scenario: Scenarios, problem: Problem, clock: Clock
) -> tuple[Answer, Totals]:
    solver.forget()  # so that the result does not depend on what was solved before
    relaxer = Relaxer(solver, shapes, scenario, problem)
    check_room(solver.network, scenario, relaxer.fleet)
    tree = _Tree(solver, relaxer, clock)
    finished = tree.grow()
    if tree.best is None and finished:
        proven = tree.floor == math.inf
        raise infeasible(
            solver.network,
            f"No feasible dispatch{'' if proven else ' found'}: the loads can be met only with "
            "outputs that the units' zones and segments forbid. Pass shed_cost to price it.",
            proven=proven,
        )
    if tree.best is None:
        raise nothing_found(tree.nodes, True)
    tree.descend(tree.best, _LAST_DESCENT)
    best = tree.best
    bound = min(tree.bound, best.cost - best.allowance)
    proven = finished and bound >= best.cost - 1.01 * tree.tolerance
    progress = bound, tree.nodes, proven, not finished
    at_best = relaxer.fleet, best.points, relaxer.searched
    totals = best.totals._replace(cost=best.cost)
    return settled(solver.network, shapes, problem, best.answer, at_best, progress), totals


class _Tree:
    def __init__(self, solver: ConvexSolver, relaxer: Relaxer, clock: Clock) -> None:
        self._engine, self._relaxer, self._clock = solver, relaxer, clock
        self._spans = np.empty(len(relaxer.searched), DOMAIN)
        reset_domains(relaxer.fleet, self._spans)
        self._open: list[Node] = []  # a stack until there is a dispatch, and then a heap
        # By unit: the sum of what its branchings gained for each $/h wrong, and their number.
        self._gains, self._tries = np.zeros((2, len(self._spans)))
        self._at_hand = -math.inf  # the bound of the node that is being branched
        self.best: Relaxed | None = None
        self.nodes = 0
        self._noise = 0.0  # the largest allowance of a node that was about as good as the best
        self.floor = math.inf  # the least proven bound of the nodes that were closed

    @property
    def bound(self) -> float:
        return min([self.floor, *(node.bound for node in self._open)])

    def grow(self) -> bool:
        """Whether it finished in time. If the envelopes have no solution, that error is raised."""
        self._add(self._relaxer.under(self._spans), None, -math.inf)
        while self._open:
            self._at_hand = math.inf
            if not self._has_time():
                return False
            node = heapq.heappop(self._open) if self.best else self._open.pop()
            self._at_hand = node.bound
            if node.value >= self._cutoff:
                self.floor = min(self.floor, node.bound)
            else:
                self._branch(node)
        return True

    def descend(self, start: Relaxed, steps: int) -> None:
        """Towards a local optimum. Its prices are those of the true costs, not of envelopes."""
        with suppress(InfeasibleError, ConvergenceError):
            for step in range(steps):
                if step and not self._has_time():
                    return
                found = self._relaxer.around(start.points)
                self._offer(found, found.allowance if start is self.best else 0.0)
                if np.allclose(found.p, start.p, rtol=1e-9, atol=1e-9):
                    return
                start = found

    @property
    def tolerance(self) -> float:
        """A little under the gap that was asked for, unless the convex solver is less exact."""
        gap, cost = self._engine.options.gap, self.best.cost if self.best else 0.0
        return max(0.9 * gap * max(abs(cost), 1.0) / (1.0 + gap), 2.0 * self._noise)

    @property
    def _cutoff(self) -> float:
        return self.best.cost - self.tolerance if self.best else math.inf

    def _has_time(self) -> bool:
        cost = self.best.cost if self.best else math.inf
        return self._clock.allows(lambda: (cost, min(self.bound, self._at_hand), self.nodes))

    def _offer(self, found: Relaxed, slack: float = 0.0) -> bool:
        if not found.cost < (self.best.cost + slack if self.best else math.inf):
            return False
        if self.best is None:
            heapq.heapify(self._open)
        self.best, self._noise = found, max(self._noise, found.allowance)
        return True

    def _add(self, found: Relaxed, path: Path, bound: float) -> float:
        """Take in a node's solution, and return its value."""
        solver, value = self._engine, found.totals.cost - found.allowance
        problem, x = found.answer.problem, found.answer.x
        if is_convex_at(problem, solver.network.pattern, x, solver.options.tol):
            bound = max(bound, value)
        is_due = self.nodes % (2 * _DESCENT_EVERY) == 0 and value < self._cutoff
        self.nodes += 1
        if self._offer(found) or is_due:
            self.descend(found, _SHORT_DESCENT)
        if found.totals.cost >= self._cutoff > value:
            self._noise = max(self._noise, found.allowance)
        wrong = np.where(found.stray > 0, found.stray, found.excess)
        units = np.flatnonzero((found.stray > 0) | (wrong > 0.1 * found.allowance / len(wrong)))
        if value >= self._cutoff or not len(units):
            self.floor = min(self.floor, bound)
            return value
        node = Node(value, self.nodes, bound, path, units, found.p[units], wrong[units])
        if self.best:
            heapq.heappush(self._open, node)
        else:
            self._open.append(node)
        return value

    def _branch(self, node: Node) -> None:
        spans = self._spans_of(node.path)
        k = self._choose(node, spans)
        if k is None:
            self.floor = min(self.floor, node.bound)
            return
        unit, p, gains = int(node.units[k]), float(node.p[k]), []
        # A cut right at p can leave a child with no interior, on which the solver may fail.
        for at in (p, 0.9 * p + 0.05 * (spans[unit].lo + spans[unit].hi)):
            children = [self._child(spans, unit, half) for half in self._halves(spans[unit], at)]
            if all(child.is_settled for child in children):
                break
        for span, found, is_settled in children:
            value = self._add(found, (unit, span, node.path), node.bound) if found else math.inf
            self.floor = min(self.floor, math.inf if is_settled else node.bound)
            gains.append(max(min(value, self._cutoff) - node.value, 1e-6 * node.wrong[k]))
        if max(gains) < math.inf:
            self._gains[unit] += math.sqrt(gains[0] * gains[1]) / node.wrong[k]
            self._tries[unit] += 1

    def _halves(self, span: Record, p: float) -> tuple[Span, Span]:
        lo, hi, first, last = span.item()
        below, end, above, start = branch_point(self._relaxer.fleet, first, last, p)
        return (lo, end, first, below), (start, hi, above, last)

    def _child(self, spans: Records, unit: int, span: Span) -> Child:
        spans = spans.copy()
        spans[unit] = span
        try:
            return Child(span, self._relaxer.under(spans), True)
        except (InfeasibleError, ConvergenceError) as error:
            self.nodes += 1
            return Child(span, None, isinstance(error, InfeasibleError) and error.proven)

    def _choose(self, node: Node, spans: Records) -> int | None:
        """By pseudo-costs: what branching on each unit has gained so far. The untried get 1."""
        own, margin = spans[node.units], near(node.p)  # type: ignore[arg-type]
        inside = (own["lo"] + margin < node.p) & (node.p < own["hi"] - margin)
        can_cut = (own["first"] < own["last"]) | inside
        tries = self._tries[node.units]
        rate = np.where(tries > 0, self._gains[node.units] / np.maximum(tries, 1), 1.0)
        return int(np.where(can_cut, rate * node.wrong, -1.0).argmax()) if can_cut.any() else None

    def _spans_of(self, path: Path) -> Records:
        spans, seen = self._spans.copy(), set()
        while path:
            unit, span, path = path
            if unit not in seen:
                seen.add(unit)
                spans[unit] = span
        return spans
