"""The master problem: mix each unit's schedules, and set the variables, so that the rows hold.

    min Σ cost·x    such that    A·x + slack = rhs,    each unit's weights sum to 1.

The rows are written in quantities: each unit's schedule in turn, and then the variables. A slack
costs `high` a pu above 0 and `low` a pu below, which keeps its row's price between those two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, part, summing_kernel
from ..model.problem import Flags, Index, Integers, Vector
from .dynamic_programme import Workspace, best_schedule
from .units import STATUS, UNDECIDED, Fleet, cost_of

NONE = -1


@borrowed
class Rows(NamedTuple):
    start: Index  # by quantity, and one more: where its entries start
    row: Index  # by entry
    value: Vector
    rhs: Vector  # by row
    low: Vector
    high: Vector


@borrowed
class Columns(NamedTuple):
    """The pool of schedules."""

    unit: Integers  # NONE for a free place
    schedule: Vector
    activity: Vector  # by column and row
    cost: Vector
    banned: Flags  # it breaks what the search has fixed
    basic: Flags
    used: Integers  # the round in which it was made, or last left the basis


@borrowed
class Variables(NamedTuple):
    cost: Vector
    lo: Vector
    hi: Vector
    value: Vector  # at a bound, unless it is basic
    basic: Flags


@borrowed
class Master(NamedTuple):
    rows: Rows
    columns: Columns
    variables: Variables
    key: Integers  # by unit: the basic column that takes the rest of its weight
    key_weight: Vector


@inline
def dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inline
def add(a: Vector, factor: float, b: Vector) -> None:
    for i in range(len(a)):
        a[i] += factor * b[i]


@inline
def clear(a: Vector) -> None:
    for i in range(len(a)):
        a[i] = 0.0


@inline
def add_quantity(rows: Rows, quantity: int, amount: float, activity: Vector) -> None:
    for k in range(rows.start[quantity], rows.start[quantity + 1]):
        activity[rows.row[k]] += amount * rows.value[k]


@inline
def price_of(rows: Rows, quantity: int, y: Vector) -> float:
    price = 0.0
    for k in range(rows.start[quantity], rows.start[quantity + 1]):
        price += rows.value[k] * y[rows.row[k]]
    return price


@inline
def first_variable(master: Master) -> int:
    """Its place among the quantities."""
    return len(master.rows.start) - 1 - len(master.variables.cost)


@part
def _set_activity(master: Master, j: int) -> None:
    schedule, activity = master.columns.schedule[j], master.columns.activity[j]
    first, steps = master.columns.unit[j] * schedule.size, schedule.shape[1]
    clear(activity)
    for t in range(steps):
        if schedule[STATUS, t] > 0.0:
            for kind in range(len(schedule)):
                add_quantity(master.rows, first + kind * steps + t, schedule[kind, t], activity)


@kernel
def set_activities(master: Master) -> None:
    for j in range(len(master.columns.unit)):
        if master.columns.unit[j] != NONE:
            _set_activity(master, j)


@kernel
def ban_columns(fleet: Fleet, columns: Columns) -> None:
    for j in range(len(columns.unit)):
        if columns.unit[j] != NONE:
            fixed, status, breaks = fleet.fixed[columns.unit[j]], columns.schedule[j, STATUS], False
            for t in range(len(fixed)):
                breaks |= (fixed[t] != UNDECIDED) & (fixed[t] != status[t])
            columns.banned[j] = breaks


@summing_kernel
def _revenue(prices: Vector, schedule: Vector) -> float:
    total = 0.0
    for kind in range(len(prices)):
        total += dot(prices[kind], schedule[kind])
    return total


@kernel
def generate_columns(
    fleet: Fleet, work: Workspace, master: Master, y: Vector, prices: Vector, now: int
) -> tuple[float, float]:
    """The Lagrangian at row prices y, and the sum of its terms' sizes. `prices` is scratch.

    Each unit's best schedule joins the pool if it beats the key. The pool must have room.
    """
    rows, columns, variables, steps = master.rows, master.columns, master.variables, len(fleet.time)
    total, size, j = 0.0, 0.0, 0
    for i in range(len(y)):
        total, size = total + y[i] * rows.rhs[i], size + abs(y[i] * rows.rhs[i])
    for v in range(len(variables.cost)):
        reduced = variables.cost[v] - price_of(rows, first_variable(master) + v, y)
        value = min(reduced * variables.lo[v], reduced * variables.hi[v])
        total, size = total + value, size + abs(value)
    for g in range(len(master.key)):
        for kind in range(len(prices)):
            for t in range(steps):
                prices[kind, t] = price_of(rows, g * prices.size + kind * steps + t, y)
        key, limit = master.key[g], np.inf
        if key != NONE and not columns.banned[key]:
            revenue = _revenue(prices, columns.schedule[key])
            limit = columns.cost[key] - revenue - 1e-11 * (1.0 + abs(revenue))
        while columns.unit[j] != NONE:
            j += 1
        value = best_schedule(fleet, work, g, prices, limit, columns.schedule[j])
        if value == np.inf:
            return np.inf, 0.0
        total, size = total + value, size + abs(value)
        if value < limit:
            columns.unit[j], columns.cost[j] = g, cost_of(fleet, g, columns.schedule[j])
            columns.banned[j], columns.basic[j], columns.used[j] = False, key == NONE, now
            master.key[g] = j if key == NONE else key
            _set_activity(master, j)
    return total, size
