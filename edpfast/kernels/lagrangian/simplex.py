"""The primal simplex method on the master problem, with multiple pricing.

A pass over all members lists those with the steepest reduced costs. The pivots then choose from
that list alone, and update its reduced costs, until it has little left to give.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, part, summing_kernel
from ..model.problem import Integers, Vector
from .basis import COLUMN, SLACK, VARIABLE, Basis, eliminate, load, release, seat, solve
from .master import NONE, Master, add, clear, dot, first_variable, integer, price_of

_LEAST_SPEED = 1e-9  # of a member that may leave
_OVERSHOOT = 1e-11  # of a bound, in Harris's ratio test
_WORN = 0.001  # the share of the list's first score at which it is made anew


@borrowed
class Candidates(NamedTuple):
    kind: Integers
    member: Integers
    sign: Vector  # of its move
    gain: Vector  # what a move of 1 saves
    least: Vector  # the gain that is worth a pivot
    weight: Vector  # 1 over its coefficients' squared norm. 0 once it has entered
    score: Vector  # when it was listed
    coefficients: Vector  # by row and candidate, times its sign


@borrowed
class Simplex(NamedTuple):
    candidates: Candidates
    y: Vector  # by row: its price
    key_value: Vector  # by unit: the key's cost less its revenue
    key_speed: Vector  # by unit: how fast the key's weight falls. Zero between pivots
    moving: Integers  # the units whose keys move


class Settings(NamedTuple):
    penalty: float  # added to the cost of a banned column
    tolerance: float  # a smaller saving is not worth a pivot
    noise: float  # in a price
    now: int  # the round
    most_pivots: int


@inline
def _charge(master: Master, j: int, penalty: float) -> float:
    cost: float = master.columns.cost[j]
    return cost + penalty if master.columns.banned[j] else cost


@summing_kernel
def _set_prices(master: Master, basis: Basis, simplex: Simplex, penalty: float) -> None:
    costs, rows = basis.direction, master.rows
    for place in range(len(costs)):
        index = basis.member[place]
        if basis.kind[place] == SLACK:
            costs[place] = rows.high[index] if basis.hi[place] > 0.0 else rows.low[index]
        elif basis.kind[place] == VARIABLE:
            costs[place] = master.variables.cost[index]
        else:
            key = master.key[basis.unit[place]]
            costs[place] = _charge(master, index, penalty) - _charge(master, key, penalty)
    for i in range(len(costs)):
        simplex.y[i] = dot(basis.inverse[i], costs)
    for g in range(len(master.key)):
        simplex.key_value[g] = np.inf  # until it is needed


@part
def _enlist(listed: Candidates, k: int, kind: int, index: int, move: tuple[float, ...]) -> int:
    """Replace candidate k, which is the weakest. Returns the weakest."""
    listed.kind[k], listed.member[k] = kind, index
    listed.sign[k], listed.gain[k], listed.least[k], listed.weight[k] = move
    lowest = listed.score[k] = listed.gain[k] ** 2 * listed.weight[k]
    if k + 1 < len(listed.score) and listed.score[k + 1] == 0.0:
        return k + 1
    for other in range(len(listed.score)):
        if listed.score[other] < lowest:
            k, lowest = other, listed.score[other]
    return k


@part
def _load_candidate(master: Master, basis: Basis, listed: Candidates, k: int) -> None:
    load(master, listed.kind[k], listed.member[k], basis.entering)
    for i in range(len(basis.entering)):
        listed.coefficients[i, k] = listed.sign[k] * basis.entering[i]


@summing_kernel
def _list_candidates(master: Master, basis: Basis, simplex: Simplex, settings: Settings) -> int:
    """Returns their number."""
    rows, columns, variables = master.rows, master.columns, master.variables
    listed, y, noise, k = simplex.candidates, simplex.y, settings.noise, integer(0)
    clear(listed.score)
    for i in range(len(y)):
        gain, sign = (
            max(y[i] - rows.high[i], rows.low[i] - y[i]),
            1.0 if y[i] > rows.high[i] else -1.0,
        )
        if gain > noise and gain * gain > listed.score[k] and not basis.slack_basic[i]:
            k = _enlist(listed, k, integer(SLACK), i, (sign, gain, noise, 1.0))
    for v in range(len(variables.cost)):
        if variables.lo[v] < variables.hi[v] and not variables.basic[v]:
            sign = 1.0 if variables.value[v] < variables.hi[v] else -1.0
            gain = sign * (price_of(rows, first_variable(master) + v, y) - variables.cost[v])
            if gain > noise and gain * gain > listed.score[k]:
                k = _enlist(listed, k, integer(VARIABLE), v, (sign, gain, noise, 1.0))
    for j in range(len(columns.unit)):
        g = columns.unit[j]
        if g == NONE or columns.basic[j] or columns.banned[j]:
            continue
        own, key = columns.activity[j], columns.activity[master.key[g]]
        if simplex.key_value[g] == np.inf:
            simplex.key_value[g] = _charge(master, master.key[g], settings.penalty) - dot(y, key)
        gain = simplex.key_value[g] - columns.cost[j] + dot(y, own)
        if gain > settings.tolerance:
            norm = 1e-10
            for i in range(len(y)):
                norm += (own[i] - key[i]) * (own[i] - key[i])
            if gain * gain > listed.score[k] * norm:
                move = 1.0, gain, settings.tolerance, 1.0 / norm
                k = _enlist(listed, k, integer(COLUMN), j, move)
    count = integer(0)
    while count < len(listed.score) and listed.score[count] > 0.0:
        _load_candidate(master, basis, listed, count)
        count += 1
    return count


@inline
def _room(basis: Basis, place: int, speed: float) -> float:
    level = basis.level[place]
    room: float = level - basis.lo[place] if speed > 0.0 else basis.hi[place] - level
    return max(room, 0.0)


@part
def _move_keys(basis: Basis, simplex: Simplex, unit: int, sign: float) -> int:
    """Set the keys' speeds for a member of this unit, or of NONE. Returns how many are listed."""
    count = 0
    if unit != NONE:
        simplex.key_speed[unit], simplex.moving[0], count = 1.0, unit, 1
    for place in range(len(basis.unit)):
        g = basis.unit[place]
        if g != NONE and basis.direction[place] != 0.0:
            simplex.key_speed[g] -= sign * basis.direction[place]
            simplex.moving[count], count = g, count + 1
    return count


