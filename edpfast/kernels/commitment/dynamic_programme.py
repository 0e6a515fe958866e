"""One unit's best schedule at given prices, exactly.

Each run on carries its least cost so far, less its revenue, as a convex function V of its latest
output q. At a reserve price μ, the next step's function is

    V'(p) = cost(p) − λ·p + min over q within the ramps of V(q) − μ·r,
    r = min(reserve_max, top − p, q + ramp_up − p).

The last term of r holds only for reserve within the ramp. Runs that cannot win are dropped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiling.jit import borrowed, inline, kernel, part
from ..model.problem import Integers, Vector
from . import piecewise
from .piecewise import Functions, integer
from .units import COLD, HOT, OFF, ON, OUTPUT, RESERVE, STATUS, WARM, Fleet, piece, start_cost

SCRATCH_SLOTS = 3  # they follow those of the runs
_REACH = 1e-9  # pu: a limit that is missed by less is met
_NO_RUN = -1


@borrowed
class Workspace(NamedTuple):
    """Every array has an entry for each step, and one more."""

    functions: Functions  # by run on: V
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
    q_low: Vector  # by run on and step: the best output before it, if the ramp limits no reserve
    q_high: Vector  # and if it does


@inline
def _reserve_price(fleet: Fleet, g: int, prices: Vector, t: int) -> float:
    price: float = prices[RESERVE, t] - fleet.reserve_cost[g, t]
    return price


@inline
def _limits(fleet: Fleet, g: int, run: int, t: int, cap: float) -> tuple[float, float]:
    """The most output, and the most output plus reserve. `cap` is that of a stop, or infinite."""
    most = min(fleet.pmax[g, t], fleet.start_limit[g]) if run == t + 1 else fleet.pmax[g, t]
    most = min(most, cap)
    return most, most if fleet.within_ramp[g] else fleet.pmax[g, t]


@inline
def _ramps(fleet: Fleet, g: int, run: int, t: int) -> tuple[float, float, float]:
    """Up, down, and up for the output plus the reserve."""
    is_free = run == t + 1 or (t == 0 and np.isnan(fleet.p0[g]))
    up = fleet.span[g] if is_free else fleet.ramp_up[g, t]
    down = fleet.span[g] if is_free else fleet.ramp_down[g, t]
    return up, down, up if fleet.within_ramp[g] else np.inf


@part
def _best_step(fleet: Fleet, g: int, prices: Vector, t: int) -> float:
    """The least cost less revenue of a step on, with no ramps."""
    mu, p = max(_reserve_price(fleet, g, prices, t), 0.0), fleet.pmin[g, t]
    held = min(fleet.reserve_max[g], fleet.pmax[g, t] - p)
    value: float = fleet.base_cost[g, t] - prices[OUTPUT, t] * p - prices[STATUS, t] - mu * held
    spare = fleet.pmax[g, t] - p - held  # the output that costs no reserve
    for k in range(fleet.first_piece[g], fleet.first_piece[g + 1]):
        length, slope, curvature = piece(fleet, k, t)
        slope -= prices[OUTPUT, t]
        if slope >= 0.0:
            break
        free = min(max(spare, 0.0), length)
        value += _least_rise(free, slope, curvature)
        value += _least_rise(length - free, slope + curvature * free + mu, curvature)
        spare -= length
    return value


@inline
def _least_rise(length: float, slope: float, curvature: float) -> float:
    if slope >= 0.0:
        return 0.0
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
    """Returns the bound for the whole schedule."""
    steps, costs = len(fleet.time), fleet.start_cost
    cheapest = min(costs[g, HOT], min(costs[g, WARM], costs[g, COLD]))
    work.always_on[steps] = work.after_on[steps] = work.after_off[steps] = 0.0
    for t in range(steps - 1, -1, -1):
        step = 0.0 if fleet.fixed[g, t] == OFF else _best_step(fleet, g, prices, t)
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


@part
def _advance(fleet: Fleet, f: Functions, g: int, run: int, t: int, mu: float, cap: float) -> float:
    """Set V', and return its minimum. Below the knee, top − p does not limit the reserve."""
    (own, new, moved), held = _scratch(fleet), fleet.reserve_max[g]
    (most, top), (up, down, reach) = _limits(fleet, g, run, t, cap), _ramps(fleet, g, run, t)
    left = max(fleet.pmin[g, t], f.left[run] - down)
    right = min(most, piecewise.right_end(f, run) + up)
    if left > right + _REACH:
        return np.inf
    knee, f.size[new] = top - held if mu > 0.0 else np.inf, 0
    if knee > left:
        piecewise.copy(f, run, moved)
        f.left[moved] -= down
        f.value[moved] -= mu * min(held, reach + down)
        costless = min(max(reach - held, -down), up) if mu > 0.0 else up
        piecewise.convolve(f, moved, down + costless, 0.0)
        piecewise.convolve(f, moved, up - costless, mu)
        piecewise.append_sum(f, moved, 1.0, own, new, left, min(right, knee))
    if knee <= left or knee < right:
        piecewise.copy(f, run, moved)
        piecewise.steepen(f, moved, top - reach, mu)
        f.value[moved] += mu * (max(f.left[run] - top, -reach) - down)
        f.left[moved] -= down
        piecewise.convolve(f, moved, down + up, mu)
        piecewise.append_sum(f, moved, 1.0, own, new, max(left, knee), right)
    return piecewise.minimum(f, new)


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
def _extend(
    fleet: Fleet, work: Workspace, g: int, run: int, t: int, mu: float, limit: float
) -> bool:
    """Take a run through step t, and try a stop after it. Returns whether it may still win."""
    f, new, until, off = work.functions, _scratch(fleet)[1], fleet.on_until[g, run], t + 2
    least = work.least[run] = _advance(fleet, f, g, run, t, mu, np.inf)
    if least + _to_go_on(work, t + 1, until) >= limit:
        return False
    q = work.q_low[run, t] = piecewise.where_slope(f, run, 0.0)
    work.q_high[run, t] = piecewise.where_slope(f, run, mu) if mu > 0.0 else q
    if until > t + 1 or off > len(fleet.time) or fleet.fixed[g, t + 1] == ON:
        piecewise.copy(f, new, run)
        return True
    to_beat = min(work.off_value[off], limit - work.after_off[fleet.off_until[g, off]])
    value = least + fleet.stop_cost[g]
    is_limited = value < to_beat and fleet.stop_limit[g] < fleet.pmax[g, t]
    if is_limited:
        value = _advance(fleet, f, g, run, t, mu, fleet.stop_limit[g]) + fleet.stop_cost[g]
    if value < to_beat:
        work.off_value[off], work.before_off[off] = value, run
        work.last_output[off] = piecewise.where_slope(f, new, 0.0)
    if is_limited:
        _advance(fleet, f, g, run, t, mu, np.inf)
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
        mu, count, ons = max(_reserve_price(fleet, g, prices, t), 0.0), ons, 0
        if t + 1 < steps:
            work.off_value[t + 2] = np.inf
        for run in work.on[:count]:
            if _extend(fleet, work, g, run, t, mu, limit):
                work.on[ons], ons = run, ons + 1
        if t + 1 < steps and work.off_value[t + 2] < np.inf:
            work.off[offs], offs = t + 2, offs + 1
        if t + 1 < steps and ons > 1:
            ons = _drop_dominated(fleet, work, g, t + 1, ons)
    return ons, offs


