"""A network's families of side rows, together."""

from __future__ import annotations

from ...array_types import FloatArray
from ...kernels.model.problem import Problem
from ...kernels.model.scenario import Scenarios
from ..augmented import RowValues
from ..network import Network
from ..requirements import ContingencyPairs
from ..side_rows import LimitInput, SideRows
from .contingencies import outage_inputs, outage_rows
from .emergency_ratings import emergency_ratings
from .linear import constraint_inputs, constraint_rows
from .reserves import reserve_inputs, reserve_rows


def families(
    network: Network,
    scenario: Scenarios,
    problem: Problem,
    pairs: ContingencyPairs,
    capacity: FloatArray | None = None,
) -> dict[str, SideRows]:
    """The rows of one scenario, by family. Outages come last, since theirs are added to."""
    rows = {}
    if zones := network.zones:
        rows["reserves"] = reserve_rows(network, scenario, zones, capacity)
    if constraints := network.constraints:
        rows["constraints"] = constraint_rows(network, scenario, problem, constraints)
    if (contingencies := network.contingencies) and len(pairs.branch):
        limit = emergency_ratings(network.case, scenario, pairs.branch)[0]
        rows["outages"] = outage_rows(network, problem, pairs, limit, contingencies.overload_cost)
    return rows


def limit_inputs(
    network: Network, scenario: Scenarios, pairs: ContingencyPairs
) -> dict[str, list[LimitInput]]:
    """For the same families: how the limits of their rows follow the inputs."""
    inputs = {}
    if zones := network.zones:
        inputs["reserves"] = reserve_inputs(network, zones)
    if constraints := network.constraints:
        inputs["constraints"] = constraint_inputs(constraints)
    if network.contingencies and len(pairs.branch):
        inputs["outages"] = outage_inputs(network, scenario, pairs)
    return inputs


class LatestFamilies:
    """From one hour to the next, all that the rows depend on mostly stays the same."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._made: tuple[ContingencyPairs, list[bytes], dict[str, SideRows]] | None = None

    def of(
        self,
        scenario: Scenarios,
        problem: Problem,
        pairs: ContingencyPairs,
        capacity: FloatArray | None = None,
    ) -> dict[str, SideRows]:
        """As `families`. The rows may be those that it gave before, so they must not be edited."""
        given = [scenario.branch_on, scenario.rating, scenario.bound, scenario.requirement]
        given.append(scenario.emergency_rating)
        if scenario.requirement.size:
            given += (scenario.pmin, scenario.pmax, scenario.unit_on)
            given += [] if capacity is None else [capacity]
        elif scenario.bound.size:
            given.append(scenario.unit_on)  # for the emissions' constants
        made, key = self._made, [array.tobytes() for array in given]
        if not (made and made[0] is pairs and made[1] == key):
            rows = families(self._network, scenario, problem, pairs, capacity)
            made = self._made = pairs, key, rows
        return made[2]


def by_family(rows: dict[str, SideRows], values: RowValues) -> dict[str, RowValues]:
    """Each family's share of the values of their stacked rows."""
    shares, row, variable = {}, 0, 0
    for name, family in rows.items():
        r = slice(row, row := row + len(family.lo))
        v = slice(variable, variable := variable + len(family.variables.lo))
        value, price, variables, row_side, variable_side = values
        shares[name] = RowValues(value[r], price[r], variables[v], row_side[r], variable_side[v])
    return shares
