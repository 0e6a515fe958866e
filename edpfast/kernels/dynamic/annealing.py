"""Iterated local search: kick, descend by pairs of units, and accept as in annealing."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import borrowed, inline, kernel, part
from ..model.problem import Integers, Vector
from .pairs import ROUNDING, Pair, best_pair, cost_at
from .paths import DynamicProblem

TRIAL, CURRENT, BEST = 0, 1, 2
MOST_PARTNERS = 32  # of a unit, in one turn
_MOST_TURNS = 6  # of a descent
_SHORTEST, _LONGEST = 2, 8  # kick, in steps
_GOLDEN = 0.618034  # a step that spreads numbers evenly round a circle
# Where a kick's random numbers stand. Each of its one or two pairs takes three more.
_LENGTH, _START, _WHOLE, _PAIRS, _ORDER, _ACCEPTANCE, _FIRST_PAIR = range(7)
DRAWS = _FIRST_PAIR + 2 * 3


@borrowed
class Search(NamedTuple):
    p: Vector  # for TRIAL, CURRENT and BEST, by step and unit
    cost: Vector  # for the same, by step, in $
    movable: Integers  # the units that have a choice
    kick_price: Vector  # by unit, in $/MWh: about what moves it to another part of its curve
    moved: Integers  # by unit: the first step that it has moved in, and the one after the last
    switches: Integers  # scratch, by step and for TRIAL or BEST
    pair: Pair


@inline
def _total(search: Search, which: int) -> float:
    total = 0.0
    for t in range(search.cost.shape[1]):
        total += search.cost[which, t]
    return total


@part
def _copy(search: Search, source: int, target: int, start: int, stop: int) -> None:
    for t in range(start, stop):
        search.cost[target, t] = search.cost[source, t]
        for unit in range(search.p.shape[2]):
            search.p[target, t, unit] = search.p[source, t, unit]


@part
def _move(
    problem: DynamicProblem,
    search: Search,
    units: tuple[int, int],
    span: tuple[int, int],
    terms: tuple[float, float],
) -> bool:
    """Give two units of the trial their best outputs. Returns whether they moved."""
    p, trellis, (i, j) = search.p[TRIAL], search.pair.trellis, units
    k = best_pair(problem, p, search.pair, units, span, terms)
    if k < 0:
        return False
    for t in range(span[1] - 1, span[0] - 1, -1):
        if trellis.x[t, k] != p[t, i]:
            p[t, i], p[t, j] = trellis.x[t, k], -trellis.y[t, k]
            cost = cost_at(problem, t, i, p[t, i]) + cost_at(problem, t, j, p[t, j])
            search.cost[TRIAL, t] += problem.hours[t] * cost - search.pair.steps[t].cost
            for unit in units:
                search.moved[unit, 0] = min(search.moved[unit, 0], t)
                search.moved[unit, 1] = max(search.moved[unit, 1], t + 1)
        k = trellis.before[t, k]
    return True


@inline
def _mark_settled(search: Search, unit: int) -> None:
    search.moved[unit, 0], search.moved[unit, 1] = search.cost.shape[1], 0


@part
def _descend(problem: DynamicProblem, search: Search, draw: float, least_saving: float) -> None:
    """Pair each unit with others around where it has moved, unless that just undoes a kick."""
    movable, moved, steps = search.movable, search.moved, len(problem.hours)
    current = _total(search, CURRENT)
    for _ in range(_MOST_TURNS):
        for i in movable:
            if moved[i, 1] == 0:
                continue
            span, draw = (
                (max(moved[i, 0] - 1, 0), min(moved[i, 1] + 1, steps)),
                (draw + _GOLDEN) % 1.0,
            )
            _mark_settled(search, i)
            for k in range(min(len(movable), MOST_PARTNERS)):
                j = movable[(int(draw * len(movable)) + k) % len(movable)]
                has_moved = j != i and _move(problem, search, (i, j), span, (0.0, least_saving))
                if has_moved and abs(_total(search, TRIAL) - current) < 1e-3 * least_saving:
                    return


@part
def _kick(problem: DynamicProblem, search: Search, draws: Vector, least_saving: float) -> None:
    """One or two pairs move as if their first unit paid a random price, mostly in a few steps."""
    steps, movable = len(problem.hours), search.movable
    length = _SHORTEST + int(draws[_LENGTH] * (_LONGEST + 1 - _SHORTEST))
    start = int(draws[_START] * (steps + length - 1)) + 1 - length
    span = max(start, 0), min(start + length, steps)
    if draws[_WHOLE] * (steps + _LONGEST) < 1.0:  # no ramp may be able to cross a zone
        span = 0, steps
    for k in range(_FIRST_PAIR, DRAWS - 3 * (draws[_PAIRS] < 0.5), 3):
        first = int(draws[k] * len(movable))
        second = (first + 1 + int(draws[k + 1] * (len(movable) - 1))) % len(movable)
        logistic = math.log((draws[k + 2] + 1e-9) / (1.0 - draws[k + 2]))
        price = search.kick_price[movable[first]] * logistic
        _move(problem, search, (movable[first], movable[second]), span, (price, least_saving))


@part
def _follows(problem: DynamicProblem, search: Search, before: int, after: int, t: int) -> bool:
    """Whether the ramps allow step t of one schedule after the step before of another."""
    for unit in range(search.p.shape[2]):
        p = search.p[after, t, unit]
        rise, slack = p - search.p[before, t - 1, unit], ROUNDING * (1.0 + abs(p))
        if rise > problem.up[t, unit] + slack or -rise > problem.down[t, unit] + slack:
            return False
    return True


@part
def _splice(problem: DynamicProblem, search: Search) -> None:
    """Give the best schedule those runs of the trial's steps that fit in and cost less."""
    steps, cost, switches = len(problem.hours), search.cost, search.switches
    trial, best = cost[TRIAL, 0], cost[BEST, 0]
    for t in range(1, steps):
        switches[t, TRIAL] = best < trial and _follows(problem, search, BEST, TRIAL, t)
        switches[t, BEST] = trial < best and _follows(problem, search, TRIAL, BEST, t)
        trial, best = (
            cost[TRIAL, t] + (best if switches[t, TRIAL] else trial),
            cost[BEST, t] + (trial if switches[t, BEST] else best),
        )
    which = TRIAL if trial < best else BEST
    for t in range(steps - 1, -1, -1):
        _copy(search, which, BEST, t, t + (which == TRIAL))
        which = TRIAL + BEST - which if switches[t, which] else which


@kernel
def anneal(
    problem: DynamicProblem, search: Search, draws: Vector, heat: float, least_saving: float
) -> None:
    """A kick and a descent for each row of random numbers. Heat and saving are in $.

    Where units are marked as moved already, a descent from there takes the first kick's place.
    """
    steps = len(problem.hours)
    for own in draws:
        if search.moved[search.movable[0], 1] == 0:
            _kick(problem, search, own, least_saving)
        _descend(problem, search, own[_ORDER], least_saving)
        _splice(problem, search)
        rise = _total(search, TRIAL) - _total(search, CURRENT)
        if rise < -heat * math.log(1.0 - own[_ACCEPTANCE]):
            _copy(search, TRIAL, CURRENT, 0, steps)
        else:
            _copy(search, CURRENT, TRIAL, 0, steps)
        for unit in search.movable:
            _mark_settled(search, unit)
