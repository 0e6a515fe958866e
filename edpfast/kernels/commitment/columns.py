"""The units' schedules as columns of the master problem."""

from __future__ import annotations

import numpy as np

from ..compiling.jit import kernel
from ..lagrangian.master import (
    NONE,
    Columns,
    Master,
    add_column,
    free_place,
    lagrangian_without_units,
    price_unit,
)
from ..model.problem import Vector
from .dynamic_programme import Workspace, best_schedule
from .units import STATUS, UNDECIDED, Fleet, cost_of


@kernel
def ban_columns(fleet: Fleet, columns: Columns) -> None:
    for j in range(len(columns.unit)):
        if columns.unit[j] != NONE:
            fixed, status, breaks = fleet.fixed[columns.unit[j]], columns.schedule[j, STATUS], False
            for t in range(len(fixed)):
                breaks |= (fixed[t] != UNDECIDED) & (fixed[t] != status[t])
            columns.banned[j] = breaks


@kernel
def generate_columns(
    fleet: Fleet, work: Workspace, master: Master, y: Vector, prices: Vector, now: int
) -> tuple[float, float]:
    """The Lagrangian at row prices y, and the sum of its terms' sizes. `prices` is scratch.

    Each unit's best schedule joins the pool if it beats the key. The pool must have room.
    """
    (total, size), columns, j = lagrangian_without_units(master, y), master.columns, 0
    for g in range(len(master.key)):
        limit, j = price_unit(master, g, y, prices), free_place(columns, j)
        value = best_schedule(fleet, work, g, prices, limit, columns.schedule[j])
        if value == np.inf:
            return np.inf, 0.0
        total, size = total + value, size + abs(value)
        if value < limit:
            add_column(master, g, j, cost_of(fleet, g, columns.schedule[j]), now)
    return total, size
