"""A horizon, checked, and its windows one after another."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..case import Case
from ..case.storage import store_label
from ..errors import CaseError, ConvergenceError, InfeasibleError, warn
from ..inputs.dynamic import check_dynamic, reason_to_search, search_options
from ..inputs.intertemporal import IntertemporalData, check_intertemporal
from ..inputs.study import Study, expand
from ..network.constraints.emergency_ratings import warn_if_left_behind
from ..network.constraints.reserves import warn_of_idle_minutes, with_reserve_ramps
from ..network.network import Network
from ..options import Options
from ..results.arrays import COMMITMENT_ARRAYS, SCHEDULE_ARRAYS, TOTAL_ARRAYS, width
from ..results.chunk import Commitment, Optimality
from ..solving.caveats import RAISED_LEVEL, warn_of_caveat
from ..solving.constraint_generation import ConstraintGeneration
from ..solving.horizon.direct_backend import MOST_NODES
from ..solving.horizon.team import Team
from ..solving.horizon.window import WindowInputs
from ..solving.horizon.window_solver import solve_window
from ..solving.losses import warn_of_odd_losses
from ..studies.progress import Progress, reporter
from ..studies.runner import thread_count
from ..studies.task import StudyTask, names_in, new_task
from .initial_conditions import InitialConditions, TerminalConditions, first_conditions
from .window_results import ScheduleChunk, WindowResults

if TYPE_CHECKING:
    from ..inputs.commitment import CommitmentData

MOST_CELLS = 5_000_000  # in one window: its steps times its buses, branches, pieces and rows
MOST_COUPLING_ROWS = 4_000  # with commitment: steps times balances, zones, constraints and stores
MOST_SEARCHED_STEPS = 500  # with non-convex costs or Kron's losses
_CELLS_A_ROW = 5  # beside its node: its variables, and the pattern that each step then has


class Horizon(NamedTuple):
    """All the inputs of a multi-period dispatch."""

    network: Network
    options: Options
    study: Study
    intertemporal: IntertemporalData
    window: int | None
    lookahead: int
    commitment: CommitmentData | None = None

    @property
    def own_arrays(self) -> tuple[str, ...]:
        totals = TOTAL_ARRAYS if len(self.network.totals) else ()
        return SCHEDULE_ARRAYS + totals + COMMITMENT_ARRAYS * (self.commitment is not None)

    @property
    def is_searched(self) -> bool:
        """For its non-convex costs or Kron's losses."""
        return bool(reason_to_search(self.network, self.study))

    def refuse_if_searched(self, wanted: str) -> None:
        """For a derivative, since the convex horizon that prices a search lacks its curvatures."""
        if reason := reason_to_search(self.network, self.study):
            raise CaseError(
                f"{self.network.case.name}: a horizon has no {wanted} with {reason}. "
                f"For one step alone, use schedule[t].{wanted}."
            )

    def task(self, keep: str | Iterable[str] | None) -> StudyTask:
        """It knows the arrays to keep. A schedule's own are always kept, as are totals' prices."""
        others = [k for k in names_in(keep) if not (isinstance(k, str) and k in self.own_arrays)]
        others += ["mu_constraint"] if len(self.network.totals) else []
        task = new_task(self.network, self.options, others, False)
        if "marginal_emissions" in task.keep:
            self.refuse_if_searched("marginal_emissions")
        return task

    def blank(self, task: StudyTask, start: int, stop: int) -> ScheduleChunk:
        count, hours = stop - start, self.intertemporal.hours[start:stop]
        arrays = {k: np.empty((count, width(self.network.case, k))) for k in self.own_arrays}
        common = task.blank_chunk(count)
        if len(self.network.totals):
            common = common._replace(total_limits=self.intertemporal.totals)
        if data := self.commitment:
            common = common._replace(commitment=Commitment(data.committable, data.hours_on > 0))
        if self.commitment or self.is_searched:
            common = common._replace(optimality=Optimality(np.nan * hours, np.nan))
        return ScheduleChunk(start, hours, common, arrays)

    def label(self, step: int) -> str:
        return str(step if self.study.labels is None else self.study.labels[step])


