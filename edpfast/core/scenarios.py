"""The loop over scenarios."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiling.jit import borrowed, compiled
from ..kernels.limits import start
from ..kernels.model.problem import Flags, Sides, Vector
from ..kernels.model.scenario import Grid, Scenarios, set_scenario
from ..kernels.results import price_parts, readout
from .details import Details, record_details
from .methods import Code
from .optimise import Plan, Workspace, optimise
from .status import SOLVED
from .system import Kkt


@borrowed
class Records(NamedTuple):
    """The results of a chunk of a study. An array with one row is scratch that all overwrite."""

    chunk: NDArray[np.intp]  # the scenarios, in the order of solving
    status: NDArray[np.int64]  # in that order, as are `x` and `side`
    x: Vector  # these two have no columns if they are not wanted
    side: Sides
    totals: Vector  # by scenario, as the rest are
    p: Vector
    lmp: Vector


def run_series(
    method: Code,
    system: Kkt,
    work: Workspace,
    plan: Plan,
    grid: Grid,
    scenarios: Scenarios,
    records: Records,
    details: Details | None,
    stop: Flags,
    first: int,
    price_cap: float,
) -> int:
    """Solve the chunk from position `first`, each scenario from the last one's solution.

    Returns where it ended: at a failure, at a price above the cap, or once another thread has set
    stop[0]. The system's problem is that of one of the scenarios already.
    """
    problem, scratch = system.problem, np.empty(len(grid.rank))
    position = first
    while position < len(records.chunk) and not stop[0]:
        s = records.chunk[position]
        set_scenario(grid, scenarios, s, problem)
        records.status[position] = optimise(method, system, work, plan).status
        if records.status[position] != SOLVED:
            break
        totals = readout.totals(grid, problem, work.x)
        if totals.peak_price > price_cap:
            break
        p, lmp = records.p[s % len(records.p)], records.lmp[s % len(records.lmp)]
        for column, total in enumerate(totals):
            records.totals[s, column] = total
        readout.outputs(grid, scenarios, s, problem, work.x, p)
        readout.prices(grid, problem, work.x, scratch, lmp)
        start.copy(work.x[: records.x.shape[1]], records.x[position])
        start.copy(work.side[: records.side.shape[1]], records.side[position])
        if details is not None:
            record_details(grid, scenarios, s, problem, work, p, lmp, details)
        position += 1
    if details is not None:
        price_parts.finish(details.queue, details.parts)
    return position


run_series_compiled = compiled(run_series)
