"""The arguments `reserves` and `constraints`, as objects or as tables."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..case import Case
from ..case.requirements import Constraint, Reserve
from ..errors import CaseError

if TYPE_CHECKING:
    from ..readers.sheets.renames import Renames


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
    case: Case, option: str, kind: type, value: Any, renames: Renames | None
) -> tuple[Any, ...]:
    own, new = getattr(case, f"_{option}"), dict[str, Any]()
    for item in _items(case, option, value, renames):
        if not isinstance(item, kind):
            raise CaseError(
                f"{option} must list {kind.__name__} objects or tables, not {item!r:.80}."
            )
        name = vars(item)["name"]
        if not (isinstance(name, str) and name.strip()) or name in new:
            raise CaseError(f"{option} has the name {name!r:.80}. Give each a text of its own.")
        new[name] = copy.deepcopy(item)  # its lists stay the user's to edit
    return tuple(({item.name: item for item in own} | new).values())


def _items(case: Case, option: str, value: Any, renames: Renames | None) -> Iterator[Any]:
    """What an option lists, with each table or path replaced by what it holds."""
    items = () if value is None else value if isinstance(value, list | tuple) else [value]
    if items and all(isinstance(item, Mapping) for item in items) and items is value:
        items = [value]  # the rows of one table
    for item in items:
        if isinstance(item, str | os.PathLike | Mapping | list) or hasattr(item, "itertuples"):
            from ..readers.sheets.optional_tables import with_table

            yield from getattr(with_table(case, option, item, renames), f"_{option}")
        else:
            yield item
