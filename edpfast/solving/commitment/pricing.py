"""A window's dispatch and prices for a given commitment, from the horizon's own solver."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...inputs.commitment import ROUNDING, CommitmentData
from ...kernels.model.equations import variable_cost
from ...kernels.model.problem import PRICE, Flags
from ...network.requirements import ContingencyPairs
from ...network.reserve_zones import UP
from ..constraint_generation import ConstraintGeneration
from ..horizon.intertemporal_rows import IntertemporalRows
from ..horizon.reserve_ramps import reserve_within_ramp
from ..horizon.window import WindowInputs
from ..horizon.window_solver import WindowSolution, solve_window


class Priced(NamedTuple):
    unit_on: Flags  # by step and unit
    start_cost: FloatArray  # $, by step and unit, with the stops'
    hours_on: FloatArray  # by step and unit, at the step's end
    solution: WindowSolution
    pairs: dict[bytes, ContingencyPairs]
    cost: float  # $, in all
    choice: int  # of the terminal conditions


def price_commitment(
    generation: ConstraintGeneration,
    choices: list[WindowInputs],
    data: CommitmentData,
    unit_on: Flags,
) -> Priced:
    """The same commitment gives the same answer: `generation` keeps the pairs that it had."""
    committed, before = [_committed(steps, data, unit_on) for steps in choices], generation.pairs
    try:
        solution, pairs = solve_window(generation, committed), generation.pairs
    finally:
        generation.pairs = before
    _release_reserve(solution, data)
    steps, (problem, x, *_) = solution.window.periods, solution.answer
    hours = steps.intertemporal.data.hours
    start_cost, hours_on = _switches(data, hours, unit_on)
    running = variable_cost(problem, x) * problem.typical[PRICE] * hours.max()
    cost = float(running + hours @ fixed_costs(steps).sum(axis=1) + start_cost.sum())
    cost += steps.intertemporal.initial_value
    return Priced(unit_on, start_cost, hours_on, solution, pairs, cost, committed.index(steps))


def fixed_costs(steps: WindowInputs) -> FloatArray:
    """By step and piece, in $/h."""
    pieces, on = steps.network.grid.pieces, steps.intertemporal.on
    costs, owned = np.tile(pieces.c0, (len(on), 1)), pieces.owner >= 0
    costs[:, owned] = on[:, pieces.owner[owned]] * steps.network.fixed_costs(steps.series)
    return costs


def _committed(steps: WindowInputs, data: CommitmentData, on: Flags) -> WindowInputs:
    """The limits of a start and a stop are their steps' pmax, but for reserve beyond the ramp."""
    starts = on & ~np.vstack((data.hours_on > 0, on[:-1]))
    stops = on & ~np.vstack((on[1:], on[-1]))
    limit = np.minimum(
        np.where(starts, data.start_ramp, np.inf), np.where(stops, data.stop_ramp, np.inf)
    )
    pmax = np.minimum(steps.series.pmax, np.maximum(limit, steps.series.pmin))
    series = steps.series._replace(unit_on=on.copy(), pmax=pmax)
    rows = IntertemporalRows(steps.network, series, steps.intertemporal.data)
    capacity = np.where(reserve_within_ramp(steps.network), pmax, steps.series.pmax)
    return replace(steps, series=series, intertemporal=rows, capacity=capacity)


def _release_reserve(solution: WindowSolution, data: CommitmentData) -> None:
    """Take back spare reserve in the last step, where it would forbid a stop in the next window."""
    window, answer, network = solution.window, solution.answer, solution.window.periods.network
    if not reserve_within_ramp(network).any():
        return
    assert network.zones
    zones, last = network.zones, window.places[-1]
    outputs, mw = answer.x[2 * len(window.problem.load) :], network.grid.base_mva
    own, reserve = zones.providers, outputs[last.variables :][: len(zones.holdings.unit)]
    held, used = np.split(outputs[last.values :], [len(zones.requirement)])
    needed, tol = window.periods.scenarios[-1].requirement[0] / mw, window.periods.options.tol
    excess = used[: len(own.unit)] - data.stop_ramp[own.unit] / mw
    for k in np.flatnonzero(own.within_ramp & (own.direction == UP) & (excess > 0)):
        holdings = np.flatnonzero(zones.holdings.provider == k)
        members = zones.members[:, holdings]
        surplus = np.where(members, (held - needed)[:, None], np.inf).min(axis=0)
        spare = np.minimum(reserve[holdings], surplus).clip(0.0)
        if excess[k] <= spare.sum() + tol:
            amounts = np.diff(np.minimum(spare.cumsum(), excess[k]), prepend=0.0)
            reserve[holdings] -= amounts
            used[k] -= amounts.sum()
            held -= members @ amounts


def _switches(data: CommitmentData, hours: FloatArray, on: Flags) -> tuple[FloatArray, FloatArray]:
    """By step and unit: the cost of a start or a stop, and the hours on after the step."""
    costs, hours_on, before = np.zeros(on.shape), np.empty(on.shape), data.hours_on
    for t, is_on in enumerate(on):
        later = [ROUNDING - before >= after for after in (data.cold_after, data.warm_after)]
        start = np.select(later, (data.cold_start_cost, data.warm_start_cost), data.start_cost)
        switches = is_on != (before > 0)
        costs[t] = switches * np.where(is_on, start, data.stop_cost)
        before = hours_on[t] = np.where(switches, 0.0, before) + np.where(is_on, 1, -1) * hours[t]
    return costs, hours_on