@part
def _ratio_test(
    master: Master, basis: Basis, simplex: Simplex, moving: int, sign: float, width: float
) -> tuple[float, int, int]:
    """The step, and the place or else the unit whose key ends it. Or neither, if `width` does."""
    reach, step, fastest, leaving, unit = width, width, _LEAST_SPEED, NONE, NONE
    for place in range(len(basis.level)):
        speed = sign * basis.direction[place]
        room = _room(basis, place, speed) + _OVERSHOOT
        if abs(speed) > _LEAST_SPEED and room < reach * abs(speed):
            reach = room / abs(speed)
    for g in simplex.moving[:moving]:
        speed, room = simplex.key_speed[g], max(master.key_weight[g], 0.0) + _OVERSHOOT
        if speed > _LEAST_SPEED and room < reach * speed:
            reach = room / speed
    if reach == width:
        return width, NONE, NONE
    for place in range(len(basis.level)):
        speed = sign * basis.direction[place]
        if abs(speed) > fastest and _room(basis, place, speed) <= reach * abs(speed):
            step, fastest, leaving = _room(basis, place, speed) / abs(speed), abs(speed), place
    for g in simplex.moving[:moving]:
        speed, room = simplex.key_speed[g], max(master.key_weight[g], 0.0)
        if speed > fastest and room <= reach * speed:
            step, fastest, leaving, unit = room / speed, speed, NONE, g
    return step, leaving, unit


@part
def _exchange_key(master: Master, basis: Basis, g: int, is_entering: bool) -> int:
    """Let the key change places with a basic column of its unit. Returns that place, or NONE."""
    place, direction = NONE, 1.0 if is_entering else 0.0
    for other in range(len(basis.unit)):
        if basis.unit[other] == g:
            direction -= basis.direction[other]
            for i in range(len(basis.unit)):
                own = 0.0 if place == NONE else basis.inverse[i, place]
                basis.inverse[i, other if place == NONE else place] = own - basis.inverse[i, other]
            place = other if place == NONE else place
    if place != NONE:
        master.key[g], basis.member[place] = basis.member[place], master.key[g]
        master.key_weight[g], basis.level[place] = basis.level[place], master.key_weight[g]
        basis.direction[place] = direction
    return place


