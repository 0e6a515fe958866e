"""MATPOWER's cost rows as pieces, in MW and $/h."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import PIECEWISE, POLYNOMIAL, Cost
from ..errors import CaseError
from ..kernels.model.problem import Flags
from ..kernels.model.set_up import Curves, quadratics
from ..text.strings import exact

# Published piecewise costs have slopes that fall this little, relatively, from rounded points.
_ROUNDED_SLOPE = 2e-4


class Costs(NamedTuple):
    curves: Curves
    faults: dict[int, str]  # by row: why it cannot be used
    single_points: dict[int, float]  # by row: the only MW at which it has a cost
    convex: bool


def cost_rows(case: Case, table: str, rows: int) -> FloatArray:
    costs: FloatArray = getattr(case, table)
    if len(costs) < rows:
        has = f"has {len(costs)} rows for {rows}" if len(costs) else "is missing, so there are no"
        what = "DC lines" if table == "dclinecost" else "units" if len(costs) else "costs"
        advice = "" if len(costs) else " Add it, or give a table of units (units= or --units)."
        raise CaseError(f"{case._source(table)}: {table} {has} {what}.{advice}")
    return costs[:rows]  # any further rows price reactive power


def unit_costs(case: Case) -> Costs:
    return split_costs(cost_rows(case, "gencost", len(case.gen)), convex=False)


def split_costs(costs: FloatArray, convex: bool = True) -> Costs:
    """The pieces of every row.

    A faulty row gets one free piece, since it does no harm while its unit is off. Where costs
    must be `convex`, one that is not is faulty.
    """
    columns, others = costs[:, : Cost.FIRST + 3].T.copy(), np.empty(len(costs), np.intp)
    curves = Curves(np.empty_like(others), *np.empty((len(Curves._fields) - 1, len(costs))))
    kind, terms, data = columns[Cost.MODEL], columns[Cost.NCOST], columns[Cost.FIRST :]
    if count := quadratics(kind, POLYNOMIAL, terms, data, curves, others):
        return _with_other_rows(curves, others[:count], costs, convex)
    return Costs(curves, {}, {}, True)


def in_order(parts: list[NDArray[Any]]) -> Curves:
    """By unit, from tables with a row for each field of a piece."""
    table = np.hstack(parts)
    table = table.take(np.argsort(table[0], kind="stable"), axis=1)
    return Curves(table[0].astype(np.intp), *table[1:])


def _with_other_rows(curves: Curves, others: IndexArray, costs: FloatArray, convex: bool) -> Costs:
    """All rows at once, since a market has thousands of units that offer blocks."""
    faults: dict[int, str] = {}
    rows = _readable(others, costs, faults)
    piecewise = costs[rows, Cost.MODEL] == PIECEWISE
    parts = [np.delete(curves, others, axis=1), _piecewise(rows[piecewise], costs, convex, faults)]
    if not piecewise.all():
        parts.append(_polynomials(rows[~piecewise], costs, convex, faults))
    if faults:
        parts = [part[:, ~np.isin(part[0], [*faults])] for part in parts]
        parts.append(_unlimited(np.array([*faults]), np.zeros((3, len(faults)))))
    owner, lo, hi, _, c2, c1, _ = curves = in_order(parts)
    single_points = dict(zip(owner[lo == hi].tolist(), lo[lo == hi].tolist(), strict=True))
    falls = (owner[1:] == owner[:-1]) & (c1[1:] < c1[:-1])
    all_convex = not (falls.any() or (c2 < 0).any())
    return Costs(curves, dict(sorted(faults.items())), single_points, all_convex)


def _readable(rows: IndexArray, costs: FloatArray, faults: dict[int, str]) -> IndexArray:
    """Those with a known model, and as many finite values as they say."""
    table = costs.take(rows, axis=0)
    model, terms, data = table[:, Cost.MODEL], table[:, Cost.NCOST], table[:, Cost.FIRST :]
    width, per_term = data.shape[1], np.where(model == PIECEWISE, 2, 1)
    known = (model == PIECEWISE) | (model == POLYNOMIAL)
    fits = (terms >= 0) & (terms <= width / per_term) & (terms == np.floor(terms))
    readable = known & fits
    row, column = np.divmod(np.flatnonzero(~np.isfinite(data)), width or 1)
    readable[row[column / per_term[row] < terms[row]]] = False
    for k in np.flatnonzero(~readable):
        if not known[k]:
            fault = f"has model {exact(model[k])}, which is neither 1 (piecewise) nor 2 "
            fault += "(polynomial)."
        elif not fits[k]:
            fault = f"has NCOST = {exact(terms[k])}, which does not fit its {width} values."
        else:
            fault = "holds NaN or an infinite value."
        faults[int(rows[k])] = fault
    return rows.compress(readable)


def _polynomials(
    rows: IndexArray, costs: FloatArray, convex: bool, faults: dict[int, str]
) -> FloatArray:
    data = costs[rows, Cost.FIRST :]
    degree = costs[rows, Cost.NCOST, None] - 1 - np.arange(data.shape[1])
    coefficients = np.zeros((3, len(rows)))
    row, column = np.nonzero((degree >= 0) & (degree <= 2))
    coefficients[2 - degree[row, column].astype(np.intp), row] = data[row, column]
    for k in np.flatnonzero(((degree > 2) & (data != 0)).any(axis=1)):
        faults[int(rows[k])] = "is cubic or of a higher degree. Give a quadratic or piecewise cost."
    for k in np.flatnonzero(convex & (coefficients[0] < 0)):
        fault = f"is not convex: its quadratic coefficient is {coefficients[0, k]:g}."
        faults.setdefault(int(rows[k]), fault)
    return _unlimited(rows, coefficients)


def _unlimited(rows: IndexArray, coefficients: FloatArray) -> FloatArray:
    """One piece for each row, from its c2, c1 and c0."""
    return np.vstack((rows, np.full((3, len(rows)), [[-np.inf], [np.inf], [0.0]]), coefficients))


class _Points(NamedTuple):
    """Of many rows, one after another."""

    row: IndexArray
    power: FloatArray
    cost: FloatArray

    def without(self, dropped: Flags) -> _Points:
        return _Points._make(values[~dropped] for values in self) if dropped.any() else self

    def follows(self) -> Flags:
        """By point: whether it is not its row's first."""
        return np.asarray(self.row == _previous(self.row, -1))

    def slopes(self) -> tuple[FloatArray, FloatArray]:
        """Before and after each point, or NaN at the ends of its row."""
        slope, joined = np.full(len(self.row) + 1, np.nan), self.row[1:] == self.row[:-1]
        np.divide(np.diff(self.cost), np.diff(self.power), out=slope[1:-1], where=joined)
        return slope[:-1], slope[1:]


