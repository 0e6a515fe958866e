"""One window with non-convex costs or Kron's losses: searched at first, and later only priced."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..array_types import FloatArray
from ..dispatch import Dispatch
from ..errors import ConvergenceError, InfeasibleError
from ..kernels.model.scenario import Scenarios
from ..kernels.results.readout import Totals
from ..network.cost_curves import nearest_points
from ..results.quantities import Quantities
from ..solving.attempt import Answer
from ..solving.caveats import schedule_caveat
from ..solving.dynamic.local_problem import solve_locally
from ..solving.dynamic.model import SPARE, Model
from ..solving.dynamic.window_solver import search_window
from ..solving.horizon.window import WindowInputs
from ..solving.nonconvex.outcomes import final_answer
from ..solving.nonconvex.single_bus import blank_answer, warn_of_wrong_base
from ..solving.search_result import relative_gap
from .initial_conditions import Outputs
from .window_results import Proof, WindowResults

_UNPROVEN = -np.inf, 0, False, False  # the bound, nodes, proof and time-out of one step alone


def solve_searched(
    steps: WindowInputs, known: Outputs | None
) -> tuple[Outputs, WindowResults | InfeasibleError | ConvergenceError]:
    """What an earlier run has found stays, even if its time ran out."""
    if isinstance(known, Exception):
        return known, known
    try:
        if known is not None:
            return known, SearchedResults(Model(steps), known)
        p, cost, bound, timed_out = search_window(steps)
        caveat = schedule_caveat(cost, bound, timed_out=True) if timed_out else ""
        model, proof = Model(steps), Proof(bound, relative_gap(cost, bound), caveat)
        warn_of_wrong_base(steps.network, float(model.lost(p)[0].mean()), float(model.load.mean()))
        return p, SearchedResults(model, p, proof)
    except (InfeasibleError, ConvergenceError) as error:
        return (failure := error.with_traceback(None)), failure


class SearchedResults(WindowResults):
    """The outputs are the search's, and the prices those of the convex horizon around them."""

    def __init__(self, model: Model, p: FloatArray, proof: Proof | None = None) -> None:
        solution, _, self._prices = solve_locally(model, p)
        super().__init__(solution, proof)
        self._model, self._p, self._steps = model, p, model.steps
        self._costs, self._losses = model.step_costs(p) / model.hours, model.lost(p)

    @cached_property
    def steps(self) -> list[SearchedStep]:  # type: ignore[override]
        scenarios = enumerate(self._steps.scenarios)
        return [
            SearchedStep(self._steps, t, *self._step(t, one), self.charges[t])
            for t, one in scenarios
        ]

    def dispatch(self, t: int) -> Dispatch:
        scenario = self._with_binding_limits(t)
        dispatch = Dispatch(
            self._steps.network, scenario, *self._step(t, scenario), self._steps.options
        )
        dispatch._scheduled, dispatch.outer = True, "local-search"
        return dispatch

    def _step(self, t: int, scenario: Scenarios) -> tuple[Answer, Totals]:
        network, costs, price = self._steps.network, self._model.costs, float(self._prices[t])
        p, shed = self._p[t, :-SPARE], float(self._p[t, -SPARE:].sum())
        losses, slopes = float(self._losses[0][t]), self._losses[1][t, :-SPARE]
        fleet, problem = costs.fleet(scenario), network.problem(scenario)
        best = fleet, nearest_points(fleet, np.arange(len(p)), p), scenario.unit_on[0]
        blank = blank_answer(network, self._steps.options, problem, price, shed)
        answer = final_answer(network, costs, problem, blank, best, _UNPROVEN, price * slopes)
        return answer, Totals(float(self._costs[t]), losses, losses, abs(price))


class SearchedStep(Quantities):
    def __init__(
        self, steps: WindowInputs, t: int, answer: Answer, totals: Totals, charges: FloatArray
    ) -> None:
        super().__init__(steps.network, steps.scenarios[t], *answer[:3], search=answer.search)
        self.totals, self._charges = totals, charges

    @property
    def _output_price(self) -> FloatArray:
        return self._charges[self._network.grid.pieces.owner]
