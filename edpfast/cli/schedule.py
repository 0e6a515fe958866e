"""`edpfast schedule`: multi-period dispatch, streamed window by window."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import CaseError
from . import flags as o
from .groups import Changes, Setup
from .inputs import chosen_hours, chosen_values
from .running import failure_as_json, reporting
from .streaming import Outputs

if TYPE_CHECKING:
    from ..case import Case
    from ..horizons.horizon import Horizon
    from ..results.chunk import ResultChunk
    from ..studies.task import StudyTask


@dataclass
class Ramps:
    """The arguments that `check` shares with `solve_horizon`."""

    hours: o.Hours = None
    ramp_up: o.RampUp = None
    ramp_down: o.RampDown = None
    p0: o.P0 = None

    def values(self) -> dict[str, Any]:
        """As Python takes them."""
        from ..inputs.intertemporal import BY_UNIT

        by_unit = {k: _values(k, texts or []) for k, texts in vars(self).items() if k in BY_UNIT}
        return vars(self) | by_unit | {"hours": chosen_hours(self.hours)}


@dataclass
class HorizonOptions(Ramps):
    """The arguments of `solve_horizon` that `solve_many` lacks."""

    energy_max: o.EnergyMax = None
    energy_min: o.EnergyMin = None
    inflow: o.Inflow = None
    window: o.Window = None
    lookahead: o.Lookahead = 0
    commit: o.Commit = None
    commit_table: o.CommitTable = None

    def arguments(self, case: Case, gap: float | None) -> dict[str, Any]:
        from ..case.extra_fields import commits_by_default

        if self.commit is False and self.commit_table is not None:
            raise CaseError("--commit-table commits units, and --no-commit does not. Drop one.")
        commit = commits_by_default(case) if self.commit is None else self.commit
        search: dict[str, Any] = {
            "commit": commit if self.commit_table is None else self.commit_table
        }
        search |= {"gap": gap} if commit or self.commit_table is not None else {}
        return self.values() | search | {"inflow": chosen_values("inflow", self.inflow or ())}


def schedule(
    setup: Setup,
    changes: Changes,
    profile: o.ProfileName = None,
    threads: o.Threads = None,
    *,
    timing: HorizonOptions,
    outputs: Outputs,
) -> None:
    """Dispatch steps in time together, with ramps, stores, budgets and unit commitment."""
    with reporting():
        tables = profile, timing.commit_table, *(timing.inflow or ())
        outputs.check(*tables, *setup.sources(), *changes.sources())
        with setup.reading() as (model, renames):
            arguments = changes.arguments(profile) | timing.arguments(model.case, setup.gap)
            horizon = model.horizon(arguments, renames)
        if horizon.study.labels is None:
            raise CaseError("There are no steps to schedule. Give a profile with a row for each.")
        task = horizon.task([*outputs.needed, "p"])
        task, totals = outputs.totals(task, horizon.study, horizon.intertemporal.hours)
        with failure_as_json(model.case, outputs.json):
            outputs.take(_chunks(horizon, task, outputs, threads), totals)


def _chunks(
    horizon: Horizon, task: StudyTask, outputs: Outputs, threads: int | None
) -> Generator[ResultChunk, None, None]:
    from ..horizons.rolling import solve_windows

    with closing(solve_windows(horizon, task, outputs.shows_progress, threads=threads)) as chunks:
        yield from (chunk.as_chunk(outputs.written) for chunk in chunks)


def _values(name: str, options: list[str]) -> Any:
    """As Python takes them."""
    if name.startswith("ramp") and options == ["case"]:
        return "case"
    values = chosen_values(name, options)
    if isinstance(values, list) and isinstance(values[0], str):
        other = ", or `case` alone" * name.startswith("ramp")
        raise CaseError(
            f"{name} is {values[0]!r:.80}, but takes a number, or UNIT=NUMBER{other}. To read it "
            "from a file, make it a column of the units table."
        )
    return values
