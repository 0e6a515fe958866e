"""`edpfast schedule`: steps that ramps, stores and budgets tie, streamed window by window."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import CaseError
from . import flags as o
from .groups import Changes, Setup
from .inputs import chosen_values
from .interrupts import Interrupts
from .running import failure_as_json, reporting
from .streaming import Outputs

if TYPE_CHECKING:
    from ..case import Case
    from ..horizons.rolling import Horizon
    from ..results.chunk import ResultChunk


@dataclass
class Timing:
    """The arguments of `solve_horizon` that `solve_many` lacks."""

    hours: o.Hours = None
    ramp_up: o.RampUp = None
    ramp_down: o.RampDown = None
    p0: o.P0 = None
    energy_max: o.EnergyMax = None
    window: o.Window = None
    lookahead: o.Lookahead = 0

    def arguments(self, case: Case) -> dict[str, Any]:
        from ..inputs.intertemporal import BY_UNIT

        by_unit = {name: _by_unit(case, name, getattr(self, name) or []) for name in BY_UNIT}
        return vars(self) | by_unit | {"hours": _lengths(self.hours)}


def schedule(
    setup: Setup,
    changes: Changes,
    profile: o.ProfileName = None,
    *,
    timing: Timing,
    outputs: Outputs,
) -> None:
    """Dispatch steps in time together, with ramps, stores and energy budgets."""
    with reporting(), Interrupts() as interrupts:
        outputs.check(profile, *setup.sources(), *changes.sources())
        from ..inputs.scenarios import many_steps

        with setup.reading() as (solver, renames):
            study = many_steps(solver._network, changes.arguments(profile), None, renames)
        if study.labels is None:
            raise CaseError("There are no steps to schedule. Give a profile with a row for each.")
        from ..horizons.rolling import check_horizon

        case = solver._network.case
        horizon = check_horizon(solver._network, solver._options, study, timing.arguments(case))
        with failure_as_json(case, outputs.json):
            outputs.take(_parts(horizon, outputs), case, study.labels, interrupts)


def _parts(horizon: Horizon, outputs: Outputs) -> Generator[ResultChunk, None, None]:
    from ..horizons.rolling import spans

    task = horizon.task([*outputs.needed, "p"])
    with closing(spans(horizon, task, outputs.shows_progress)) as found:
        yield from (span.as_chunk(outputs.written) for span in found)


def _by_unit(case: Case, name: str, options: list[str]) -> Any:
    """As Python takes it. A plain number serves the units that are not named."""
    from ..case.labels import LabelIndex

    if name.startswith("ramp") and options == ["case"]:
        return "case"
    if not isinstance(values := chosen_values(name, options), list):
        return values
    by_label, *rest = values
    if isinstance(by_label, str):
        other = ", or `case` alone" * name.startswith("ramp")
        raise CaseError(
            f"{name} is {by_label!r:.80}, but takes a number, or UNIT=NUMBER{other}. To read it "
            "from a file, make it a column of the units table."
        )
    naming = LabelIndex(case, "gen")
    named = {naming.row(label, name) for label in by_label}
    return by_label | {row: n for n in rest for row in range(len(case.gen)) if row not in named}


def _lengths(text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    try:
        hours = [float(number) for number in text.split(",")]
    except ValueError:
        raise CaseError(
            f"--hours is {text!r:.80}, but takes a number, or one a step with commas between."
        ) from None
    return hours if len(hours) > 1 else hours[0]
