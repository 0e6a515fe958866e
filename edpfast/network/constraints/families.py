"""A network's families of side rows, together."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...case import Case
from ...case.requirements import Constraint, Reserve
from ...errors import CaseError
from ...kernels.model.problem import Problem
from ...kernels.model.scenario import Scenarios
from ..augmented import RowValues
from ..side_rows import SideRows
from .contingencies import Contingencies, ContingencyPairs, emergency_ratings, outage_rows
from .linear import LinearConstraints, check_linear_constraints, constraint_rows
from .reserves import Zones, check_zones, reserve_rows

if TYPE_CHECKING:
    from ...readers.sheets.renames import Renames
    from ..build import Network


class Security(NamedTuple):
    zones: Zones | None
    sums: LinearConstraints | None
    contingencies: Contingencies | None


def check_security(case: Case, contingencies: Contingencies | None) -> Security:
    zones = check_zones(case) if case._reserves else None
    return Security(
        zones, check_linear_constraints(case) if case._constraints else None, contingencies
    )


def families(
    network: Network, scenario: Scenarios, problem: Problem, pairs: ContingencyPairs
) -> dict[str, SideRows]:
    """The rows of one scenario, by family. Outages come last, since theirs are added to."""
    (zones, sums, contingencies), found = network.security or (None, None, None), {}
    if zones:
        found["reserves"] = reserve_rows(network, scenario, zones)
    if sums:
        found["constraints"] = constraint_rows(network, problem, sums, scenario.bound[0])
    if contingencies and len(pairs.branch):
        limit = emergency_ratings(network.case, scenario.rating[0], pairs.branch)
        found["outages"] = outage_rows(network, problem, pairs, limit, contingencies.overload_cost)
    return found


def by_family(rows: dict[str, SideRows], held: RowValues) -> dict[str, RowValues]:
    """Each family's share of the values of their stacked rows."""
    shares, row, variable = {}, 0, 0
    for name, family in rows.items():
        r = slice(row, row := row + len(family.lo))
        v = slice(variable, variable := variable + len(family.variables.lo))
        shares[name] = RowValues(
            held.value[r], held.price[r], held.variables[v], held.row_side[r], held.variable_side[v]
        )
    return shares


def with_requirements(case: Case, reserves: Any, constraints: Any, renames: Renames | None) -> Case:
    """The case with these beside its own. One with the name of its own takes that one's place."""
    if reserves is None and constraints is None:
        return case
    return replace(
        case,
        _reserves=_merged(case, "reserves", Reserve, reserves, renames),
        _constraints=_merged(case, "constraints", Constraint, constraints, renames),
    )


def _merged(
    case: Case, option: str, kind: type, given: Any, renames: Renames | None
) -> tuple[Any, ...]:
    own, new = getattr(case, f"_{option}"), dict[str, Any]()
    for item in _items(case, option, given, renames):
        if not isinstance(item, kind):
            raise CaseError(
                f"{option} must list {kind.__name__} objects or tables, not {item!r:.80}."
            )
        name = vars(item)["name"]
        if not (isinstance(name, str) and name.strip()) or name in new:
            raise CaseError(f"{option} has the name {name!r:.80}. Give each a text of its own.")
        new[name] = copy.deepcopy(item)  # its lists stay the user's to edit
    return tuple(({item.name: item for item in own} | new).values())


def _items(case: Case, option: str, given: Any, renames: Renames | None) -> Iterator[Any]:
    """What an option lists, with each table or path replaced by what it holds."""
    items = () if given is None else given if isinstance(given, list | tuple) else [given]
    if items and all(isinstance(item, Mapping) for item in items) and items is given:
        items = [given]  # the rows of one table
    for item in items:
        if isinstance(item, str | os.PathLike | Mapping | list) or hasattr(item, "itertuples"):
            from ...readers.sheets.optional_tables import with_table

            yield from getattr(with_table(case, option, item, renames), f"_{option}")
        else:
            yield item
