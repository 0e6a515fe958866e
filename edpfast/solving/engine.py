"""One thread's means to solve a network: a back end, a workspace and the last solution."""

from __future__ import annotations

import math
import sys
import warnings
from typing import Any

import numpy as np

from ..core.libraries import new_backend
from ..core.methods import METHODS
from ..core.optimise import new_workspace
from ..errors import EdpWarning
from ..kernels.model import readout
from ..kernels.model.problem import Problem
from ..kernels.model.readout import Totals
from ..kernels.model.scenario import Scenarios
from ..network.build import Network
from ..options import Options
from .attempt import Answer, attempt, plan_for
from .rescue import rescue


class Engine:
    def __init__(self, network: Network, options: Options, problem: Problem) -> None:
        self.network, self.options = network, options
        slots = METHODS[options.method].slots
        self.backend = new_backend(options.backend, network.pattern, problem, slots)
        self.work = new_workspace(problem)

    def solve(self, scenario: Scenarios, problem: Problem, warm: bool) -> tuple[Answer, Totals]:
        options = self.options
        answer = attempt(problem, self.backend, self.work, plan_for(options, warm), options)
        if answer.solved:
            totals = readout.totals(self.network.grid, problem, answer.x)
            if not self.would_shed(totals.peak_price):
                return answer, totals
        return self.rescue(scenario, problem, answer.outcome.status)

    def forget(self) -> None:
        """Make the next solve start cold."""
        self.work.level[0] = 0.0

    def would_shed(self, peak_price: Any) -> Any:
        """Shedding is left out until it pays: most problems solve faster without its units."""
        return peak_price > (self.options.shed_cost or math.inf)

    def rescue(self, scenario: Scenarios, problem: Problem, status: int) -> tuple[Answer, Totals]:
        answer = rescue(self.network, scenario, problem, self.options, status)
        return answer, readout.totals(self.network.grid, answer.problem, answer.x)


def warn_of_odd_losses(network: Network, losses: Any, ohmic: Any) -> bool:
    """Warn, and return true, if the losses of any of these dispatches strain the model."""
    formulation, noise = network.formulation, 1e-9 * network.grid.base_mva
    negative = losses < -noise
    inflated = (losses - ohmic > 0.25 * abs(ohmic) + noise) & (formulation.susceptance == "series")
    odd = negative | inflated
    if not (formulation.losses and np.count_nonzero(odd)):
        return False
    first = np.argmax(odd)
    losses, ohmic = np.ravel(losses)[first], np.ravel(ohmic)[first]
    if losses < 0:
        what = (
            "are negative: branches with r < 0 are making power. Check their data, or leave "
            "losses out with the formulation `matpower`."
        )
    else:
        what = (
            f"are well above Σ r·flow², {ohmic:.4g} MW. The `series` model overstates them where "
            "r/x is high; consider Formulation(susceptance='reactance'), or --susceptance "
            "reactance."
        )
    message = f"{network.case.name}: the losses, {losses:.4g} MW, {what}"
    warnings.warn(message, EdpWarning, stacklevel=_callers_level())
    return True


def _callers_level() -> int:
    """The `stacklevel` at which a warning names the user's own line."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("edpfast."):
        frame, level = frame.f_back, level + 1
    return level
