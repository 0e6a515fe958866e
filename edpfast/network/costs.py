"""MATPOWER's cost rows as pieces, in MW and $/h."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..case import Rows, Table
from ..case.columns import PIECEWISE, POLYNOMIAL, Cost
from ..kernels.model.problem import Flags

# Published piecewise costs have slopes that fall this little, relatively, from rounded points.
_ROUNDED_SLOPE = 2e-4


class Curves(NamedTuple):
    """By piece, in the order of their rows.

    An output P costs Σ c2·p² + c1·p + c0 over its pieces, with p = clip(P, lo, hi) − offset.
    """

    owner: Rows
    lo: Table
    hi: Table
    offset: Table
    c2: Table
    c1: Table
    c0: Table

    def is_convex(self) -> bool:
        falls = (self.owner[1:] == self.owner[:-1]) & (self.c1[1:] < self.c1[:-1])
        return not (np.count_nonzero(falls) or np.count_nonzero(self.c2 < 0))


def split_costs(costs: Table, convex: bool = True) -> tuple[Curves, dict[int, str]]:
    """The pieces of every row, and what is wrong with the rows that cannot be used.

    Such a row gets one free piece, since it does no harm while its unit is off. Where costs
    must be `convex`, one that is not is such a row.
    """
    table = np.zeros((len(Curves._fields) - 1, len(costs)))
    lo, hi, offset, c2, c1, c0 = table
    lo.fill(-np.inf)
    hi.fill(np.inf)
    plain = _quadratics(costs, table[3:]) & (c2 >= 0) & np.isfinite(c2 + c1 + c0)
    curves = Curves(np.arange(len(costs)), lo, hi, offset, c2, c1, c0)
    if np.count_nonzero(plain) == len(plain):
        return curves, {}
    return _with_other_rows(curves, plain, costs, convex)


def _quadratics(costs: Table, coefficients: Table) -> Flags:
    """Which rows are polynomials of degree 2 at most. Their c2, c1 and c0 replace zeros."""
    terms, data = costs[:, Cost.NCOST], costs[:, Cost.FIRST :]
    polynomial = costs[:, Cost.MODEL] == POLYNOMIAL
    plain: Flags = polynomial & (terms == 3) & (data.shape[1] >= 3)
    if np.count_nonzero(plain) == len(terms) > 0:
        coefficients[:] = data[:, :3].T
        return plain
    for count in range(min(3, data.shape[1]) + 1):
        rows = polynomial & (terms == count)
        np.copyto(coefficients[3 - count :], data[:, :count].T, where=rows)
        plain |= rows
    return plain


def _with_other_rows(
    curves: Curves, plain: Flags, costs: Table, convex: bool
) -> tuple[Curves, dict[int, str]]:
    parts, faults = [np.array(curves)[:, plain]], {}
    for row in np.flatnonzero(~plain).tolist():
        try:
            pieces = _pieces(costs[row], convex)
        except ValueError as fault:
            faults[row] = str(fault)
            pieces = _polynomial(np.zeros(0), convex)
        parts.append(np.vstack((np.full(pieces.shape[1], row), pieces)))
    table = np.hstack(parts)
    table = np.ascontiguousarray(table[:, np.argsort(table[0], kind="stable")])
    return Curves(table[0].astype(np.intp), *table[1:]), faults


def _pieces(row: Table, convex: bool) -> Table:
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


def _polynomial(data: Table, convex: bool) -> Table:
    if data[:-3].any():
        raise ValueError("is cubic or of a higher degree. Give a quadratic or piecewise cost.")
    c2, c1, c0 = np.concatenate((np.zeros(3), data))[-3:]
    if c2 < 0 and convex:
        raise ValueError(f"is not convex: its quadratic coefficient is {c2:g}.")
    return np.array([[-np.inf], [np.inf], [0.0], [c2], [c1], [c0]])


def _piecewise(power: Table, cost: Table, convex: bool) -> Table:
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
