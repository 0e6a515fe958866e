"""The units that are scheduled one by one, and what a schedule costs.

Power is in pu, and a cost is that of a whole step. A schedule, and the prices that it is paid, have
rows with a value a step: the output, the reserve of each product, and 1 where the unit is on.

A run of steps on, or off, goes by its first step plus one. Run 0 began before the first step.
"""

from __future__ import annotations

from typing import NamedTuple

from ..compiling.jit import borrowed, inline, part
from ..model.problem import Flags, Integers, Sides, Vector
from .piecewise import CURVATURE, LENGTH, SLOPE, rise

OUTPUT, RESERVE, STATUS = 0, 1, -1  # RESERVE is the first product's row
UP, DOWN = 0, 1  # the directions of reserve
OFF, ON, UNDECIDED = 0, 1, -1
HOT, WARM, COLD = 0, 1, 2


@borrowed
class Fleet(NamedTuple):
    fixed: Sides  # by unit and step: OFF, ON or UNDECIDED. The search changes it
    pmin: Vector  # by unit and step, as are the next five
    pmax: Vector
    base_cost: Vector  # at pmin
    reserve_cost: Vector
    ramp_up: Vector  # at most the unit's span
    ramp_down: Vector
    first_piece: Integers  # by unit, and one more
    pieces: Vector  # by piece and step: the segments of the cost above pmin
    span: Vector  # by unit: no two of its outputs differ by more
    reserve_max: Vector  # of the sum in each direction; at most the span
    product_max: Vector  # by unit and reserve product, of which there is one at least
    upward: int  # how many of the products are upward. They come first
    within_ramp: Flags  # by unit, for UP and DOWN
    start_limit: Vector
    stop_limit: Vector
    start_cost: Vector  # by unit, for HOT, WARM and COLD
    start_after: Vector  # the hours off from which each of those holds
    stop_cost: Vector
    hours_on: Vector  # before the first step; negative for hours off
    p0: Vector  # NaN if no ramp holds in the first step
    on_until: Integers  # by unit and run on: the first step in which it may be off
    off_until: Integers  # by unit and run off: the first step in which it may be on
    time: Vector  # by step: the hour at which it begins


@inline
def start_cost(fleet: Fleet, g: int, run: int, t: int) -> float:
    """Of a start in step t, which ends this run off."""
    hours = fleet.time[t] - (fleet.time[run - 1] if run else fleet.hours_on[g])
    kind = WARM if hours >= fleet.start_after[g, WARM] else HOT
    cost: float = fleet.start_cost[g, COLD if hours >= fleet.start_after[g, COLD] else kind]
    return cost


@inline
def piece(fleet: Fleet, k: int, t: int) -> tuple[float, float, float]:
    return fleet.pieces[k, t, LENGTH], fleet.pieces[k, t, SLOPE], fleet.pieces[k, t, CURVATURE]


@part
def cost_of(fleet: Fleet, g: int, schedule: Vector) -> float:
    cost, was_on, run = 0.0, fleet.hours_on[g] > 0.0, 0
    for t in range(len(fleet.time)):
        on = schedule[STATUS, t] > 0.0
        if on != was_on:
            cost += start_cost(fleet, g, run, t) if on else fleet.stop_cost[g]
            was_on, run = on, t + 1
        if on:
            held = 0.0
            for k in range(fleet.product_max.shape[1]):
                held += schedule[RESERVE + k, t]
            cost += fleet.base_cost[g, t] + fleet.reserve_cost[g, t] * held
            rest = schedule[OUTPUT, t] - fleet.pmin[g, t]
            for k in range(fleet.first_piece[g], fleet.first_piece[g + 1]):
                length, slope, curvature = piece(fleet, k, t)
                cost += rise(min(max(rest, 0.0), length), slope, curvature)
                rest -= length
    return cost
