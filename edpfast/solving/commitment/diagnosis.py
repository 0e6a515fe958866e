"""Why a window has no commitment. The horizon's own diagnosis explains the nearest one."""

from __future__ import annotations

import numpy as np

from ...errors import InfeasibleError
from ...inputs.commitment import CommitmentData
from ...kernels.model.problem import Flags
from ..diagnosis import some, verdict
from ..horizon.diagnosis import without_shortfall
from ..horizon.window import WindowInputs


def no_schedule_for(steps: WindowInputs, data: CommitmentData, unit: int) -> InfeasibleError:
    """For a unit that cannot keep to its own limits, whatever the grid does."""
    state = f"{'on' if data.hours_on[unit] > 0 else 'off'} for {abs(data.hours_on[unit]):g} h"
    state = state.replace("for inf h", "for long")
    if not np.isnan(p0 := steps.intertemporal.p0[unit]):
        state += f" and at {p0:g} MW"
    return without_shortfall(
        steps,
        "commitment",
        f"{steps.network.case._label('gen', unit)} cannot be on and off where unit_on and must_run "
        f"say. Before step {steps.labels[0]} it is {state}. In the way: its minimum times, its "
        "ramps, or its start_ramp or stop_ramp",
    )


def from_nearest(
    steps: WindowInputs, data: CommitmentData, on: Flags, error: InfeasibleError, proven: bool
) -> InfeasibleError:
    """`error` is that of the dispatch for this commitment."""
    text, short = str(error).partition(": ")[2], error.shortfall.sum(axis=1)[:, None]
    free, able = steps.intertemporal.on & (data.fixed < 0), steps.intertemporal.pmax > 0
    advice = ""
    for state, wrong, least, name in (
        ("off", (short > 0) & ~on & able, data.min_down, "min_down"),
        ("on", (short < 0) & on & (steps.intertemporal.pmin > 0), data.min_up, "min_up"),
    ):
        if len(units := np.flatnonzero((free & wrong).any(axis=0))):
            names = some(units, lambda unit: steps.network.case._label("gen", unit))
            causes = f"pmin, {name}, hours_on" if least[units].any() else "pmin"
            advice += f" There it has {names} {state}: see the {causes} and ramps."
    message = f"{verdict('commitment', proven)}. In the nearest found, {text}{advice}"
    return InfeasibleError(message, proven, error.shortfall, error.branches)
