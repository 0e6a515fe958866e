"""One unit's best schedule at given prices, exactly.

Each run on carries its least cost so far, less its revenue, as a convex function V of its latest
output q. With the premiums μ and the levels R of `reserve_value.py`, the next step's function is

    V'(p) = cost(p) − λ·p + min over q within the ramps of V(q) − Σ μ·r,
    r = min(R, top − p, q + ramp_up − p) for an upward product,
    r = min(R, p − pmin, p − q + ramp_down) for a downward one.

The last term of r holds only for reserve within the ramp. Runs that cannot win are dropped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, part
from ..lagrangian.master import integer
from ..model.problem import Integers, Vector
from . import piecewise
from .piecewise import Functions
from .reserve_value import ReserveValue, next_segment, ramp_price, set_value
from .units import (
    COLD,
    DOWN,
    HOT,
    OFF,
    ON,
    OUTPUT,
    RESERVE,
    STATUS,
    UP,
    WARM,
    Fleet,
    piece,
    start_cost,
)

SCRATCH_SLOTS = 3  # they follow those of the runs
_REACH = 1e-9  # pu: a limit that is missed by less is met
_NO_RUN = -1


@borrowed
class Workspace(NamedTuple):
    """Every array has an entry for each step, and one more."""

    functions: Functions  # by run on: V
    reserve: ReserveValue
    # Lower bounds on the cost from a step to the end, which ignore ramps.
    always_on: Vector
    after_on: Vector  # for a unit that is free to stop
    after_off: Vector  # for one that is free to start
    on: Integers  # the runs on that may still win
    off: Integers  # the runs off that may
    least: Vector  # by run on: the minimum of V
    off_value: Vector  # by run off: its cost so far
    last_output: Vector  # by run off: in the step before it
    before_on: Integers  # by run on: the run off before it
    before_off: Integers  # and the reverse
    # By run on and step: the best output before it, by the upward and the downward product that
    # the ramps cut short. Each counts from 1, and 0 is for none.
    best_before: Vector


@inline
def _limits(fleet: Fleet, g: int, run: int, t: int, cap: float) -> tuple[float, float]:
    """The most output, and the most output plus reserve. `cap` is that of a stop, or infinite."""
    most = min(fleet.pmax[g, t], fleet.start_limit[g]) if run == t + 1 else fleet.pmax[g, t]
    most = min(most, cap)
    return most, most if fleet.within_ramp[g, UP] else fleet.pmax[g, t]


@inline
def _ramps(fleet: Fleet, g: int, run: int, t: int) -> tuple[float, float, float, float]:
    """Up and down, and the same for the output with its reserve."""
    is_free = run == t + 1 or (t == 0 and np.isnan(fleet.p0[g]))
    up = fleet.span[g] if is_free else fleet.ramp_up[g, t]
    down = fleet.span[g] if is_free else fleet.ramp_down[g, t]
    reach_up = up if fleet.within_ramp[g, UP] else np.inf
    return up, down, reach_up, down if fleet.within_ramp[g, DOWN] else np.inf


@part
def _best_step(fleet: Fleet, reserve: ReserveValue, g: int, prices: Vector, t: int) -> float:
    """The least cost less revenue of a step on, with no ramps."""
    p, pmax = fleet.pmin[g, t], fleet.pmax[g, t]
    value: float = fleet.base_cost[g, t] - prices[OUTPUT, t] * p - prices[STATUS, t]
    for k in range(len(reserve.knee)):
        held = min(reserve.level[t, k], pmax - p)
        reserve.knee[k] = pmax - held if k < fleet.upward else p + held
        value -= reserve.premium[t, k] * held * (k < fleet.upward)
    for k in range(fleet.first_piece[g], fleet.first_piece[g + 1]):
        length, slope, curvature = piece(fleet, k, t)
        slope, right = slope - prices[OUTPUT, t], p + length
        while p < right:
            lost, end = next_segment(fleet, reserve, t, p, right)
            if slope + lost >= 0.0:
                return value
            value += _least_rise(end - p, slope + lost, curvature)
            slope, p = slope + curvature * (end - p), end
    return value


@inline
def _least_rise(length: float, slope: float, curvature: float) -> float:
    """For a slope below 0."""
    if slope + curvature * length > 0.0:
        return -0.5 * slope * slope / curvature
    return piecewise.rise(length, slope, curvature)


@inline
def _to_go_on(work: Workspace, t: int, until: int) -> float:
    """A bound on the cost from step t, for a unit that must stay on until then."""
    free = max(t, until)
    cost: float = work.always_on[t] - work.always_on[free] + work.after_on[free]
    return cost


@part
def _bound_costs_to_go(fleet: Fleet, work: Workspace, g: int, prices: Vector) -> float:
    """Returns the bound for the whole schedule. It also sets the value of reserve."""
    steps, costs = len(fleet.time), fleet.start_cost
    cheapest = min(costs[g, HOT], min(costs[g, WARM], costs[g, COLD]))
    work.always_on[steps] = work.after_on[steps] = work.after_off[steps] = 0.0
    for t in range(steps - 1, -1, -1):
        set_value(fleet, work.reserve, g, prices, t)
        step = 0.0 if fleet.fixed[g, t] == OFF else _best_step(fleet, work.reserve, g, prices, t)
        on = off = np.inf
        work.always_on[t] = work.always_on[t + 1] + step
        if fleet.fixed[g, t] != ON:
            on = fleet.stop_cost[g] + work.after_off[fleet.off_until[g, t + 1]]
            off = work.after_off[t + 1]
        if fleet.fixed[g, t] != OFF:
            on = min(on, step + work.after_on[t + 1])
            off = min(off, cheapest + _to_go_on(work, t, fleet.on_until[g, t + 1]))
        work.after_on[t], work.after_off[t] = on, off
    if fleet.hours_on[g] > 0.0:
        return _to_go_on(work, 0, fleet.on_until[g, 0])
    bound: float = work.after_off[fleet.off_until[g, 0]]
    return bound


@part
def _set_step_cost(fleet: Fleet, f: Functions, g: int, prices: Vector, t: int, slot: int) -> None:
    price, pmin = prices[OUTPUT, t], fleet.pmin[g, t]
    piecewise.set_point(f, slot, pmin, fleet.base_cost[g, t] - price * pmin - prices[STATUS, t])
    for k in range(fleet.first_piece[g], fleet.first_piece[g + 1]):
        length, slope, curvature = piece(fleet, k, t)
        piecewise.append(f, slot, length, slope - price, curvature)


@inline
def _scratch(fleet: Fleet) -> tuple[int, int, int]:
    """The slots of the step's own cost, of V', and of what lies between."""
    first = len(fleet.time) + 1
    return first, first + 1, first + 2


@inline
def _add_reserve(
    fleet: Fleet, work: Workspace, g: int, run: int, t: int, top: float, left: float
) -> float:
    """For outputs from `left`: take the reserve's revenue off a copy of V. Returns their end.

    Where the room holds a whole level, r depends on p − q alone, and has a knee in that. Elsewhere
    it is a function of q, less p − q if it is upward, or plus p − q. The copy gets the part in q,
    and the rest's value at the steepest fall.
    """
    f, reserve, moved, pmin = work.functions, work.reserve, _scratch(fleet)[2], fleet.pmin[g, t]
    (_, down, reach_up, reach_down), q, right = _ramps(fleet, g, run, t), f.left[run], np.inf
    piecewise.copy(f, run, moved)
    for k in range(len(reserve.knee)):
        mu, held, is_up = reserve.premium[t, k], reserve.level[t, k], k < fleet.upward
        if mu <= 0.0:
            continue
        edge = top - held if is_up else pmin + held
        if edge > left:
            right = min(right, edge)
        if is_up and edge > left:
            reserve.knee[k] = reach_up - held
            f.value[moved] -= mu * min(held, reach_up + down)
        elif is_up:
            reserve.knee[k] = -np.inf
            piecewise.steepen(f, moved, top - reach_up, mu)
            f.value[moved] += mu * (max(q - top, -reach_up) - down)
        elif edge <= left:
            reserve.knee[k] = held - reach_down
            f.value[moved] -= mu * min(held, reach_down - down)
        else:
            reserve.knee[k] = np.inf
            piecewise.steepen(f, moved, q, -mu)
            piecewise.steepen(f, moved, pmin + reach_down, mu)
            f.value[moved] += mu * (max(pmin - q, -reach_down) + down)
    return right


@part
def _advance(fleet: Fleet, work: Workspace, g: int, run: int, t: int, cap: float) -> float:
    """Set V', one interval of outputs after another, and return its minimum."""
    f, (own, new, moved) = work.functions, _scratch(fleet)
    (most, top), (up, down, _, _) = _limits(fleet, g, run, t, cap), _ramps(fleet, g, run, t)
    left = max(fleet.pmin[g, t], f.left[run] - down)
    right = min(most, piecewise.right_end(f, run) + up)
    if left > right + _REACH:
        return np.inf
    f.size[new] = 0
    while True:
        end, move = min(right, _add_reserve(fleet, work, g, run, t, top, left)), -down
        f.left[moved] -= down
        while move < up:
            slope, further = next_segment(fleet, work.reserve, t, move, up)
            piecewise.convolve(f, moved, further - move, slope)
            move = further
        piecewise.append_sum(f, moved, 1.0, own, new, left, end)
        if not end < right:
            return piecewise.minimum(f, new)
        left = end


