"""Branching on how many units of a kind are on in a step, and else on a single unit.

Units of one size stand in for each other, so fixing one of them hardly moves the bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...kernels.commitment.units import OFF, ON, STATUS, UNDECIDED
from ...kernels.model.problem import Sides
from ..lagrangian.master_problem import Row
from .model import Model
from .relaxation import Restriction

WHOLE = 1e-6  # a status this near 0 or 1 is that
_MOST_CHOICES = 40
_MOST_COUNTS = 56  # in a node, since each is a row of the master


class Choice(NamedTuple):
    group: int  # the kinds come first, and then each unit alone
    step: int
    on: float  # how many of its units that the relaxation has on
    score: float

    @property
    def fraction(self) -> float:
        return self.on % 1


class Branching:
    def __init__(self, model: Model) -> None:
        fleet, self._status = model.fleet, model.schedules[:, STATUS]
        self.sizes = np.maximum(abs(fleet.pmin), abs(fleet.pmax)).max(axis=1) + 1e-9
        mw = self.sizes * model.steps.network.grid.base_mva
        is_free = (fleet.fixed == UNDECIDED).any(axis=1)
        traits = np.column_stack((np.round(3 * np.log1p(mw)), fleet.on_until[:, 1]))
        kinds = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        members = (kinds == np.arange(kinds.max(initial=-1) + 1)[:, None]) & is_free
        self._members = members[members.sum(axis=1) > 1].astype(float)
        self._kind_sizes = self._members @ self.sizes / self._members.sum(axis=1)
        self._rows = dict[tuple[int, int, bool, int], Row]()
        self._names = dict[Row, tuple[int, int, bool]]()

    def choices(self, restriction: Restriction, status: FloatArray) -> list[Choice]:
        """The most promising first. There is none if every status is whole."""
        counts = np.concatenate((self._members @ status, status))
        has_room = len(restriction.counts) < _MOST_COUNTS
        sizes = np.append(self._kind_sizes * has_room, 0.1 * self.sizes)
        apart = abs(counts - counts.round())
        apart[: len(self._members)] *= apart[: len(self._members)] > 100 * WHOLE
        groups, steps = np.nonzero((apart > WHOLE) & (sizes[:, None] > 0))
        scores = sizes[groups] * np.sqrt(apart[groups, steps])
        best = np.argsort(-scores, kind="stable")[:_MOST_CHOICES]
        columns = groups[best], steps[best], counts[groups[best], steps[best]], scores[best]
        return list(map(Choice, *(column.tolist() for column in columns)))

    def undecided(self, fixed: Sides) -> list[Choice]:
        """Any one status that is still free, for a node whose relaxation suggests none."""
        free = np.argwhere(fixed == UNDECIDED)[:1].tolist()
        return [Choice(len(self._members) + unit, t, 0.5, 1.0) for unit, t in free]

    def child(self, restriction: Restriction, choice: Choice, up: bool) -> Restriction:
        group, t, count = choice.group, choice.step, int(choice.on) + up
        if group >= len(self._members):
            fixed = restriction.fixed.copy()
            fixed[group - len(self._members), t] = ON if up else OFF
            return restriction._replace(fixed=fixed)
        if (key := (group, t, up, count)) not in self._rows:
            # Weighted by the units' size, so that it reads as power.
            units, size = self._members[group].nonzero()[0], self._kind_sizes[group]
            prices = (0.0, np.inf) if up else (-np.inf, 0.0)
            row = Row(self._status[units, t], np.full(len(units), size), size * count, *prices)
            self._rows[key], self._names[row] = row, key[:3]
        others = (row for row in restriction.counts if self._names[row] != key[:3])
        return restriction._replace(counts=(*others, self._rows[key]))