@part
def _trace_run(
    fleet: Fleet, work: Workspace, g: int, prices: Vector, run: int, end: int, p: float, out: Vector
) -> None:
    """Fill in a run backwards from its last output."""
    for t in range(end - 1, max(run - 1, 0) - 1, -1):
        cap = fleet.stop_limit[g] if t + 1 == end < len(fleet.time) else np.inf
        top = _limits(fleet, g, run, t, cap)[1]
        (up, down, reach), held = _ramps(fleet, g, run, t), min(fleet.reserve_max[g], top - p)
        q = min(max(p + held - reach, work.q_low[run, t]), work.q_high[run, t])
        q = min(max(q, p - up), p + down)
        out[OUTPUT, t], out[STATUS, t] = p, 1.0
        if _reserve_price(fleet, g, prices, t) >= 0.0:
            out[RESERVE, t] = max(min(held, q + reach - p), 0.0)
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
    for t in range(steps):
        out[OUTPUT, t] = out[RESERVE, t] = out[STATUS, t] = 0.0
    if run != _NO_RUN:
        p = piecewise.where_slope(work.functions, run, 0.0)
        _trace_run(fleet, work, g, prices, run, steps, p, out)
        off = work.before_on[run] if run else 0
    while off and work.before_off[off] != _NO_RUN:
        run = work.before_off[off]
        _trace_run(fleet, work, g, prices, run, off - 1, work.last_output[off], out)
        off = work.before_on[run] if run else 0
    return best
