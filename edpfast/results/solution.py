"""All that follows from a checked answer. `Dispatch` adds the ways to show and write it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..case.labels import LabelIndex
from ..core.optimise import OUTERS
from ..errors import CaseError
from ..kernels.model.problem import Vector
from ..kernels.model.readout import Totals
from ..kernels.model.scenario import NO_OWNER, Scenarios
from ..network.build import Network
from ..network.side_rows import stacked
from ..options import Options
from ..solving.attempt import Answer
from ..solving.certificates import allowance, is_convex_at
from ..solving.search_result import relative_gap
from .quantities import Quantities
from .rounds import Round, read_log
from .sensitivity import Sensitivity, linearise, linearise_with_rows


class Solution(Quantities):
    _scheduled = False  # whether it is one step of a schedule
    _requested: tuple[str, ...] = ()  # further tables for its report and files

    def __init__(
        self,
        network: Network,
        scenario: Scenarios,
        answer: Answer,
        totals: Totals,
        options: Options,
    ) -> None:
        point = answer.problem, answer.x, answer.side
        super().__init__(network, scenario, *point, answer.held, answer.pairs, answer.found)
        self.cost, self.losses, self._totals = totals.cost, totals.losses, totals
        self.method = options.method
        self.outer = "branch-and-bound" if answer.found else list(OUTERS)[answer.outcome.outer]
        self.interior_iterations = answer.outcome.interior_iterations
        self._log, self._tol = answer.log, options.tol

    @cached_property
    def proven_global(self) -> bool:
        """Whether no dispatch can be cheaper, or after a search by more than the gap asked for."""
        if self._found:
            return self._found.proven
        return is_convex_at(self._problem, self._network.pattern, self._x, self._tol)

    @property
    def bound(self) -> float:
        """No dispatch costs less than this, in $/h. It is −inf where nothing is proven."""
        if self._found:
            return self._found.bound
        slack = allowance(self._problem, self._x, self.cost, self._tol)
        return self.cost - slack if self.proven_global else -np.inf

    @property
    def gap(self) -> float:
        """The cost less the bound, as a share of the cost, or of 1 $/h if that is more."""
        return relative_gap(self.cost, self.bound)

    @property
    def nodes(self) -> int:
        """How many the search visited. 0 where the costs are convex, and need none."""
        return self._found.nodes if self._found else 0

    @cached_property
    def rounds(self) -> tuple[Round, ...]:
        """The rounds of Algorithm 1 that led to this answer."""
        return read_log(self._network, self._log)

    def sensitivity(self, bus: int | str) -> Sensitivity:
        """How outputs and prices move per MW of load at this bus, with the binding set held.

        NaN if the binding limits leave no unit free to serve it.
        """
        case, grid = self._network.case, self._network.grid
        if self._found:
            raise CaseError(
                f"{case.name}: sensitivity does not go with non-convex costs or Kron's losses. "
                "Solve again with the other load, and compare."
            )
        naming = LabelIndex(case, "bus")
        if (row := naming.find(bus)) is None:
            raise CaseError(f"{case.name} has no bus {bus!r}. {naming.advice(bus)}")
        n, owner = len(grid.rank), grid.pieces.owner
        f = np.zeros(len(self._x))
        # Where shedding caps the price, more load is shed and nothing else moves.
        capped = abs(self.lmp - self._balance_price) > 0
        f[2 * grid.rank[row] + 1] = 0.0 if capped[row] else -1.0
        d = self._linearisation(f)
        owned = owner != NO_OWNER
        p = np.bincount(owner[owned], d[2 * n :][: len(owner)][owned], len(case.gen))
        lmp = d[2 * grid.rank + 1] * self._to_dollars_per_mwh / grid.base_mva
        # A price that is NaN stays NaN.
        return Sensitivity(p.astype(float), np.where(capped, 0.0, lmp + 0 * self.lmp))

    @cached_property
    def _linearisation(self) -> Callable[[Vector], Vector]:
        if rows := list(self._held.rows.values()):
            point = self._x, self._side, self._row_values
            return linearise_with_rows(self._problem, stacked(rows), *point)
        return linearise(self._problem, self._network.pattern, self._x, self._side).solve
