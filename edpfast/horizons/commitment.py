"""One window of a horizon with unit commitment: searched at first, and only priced after that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import ConvergenceError, InfeasibleError
from ..inputs.commitment import CommitmentData
from ..kernels.model.problem import Flags
from ..solving.caveats import schedule_caveat
from ..solving.commitment.pricing import Priced, price_commitment
from ..solving.constraint_generation import ConstraintGeneration
from ..solving.horizon.reserve_ramps import reserve_within_ramp
from ..solving.horizon.window import WindowInputs
from ..solving.search_result import relative_gap
from .initial_conditions import UnitStates
from .window_results import Proof, WindowResults

_ROUNDING = 1e-6  # in a gap


class CommittedWindow(NamedTuple):
    initial: UnitStates  # with what was decided
    following: UnitStates
    results: WindowResults | InfeasibleError | ConvergenceError


def solve_committed(
    generation: ConstraintGeneration,
    choices: list[WindowInputs],
    data: CommitmentData,
    states: UnitStates | None,
    steps: range,
    kept: int,
) -> CommittedWindow:
    """`states` is None for the first window. `steps` are the window's, in the horizon."""
    stuck = choices[0].intertemporal.p0 > data.stop_ramp
    states = states or UnitStates(data.hours_on, stuck)
    fixed = data.fixed[np.array(steps) % len(data.fixed)]
    data = data._replace(hours_on=states.hours_on, fixed=fixed)
    try:
        priced, proof = _decide(generation, choices, data, states)
    except (InfeasibleError, ConvergenceError) as error:
        # The next window finds each unit free to start or stop.
        free = UnitStates(np.inf * np.sign(states.hours_on), np.zeros_like(stuck))
        failure = error.with_traceback(None)
        return CommittedWindow(states._replace(decided=failure), free, failure)
    generation.pairs, results = priced.pairs, WindowResults(priced.solution, proof)
    results.arrays.update(unit_on=priced.unit_on.astype(float), start_cost=priced.start_cost)
    stuck = _cannot_stop(choices[0], data, results, kept - 1)
    if kept < len(steps):  # rounding must not forbid a stop that is planned
        stuck &= priced.unit_on[kept]
    following = UnitStates(priced.hours_on[kept - 1].copy(), stuck)
    return CommittedWindow(states._replace(decided=priced.unit_on), following, results)


def _decide(
    generation: ConstraintGeneration,
    choices: list[WindowInputs],
    data: CommitmentData,
    states: UnitStates,
) -> tuple[Priced, Proof | None]:
    if isinstance(states.decided, Exception):
        raise states.decided
    if states.decided is not None:
        return price_commitment(generation, choices, data, states.decided), None
    from ..solving.commitment.window_solver import commit_window

    priced, bound, timed_out = commit_window(generation, choices, data, states.must_stay_on)
    gap, caveat = relative_gap(priced.cost, bound), ""
    if gap > data.gap + _ROUNDING:
        caveat = schedule_caveat(priced.cost, bound, timed_out=timed_out)
    return priced, Proof(bound, gap, caveat)


def _cannot_stop(
    steps: WindowInputs, data: CommitmentData, results: WindowResults, t: int
) -> Flags:
    """By unit: whether its output in step t, with any reserve within its ramp, rules out a stop."""
    network, power = steps.network, results.in_step("p", t)
    if (within_ramp := reserve_within_ramp(network)).any():
        power = power + within_ramp * results.in_step("reserve", t)
    return np.asarray(power > data.stop_ramp + steps.options.tol * network.grid.base_mva)
