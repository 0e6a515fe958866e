"""All the inputs of a horizon, checked, and how many steps one solve can take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..case import Case
from ..errors import CaseError
from ..inputs.dynamic import check_dynamic, reason_to_search, search_options
from ..inputs.intertemporal import IntertemporalData, check_intertemporal
from ..inputs.study import Study
from ..network.constraints.reserves import warn_of_idle_minutes
from ..network.network import Network
from ..options import Options
from ..results.arrays import COMMITMENT_ARRAYS, SCHEDULE_ARRAYS, TOTAL_ARRAYS, width
from ..results.chunk import Commitment, Optimality
from ..solving.horizon.direct_backend import MOST_NODES
from ..studies.task import StudyTask, names_in, new_task
from .window_results import ScheduleChunk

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
        return str(self.study.labels_or_rows[step])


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
