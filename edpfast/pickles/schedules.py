"""A schedule as plain data, and back."""

from __future__ import annotations

from ..horizons.rolling import Horizon
from ..horizons.schedule import Rerun, Schedule
from ..horizons.window_results import Span
from ..inputs.intertemporal import BY_UNIT, check_intertemporal
from ..inputs.scenarios import Study
from ..options import Options
from . import State, current
from .solvers import network_from, of_network, of_options, of_results, part_from


def of_schedule(schedule: Schedule) -> State:
    horizon = schedule._rerun.horizon
    inputs = of_network(horizon.network) | {
        "options": of_options(horizon.options),
        "changes": dict(horizon.study.changes),
        "by_unit": {name: getattr(horizon.ties, name) for name in BY_UNIT},
        "window": horizon.window,
        "lookahead": horizon.lookahead,
    }
    own = {"hours": schedule._span.hours, "own_arrays": schedule._span.arrays, "inputs": inputs}
    return of_results(schedule) | own


def restore_schedule(schedule: Schedule, state: State) -> None:
    state = current("schedule", state)
    inputs, hours, index = state["inputs"], state["hours"], state["index"]

    def horizon() -> Horizon:
        network, study = network_from(inputs), Study(inputs["changes"], len(hours), index)
        ties = check_intertemporal(network.case, len(hours), index, hours, inputs["by_unit"])
        options = Options(**inputs["options"])
        return Horizon(network, options, study, ties, inputs["window"], inputs["lookahead"])

    span = Span(0, hours, part_from(state), state["own_arrays"])
    Schedule.__init__(schedule, state["case"], index, span, Rerun(horizon))
    vars(schedule).update(state["attributes"])
