"""Whether results match the network that is to take them, in its rows and its power balance."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import ISOLATED_BUS, Bus, DcLine
from ...errors import CaseError, warn

RESULT_ARRAYS = ("p", "lmp", "angle", "flow_from", "flow_to", "dcline_flow")

# By name, with a row a scenario: those that are needed, and a schedule's arrays by store.
Arrays = Mapping[str, FloatArray]


def check_same_rows(solved: Case, now: Case) -> None:
    """Results go by row, so the network must still read as the same rows in the same places."""

    def rows(case: Case) -> dict[str, list[object]]:
        at, stores = case._terminals, case._storage
        names = case._extras.get("dcline_name") if "dcline_name" in solved._extras else None
        return {
            "buses": [case.bus[:, Bus.NUMBER], case.bus_names],
            "units": [at.unit, case.unit_names],
            "branches": [at.branch_from, at.branch_to, case.branch_names],
            "DC lines": [at.dcline_from, at.dcline_to, names],
            "stores": [stores.bus, stores.names] if stores else [None, None],
        }

    for (what, before), after in zip(rows(solved).items(), rows(now).values(), strict=True):
        if not all(np.array_equal(a, b) for a, b in zip(before, after, strict=True)):  # type: ignore[arg-type]
            raise CaseError(
                f"These results are not of {now.name} as it stands: its {what} are not those that "
                "were solved. Solve it again."
            )


def dcline_output(case: Case, flow: FloatArray) -> FloatArray:
    """The MW that the DC lines deliver at their to ends."""
    fixed_loss = case.dcline[:, DcLine.LOSS0] * (case.dcline[:, DcLine.STATUS] > 0)
    served = case.bus[:, Bus.TYPE] != ISOLATED_BUS
    connected = served[case._terminals.dcline_from] & served[case._terminals.dcline_to]
    return np.asarray(flow * (1 - case.dcline[:, DcLine.LOSS1]) - fixed_loss * connected)


def sum_by_bus(case: Case, *parts: tuple[object, FloatArray]) -> FloatArray:
    """The sum at each bus of values by scenario, each given with the rows of its buses."""
    total = np.zeros((len(parts[0][1]), len(case.bus)))
    for rows, values in parts:
        np.add.at(total.T, rows, values.T)  # type: ignore[arg-type]
    return total


def net_injection(case: Case, results: Mapping[str, FloatArray]) -> FloatArray:
    """By scenario and bus: the MW that flow into its branches."""
    at = case._terminals
    return sum_by_bus(
        case, (at.branch_from, results["flow_from"]), (at.branch_to, results["flow_to"])
    )


def storage_output(case: Case, results: Mapping[str, FloatArray]) -> FloatArray:
    """By scenario and store. Outside a horizon they stand idle."""
    idle = np.zeros((len(results["p"]), len(case._storage or ())))
    return results.get("discharge", idle) - results.get("charge", idle)


def warn_if_loads_differ(case: Case, results: Mapping[str, FloatArray], load: FloatArray) -> None:
    """The network's results on loads come from its own data."""
    at, flow = case._terminals, results["dcline_flow"]
    injections = sum_by_bus(
        case,
        (at.unit, results["p"]),
        (at.dcline_from, -flow),
        (at.dcline_to, dcline_output(case, flow)),
        (case._storage.bus if case._storage else at.unit[:0], storage_output(case, results)),
    )
    served = case.bus[:, Bus.TYPE] != ISOLATED_BUS
    gap = abs(injections - net_injection(case, results) - load - case.bus[:, Bus.GS]) * served
    if (gap > 1e-5 * case.base_mva).any():
        bus = int(np.nanargmax(gap)) % len(case.bus)
        warn(
            f"The load that was served at {case._label('bus', bus)} is {np.nanmax(gap):.4g} MW "
            f"from that in {case.name}, whose results on loads show its own."
        )