@part
def _reload(
    master: Master, basis: Basis, listed: Candidates, count: int, g: int, saved: float
) -> None:
    """The candidates of a unit whose new key saves this much."""
    for k in range(count):
        if listed.kind[k] == COLUMN and master.columns.unit[listed.member[k]] == g:
            _load_candidate(master, basis, listed, k)
            listed.gain[k] -= saved


@part
def _update_gains(listed: Candidates, count: int, saved: float, pivot_row: Vector) -> None:
    for i in range(len(pivot_row)):
        if pivot_row[i] != 0.0:
            add(listed.gain[:count], -saved * pivot_row[i], listed.coefficients[i])


@part
def _pivot(master: Master, basis: Basis, simplex: Simplex, count: int, k: int, now: int) -> bool:
    """Bring in candidate k. Returns false if nothing ends its move, which only rounding can do."""
    listed, columns, variables = simplex.candidates, master.columns, master.variables
    kind, index, sign, gain = listed.kind[k], listed.member[k], listed.sign[k], listed.gain[k]
    unit = columns.unit[index] if kind == COLUMN else NONE
    width = variables.hi[index] - variables.lo[index] if kind == VARIABLE else np.inf
    listed.weight[k] = 0.0
    load(master, kind, index, basis.entering)
    solve(basis, basis.entering, basis.direction)
    moving = _move_keys(basis, simplex, unit, sign)
    step, place, g = _ratio_test(master, basis, simplex, moving, sign, width)
    for each in simplex.moving[:moving]:
        master.key_weight[each] -= step * simplex.key_speed[each]
        simplex.key_speed[each] = 0.0
    if step == np.inf:
        return False
    for i in range(len(basis.level)):
        basis.level[i] -= sign * step * basis.direction[i]
    level = sign * step + (variables.value[index] if kind == VARIABLE else 0.0)
    if g != NONE:
        columns.used[master.key[g]] = now
        place = _exchange_key(master, basis, g, g == unit)
        if place == NONE:  # the unit's only basic column gives way to the new one
            columns.basic[master.key[g]], columns.basic[index] = False, True
            master.key[g], master.key_weight[g] = index, level
        _reload(master, basis, listed, count, g, gain if place == NONE else 0.0)
    elif place == NONE:
        release(master, basis, kind, index, level)
    if place != NONE:
        if basis.kind[place] == COLUMN:
            columns.used[basis.member[place]] = now
        release(master, basis, basis.kind[place], basis.member[place], basis.level[place])
        seat(master, basis, place, kind, index, sign)
        basis.level[place] = level
        eliminate(basis, place, basis.entering)
        _update_gains(listed, count, sign * gain, basis.entering)
    return True


@part
def _objective(master: Master, basis: Basis) -> float:
    """Without the penalties. It also writes the basic variables' values."""
    total, rows, variables = 0.0, master.rows, master.variables
    for place in range(len(basis.level)):
        index, level = basis.member[place], basis.level[place]
        if basis.kind[place] == SLACK:
            total += level * (rows.high[index] if level > 0.0 else rows.low[index])
        elif basis.kind[place] == VARIABLE:
            variables.value[index] = level
        else:
            total += level * master.columns.cost[index]
    for v in range(len(variables.cost)):
        total += variables.cost[v] * variables.value[v]
    for g in range(len(master.key)):
        total += master.key_weight[g] * master.columns.cost[master.key[g]]
    return total


@kernel
def optimise(
    master: Master, basis: Basis, simplex: Simplex, settings: Settings
) -> tuple[float, int]:
    """From a feasible basis: the objective and the number of pivots. NaN if the basis is spoilt."""
    pivots, listed = 0, simplex.candidates
    while pivots < settings.most_pivots:
        _set_prices(master, basis, simplex, settings.penalty)
        count, first = _list_candidates(master, basis, simplex, settings), 0.0
        if count == 0:
            break
        for _ in range(count):
            best, score = integer(0), 0.0
            for k in range(count):
                gain = listed.gain[k] if listed.gain[k] > listed.least[k] else 0.0
                if gain * gain * listed.weight[k] > score:
                    best, score = k, gain * gain * listed.weight[k]
            first = max(first, score)
            if score <= _WORN * first:
                break
            pivots += 1
            if not _pivot(master, basis, simplex, count, best, settings.now):
                return np.nan, pivots
    return _objective(master, basis), pivots
