"""A large window's interior point, which can stop for a screen and go on with more rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import IndexArray
from ...core.active_set import no_log
from ...core.interior import AGGRESSIVE, interior_start, solve_interior
from ...core.optimise import INTERIOR_POINT, Outcome, Plan, finish_interior, new_workspace
from ...core.own_method import method_of
from ...core.system import new_system
from ...kernels.limits import start, working_set
from ...kernels.model.problem import Index, Problem, Vector
from ..attempt import Answer, answer_of
from .schur_backend import StepwiseKkt
from .window import Window

STEP_RULE = AGGRESSIVE._replace(iterations=50, to_boundary=8.0, floor=0.2, solve_tolerance=200.0)
_COLD_SHARE = 0.1  # of a cold start's slacks and duals, in those of a start from a guess
_LEAST_SLACK = 0.02  # of a row that joins, as a share of its limit


class Iterate(NamedTuple):
    """Where a run stands. The arrays from `owner` on are those of its `Barrier`."""

    window: Window
    x: Vector
    thresholds: Vector
    product: float
    of_units: int
    owner: Index
    sign: Vector
    bound: Vector
    slack: Vector
    dual: Vector


class InteriorRun:
    """For the window's problem, or one with other bounds. First `start` it, or `resume` another."""

    def __init__(self, window: Window, problem: Problem | None = None) -> None:
        self.window, problem = window, problem or window.problem
        backend = window.context.backend("block", problem)
        self._system = StepwiseKkt(*new_system(problem, backend))
        self._work, self._x = new_workspace(problem), np.empty(0)

    @np.errstate(all="ignore")
    def start(self, guess: Vector | None) -> None:
        """At a guess, with slacks and duals that are mostly its own. Without one, start cold."""
        system, state = self._system, self._work.interior
        problem, barrier = system.problem, state.barrier
        if guess is None:
            self._x = interior_start(system, state, STEP_RULE)
            return
        x = self._x = guess.copy()
        start.centre(problem, x, system.weight)
        state.product[0] = _COLD_SHARE * working_set.add_units(problem, barrier, x, system.weight)
        working_set.set_thresholds(problem, STEP_RULE.line_margin, state.thresholds)
        x[:], first, units = guess, 2 * len(problem.load), len(problem.units.bus)
        p, nu = x[first : first + units], x[first + units :]
        p.clip(problem.lo[:units], problem.hi[:units], out=p)
        f = system.residual(x)
        values = slice(self.window.first_value, units)
        wanted = p[values] + f[2 * self.window.first_row + 1 : first : 2]
        p[values] = wanted.clip(problem.lo[values], problem.hi[values])

        own = slice(0, int(barrier.size[0]))
        at, sign = first + barrier.owner[own].astype(np.intp), barrier.sign[own]
        slack, dual = sign * (x[at] - barrier.bound[own]), sign * f[at]
        for cold, warm in ((barrier.slack[own], slack), (barrier.dual[own], dual)):
            cold[:] = _COLD_SHARE * cold + (1 - _COLD_SHARE) * np.maximum(warm, 0.0)
        working_set.add_lines(problem, barrier, state.thresholds, state.product[0], x, f)
        near = slice(own.stop, int(barrier.size[1]))
        line, sign, dual = barrier.owner[near], barrier.sign[near], barrier.dual[near]
        paid = np.maximum(-sign * guess[first + units :][line], 0.0)
        barrier.slack[near] *= dual / (dual + paid)
        dual += paid
        nu[:] = -np.bincount(line, sign * dual, len(nu))

    @np.errstate(all="ignore")
    def descend(self, gap: float) -> Answer:
        """A rough answer, whose Σ s·z is within this share of the cost."""
        system, state, x = self._system, self._work.interior, self._x
        status, iterations = solve_interior(system, state, x, STEP_RULE, gap, np.inf)
        outcome = Outcome(status, INTERIOR_POINT, iterations, 0)
        return Answer(system.problem, x, system.side, outcome, no_log(len(system.side)))

    @np.errstate(all="ignore")
    def finish(self) -> Answer:
        options = self.window.periods.options
        plan = Plan(INTERIOR_POINT, options.tol, False, STEP_RULE, early_finish=False)
        method = method_of(options.method).code
        outcome = finish_interior(method, self._system, self._work, plan, self._x)
        return answer_of(self._system.problem, self._work, outcome)

    def iterate(self) -> Iterate:
        barrier, thresholds, product, _ = self._work.interior
        of_units, size = barrier.size.tolist()
        lists = (array[:size].copy() for array in barrier[1:6])
        return Iterate._make(
            (self.window, self._x.copy(), thresholds.copy(), product[0], of_units, *lists)
        )

    @np.errstate(all="ignore")
    def resume(self, before: Iterate) -> None:
        """From a window with fewer outage rows. A new limit joins as a line's does."""
        old, problem, state = before.window.problem, self._system.problem, self._work.interior
        node, unit = _places(before.window, self.window)
        turn = np.where(node[old.lines.start] == problem.lines.start, 1.0, -1.0)
        x = self._x = np.zeros(self._system.size())
        first = 2 * len(problem.load)
        nodes, p, nu = np.split(before.x, 2 * len(old.load) + np.array([0, len(unit)]))
        x[2 * node], x[2 * node + 1] = nodes[::2], nodes[1::2]
        x[first + unit], x[len(x) - len(nu) :] = p, turn * nu

        product = state.product[0] = before.product
        new = np.delete(np.arange(len(problem.units.bus)), unit)
        is_overload, row = problem.lo[new] == 0, 2 * problem.units.bus[new].astype(int) + 1
        bound, sign = np.where(is_overload, 0.0, problem.hi[new]), np.where(is_overload, 1.0, -1.0)
        value = self._system.residual(x)[row]
        x[first + new] = np.where(is_overload, product / problem.units.c1[new], value)
        slack = np.maximum(abs(x[first + new] - bound), _LEAST_SLACK * bound)
        x[row[~is_overload]] = product / slack[~is_overload]

        of_units, size, owner = before.of_units, len(before.owner), before.owner
        turned = np.append(np.ones(of_units), turn[owner[of_units:]])
        owner = np.append(unit[owner[:of_units]], owner[of_units:])
        barrier = state.barrier
        for out, kept, added in (
            (barrier.owner, owner, new),
            (barrier.sign, turned * before.sign, sign),
            (barrier.bound, turned * before.bound, bound),
            (barrier.slack, before.slack, slack),
            (barrier.dual, before.dual, product / slack),
        ):
            np.concatenate(
                (kept[:of_units], added, kept[of_units:]),
                out=out[: size + len(new)],
                casting="unsafe",
            )
        barrier.size[:] = of_units + len(new), size + len(new)
        barrier.d_slack[: size + len(new)] = barrier.d_dual[: size + len(new)] = 0.0
        state.thresholds[:] = np.where(turn > 0, before.thresholds, -before.thresholds[::-1])


def _places(old: Window, new: Window) -> tuple[IndexArray, IndexArray]:
    """Where the old window's nodes and units stand in the new. Rows and variables are appended."""
    nodes, units, starts = [], [], new.stack.starts
    for t, (a, b) in enumerate(zip(old.steps, new.steps, strict=True)):
        size, count = len(a.augmented.load), len(a.augmented.units.bus)
        rows, added = size - len(a.problem.load), len(b.augmented.load) - size
        node = b.augmentation.rank[:size].copy() if b.augmentation else np.arange(size)
        if a.augmentation:
            node[a.augmentation.rank] = node.copy()
        unit = np.arange(count)
        unit[count - rows :] += len(b.augmented.units.bus) - count - added
        nodes.append(starts.nodes[t] + node)
        units.append(starts.units[t] + unit)
    nodes.append(np.arange(starts.nodes[-1], len(new.problem.load)))
    units.append(np.arange(starts.units[-1], len(new.problem.units.bus)))
    return np.concatenate(nodes), np.concatenate(units)