@inline
def _note_best_before(fleet: Fleet, work: Workspace, g: int, run: int, t: int) -> None:
    """The points at which V's slope offsets what the ramps cost the reserve."""
    q = piecewise.where_slope(work.functions, run, 0.0)
    for i in range(work.best_before.shape[2]):
        gain = ramp_price(fleet, work.reserve, g, t, i - 1) if i else 0.0
        for j in range(work.best_before.shape[3]):
            loss = ramp_price(fleet, work.reserve, g, t, fleet.upward + j - 1) if j else 0.0
            work.best_before[run, t, i, j] = (
                q if gain == loss else piecewise.where_slope(work.functions, run, gain - loss)
            )


@part
def _start(fleet: Fleet, work: Workspace, g: int, t: int, offs: int, limit: float) -> bool:
    """Begin a run in step t after the best run off, if it may win."""
    best, run = np.inf, t + 1
    for off in work.off[:offs]:
        if fleet.off_until[g, off] <= t:
            value = work.off_value[off] + start_cost(fleet, g, off, t)
            if value < best:
                best, work.before_on[run] = value, off
    piecewise.set_point(work.functions, run, fleet.pmin[g, t], best)
    return best + _to_go_on(work, t, fleet.on_until[g, run]) < limit


@part
def _extend(fleet: Fleet, work: Workspace, g: int, run: int, t: int, limit: float) -> bool:
    """Take a run through step t, and try a stop after it. Returns whether it may still win."""
    f, new, until, off = work.functions, _scratch(fleet)[1], fleet.on_until[g, run], t + 2
    least = work.least[run] = _advance(fleet, work, g, run, t, np.inf)
    if least + _to_go_on(work, t + 1, until) >= limit:
        return False
    _note_best_before(fleet, work, g, run, t)
    if until > t + 1 or off > len(fleet.time) or fleet.fixed[g, t + 1] == ON:
        piecewise.copy(f, new, run)
        return True
    to_beat = min(work.off_value[off], limit - work.after_off[fleet.off_until[g, off]])
    value = least + fleet.stop_cost[g]
    is_limited = value < to_beat and fleet.stop_limit[g] < fleet.pmax[g, t]
    if is_limited:
        value = _advance(fleet, work, g, run, t, fleet.stop_limit[g]) + fleet.stop_cost[g]
    if value < to_beat:
        work.off_value[off], work.before_off[off] = value, run
        work.last_output[off] = piecewise.where_slope(f, new, 0.0)
    if is_limited:
        _advance(fleet, work, g, run, t, np.inf)
    piecewise.copy(f, new, run)
    return True