def _previous(values: NDArray[Any], first: float) -> NDArray[Any]:
    return np.concatenate(([first], values))[:-1]


def _points(rows: IndexArray, costs: FloatArray, faults: dict[int, str]) -> _Points:
    """Without repeats, and without the rows whose outputs do not rise."""
    table = costs.take(rows, axis=0)
    count, data = table[:, Cost.NCOST].astype(np.intp), table[:, Cost.FIRST :]
    values = data[np.arange(data.shape[1]) < 2 * count[:, None]]
    points = _Points(rows.repeat(count), values[0::2], values[1::2])
    follows, before = points.follows(), _previous(points.power, 0.0)
    dropped = follows & (points.power <= before)
    repeats = (points.power == before) & (points.cost == _previous(points.cost, 0.0))
    if faulty := [*rows[count == 0].tolist(), *points.row[dropped & ~repeats].tolist()]:
        faults |= dict.fromkeys(faulty, "needs two or more points, in increasing order of output.")
        dropped |= np.isin(points.row, faulty)
    return points.without(dropped)


def _piecewise(
    rows: IndexArray, costs: FloatArray, convex: bool, faults: dict[int, str]
) -> FloatArray:
    points = _points(rows, costs, faults)
    before, after = points.slopes()
    falls = after - before < -_ROUNDED_SLOPE * np.maximum(abs(after), abs(before))
    for k in np.flatnonzero(convex & falls):
        faults.setdefault(
            int(points.row[k]),
            f"is not convex: its slope falls from {exact(before[k])} to {exact(after[k])} $/MWh "
            f"at {points.power[k]:g} MW.",
        )
    # Left as they are, level pieces would fill out of order. Their convex hull has fewer points.
    is_convex = np.ones(len(costs), bool)
    is_convex[points.row[falls]] = False
    while (level := (after - before <= 0) & is_convex[points.row]).any():
        points = points.without(level)
        before, after = points.slopes()
    return _pieces(points, after)


def _pieces(points: _Points, slope: FloatArray) -> FloatArray:
    """One from each point to the next, and one of no width for a row's only point."""
    row, power, cost = points
    first = ~points.follows()
    last = np.append(first, True)[1:]
    start = np.flatnonzero(~last)
    pieces = np.zeros((len(Curves._fields), len(start)))
    owner, lo, hi, offset, _, c1, c0 = pieces
    owner[:], lo[:], hi[:], c1[:] = row[start], power[start], power[start + 1], slope[start]
    (lowest,) = first[start].nonzero()
    offset[:], c0[lowest] = lo, cost[start[lowest]] - c1[lowest] * lo[lowest]
    offset[lowest], lo[lowest], hi[last[start + 1]] = 0.0, -np.inf, np.inf
    if not (alone := first & last).any():
        return pieces
    row, power, cost = points.without(~alone)
    return np.hstack((pieces, [row, power, power, *np.zeros((3, len(row))), cost]))
