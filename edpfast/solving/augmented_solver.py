"""Solving a problem together with side rows, whatever they mean."""

from __future__ import annotations

from ..core.backend import Backend
from ..core.optimise import Workspace, new_workspace
from ..kernels.model.problem import PRICE, Problem, Vector
from ..network.augmented import AugmentedProblem
from ..network.side_rows import SideRows
from ..options import Options
from .attempt import Answer, SolveContext, attempt, plan_for
from .shedding import at_level, at_side_rows, shed_by_bus


class AugmentedSolver:
    """A back end, a workspace and the last solution, for one pattern of rows."""

    def __init__(self, problem: Problem, rows: SideRows, options: Options) -> None:
        self.augmentation, self._buses = AugmentedProblem(problem, rows), len(problem.load)
        self.context = SolveContext(self.augmentation.pattern, options, (at_side_rows,))
        self._tools: tuple[Backend, Workspace] | None = None  # made at the first attempt

    def attempt(self, augmented: Problem, warm: bool, start: Answer | None = None) -> Answer:
        """A `start` replaces the last solution. Its rows and variables are the first of these."""
        options = self.context.options
        if self._tools is None:
            self._tools = self.context.backend(options.backend, augmented), new_workspace(augmented)
        backend, work = self._tools
        if start:
            level = work.level[0] = start.problem.typical[PRICE]
            point = start.x, start.side, start.row_values
            work.x[:], work.side[:] = self.augmentation.lift(*point, level)
        return attempt(augmented, backend, work, plan_for(options, warm), options)

    def restricted(self, problem: Problem, answer: Answer) -> Answer:
        """An answer of the augmented problem, as one of the problem that it was made from."""
        level = answer.problem.typical[PRICE]
        x, side, rows = self.augmentation.restrict(answer.x, answer.side, level)
        return answer._replace(problem=at_level(problem, level), x=x, side=side, row_values=rows)

    def excess(self, augmented: Problem, phase_one: Answer) -> Vector:
        """By row, at the phase-one solution: pu above its upper limit, or below its lower."""
        by_node = shed_by_bus(phase_one.problem, len(augmented.units.bus), phase_one.x)
        return by_node[self.augmentation.rank[self._buses :]]
