"""Units on one bus over time, and the cheapest path through some outputs within the ramps."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiling.jit import borrowed, inline, part
from ..model.problem import Integers, Vector
from ..nonconvex.segments import Records


@borrowed
class DynamicProblem(NamedTuple):
    """In MW and $/h. The last two units are unserved load, and spilled output below 0."""

    segments: Records
    start: Integers  # by step and unit, flat, and one more: where its segments start
    up: Vector  # by step and unit: the most that it may rise from the step before, or infinity
    down: Vector
    hours: Vector  # by step
    load: Vector
    losses: Vector  # Kron's matrix, or an empty one


@borrowed
class Trellis(NamedTuple):
    """By step and state. A state has two coordinates, and both rise from one state to the next."""

    size: Integers  # by step: how many states it has
    x: Vector
    y: Vector
    value: Vector  # its own cost, and once it is linked that of the cheapest path to it
    before: Integers  # the state before it on that path
    queue: Integers  # scratch


@inline
def segments_of(problem: DynamicProblem, t: int, unit: int) -> tuple[int, int]:
    """Its first, and the one after its last."""
    k = t * problem.up.shape[1] + unit
    return problem.start[k], problem.start[k + 1]


@part
def link(trellis: Trellis, t: int, moves: tuple[float, float, float, float]) -> None:
    """Give each state of step t its cheapest predecessor. x, then y, may rise and fall so far.

    The predecessors are an interval that only moves up, so a monotone queue holds its minimum.
    """
    x, y, value, queue = trellis.x, trellis.y, trellis.value, trellis.queue
    x_rise, x_fall, y_rise, y_fall = moves
    head = tail = entering = 0
    for k in range(trellis.size[t]):
        while (
            entering < trellis.size[t - 1]
            and x[t - 1, entering] <= x[t, k] + x_fall
            and y[t - 1, entering] <= y[t, k] + y_fall
        ):
            while tail > head and value[t - 1, queue[tail - 1]] >= value[t - 1, entering]:
                tail -= 1
            queue[tail] = entering
            tail, entering = tail + 1, entering + 1
        while head < tail and (
            x[t - 1, queue[head]] < x[t, k] - x_rise or y[t - 1, queue[head]] < y[t, k] - y_rise
        ):
            head += 1
        if head < tail:
            trellis.before[t, k] = queue[head]
            value[t, k] += value[t - 1, queue[head]]
        else:
            value[t, k] = math.inf


@part
def cheapest(trellis: Trellis, t: int) -> tuple[int, float]:
    """The state of step t with the least value, and that value."""
    found, least = 0, math.inf
    for k in range(trellis.size[t]):
        if trellis.value[t, k] < least:
            found, least = k, trellis.value[t, k]
    return found, least