class SolvedWindow(NamedTuple):
    """One window: the results of the steps that it keeps, or its error."""

    initial: InitialConditions
    following: InitialConditions  # those of the next window
    results: WindowResults | InfeasibleError | ConvergenceError


def check_horizon(
    network: Network,
    options: Options,
    study: Study,
    given: Mapping[str, Any],
    committed: Case | None = None,
) -> Horizon:
    """`given` holds those arguments of `solve_horizon` that `solve_many` lacks.

    With commitment, `committed` is the case with the columns of any `commit` table.
    """
    window, lookahead = given.get("window"), given.get("lookahead", 0)
    if options.outer == "active-set":
        raise CaseError("outer='active-set' cannot solve a horizon. Leave it at 'auto'.")
    if not study.size:
        raise CaseError("A horizon needs at least one step, but the inputs have no rows.")
    window = None if window is None else _whole_number("window", window, 1)
    if _whole_number("lookahead", lookahead, 0) and window is None:
        raise CaseError("lookahead needs window=, the number of steps to keep from each solve.")
    case, commitment = committed or network.case, None
    data = check_intertemporal(network, case, study, given.get("hours"), given)
    check_dynamic(network, study, data)
    if committed:
        from ..inputs.commitment import check_commitment

        commitment = check_commitment(network, case, options, study, data, given)
        data = data._replace(p0=np.where(commitment.hours_on < 0, np.nan, data.p0))
    else:
        options = search_options(network, options, study, given)
    horizon = Horizon(network, options, study, data, window, int(lookahead), commitment)
    _check_size(horizon)
    warn_of_idle_minutes(network, data.ramp_up, data.ramp_down)
    return horizon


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
        labels = range(start, end) if study.labels is None else study.labels[start:end]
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


def _whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise CaseError(f"{name} is {value!r:.40}, but must be a number of steps from {least} up.")
    return int(value)


def _side_rows(network: Network) -> int:
    """Of one step. Those of contingencies are not known beforehand, and are mostly few."""
    zones = network.zones
    return len(network.case._constraints) + (zones.row_count if zones else 0)


def _check_size(horizon: Horizon) -> None:
    network, options, study, data, window, lookahead, _ = horizon
    grid, steps = network.grid, min((window or study.size) + lookahead, study.size)
    ramps = int(np.isfinite(np.minimum(data.ramp_up, data.ramp_down)).sum())
    nodes = len(grid.rank) + ramps + len(data.storage)
    rows = _side_rows(network)
    nodes += rows
    # Stores and budgets make a dense block in each step.
    budgets = np.sum(np.isfinite(data.energy_max) | np.isfinite(data.energy_min))
    dense = len(data.storage) * (len(data.storage) + budgets) // 16
    cells = nodes + len(grid.lines.b) + len(grid.units.bus) + int(dense) + _CELLS_A_ROW * rows
    most, advice = max(MOST_CELLS // cells, 1), ""
    if options.backend != "block":
        most, advice = max(MOST_NODES // nodes, 1), ", or use backend='block'"
    if horizon.commitment:  # its master problem has a dense inverse
        coupling = 1 + len(network.case._reserves) + len(network.case._constraints)
        most = min(most, max(MOST_COUPLING_ROWS // (coupling + len(data.storage)), 1))
    if horizon.is_searched:
        most = min(most, MOST_SEARCHED_STEPS)
    if steps > most:
        keep = min(24, max(2 * most // 3, 1))
        ahead = min(keep // 2, most - keep)
        raise CaseError(
            f"{steps:,} steps of {network.case.name} are too many for one solve, which takes "
            f"{most:,} at most. Pass window={keep}, lookahead={ahead}{advice}."
        )