@part
def _drop_dominated(fleet: Fleet, work: Workspace, g: int, t: int, ons: int) -> int:
    """Before step t, drop each run that is no cheaper than one that is as free to stop."""
    rises = fleet.ramp_up[g, t] >= fleet.pmax[g, t] - fleet.pmin[g, t - 1]
    falls = fleet.ramp_down[g, t] >= fleet.pmax[g, t - 1] - fleet.pmin[g, t]
    for i in range(ons - 1, -1, -1):
        b = work.on[i]
        for a in work.on[:ons]:
            is_as_free = fleet.on_until[g, a] <= max(fleet.on_until[g, b], t + 1)
            if a == b or not is_as_free or work.least[a] > work.least[b] + 1e-12:
                continue
            if (rises and falls) or piecewise.lies_below(work.functions, a, b, _scratch(fleet)[2]):
                ons -= 1
                work.on[i] = work.on[ons]
                break
    return ons


@part
def _sweep(fleet: Fleet, work: Workspace, g: int, prices: Vector, limit: float) -> tuple[int, int]:
    """Returns how many runs on, and off, reach the end."""
    steps, ons, offs = len(fleet.time), integer(0), 0
    if fleet.hours_on[g] > 0.0:
        p0 = fleet.pmin[g, 0] if np.isnan(fleet.p0[g]) else fleet.p0[g]
        piecewise.set_point(work.functions, 0, p0, 0.0)
        work.on[0], ons = 0, 1
        if fleet.on_until[g, 0] == 0:
            work.off[0], work.off_value[1], work.before_off[1] = 1, fleet.stop_cost[g], _NO_RUN
            offs = 1
    else:
        work.off[0], work.off_value[0], offs = 0, 0.0, 1
    for t in range(steps):
        if fleet.fixed[g, t] == OFF:
            ons = 0
        elif offs and _start(fleet, work, g, t, offs, limit):
            work.on[ons], ons = t + 1, ons + 1
        count, offs = 0 if fleet.fixed[g, t] == ON else offs, 0
        for off in work.off[:count]:
            if work.off_value[off] + work.after_off[max(t + 1, fleet.off_until[g, off])] < limit:
                work.off[offs], offs = off, offs + 1
        if ons == 0:
            continue
        _set_step_cost(fleet, work.functions, g, prices, t, _scratch(fleet)[0])
        count, ons = ons, 0
        if t + 1 < steps:
            work.off_value[t + 2] = np.inf
        for run in work.on[:count]:
            if _extend(fleet, work, g, run, t, limit):
                work.on[ons], ons = run, ons + 1
        if t + 1 < steps and work.off_value[t + 2] < np.inf:
            work.off[offs], offs = t + 2, offs + 1
        if t + 1 < steps and ons > 1:
            ons = _drop_dominated(fleet, work, g, t + 1, ons)
    return ons, offs


