"""Whether results fit the network that is to take them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import ISOLATED_BUS, Bus, DcLine
from ...errors import CaseError, warn

NEEDED = ("p", "lmp", "angle", "flow_from", "flow_to", "dcline_flow")

# By name, with a row a scenario: those that are needed, and a schedule's arrays by store.
Arrays = Mapping[str, FloatArray]


def check_same_rows(solved: Case, now: Case) -> None:
    """Results go by row, so the network must still read as the same rows in the same places."""

    def rows(case: Case) -> dict[str, list[object]]:
        at, stores = case._terminals, case._storage
        return {
            "buses": [case.bus[:, Bus.NUMBER], case.bus_names],
            "units": [at.unit, case.unit_names],
            "branches": [at.branch_from, at.branch_to, case.branch_names],
            "DC lines": [at.dcline_from, at.dcline_to],
            "stores": [stores.bus, stores.names] if stores else [None, None],
        }

    for (what, before), after in zip(rows(solved).items(), rows(now).values(), strict=True):
        if not all(np.array_equal(a, b) for a, b in zip(before, after, strict=True)):  # type: ignore[arg-type]
            raise CaseError(
                f"These results are not of {now.name} as it stands: its {what} are not those that "
                "were solved. Solve it again."
            )


def delivered(case: Case, flow: FloatArray) -> FloatArray:
    """What the DC lines give at their far ends."""
    fixed = case.dcline[:, DcLine.LOSS0] * (case.dcline[:, DcLine.STATUS] > 0)
    served = case.bus[:, Bus.TYPE] != ISOLATED_BUS
    live = served[case._terminals.dcline_from] & served[case._terminals.dcline_to]
    return np.asarray(flow * (1 - case.dcline[:, DcLine.LOSS1]) - fixed * live)


def by_bus(case: Case, *parts: tuple[object, FloatArray]) -> FloatArray:
    """The sum at each bus of values by scenario, each given with the rows of its buses."""
    total = np.zeros((len(parts[0][1]), len(case.bus)))
    for rows, values in parts:
        np.add.at(total.T, rows, values.T)  # type: ignore[arg-type]
    return total


def into_branches(case: Case, found: Mapping[str, FloatArray]) -> FloatArray:
    """By scenario and bus."""
    at = case._terminals
    return by_bus(case, (at.branch_from, found["flow_from"]), (at.branch_to, found["flow_to"]))


def from_stores(case: Case, found: Mapping[str, FloatArray]) -> FloatArray:
    """By scenario and store. Outside a horizon they stand idle."""
    idle = np.zeros((len(found["p"]), len(case._storage or ())))
    return found.get("discharge", idle) - found.get("charge", idle)


def warn_of_other_loads(case: Case, found: Mapping[str, FloatArray], load: FloatArray) -> None:
    """The network's results on loads come from its own data."""
    at, flow = case._terminals, found["dcline_flow"]
    given = by_bus(
        case,
        (at.unit, found["p"]),
        (at.dcline_from, -flow),
        (at.dcline_to, delivered(case, flow)),
        (case._storage.bus if case._storage else at.unit[:0], from_stores(case, found)),
    )
    served = case.bus[:, Bus.TYPE] != ISOLATED_BUS
    apart = abs(given - into_branches(case, found) - load - case.bus[:, Bus.GS]) * served
    if (apart > 1e-5 * case.base_mva).any():
        bus = int(np.nanargmax(apart)) % len(case.bus)
        warn(
            f"The load that was served at {case._label('bus', bus)} is {np.nanmax(apart):.4g} MW "
            f"from that in {case.name}, whose results on loads show its own."
        )
