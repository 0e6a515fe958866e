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
def integer(constant: int) -> int:
    """Numba would compile a callee once more for the constant itself."""
    return np.int64(constant)  # type: ignore[return-value]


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
        for kind in range(len(schedule)):
            if schedule[kind, t] != 0.0:
                add_quantity(master.rows, first + kind * steps + t, schedule[kind, t], activity)


@kernel
def set_activities(master: Master) -> None:
    for j in range(len(master.columns.unit)):
        if master.columns.unit[j] != NONE:
            _set_activity(master, j)


@summing_kernel
def _revenue(prices: Vector, schedule: Vector) -> float:
    total = 0.0
    for kind in range(len(prices)):
        total += dot(prices[kind], schedule[kind])
    return total


@part
def lagrangian_without_units(master: Master, y: Vector) -> tuple[float, float]:
    """At row prices y: its terms for the rows and the variables, and the sum of their sizes."""
    rows, variables, total, size = master.rows, master.variables, 0.0, 0.0
    for i in range(len(y)):
        total, size = total + y[i] * rows.rhs[i], size + abs(y[i] * rows.rhs[i])
    for v in range(len(variables.cost)):
        reduced = variables.cost[v] - price_of(rows, first_variable(master) + v, y)
        value = min(reduced * variables.lo[v], reduced * variables.hi[v])
        total, size = total + value, size + abs(value)
    return total, size


@part
def price_unit(master: Master, g: int, y: Vector, prices: Vector) -> float:
    """Set what its quantities are paid. Returns the cost less revenue that beats its key."""
    steps, key = prices.shape[1], master.key[g]
    for kind in range(len(prices)):
        for t in range(steps):
            prices[kind, t] = price_of(master.rows, g * prices.size + kind * steps + t, y)
    if key == NONE or master.columns.banned[key]:
        return np.inf
    revenue = _revenue(prices, master.columns.schedule[key])
    return float(master.columns.cost[key] - revenue - 1e-11 * (1.0 + abs(revenue)))


@inline
def free_place(columns: Columns, first: int) -> int:
    """The pool must have one."""
    while columns.unit[first] != NONE:
        first += 1
    return first


@part
def add_column(master: Master, g: int, j: int, cost: float, now: int) -> None:
    """The schedule in the free place j joins the pool, for unit g."""
    columns, key = master.columns, master.key[g]
    columns.unit[j], columns.cost[j] = g, cost
    columns.banned[j], columns.basic[j], columns.used[j] = False, key == NONE, now
    master.key[g] = j if key == NONE else key
    _set_activity(master, j)


@kernel
def offer_columns(
    master: Master, y: Vector, schedules: Vector, costs: Vector, prices: Vector, now: int
) -> tuple[float, float]:
    """With each unit's best schedule at row prices y: the Lagrangian, and its terms' sizes.

    Those that beat their keys join the pool. `prices` is scratch.
    """
    (total, size), j = lagrangian_without_units(master, y), 0
    for g in range(len(master.key)):
        limit = price_unit(master, g, y, prices)
        value = costs[g] - _revenue(prices, schedules[g])
        total, size = total + value, size + abs(value)
        if value < limit:
            j = free_place(master.columns, j)
            for kind in range(len(prices)):
                for t in range(prices.shape[1]):
                    master.columns.schedule[j, kind, t] = schedules[g, kind, t]
            add_column(master, g, j, costs[g], now)
    return total, size
