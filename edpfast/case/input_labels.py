"""The labels of an input. Beside each element's own, one label may stand for a group of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..array_types import IndexArray
from .columns import Bus
from .labels import LabelIndex, folded
from .tables import CaseTables


class InputIndex(LabelIndex):
    """A fuel stands for its units and, with `areas`, "area 2" for its buses.

    `find` numbers the groups after the table's rows. A label that is an element's is never a group.
    """

    def __init__(self, case: CaseTables, table: str, areas: bool = False) -> None:
        super().__init__(case, table)
        self.table, self._areas = table, areas

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """By label, their rows."""
        labels: Iterable[str] = (self._table == "gen" and self._case.unit_fuels) or ()
        if self._areas:
            labels = (f"area {area:.16g}" for area in self._case.bus[:, Bus.AREA])
        groups: dict[str, list[int]] = {}
        for row, label in enumerate(labels):
            groups.setdefault(folded(label), []).append(row)
        groups.pop("", None)
        return groups

    def find(self, label: Any) -> int | None:
        if (row := super().find(label)) is not None or not isinstance(label, str):
            return row
        return self._group_numbers.get(folded(label))

    def group(self, label: Any) -> list[int]:
        """The rows of the group that is spelt so, even if an element is too."""
        return self.groups.get(folded(label), []) if isinstance(label, str) else []

    def is_group(self, number: float | None) -> bool:
        return number is not None and number >= self._count

    def label(self, row: int) -> str:
        if not self.is_group(row):
            return super().label(row)
        label = list(self.groups)[row - self._count]
        return label if self._areas else f"the fuel {label!r}"

    def advice(self, label: Any) -> str:
        groups, what = ", ".join(self.groups)[:200], "an area" if self._areas else "a fuel"
        return super().advice(label) + (f" Or give {what}: {groups}." if groups else "")

    def spread(self, numbers: Sequence[int] | IndexArray) -> tuple[IndexArray, IndexArray]:
        """The rows that these numbers from `find` set, and for each the position of its number.

        An element that is listed itself takes nothing from its group.
        """
        found = np.asarray(numbers, np.intp)
        if not (grouped := found >= self._count).any():
            return found, np.arange(len(found))
        position, members = np.full(self._count, -1), list(self.groups.values())
        for at in np.flatnonzero(grouped):
            position[members[found[at] - self._count]] = at
        position[found[~grouped]] = np.flatnonzero(~grouped)
        rows = np.flatnonzero(position >= 0)
        return rows, position[rows]

    @cached_property
    def _group_numbers(self) -> dict[str, int]:
        return {label: number for number, label in enumerate(self.groups, self._count)}
