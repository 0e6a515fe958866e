"""A lower bound on each unit's least cost less revenue, by a cheapest path through cells.

Cells end at the segments' ends and at valve points. So within one the ripple is concave, and the
cost lies above its chord, less the sag of its parabola. A cell is worth the better end of that
line, and may follow any cell that the ramps could reach from some point of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, part
from ..model.problem import Vector
from ..nonconvex.segments import Record, arch_at, cost_on
from .paths import DynamicProblem, Trellis, cheapest, link, segments_of

DELIVERED, OUTPUT = 0, 1  # the rows of a unit's schedule
_NARROWEST_ARCH = 4.0  # in cells. A finer ripple is left out, which only lowers the cost


@borrowed
class Delivery(NamedTuple):
    """By step and unit, an output p delivers at most p − slope·(p − at) − bend·(p − at)²."""

    at: Vector
    slope: Vector
    bend: Vector


@borrowed
class Cells(NamedTuple):
    """For so many to a unit's range, there must be room for twice that, and four a segment."""

    trellis: Trellis  # both coordinates are a cell's middle
    output: Vector  # at its better end
    delivered: Vector


@inline
def _delivered(delivery: Delivery, t: int, unit: int, p: float) -> float:
    d = p - delivery.at[t, unit]
    return float(p - (delivery.slope[t, unit] + delivery.bend[t, unit] * d) * d)


@part
def _add_cells(
    cells: Cells,
    delivery: Delivery,
    place: tuple[int, int],
    segment: Record,
    stretch: tuple[float, float, float],
    worth: tuple[float, float, float],
) -> None:
    """For a step and unit, from a low to a high output, of at most some width.

    The worth is the step's hours, its price in $ for a MW, and 1 to count the ripple or else 0.
    """
    (t, unit), (lo, hi, widest), (hours, price, ripples) = place, stretch, worth
    trellis, count = cells.trellis, math.ceil((hi - lo) / widest) if hi > lo else 1
    width = (hi - lo) / count
    sag, bulge = (
        max(segment.c2, 0.0) * width**2 / 4,
        max(delivery.bend[t, unit], 0.0) * width**2 / 4,
    )
    last = 0.0, 0.0, 0.0
    for edge in range(count + 1):
        p = lo + edge * width if edge < count else hi
        cost = cost_on(segment, p) if ripples else (segment.c2 * p + segment.c1) * p + segment.c0
        delivered = _delivered(delivery, t, unit, p) + bulge
        end = hours * (cost - sag) - price * delivered, p, delivered
        if edge:
            k = trellis.size[t]
            trellis.value[t, k], cells.output[t, k], cells.delivered[t, k] = (
                end if end[0] < last[0] else last
            )
            trellis.x[t, k] = trellis.y[t, k] = p - width / 2
            trellis.size[t] = k + 1
        last = end


@part
def _set_cells(
    problem: DynamicProblem,
    cells: Cells,
    delivery: Delivery,
    place: tuple[int, int],
    price: float,
    count: int,
) -> float:
    """Returns the width that none exceeds."""
    t, unit = place
    first, stop = segments_of(problem, t, unit)
    widest = (problem.segments[stop - 1].hi - problem.segments[first].lo) / count
    cells.trellis.size[t] = 0
    for s in range(first, stop):
        segment = problem.segments[s]
        ripples = segment.e > 0.0 and math.pi / segment.f > _NARROWEST_ARCH * widest
        lo, worth = segment.lo, (problem.hours[t], price, 1.0 if ripples else 0.0)
        valve = arch_at(segment, lo)[1] if ripples else math.inf
        while valve < segment.hi:
            _add_cells(cells, delivery, place, segment, (lo, max(valve, lo), widest), worth)
            lo, valve = max(valve, lo), valve + math.pi / segment.f
        _add_cells(cells, delivery, place, segment, (lo, segment.hi, widest), worth)
    return float(widest)


@kernel
def best_responses(
    problem: DynamicProblem,
    delivery: Delivery,
    prices: Vector,
    cells: Cells,
    count: int,
    schedules: Vector,
    costs: Vector,
) -> None:
    """Set each unit's schedule in MW and its cost in $, for so many cells to its range.

    Prices are by step, in $ for a MW that is delivered. With losses they may not be below 0.
    """
    trellis, steps = cells.trellis, len(prices)
    for unit in range(len(costs)):
        before = 0.0
        for t in range(steps):
            width = _set_cells(problem, cells, delivery, (t, unit), prices[t], count)
            if t:
                slack = (before + width) / 2 + 1e-9 * (1.0 + abs(trellis.x[t, 0]) + count * width)
                up, down = problem.up[t, unit] + slack, problem.down[t, unit] + slack
                link(trellis, t, (up, down, np.inf, np.inf))
            before = width
        k, costs[unit] = cheapest(trellis, steps - 1)
        for t in range(steps - 1, -1, -1):
            schedules[unit, DELIVERED, t] = cells.delivered[t, k]
            schedules[unit, OUTPUT, t] = cells.output[t, k]
            costs[unit] += prices[t] * cells.delivered[t, k]
            k = trellis.before[t, k]
