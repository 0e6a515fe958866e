"""The master's basis, with generalised upper bounds.

Each unit has a key column outside the matrix, and its other columns enter as their difference from
the key. So the basis has a place for each row, and none for the units. Its inverse is dense.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, part, summing_kernel
from ..model.problem import Flags, Integers, Vector
from .master import NONE, Master, add, add_quantity, clear, first_variable, integer

SLACK, VARIABLE, COLUMN = 0, 1, 2  # the kinds of member
_ZERO = 1e-13
_LEAST_PIVOT = 1e-9


@borrowed
class Basis(NamedTuple):
    """By place, unless it says otherwise."""

    kind: Integers
    member: Integers  # of its row, variable or column
    unit: Integers  # a column's, or NONE
    level: Vector
    lo: Vector  # a slack keeps to one side of 0 while it is basic
    hi: Vector
    inverse: Vector  # by row and place: the transpose, so that zeros in either can be skipped
    slack_basic: Flags  # by row
    entering: Vector  # by row: scratch
    direction: Vector  # scratch


@part
def load(master: Master, kind: int, index: int, out: Vector) -> None:
    """A member's coefficients in the rows."""
    if kind == COLUMN:
        own = master.columns.activity[index]
        key = master.columns.activity[master.key[master.columns.unit[index]]]
        for i in range(len(out)):
            out[i] = own[i] - key[i]
        return
    clear(out)
    if kind == SLACK:
        out[index] = 1.0
    else:
        add_quantity(master.rows, first_variable(master) + index, 1.0, out)


@part
def solve(basis: Basis, b: Vector, out: Vector) -> None:
    clear(out)
    for i in range(len(b)):
        if abs(b[i]) > _ZERO:
            add(out, b[i], basis.inverse[i])


@part
def eliminate(basis: Basis, place: int, pivot_row: Vector) -> None:
    """Update the inverse for a member with this `direction`, and give its new row for the place."""
    direction, scale = basis.direction, 1.0 / basis.direction[place]
    for i in range(len(direction)):
        entry = basis.inverse[i, place] * scale
        if abs(entry) > _ZERO:
            add(basis.inverse[i], -entry, direction)
        else:
            entry = 0.0
        basis.inverse[i, place] = pivot_row[i] = entry


@part
def seat(master: Master, basis: Basis, place: int, kind: int, index: int, sign: float) -> None:
    """Put a member in a place. `sign` is that of a slack."""
    basis.kind[place], basis.member[place], basis.unit[place] = kind, index, NONE
    lo, hi = 0.0, np.inf
    if kind == SLACK:
        basis.slack_basic[index] = True
        lo, hi = (lo, hi) if sign > 0.0 else (-np.inf, 0.0)
    elif kind == VARIABLE:
        master.variables.basic[index] = True
        lo, hi = master.variables.lo[index], master.variables.hi[index]
    else:
        master.columns.basic[index], basis.unit[place] = True, master.columns.unit[index]
    basis.lo[place], basis.hi[place] = lo, hi


@inline
def release(master: Master, basis: Basis, kind: int, index: int, level: float) -> None:
    """Make a member nonbasic, at the bound that is nearest to this level."""
    variables = master.variables
    if kind == SLACK:
        basis.slack_basic[index] = False
    elif kind == VARIABLE:
        lo, hi = variables.lo[index], variables.hi[index]
        variables.basic[index], variables.value[index] = False, lo if 2 * level < lo + hi else hi
    else:
        master.columns.basic[index] = False


@kernel
def factor(master: Master, basis: Basis, kinds: Integers, indices: Integers) -> None:
    """Start from the slacks, and let these members replace those that are not `slack_basic`."""
    rows = len(basis.kind)
    for i in range(rows):
        clear(basis.inverse[i])
        basis.inverse[i, i], basis.kind[i], basis.member[i] = 1.0, SLACK, i
    for k in range(len(kinds)):
        kind, index, place, largest = kinds[k], indices[k], integer(NONE), _LEAST_PIVOT
        load(master, kind, index, basis.entering)
        solve(basis, basis.entering, basis.direction)
        for i in range(rows):
            is_open = basis.kind[i] == SLACK and not basis.slack_basic[i]
            if is_open and abs(basis.direction[i]) > largest:
                place, largest = i, abs(basis.direction[i])
        if place == NONE:
            level = master.variables.value[index] if kind == VARIABLE else 0.0
            release(master, basis, kind, index, level)
        else:
            eliminate(basis, place, basis.entering)
            seat(master, basis, place, kind, index, 1.0)
    for i in range(rows):
        if basis.kind[i] == SLACK:
            seat(master, basis, i, basis.kind[i], i, 1.0)


@summing_kernel
def set_levels(master: Master, basis: Basis) -> float:
    """Solve for the basic members. Returns the most by which one breaks its bounds."""
    variables, rest, worst = master.variables, basis.entering, 0.0
    for i in range(len(rest)):
        rest[i] = master.rows.rhs[i]
    for g in range(len(master.key)):
        add(rest, -1.0, master.columns.activity[master.key[g]])
        master.key_weight[g] = 1.0
    for v in range(len(variables.value)):
        if not variables.basic[v] and variables.value[v] != 0.0:
            add_quantity(master.rows, first_variable(master) + v, -variables.value[v], rest)
    solve(basis, rest, basis.level)
    for place in range(len(rest)):
        level, g = basis.level[place], basis.unit[place]
        if basis.kind[place] == SLACK and abs(level) > _LEAST_PIVOT:
            seat(master, basis, place, basis.kind[place], basis.member[place], level)
        worst = max(worst, max(basis.lo[place] - level, level - basis.hi[place]))
        if g != NONE:
            master.key_weight[g] -= level
            worst = max(worst, -master.key_weight[g])
    return worst


@kernel
def mix(master: Master, basis: Basis, schedules: Vector) -> None:
    """Set each unit's weighted mean of its schedules."""
    pool = master.columns.schedule
    for g in range(len(master.key)):
        for kind in range(pool.shape[1]):
            clear(schedules[g, kind])
            add(schedules[g, kind], master.key_weight[g], pool[master.key[g], kind])
    for place in range(len(basis.kind)):
        for kind in range(pool.shape[1] if basis.kind[place] == COLUMN else 0):
            own = pool[basis.member[place], kind]
            add(schedules[basis.unit[place], kind], basis.level[place], own)
