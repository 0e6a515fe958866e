"""Which rows of a case its reserve zones and its constraints mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..errors import CaseError
from .input_labels import InputIndex
from .requirements import Constraint, Reserve, caps_emissions
from .tables import CaseTables

# A constraint's kinds of weights, and the table whose rows each names.
TERMS = {"units": "gen", "branches": "branch", "angles": "bus"}


class Term(NamedTuple):
    kind: str
    row: int
    weight: float


class Members:
    def __init__(self, case: CaseTables) -> None:
        self._case = case
        self._indexes = {kind: InputIndex(case, table) for kind, table in TERMS.items()}

    def rows(self, kind: str, label: Any, subject: str) -> list[int]:
        """One element's, or those of a fuel's units."""
        index = self._indexes[kind]
        row, fuel = index.row(label, subject), index.group(label)
        if index.is_group(row):
            return fuel
        if set(fuel) - {row}:
            raise CaseError(
                f"{subject} has the label {label!r}, which is both a unit and a fuel. "
                "List the units that you mean by their rows."
            )
        return [row]

    def label(self, kind: str, row: int) -> str:
        """Text that `rows` takes for that row alone."""
        index = self._indexes[kind]
        for text in (index.label(row), self._case._label(TERMS[kind], row)):
            if index.find(text) == row and not index.group(text):
                return text
        return str(row)

    def of_zone(self, zone: Reserve) -> list[int]:
        if zone.units is None:
            return list(range(len(self._case.gen)))
        subject = f"The reserve zone {zone.name!r}"
        return sorted({row for k in listed_units(zone) for row in self.rows("units", k, subject)})

    def of_constraint(self, item: Constraint) -> list[Term]:
        return [
            Term(kind, row, float(weight))
            for kind in TERMS
            for _, weight, row in self.weighted(item, kind)
        ]

    def weighted(self, item: Constraint, kind: str) -> Iterator[tuple[Any, Any, int]]:
        """Each label, weight and row. A unit that is listed itself takes nothing from its fuel."""
        weights, index = _weights(item, kind), self._indexes[kind]
        listed = set(map(index.find, weights.keys()))
        for label, weight in weights.items():
            is_fuel = index.is_group(index.find(label))
            for row in self.rows(kind, label, f"The constraint {item.name!r}"):
                if not (is_fuel and row in listed):
                    yield label, weight, row


def has_unit_or_fuel(case: CaseTables, label: str) -> bool:
    return InputIndex(case, "gen").find(label) is not None


def unit_column(case: CaseTables, name: str, default: Any) -> FloatArray:
    values = case._unit_columns.get(name, np.full(len(case.gen), np.nan))
    return np.where(np.isnan(values), default, values)


def select_units(case: CaseTables, kept: Sequence[int]) -> dict[str, Any]:
    """The fields of a case that keeps only these rows of its units."""
    members, new = Members(case), {int(old): row for row, old in enumerate(kept)}
    return {
        "_unit_columns": {name: values[kept] for name, values in case._unit_columns.items()},
        "_reserves": tuple(
            replace(zone, units=[new[row] for row in members.of_zone(zone) if row in new])
            for zone in case._reserves
        ),
        "_constraints": tuple(
            item
            if caps_emissions(item)
            else replace(
                item, units={new[k]: w for kind, k, w in terms if kind == "units" and k in new}
            )
            for item in case._constraints
            for terms in [members.of_constraint(item)]
        ),
    }


def refuse_units_by_row(case: CaseTables) -> None:
    """Before other units come in. A name or a fuel is looked up among those, but a row misleads."""
    index = InputIndex(case, "gen")
    listed = [(f"reserve zone {zone.name!r}", listed_units(zone)) for zone in case._reserves]
    listed += [(f"constraint {c.name!r}", list(_weights(c, "units"))) for c in case._constraints]
    for what, labels in listed if len(case.gen) else ():
        for label in labels:
            is_name = isinstance(label, str) and index.by_name(label) is not None
            if not (is_name or index.group(label)):
                raise CaseError(
                    f"{case.name}: the {what} lists units by their rows, so other units cannot "
                    "replace them. List them by name or fuel, or take it out of the case."
                )


def listed_units(zone: Reserve) -> list[Any]:
    if isinstance(zone.units, Iterable) and not isinstance(zone.units, str):
        return list(zone.units)
    return [] if zone.units is None else [zone.units]


def _weights(item: Constraint, kind: str) -> Any:
    is_curves = kind == "units" and caps_emissions(item)
    return {} if is_curves or getattr(item, kind) is None else getattr(item, kind)
