"""Linear constraints beside the power balances. The solver need not know what they mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.model.problem import Sides, Vector
from .links import Numbers

_NO_NUMBERS, _NO_VALUES = np.empty(0, np.intp), np.empty(0)


class Entries(NamedTuple):
    """Coefficients. On units and variables, no two are for one row and one column."""

    row: Numbers = _NO_NUMBERS
    column: Numbers = _NO_NUMBERS
    value: Vector = _NO_VALUES


class Variables(NamedTuple):
    """Unknowns that appear only in side rows, each in one at least. They cost $/h per pu."""

    cost: Vector = _NO_VALUES
    lo: Vector = _NO_VALUES
    hi: Vector = _NO_VALUES


class SideRows(NamedTuple):
    """lo ≤ constant + angles·θ + outputs·p + uses·variables ≤ hi, scaled to read as power in pu.

    Columns are the problem's own buses and units. In each island, a row's coefficients on the
    angles sum to 0. A coefficient may be 0, so that the pattern serves every scenario.
    """

    lo: Vector
    hi: Vector
    constant: Vector
    angles: Entries = Entries()
    outputs: Entries = Entries()
    uses: Entries = Entries()
    variables: Variables = Variables()


class LimitInput(NamedTuple):
    """The rows whose lower or upper limit follows an input."""

    name: str  # the input's, or "capacity" for the pmax that output and reserve share
    side: int  # AT_MIN or AT_MAX
    entries: Entries  # the columns are the input's, and the values in pu for one more of it

    def add(self, by_limit: Vector, side: Sides, by_input: Vector) -> None:
        """The chain rule, from derivatives by the rows' limits that bind on these sides."""
        row, column, factor = self.entries
        np.add.at(by_input, column, factor * by_limit[row] * (side[row] == self.side))


def stacked(families: Sequence[SideRows]) -> SideRows:
    """The rows of each family in turn, and so their variables."""
    if len(families) == 1:
        return families[0]
    rows = np.cumsum([0, *(len(family.lo) for family in families)])
    variables = np.cumsum([0, *(len(family.variables.lo) for family in families)])

    def entries(name: str, shifts: Numbers) -> Entries:
        parts = [getattr(family, name) for family in families]
        return joined(
            *(Entries(e.row + rows[k], e.column + shifts[k], e.value) for k, e in enumerate(parts))
        )

    lo, hi, constant = (np.concatenate([family[k] for family in families]) for k in range(3))
    columns = zip(*(family.variables for family in families), strict=True)
    terms = entries("angles", 0 * rows), entries("outputs", 0 * rows), entries("uses", variables)
    return SideRows(lo, hi, constant, *terms, Variables._make(map(np.concatenate, columns)))


def weighted(rows: SideRows, weights: Vector) -> SideRows:
    """The same limits, with each row multiplied by a positive weight."""
    lo, hi, constant = (part * weights for part in (rows.lo, rows.hi, rows.constant))
    terms = (rows.angles, rows.outputs, rows.uses)
    angles, outputs, uses = (e._replace(value=e.value * weights[e.row]) for e in terms)
    return SideRows(lo, hi, constant, angles, outputs, uses, rows.variables)


def joined(*parts: Entries) -> Entries:
    return Entries._make(map(np.concatenate, zip(*parts, strict=True)))


def ones(row: Numbers, column: Numbers, sign: float = 1.0) -> Entries:
    return Entries(row, column, np.full(len(row), sign))


def priced(cost: Vector) -> Variables:
    """Variables from 0 up."""
    return Variables(cost, np.zeros(len(cost)), np.full(len(cost), np.inf))
