"""Solving a problem together with side rows, whatever they mean."""

from __future__ import annotations

from ..core.backend import Backend
from ..core.libraries import new_backend
from ..core.methods import METHODS
from ..core.optimise import Workspace, new_workspace
from ..kernels.model.problem import PRICE, Problem, Vector
from ..network.augmented import AugmentedProblem
from ..network.side_rows import SideRows
from ..options import Options
from .attempt import Answer, SolveContext, attempt, plan_for
from .recovery import rescue
from .shedding import at_level, shed_by_bus


class Extended:
    """A back end, a workspace and the last solution, for one pattern of rows."""

    def __init__(self, problem: Problem, rows: SideRows, options: Options) -> None:
        self.extension, self._options = AugmentedProblem(problem, rows), options
        self._tools: tuple[Backend, Workspace] | None = None  # made at the first attempt

    def attempt(
        self, problem: Problem, rows: SideRows, warm: bool, start: Answer | None = None
    ) -> Answer:
        """A `start` replaces the last solution. Its rows and variables are the first of these."""
        whole, options = self.extension.extend(problem, rows), self._options
        if self._tools is None:
            pattern, slots = self.extension.pattern, METHODS[options.method].slots
            self._tools = new_backend(options.backend, pattern, whole, slots), new_workspace(whole)
        backend, work = self._tools
        if start:
            level = work.level[0] = start.problem.typical[PRICE]
            work.x[:], work.side[:] = self.extension.lift(start.x, start.side, start.held, level)
        answer = attempt(whole, backend, work, plan_for(options, warm), options)
        return self._restricted(problem, rows, answer) if answer.solved else answer

    def rescue(self, problem: Problem, rows: SideRows, status: int) -> Answer:
        """For a problem that is feasible without its rows. It may raise a `Failure`."""
        whole = self.extension.extend(problem, rows)
        answer = rescue(whole, SolveContext(self.extension.pattern, self._options), status, None)
        return self._restricted(problem, rows, answer)

    def excess(self, problem: Problem, rows: SideRows, nearest: Answer) -> Vector:
        """By row, at a failure's nearest point: pu above its upper limit, or below its lower."""
        own = len(problem.units.bus) + len(rows.variables.lo) + len(rows.lo)
        return shed_by_bus(nearest.problem, own, nearest.x)[
            self.extension.rank[len(problem.load) :]
        ]

    def _restricted(self, problem: Problem, rows: SideRows, answer: Answer) -> Answer:
        level = answer.problem.typical[PRICE]
        x, side, held = self.extension.restrict(answer.x, answer.side, level)
        if level != problem.typical[PRICE]:
            problem = at_level(problem, level)
        return answer._replace(problem=problem, x=x, side=side, rows=rows, held=held)
