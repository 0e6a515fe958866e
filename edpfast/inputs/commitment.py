"""A horizon's unit commitment data, checked and with its defaults filled in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray
from ..case import Case
from ..case.columns import Cost
from ..case.members import unit_column
from ..errors import CaseError
from ..kernels.model.problem import Flags
from ..network.network import Network
from ..options import Options, check_gap, check_time_limit
from ..pickles import State, stored
from .intertemporal import IntertemporalData
from .study import FREE, UNIT_LIMITS, Study, expanded_chunks

DEFAULT_GAP = 0.005
ROUNDING = 1e-9  # hours: twelve steps of five minutes must make an hour

_STORED = (
    "committable must_run min_up min_down start_cost stop_cost warm_after warm_start_cost "
    "cold_after cold_start_cost start_ramp stop_ramp hours_on fixed gap time_limit"
)


class CommitmentData(NamedTuple):
    """By unit, in MW, hours and $. The rules hold for every unit, be it committable or not."""

    committable: Flags
    must_run: Flags
    min_up: FloatArray  # 0 is one step
    min_down: FloatArray
    start_cost: FloatArray
    stop_cost: FloatArray
    warm_after: FloatArray  # infinite for none, and its cost is then that of the start before it
    warm_start_cost: FloatArray
    cold_after: FloatArray
    cold_start_cost: FloatArray
    start_ramp: FloatArray  # infinite for no limit
    stop_ramp: FloatArray
    hours_on: FloatArray  # never 0; negative for hours off, and infinite for long enough
    fixed: NDArray[np.int8]  # by step, or one row for all, and unit: 1 on, 0 off, or FREE
    gap: float
    time_limit: float  # seconds, for each window

    def state(self) -> State:
        return stored(self, _STORED)


def default_status(network: Network, case: Case) -> NDArray[np.int8]:
    """By unit: 1, 0 or FREE, wherever `unit_on` says nothing. `case` has the columns."""
    committable, must_run = _flags(network, case)
    status = np.where(committable, FREE, network.base.unit_on[0])
    return np.where(must_run, 1, status).astype(np.int8)


def check_commitment(
    network: Network,
    case: Case,
    options: Options,
    study: Study,
    intertemporal: IntertemporalData,
    given: Mapping[str, Any],
) -> CommitmentData:
    """`case` has the columns, and `given` the arguments `gap` and `time_limit`."""
    assert study.fixed is not None
    pmin = [steps.pmin.min(axis=0) for steps in expanded_chunks(network, study.only(*UNIT_LIMITS))]
    least, p0 = np.min(pmin, axis=0), intertemporal.p0
    # As in any horizon, a unit that made nothing, below its minimum, was off.
    was_on = network.base.unit_on[0] & ~((p0 == 0) & (least > 0))
    start_cost = _amount(case, "start_cost", _from_gencost(case, Cost.STARTUP))
    warm = _later_start(case, "warm", start_cost)
    gap, time_limit = given.get("gap"), given.get("time_limit")
    data = CommitmentData(
        *_flags(network, case),
        _amount(case, "min_up", 0.0),
        _amount(case, "min_down", 0.0),
        start_cost,
        _amount(case, "stop_cost", _from_gencost(case, Cost.SHUTDOWN)),
        *warm,
        *_later_start(case, "cold", warm[1]),
        _amount(case, "start_ramp", np.inf),
        _amount(case, "stop_ramp", np.inf),
        unit_column(case, "hours_on", np.where(was_on, np.inf, -np.inf)),
        study.fixed,
        DEFAULT_GAP if gap is None else check_gap(gap),
        options.time_limit if time_limit is None else check_time_limit(time_limit),
    )
    for bad, what in _contradictions(data, p0, least):
        _refuse(case, bad, what, data._asdict() | {"p0": p0, "pmin": least})
    _check_fixed(case, data, intertemporal.hours, study.labels)
    return data


def _refuse(case: Case, bad: Flags, what: str, columns: Mapping[str, Any]) -> None:
    """`what` may name any of the columns in braces."""
    if bad.any():
        row = int(bad.argmax())
        cells = {name: v[row] for name, v in columns.items() if np.ndim(v) == 1}
        raise CaseError(f"{case.name}: {case._label('gen', row)} {what.format(**cells)}")


def _flags(network: Network, case: Case) -> tuple[Flags, Flags]:
    """Which units are committable, and which must run."""
    flags = []
    for name, default in (("committable", network.base.unit_on[0]), ("must_run", 0.0)):
        values = unit_column(case, name, default)
        what = f"has {{value:g}} as its {name}, which must be true or false."
        _refuse(case, (values != 0) & (values != 1), what, {"value": values})
        flags.append((values == 1) & network.unit_connected)
    return flags[0], flags[1]


def _amount(case: Case, name: str, default: float | FloatArray) -> FloatArray:
    """A column of numbers from 0 up. Only those that say "never" or "no limit" may be infinite."""
    values, finite = unit_column(case, name, default), not name.endswith(("_ramp", "_after"))
    what = f"has {{value:g}} as its {name}, which must be a {'finite ' * finite}number from 0 up."
    _refuse(case, (values < 0) | (finite & np.isinf(values)), what, {"value": values})
    return values


def _from_gencost(case: Case, column: int) -> FloatArray:
    values, costs = np.zeros(len(case.gen)), case.gencost[: len(case.gen), column]
    values[: len(costs)] = np.where(np.isnan(costs), 0.0, costs)
    return values


def _later_start(case: Case, kind: str, hotter: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The hours off from which a start is warm, or cold, and its cost."""
    hours, price = f"{kind}_after", f"{kind}_start_cost"
    after, cost = _amount(case, hours, np.nan), _amount(case, price, np.nan)
    for bad, has, lacks in (
        (np.isfinite(after) & np.isnan(cost), hours, price),
        (np.isnan(after) & (abs(cost - hotter) > 0), price, hours),
    ):
        advice = f"Give both, or neither: a start is {kind} from {hours} hours off."
        _refuse(case, bad, f"has a {has} but no {lacks}. {advice}", {})
    applies = np.isfinite(after)
    return np.where(applies, after, np.inf), np.where(applies, cost, hotter)


