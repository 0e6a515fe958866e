"""Warnings of losses that the model overstates, or that are negative."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import warn
from ..network.network import Network
from .attempt import Answer
from .shedding import shed_by_bus

OVERSTATED = (
    "The `series` model overstates losses where r/x is high; consider "
    "Formulation(susceptance='reactance'), or --susceptance reactance."
)
ONLY_WITH_LOSSES = (
    "Without losses the load can be served: pass formulation=Formulation(losses=False) to see how."
)
_NOISE = 1e-9  # pu


def overstates_losses(network: Network, losses: Any, ohmic: Any) -> Any:
    """By dispatch: whether its losses are over a quarter above Σ r·flow²."""
    excess = losses - ohmic > 0.25 * abs(ohmic) + _NOISE * network.grid.base_mva
    return excess & (network.formulation.losses and network.formulation.susceptance == "series")


def losses_may_explain(phase_one: Answer, own: int) -> bool:
    """Whether a shortage is no more than the losses are worth at the phase-one problem's prices."""
    (problem, x), lines = phase_one[:2], phase_one.problem.lines
    shed, start, end = shed_by_bus(problem, own, x), 2 * lines.start, 2 * lines.end
    worth = abs(x[start + 1]) + abs(x[end + 1]) + abs(x[len(x) - len(start) :])
    loss = abs(lines.g) * (x[start] - x[end] - lines.shift) ** 2
    return bool(shed.max() > -shed.min() and abs(shed).sum() <= worth @ loss)


def warn_of_odd_losses(network: Network, losses: Any, ohmic: Any) -> bool:
    """Warn, and return true, if the losses of any of these dispatches are too high or negative."""
    odd = (losses < -_NOISE * network.grid.base_mva) | overstates_losses(network, losses, ohmic)
    if odd is False or not (np.count_nonzero(odd) and len(network.case.branch)):
        return False
    first = np.argmax(odd)
    losses, ohmic = np.ravel(losses)[first], np.ravel(ohmic)[first]
    what = f"are well above Σ r·flow², {ohmic:.4g} MW. {OVERSTATED}"
    if losses < 0:
        what = (
            "are negative: branches with r < 0 are making power. Check their data, or leave "
            "losses out with the formulation `matpower`."
        )
    warn(f"{network.case.name}: the losses, {losses:.4g} MW, {what}")
    return True
