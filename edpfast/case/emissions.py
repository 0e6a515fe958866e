"""The units' emission curves: e2·P² + e1·P + e0 in t/h, from their columns of those names.

A unit whose curve changes along its output also has rows in `gen_emissions`. As with a cost's
segments, they are added to its columns, and its first and last reach as far as its limits do.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..errors import CaseError
from .extra_fields import EMISSION_COLUMNS, EMISSIONS
from .tables import CaseTables


class EmissionCurves(NamedTuple):
    """By segment, in MW and t/h. A unit's segments rise, and together cover every output.

    The methods take outputs by unit, or by scenario and unit.
    """

    owner: IndexArray
    lo: FloatArray
    hi: FloatArray
    terms: FloatArray  # a row each of e2, e1 and e0

    @property
    def first(self) -> IndexArray:
        """By unit: its first segment."""
        return np.flatnonzero(self.lo == -np.inf)

    @property
    def are_polynomials(self) -> bool:
        """Whether each unit has one segment."""
        return not len(self.owner) or len(self.owner) == self.owner[-1] + 1

    @property
    def follow_output(self) -> bool:
        """Whether the outputs alone give the emissions, with no word on who runs, or on what."""
        return self.are_polynomials and not self.terms[2].any()

    def at(self, p: FloatArray, on: NDArray[Any] | bool = True) -> FloatArray:
        """The t/h of each unit."""
        return emitted(self.terms[:, self._segments_at(p)], p, on)

    def marginal(self, p: FloatArray) -> FloatArray:
        """The t/MWh of each unit's last MW."""
        e2, e1, _ = self.terms[:, self._segments_at(p)]
        return np.asarray(2 * e2 * p + e1)

    def jumps(self) -> FloatArray:
        """By segment: the rise in t/h at its start, and that of the slope. 0 for a unit's first."""
        later, jumps = np.flatnonzero(self.lo > -np.inf), np.zeros((2, len(self.owner)))
        p, (e2, e1, e0) = self.lo[later], self.terms[:, later] - self.terms[:, later - 1]
        rises = np.array([(e2 * p + e1) * p + e0, 2 * e2 * p + e1])
        rounding = 1e-12 * emitted(abs(self.terms[:, later]), 1 + abs(p), True)
        jumps[:, later] = np.where(abs(rises) > rounding, rises, 0.0)
        return jumps

    def overlaps(
        self, owner: IndexArray, lo: FloatArray, hi: FloatArray
    ) -> tuple[IndexArray, IndexArray, FloatArray, FloatArray]:
        """These ranges of units' outputs, cut at the segments' ends.

        By part: its range, its segment, and its two ends. A point lies on the lower of two.
        """
        start, stop = (np.searchsorted(self.owner, owner + k) for k in (0, 1))
        whole = np.repeat(np.arange(len(owner)), stop - start)
        segment = start[whole] + np.arange(len(whole)) - np.searchsorted(whole, whole)
        low, high = np.maximum(lo[whole], self.lo[segment]), np.minimum(hi[whole], self.hi[segment])
        is_point = (lo == hi)[whole] & (low == high) & (low > self.lo[segment])
        kept = (low < high) | is_point
        return whole[kept], segment[kept], low[kept], high[kept]

    def _segments_at(self, p: FloatArray) -> IndexArray:
        """The lower one, where two meet."""
        if self.are_polynomials:
            return self.owner
        passed = p[..., self.owner] > self.hi
        return self.first + np.add.reduceat(passed, self.first, axis=-1, dtype=np.intp)


def emitted(terms: FloatArray, p: FloatArray, on: NDArray[Any] | bool) -> FloatArray:
    e2, e1, e0 = terms
    return np.asarray(((e2 * p + e1) * p + e0) * on + 0.0)


def has_emissions(case: CaseTables) -> bool:
    return EMISSIONS in case._nonconvex or any(k in case._unit_columns for k in EMISSION_COLUMNS)


def require_emissions(case: CaseTables, subject: str) -> None:
    if not has_emissions(case):
        raise CaseError(
            f"{subject}, but {case.name} has no emission rates. Give its units a column such as "
            "e1 or co2, in t/MWh."
        )


def emission_curves(case: CaseTables) -> EmissionCurves:
    """An empty cell is 0, and so is a column that the case lacks."""
    count = len(case.gen)
    owner, terms = np.arange(count), np.zeros((3, count))
    for row, name in zip(terms, EMISSION_COLUMNS, strict=True):
        if (values := case._unit_columns.get(name)) is not None:
            np.copyto(row, values, where=values == values)
    if np.count_nonzero(infinite := np.isinf(terms)):
        column, unit = np.argwhere(infinite)[0]
        raise case._error("gen", unit, f"has an infinite value as its {EMISSION_COLUMNS[column]}.")
    if (rows := case._nonconvex.get(EMISSIONS)) is None:
        return EmissionCurves(owner, np.full(count, -np.inf), np.full(count, np.inf), terms)
    whole = np.setdiff1d(owner + 1, rows[:, 0])
    rows = np.vstack((rows, np.pad(whole[:, None], ((0, 0), (0, rows.shape[1] - 1)))))
    unit, lo, hi, *more = rows[np.argsort(rows[:, 0], kind="stable")].T
    owner, joined = unit.astype(np.intp) - 1, unit[1:] == unit[:-1]
    ends = np.add(hi[:-1], lo[1:], out=np.zeros(len(joined)), where=joined) / 2  # a gap's middle
    lo = np.append(-np.inf, np.where(joined, ends, -np.inf))
    hi = np.append(np.where(joined, ends, np.inf), np.inf)
    return EmissionCurves(owner, lo, hi, terms[:, owner] + more)