def _contradictions(
    data: CommitmentData, p0: FloatArray, pmin: FloatArray
) -> Iterator[tuple[Flags, str]]:
    was_on, may_run = data.hours_on > 0, (data.fixed != 0).any(axis=0)
    may_rest = (data.fixed != 1).any(axis=0)
    yield (
        data.hours_on == 0,
        "has 0 as its hours_on. Give the hours that it has run, or minus those it has been off.",
    )
    yield (
        may_run & ~was_on & (abs(p0) > 0),
        "has a p0 of {p0:g} MW, but is off before the first step: its hours_on is {hours_on:g}. "
        "Give hours_on above 0, or leave its p0 empty.",
    )
    yield (
        may_run & was_on & (p0 == 0) & (pmin > 0),
        "has a p0 of 0 MW, below its pmin of {pmin:g} MW, but its hours_on of {hours_on:g} says "
        "that it runs. Give its output as p0, or minus its hours off as hours_on.",
    )
    yield (
        np.isfinite(data.warm_after) & (data.cold_after < data.warm_after),
        "has a cold_after of {cold_after:g} h, before its warm_after of {warm_after:g} h. "
        "Both count the hours off, so a start is warm first and cold later.",
    )
    yield (
        may_run & (may_rest | ~was_on) & (data.start_ramp < pmin),
        "could never start: its start_ramp of {start_ramp:g} MW is below its pmin of {pmin:g} MW. "
        "That is the most that it gives in its first step on, so raise it to pmin or more.",
    )
    yield (
        may_run & may_rest & (data.stop_ramp < pmin),
        "could never stop: its stop_ramp of {stop_ramp:g} MW is below its pmin of {pmin:g} MW. "
        "That is the most that it gives in its last step on, so raise it, or make it must_run.",
    )
    yield (
        was_on & (data.fixed[0] == 0) & (p0 > data.stop_ramp),
        "must be off in the first step, but cannot stop from its p0 of {p0:g} MW, which is above "
        "its stop_ramp of {stop_ramp:g} MW. Change one of those, or unit_on.",
    )


def _check_fixed(case: Case, data: CommitmentData, hours: FloatArray, labels: Any) -> None:
    """Whether each unit has some schedule that is as fixed, and keeps its minimum times."""
    # The longest that each can have been on, or off, by now. Minus infinity if it cannot be.
    on = np.where(data.hours_on > 0, data.hours_on, -np.inf)
    off = np.where(data.hours_on < 0, -data.hours_on, -np.inf)
    for t, status in enumerate(data.fixed):
        starts = np.where(off >= data.min_down - ROUNDING, 0.0, -np.inf)
        stops = np.where(on >= data.min_up - ROUNDING, 0.0, -np.inf)
        on_from, off_from = np.maximum(on, starts), np.maximum(off, stops)
        if (bad := ((status == 1) & (on_from < 0)) | ((status == 0) & (off_from < 0))).any():
            row, step = int(bad.argmax()), t if labels is None else labels[t]
            raise _too_soon(case, data, row, step, bool(status[row]), max(on[row], off[row]))
        on = np.where(status == 0, -np.inf, on_from + hours[t])
        off = np.where(status == 1, -np.inf, off_from + hours[t])


def _too_soon(
    case: Case, data: CommitmentData, row: int, step: Any, starts: bool, held: float
) -> CaseError:
    wanted, state, name = ("on", "off", "min_down") if starts else ("off", "on", "min_up")
    cause = ("must_run" if data.must_run[row] else "unit_on") if starts else "unit_on, pmax"
    return CaseError(
        f"{case.name}: {case._label('gen', row)} must be {wanted} in step {step}, but by then it "
        f"has been {state} for {held:g} h at most, and its {name} is {getattr(data, name)[row]:g} "
        f"h. Change its {cause}, {name} or hours_on."
    )
