"""Commitments from a relaxed solution in one go, with no further solve of the master."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import ON, STATUS, UNDECIDED
from ..lagrangian.master_problem import MasterProblem
from .branching import WHOLE
from .fleet import FleetProblems
from .incumbents import Incumbents, Judge
from .relaxation import Relaxation

_THRESHOLDS = WHOLE, 0.1, 0.2


def round_at_once(
    relaxation: Relaxation, incumbents: Incumbents, judge: Judge, status: FloatArray
) -> None:
    """Keep on what is above a threshold, and raise that for as long as there is a dispatch."""
    model, fixed = relaxation.model, relaxation.free.fixed
    for threshold in _THRESHOLDS:
        model.fleet.fixed[:] = np.where((fixed == UNDECIDED) & (status > threshold), ON, fixed)
        # With no rows, each unit has its cheapest schedule, which keeps to its minimum times.
        alone = MasterProblem(model, FleetProblems(model.fleet), [], np.empty(0))
        if alone.unit_without_schedule is None:
            on = alone.quantities()[model.schedules[:, STATUS]] > 0.5
            if incumbents.verdict(judge, on).cost == np.inf:
                return
