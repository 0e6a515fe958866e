"""The loop over scenarios."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiling.jit import borrowed, compiled, portable
from ..kernels.limits import start
from ..kernels.model import readout
from ..kernels.model.problem import Flags, Sides, Vector
from ..kernels.model.scenario import Grid, Scenarios, set_scenario
from .optimise import Plan, Workspace, optimise
from .status import SOLVED
from .system import Kkt


@borrowed
class Records(NamedTuple):
    """One row a scenario. `x` and `side` have no columns if they are not wanted."""

    status: NDArray[np.int64]
    totals: Vector
    p: Vector
    lmp: Vector
    x: Vector
    side: Sides


def run_series(
    method: int | None,
    system: Kkt,
    work: Workspace,
    plan: Plan,
    grid: Grid,
    scenarios: Scenarios,
    records: Records,
    stop: Flags,
) -> None:
    """Solve each scenario from the last one's solution, until another thread sets stop[0]."""
    problem, scratch = system.problem, np.empty(len(grid.rank))
    for s in range(len(records.status)):
        if stop[0]:
            return
        set_scenario(grid, scenarios, s, problem)
        records.status[s] = optimise(method, system, work, plan).status
        if records.status[s] == SOLVED:
            _record(grid, scenarios, s, system, work, scratch, records)


@portable
def _record(
    grid: Grid,
    scenarios: Scenarios,
    s: int,
    system: Kkt,
    work: Workspace,
    scratch: Vector,
    out: Records,
) -> None:
    for column, total in enumerate(readout.totals(grid, system.problem, work.x)):
        out.totals[s, column] = total
    readout.outputs(grid, scenarios, s, system.problem, work.x, out.p[s])
    readout.prices(grid, system.problem, work.x, scratch, out.lmp[s])
    start.copy(work.x[: out.x.shape[1]], out.x[s])
    start.copy(work.side[: out.side.shape[1]], out.side[s])


run_series_compiled = compiled(run_series)
