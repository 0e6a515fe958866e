"""Solving a horizon's windows, one after another."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..case.storage import store_label
from ..errors import ConvergenceError, InfeasibleError, warn
from ..inputs.study import expand
from ..network.constraints.emergency_ratings import warn_if_left_behind
from ..network.constraints.reserves import with_reserve_ramps
from ..solving.caveats import RAISED_LEVEL, warn_of_caveat
from ..solving.constraint_generation import ConstraintGeneration
from ..solving.horizon.team import Team
from ..solving.horizon.window import WindowInputs
from ..solving.horizon.window_solver import solve_window
from ..solving.losses import warn_of_odd_losses
from ..studies.progress import Progress, reporter
from ..studies.runner import thread_count
from ..studies.task import StudyTask
from .horizon import Horizon
from .initial_conditions import InitialConditions, TerminalConditions, first_conditions
from .window_results import ScheduleChunk, WindowResults


class SolvedWindow(NamedTuple):
    """One window: the results of the steps that it keeps, or its error."""

    initial: InitialConditions
    following: InitialConditions  # those of the next window
    results: WindowResults | InfeasibleError | ConvergenceError


def solve_windows(
    horizon: Horizon,
    task: StudyTask,
    progress: bool | Progress | None = False,
    *,
    quiet: bool = False,
    known: Iterable[InitialConditions] = (),
    threads: int | None = None,
) -> Generator[ScheduleChunk, None, None]:
    """The results, window by window. Only the window that is being solved is held in memory.

    A window that fails gives its steps a status and a reason. With no `window`, it raises.
    The windows that are `known` from an earlier run keep what their search found.
    """
    size, odd_losses, overlaps = horizon.study.size, quiet, quiet
    team, behind = Team(thread_count(threads)), set[int]()
    checks_ratings = "rating" in horizon.study.changes and not quiet
    with closing(team), reporter(progress, size, "Steps") as report:
        windows, following = Windows(horizon), first_conditions(horizon.intertemporal)
        decided = {initial.start: initial for initial in known if initial.is_decided}
        while following.start < size:
            initial, following, results = windows.solve(
                decided.get(following.start, following), team
            )
            chunk = horizon.blank(task, initial.start, following.start)._replace(initial=[initial])
            if isinstance(results, WindowResults):
                results.fill(chunk)
                losses, ohmic = (chunk.common.column(name) for name in ("losses", "ohmic"))
                where = f"{horizon.network.case.name}, from step {horizon.label(chunk.start)}"
                if results.at_raised_level and not quiet:
                    warn_of_caveat(where, RAISED_LEVEL)
                if proof := results.proof:
                    is_whole = len(chunk.hours) == size
                    chunk = chunk.with_proof(proof.gap, proof.bound if is_whole else np.nan)
                    if proof.caveat:
                        warn_of_caveat(where, proof.caveat)
                odd_losses = odd_losses or warn_of_odd_losses(horizon.network, losses, ohmic)
                behind.update(results.left_behind(len(chunk.hours)) if checks_ratings else ())
                overlaps = overlaps or _warn_of_overlap(horizon, chunk)
            elif horizon.window is None:
                raise results
            else:
                _fill_failed(horizon, chunk, results)
            del results
            report(following.start, size)
            yield chunk
    warn_if_left_behind(horizon.network.case, behind)


def gather_windows(
    horizon: Horizon, task: StudyTask, chunks: Iterable[ScheduleChunk]
) -> ScheduleChunk:
    results, initial = horizon.blank(task, 0, horizon.study.size), list[InitialConditions]()
    for start, hours, common, arrays, own in chunks:
        initial += own
        results.common.put(rows := slice(start, start + len(hours)), common)
        for name, array in arrays.items():
            results.arrays[name][rows] = array
        if common.optimality and len(hours) == horizon.study.size:  # one window, with its bound
            results = results._replace(common=common)
    return results._replace(initial=initial)


class Windows:
    """Solves any one window of a horizon, from its initial conditions."""

    def __init__(self, horizon: Horizon) -> None:
        ramps = horizon.intertemporal.ramp_up, horizon.intertemporal.ramp_down
        horizon = horizon._replace(network=with_reserve_ramps(horizon.network, *ramps))
        self._horizon, self._generation = horizon, ConstraintGeneration()
        self._is_searched = horizon.is_searched
        self._terminal = TerminalConditions(*horizon[:4])

    def solve(self, initial: InitialConditions, team: Team) -> SolvedWindow:
        """The answer is the same with any team."""
        (network, options, study, _, window, lookahead, data), start = self._horizon, initial.start
        end = min(start + (window or study.size) + lookahead, study.size)
        # The last window keeps its lookahead, since no later one could do better.
        stop = end if end == study.size else end - lookahead
        scenarios = expand(network, study.part(start, end))
        labels = study.labels_or_rows[start:end]
        choices = [
            WindowInputs(network, options, scenarios, rows, labels, team)
            for rows in self._terminal.choices(initial, scenarios, end)
        ]
        self._generation.pairs, following = initial.pairs, initial.after_failure()
        results: WindowResults | InfeasibleError | ConvergenceError
        if data:
            from .commitment import solve_committed

            steps = initial.units, range(start, end), stop - start
            decided, units, results = solve_committed(self._generation, choices, data, *steps)
            initial = initial._replace(units=decided)
        elif self._is_searched:
            from .dynamic import solve_searched

            units, (outputs, results) = None, solve_searched(choices[-1], initial.outputs)
            initial = initial._replace(outputs=outputs)
        else:
            try:
                units, results = None, WindowResults(solve_window(self._generation, choices))
            except (InfeasibleError, ConvergenceError) as error:
                units, results = None, error.with_traceback(None)
        if isinstance(results, WindowResults) and stop < study.size:
            p = results.by_step("p", stop - start)
            following = initial.after(results.intertemporal, p, results.arrays["stored"])
            if initial.spent:
                totals = range(start, stop), *results.totals(stop - start)
                spent = self._terminal.totals.after(initial.spent, *totals)
                following = following._replace(spent=spent)
        pairs = self._generation.pairs
        following = following._replace(start=stop, pairs=pairs, units=units, outputs=None)
        return SolvedWindow(initial, following, results)


def _fill_failed(
    horizon: Horizon, chunk: ScheduleChunk, error: InfeasibleError | ConvergenceError
) -> None:
    first, last = horizon.label(chunk.start), horizon.label(chunk.start + len(chunk.hours) - 1)
    steps = f"step {first}" if len(chunk.hours) == 1 else f"steps {first} to {last}"
    reason = f"The window of {steps} failed. {error}"
    if isinstance(error, InfeasibleError) and chunk.start:
        reason += " If the window before left too little, a longer lookahead may help."
    chunk.common.fail(slice(None), error, reason)
    for array in chunk.arrays.values():
        array[:] = np.nan


def _warn_of_overlap(horizon: Horizon, chunk: ScheduleChunk) -> bool:
    stores = horizon.intertemporal.storage
    both = np.minimum(chunk.arrays["charge"], chunk.arrays["discharge"])
    overlaps = np.argwhere(both > 1e-5 * np.maximum(stores.power, stores.charge_power))
    for t, store in overlaps[:1].tolist():
        warn(
            f"{horizon.network.case.name}: {store_label(stores.names, store)} charges and "
            f"discharges at once in step {horizon.label(chunk.start + t)}, by {both[t, store]:.4g} "
            "MW, since it pays there to burn energy. A real store may not be able to. A cost for "
            "discharging, or a shed_cost that lets output be spilled, may stop it."
        )
    return len(overlaps) > 0
