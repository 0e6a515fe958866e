"""Hard side rows that no dispatch meets, in words and as data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..array_types import FloatArray
from ..case.labels import LabelIndex
from ..errors import InfeasibleError
from ..kernels.model.scenario import Scenarios
from ..network.constraints.emergency_ratings import emergency_ratings
from ..network.constraints.reserves import excess_of_zones
from ..network.network import Network
from ..network.requirements import ContingencyPairs
from ..network.side_rows import SideRows
from .diagnosis import largest_first, megawatts, some, verdict, without_noise

REMEDIES = {
    "reserves": "the zone a shortage_cost",
    "constraints": "the constraint a cost",
    "outages": "an overload_cost",
}


def unmet_rows(
    network: Network,
    scenario: Scenarios,
    rows: dict[str, SideRows],
    pairs: ContingencyPairs,
    excess: FloatArray,
    proven: bool,
) -> InfeasibleError:
    """The error for a problem that is feasible without its rows. `excess` is in pu, by row."""
    causes = row_causes(network, scenario, rows, pairs, excess)
    remedies = " or ".join(REMEDIES[name] for name in causes)
    message = f"{verdict('dispatch', proven)}: {'; '.join(causes.values())}."
    message += f" Give {remedies} to price it."
    over = without_noise(excess)[len(excess) - len(pairs.branch) :]
    branches = largest_first(np.bincount(pairs.branch, over).astype(float))
    return InfeasibleError(message, proven, np.zeros(len(network.case.bus)), branches)


def row_causes(
    network: Network,
    scenario: Scenarios,
    rows: dict[str, SideRows],
    pairs: ContingencyPairs,
    excess: FloatArray,
) -> dict[str, str]:
    """By family: a clause on its rows that are not met."""
    sizes = np.cumsum([len(family.lo) for family in rows.values()])
    causes = {}
    for name, share in zip(rows, np.split(without_noise(excess), sizes[:-1]), strict=True):
        if share.any():
            clauses = list(_CLAUSES[name](network, scenario, pairs, share))
            causes[name] = some(np.arange(len(clauses)), clauses.__getitem__)
    return causes


def _zones(
    network: Network, scenario: Scenarios, pairs: ContingencyPairs, excess: FloatArray
) -> Iterator[str]:
    assert network.zones
    moved = excess_of_zones(network.zones, excess)
    short = -moved[: len(network.case._reserves)] * network.grid.base_mva
    for k in largest_first(np.minimum(short, scenario.requirement[0])):
        yield (
            f"the reserve zone {network.case._reserves[k].name!r} is {megawatts(short[k])} short "
            f"of its {scenario.requirement[0, k]:g} MW"
        )


def _constraints(
    network: Network, scenario: Scenarios, pairs: ContingencyPairs, excess: FloatArray
) -> Iterator[str]:
    assert network.constraints
    constraints = network.constraints
    lower, upper = constraints.limits(scenario.bound[0])
    for k in largest_first(abs(excess)):
        limit = f"above its limit of {upper[k]:g}" if excess[k] > 0 else f"below {lower[k]:g}"
        amount = f"{abs(excess[k]) * constraints.size[k]:,.5g}"
        terms = constraints.units, constraints.branches
        weights = np.concatenate([e.value[e.row == k] for e in terms])
        in_mw = constraints.size[k] == network.grid.base_mva and k not in constraints.angles.row
        in_mw = in_mw and (abs(weights) == 1).all()
        amount += " t/h" if constraints.emissions[k] else " MW" if in_mw else ""
        yield f"the constraint {network.case._constraints[k].name!r} is {amount} {limit}"


def _outages(
    network: Network, scenario: Scenarios, pairs: ContingencyPairs, excess: FloatArray
) -> Iterator[str]:
    name = LabelIndex(network.case, "branch").label
    limit = emergency_ratings(network.case, scenario)[0]
    for k in largest_first(excess):
        branch, over = pairs.branch[k], megawatts(excess[k] * network.grid.base_mva)
        yield (
            f"the outage of {name(pairs.outage[k])} takes {name(branch)} {over} above its "
            f"{limit[branch]:g} MW"
        )


_CLAUSES = {"reserves": _zones, "constraints": _constraints, "outages": _outages}
