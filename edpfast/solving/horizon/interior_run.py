"""A large window's interior point, which can stop for a screen and go on with more rows."""

from __future__ import annotations

import copy

import numpy as np

from ...array_types import IndexArray
from ...core.active_set import no_log
from ...core.interior import AGGRESSIVE, interior_start, solve_interior
from ...core.methods import METHODS
from ...core.optimise import INTERIOR_POINT, Outcome, Plan, finish_interior, new_workspace
from ...kernels.model.problem import Vector
from ..attempt import Answer, answer_of
from .schur_backend import StepwiseKkt
from .window import Window

LONG_STEPS = AGGRESSIVE._replace(iterations=50, to_boundary=8.0, floor=0.2)
_LEAST_SLACK = 0.02  # of a row that joins, as a share of its limit


class InteriorRun:
    """It starts cold, or where an earlier run stood whose window had fewer contingency rows."""

    def __init__(self, window: Window, earlier: InteriorRun | None = None) -> None:
        self.window, problem = window, window.problem
        backend = window.context.backend("block", problem)
        sides, weights = np.zeros(len(problem.lo), np.int8), np.empty(len(problem.lo))
        self._system, self._work = (
            StepwiseKkt(problem, backend, sides, weights),
            new_workspace(problem),
        )
        with np.errstate(all="ignore"):
            self._x = self._resume(earlier) if earlier else self._start()

    def descend(self, gap: float) -> Answer:
        """A rough answer, whose Σ s·z is within this share of the cost."""
        system, state, x = self._system, self._work.interior, self._x
        with np.errstate(all="ignore"):
            status, iterations = solve_interior(system, state, x, LONG_STEPS, gap, np.inf)
        outcome = Outcome(status, INTERIOR_POINT, iterations, 0)
        return Answer(system.problem, x, system.side, outcome, no_log(len(system.side)))

    def finish(self) -> Answer:
        """The run itself stays where it stood: rows that joined at the optimum would jam it."""
        options, work = self.window.periods.options, self._work
        if self.window.periods.network.requirements:
            work = work._replace(interior=copy.deepcopy(work.interior))
        plan = Plan(INTERIOR_POINT, options.tol, False, LONG_STEPS, early_finish=False)
        method = METHODS[options.method].code
        with np.errstate(all="ignore"):
            outcome = finish_interior(method, self._system, work, plan, self._x.copy())
        return answer_of(self._system.problem, work, outcome)

    def _start(self) -> Vector:
        return interior_start(self._system, self._work.interior, LONG_STEPS)

    def _resume(self, earlier: InteriorRun) -> Vector:
        """Keep every slack and dual. A new limit joins as a line's does, with the mean s·z."""
        old, problem, state = earlier._system.problem, self._system.problem, self._work.interior
        before, (node, unit) = earlier._work.interior, _places(earlier.window, self.window)
        turn = np.where(node[old.lines.start] == problem.lines.start, 1.0, -1.0)
        x, first = np.zeros(self._system.size()), 2 * len(problem.load)
        nodes, p, nu = np.split(earlier._x, 2 * len(old.load) + np.array([0, len(unit)]))
        x[2 * node], x[2 * node + 1] = nodes[::2], nodes[1::2]
        x[first + unit], x[len(x) - len(nu) :] = p, turn * nu

        product = state.product[0] = before.product[0]
        new = np.setdiff1d(np.arange(len(problem.units.bus)), unit, assume_unique=True)
        is_overload, row = problem.lo[new] == 0, 2 * problem.units.bus[new].astype(int) + 1
        bound, sign = np.where(is_overload, 0.0, problem.hi[new]), np.where(is_overload, 1.0, -1.0)
        value = self._system.residual(x)[row]
        x[first + new] = np.where(is_overload, product / problem.units.c1[new], value)
        slack = np.maximum(abs(x[first + new] - bound), _LEAST_SLACK * bound)
        x[row[~is_overload]] = product / slack[~is_overload]

        of_units, size = before.barrier.size.tolist()
        owner, signs, bounds, s, z = (array[:size].copy() for array in before.barrier[1:6])
        line = owner[of_units:]
        owner[:of_units] = unit[owner[:of_units]]
        signs[of_units:] *= turn[line]
        bounds[of_units:] *= turn[line]
        lists = zip(
            (owner, signs, bounds, s, z), (new, sign, bound, slack, product / slack), strict=True
        )
        for out, (kept, added) in zip(state.barrier[1:6], lists, strict=True):
            out[: size + len(new)] = np.insert(kept, of_units, added)
        state.barrier.size[:] = of_units + len(new), size + len(new)
        state.barrier.d_slack[: size + len(new)] = state.barrier.d_dual[: size + len(new)] = 0.0
        state.thresholds[:] = np.where(turn > 0, before.thresholds, -before.thresholds[::-1])
        return x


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
