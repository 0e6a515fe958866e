"""MATPOWER's cost rows as pieces, in MW and $/h."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import PIECEWISE, POLYNOMIAL, Cost
from ..errors import CaseError
from ..kernels.model.set_up import Curves, quadratics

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
    table = np.ascontiguousarray(table[:, np.argsort(table[0], kind="stable")])
    return Curves(table[0].astype(np.intp), *table[1:])


def _with_other_rows(curves: Curves, others: IndexArray, costs: FloatArray, convex: bool) -> Costs:
    parts, faults = [np.delete(curves, others, axis=1)], {}
    for row in others.tolist():
        try:
            pieces = _pieces(costs[row], convex)
        except ValueError as fault:
            faults[row] = str(fault)
            pieces = _polynomial(np.zeros(0), convex)
        parts.append(np.vstack((np.full(pieces.shape[1], row), pieces)))
    owner, lo, hi, _, c2, c1, _ = curves = in_order(parts)
    single_points = dict(zip(owner[lo == hi].tolist(), lo[lo == hi].tolist(), strict=True))
    falls = (owner[1:] == owner[:-1]) & (c1[1:] < c1[:-1])
    return Costs(curves, faults, single_points, not (falls.any() or (c2 < 0).any()))


def _pieces(row: FloatArray, convex: bool) -> FloatArray:
    model, terms, data = row[Cost.MODEL], row[Cost.NCOST], row[Cost.FIRST :]
    if model not in (PIECEWISE, POLYNOMIAL):
        raise ValueError(f"has model {model:g}, which is neither 1 (piecewise) nor 2 (polynomial).")
    needed = terms * (2 if model == PIECEWISE else 1)
    if not (0 <= needed <= len(data) and terms % 1 == 0):
        raise ValueError(f"has NCOST = {terms:g}, which does not fit its {len(data)} values.")
    data = data[: int(needed)]
    if not np.isfinite(data).all():
        raise ValueError("holds NaN or an infinite value.")
    if model == PIECEWISE:
        return _piecewise(data[0::2], data[1::2], convex)
    return _polynomial(data, convex)


def _polynomial(data: FloatArray, convex: bool) -> FloatArray:
    if data[:-3].any():
        raise ValueError("is cubic or of a higher degree. Give a quadratic or piecewise cost.")
    c2, c1, c0 = np.concatenate((np.zeros(3), data))[-3:]
    if c2 < 0 and convex:
        raise ValueError(f"is not convex: its quadratic coefficient is {c2:g}.")
    return np.array([[-np.inf], [np.inf], [0.0], [c2], [c1], [c0]])


def _piecewise(power: FloatArray, cost: FloatArray, convex: bool) -> FloatArray:
    new = np.append(True, (np.diff(power) != 0) | (np.diff(cost) != 0))[: len(power)]
    power, cost = power[new], cost[new]
    if not len(power) or (np.diff(power) <= 0).any():
        raise ValueError("needs two or more points, in increasing order of output.")
    if len(power) == 1:  # a piece of no width
        return np.array([power, power, [0.0], [0.0], [0.0], cost])
    slope = np.diff(cost) / np.diff(power)
    falls = np.diff(slope) < -_ROUNDED_SLOPE * np.maximum(abs(slope[1:]), abs(slope[:-1]))
    if falls.any() and convex:
        k = int(falls.argmax())
        raise ValueError(
            f"is not convex: its slope falls from {slope[k]:g} to {slope[k + 1]:g} $/MWh "
            f"at {power[k + 1]:g} MW."
        )
    # Left as they are, such pieces would fill out of order. Their convex hull has fewer points.
    while not falls.any() and (flat := np.diff(slope) <= 0).any():
        kept = np.concatenate(([True], ~flat, [True]))
        power, cost = power[kept], cost[kept]
        slope = np.diff(cost) / np.diff(power)
    kinks, zeros = power[1:-1], np.zeros(len(slope))
    c0 = [cost[0] - slope[0] * power[0], *zeros[1:]]
    return np.array([[-np.inf, *kinks], [*kinks, np.inf], [0.0, *kinks], zeros, slope, c0])