@inline
def _output_before(
    fleet: Fleet, work: Workspace, g: int, run: int, t: int, p: float, top: float
) -> float:
    """The best q for this p. A low q cuts upward products short, and a high one downward."""
    (up, down, reach_up, reach_down), level = _ramps(fleet, g, run, t), work.reserve.level
    q = -np.inf
    for i in range(work.best_before.shape[2]):
        best = p + min(level[t, i - 1], top - p) - reach_up if i else np.inf
        for j in range(work.best_before.shape[3]):
            least = -np.inf
            if j:
                least = p + reach_down - min(level[t, fleet.upward + j - 1], p - fleet.pmin[g, t])
            best = min(best, max(least, work.best_before[run, t, i, j]))
        q = max(q, best)
    return min(max(q, p - up), p + down)


@part
def _trace_run(
    fleet: Fleet, work: Workspace, g: int, run: int, end: int, p: float, out: Vector
) -> None:
    """Fill in a run backwards from its last output."""
    reserve = work.reserve
    for t in range(end - 1, max(run - 1, 0) - 1, -1):
        cap = fleet.stop_limit[g] if t + 1 == end < len(fleet.time) else np.inf
        top, (_, _, reach_up, reach_down) = (
            _limits(fleet, g, run, t, cap)[1],
            _ramps(fleet, g, run, t),
        )
        q = _output_before(fleet, work, g, run, t, p, top)
        headroom, footroom = min(top, q + reach_up) - p, p - max(fleet.pmin[g, t], q - reach_down)
        out[OUTPUT, t], out[STATUS, t] = p, 1.0
        for k in range(len(reserve.knee)):
            if reserve.price[t, k] >= 0.0:
                filled = min(reserve.level[t, k], headroom if k < fleet.upward else footroom)
                out[RESERVE + k, t] = max(filled - reserve.ahead[t, k], 0.0)
        p = q


@kernel
def best_schedule(
    fleet: Fleet, work: Workspace, g: int, prices: Vector, limit: float, out: Vector
) -> float:
    """The least cost less revenue, with its schedule in `out`. Or `limit`, if none is below it."""
    if _bound_costs_to_go(fleet, work, g, prices) >= limit:
        return limit
    ons, offs = _sweep(fleet, work, g, prices, limit)
    best, run, off, steps = limit, integer(_NO_RUN), 0, len(fleet.time)
    for each in work.off[:offs]:
        if work.off_value[each] < best:
            best, off = work.off_value[each], each
    for each in work.on[:ons]:
        if work.least[each] < best:
            best, run = work.least[each], each
    if best >= limit:
        return limit
    for kind in range(len(out)):
        for t in range(steps):
            out[kind, t] = 0.0
    if run != _NO_RUN:
        p = piecewise.where_slope(work.functions, run, 0.0)
        _trace_run(fleet, work, g, run, steps, p, out)
        off = work.before_on[run] if run else 0
    while off and work.before_off[off] != _NO_RUN:
        run = work.before_off[off]
        _trace_run(fleet, work, g, run, off - 1, work.last_output[off], out)
        off = work.before_on[run] if run else 0
    return best
