"""MATPOWER's cost rows as pieces, against NumPy's polynomials and pieces worked out by hand."""

import numpy as np
import pytest

from edpfast.network.costs import split_costs

OUTPUTS = np.array([-20.0, 0.0, 35.0])


def rows_of(width, *polynomials):
    """What follows a row's coefficients is NaN, which must go unread."""
    costs = np.full((len(polynomials), 4 + width), np.nan)
    for row, terms in zip(costs, polynomials, strict=True):
        row[: 4 + len(terms)] = 2, 0, 0, len(terms), *terms
    return costs


@pytest.mark.parametrize("width", range(6))
def test_polynomials_of_each_length_keep_their_values(width):
    polynomials = [(0.0, 0.0, 0.02, 11.0, 300.0)[5 - terms :] for terms in range(width + 1)]
    curves, faults, single_points, convex = split_costs(rows_of(width, *polynomials))
    assert (faults, single_points, convex) == ({}, {}, True)
    assert curves.owner.tolist() == list(range(width + 1))
    for row, terms in enumerate(polynomials):
        found = np.polyval((curves.c2[row], curves.c1[row], curves.c0[row]), OUTPUTS)
        assert found == pytest.approx(np.polyval((0.0, *terms), OUTPUTS))


@pytest.mark.parametrize("terms", [-1, 1.5, 3, 1e300, np.inf, np.nan])
def test_a_count_of_terms_that_does_not_fit_is_a_fault_of_its_row_alone(terms):
    costs = rows_of(2, (5.0, 1.0), (7.0, 2.0), (9.0, 3.0))
    costs[1, 3] = terms
    curves, faults, *_ = split_costs(costs)
    assert list(faults) == [1]
    assert "NCOST" in faults[1]
    assert curves.c1.tolist() == [5.0, 0.0, 9.0]


def test_a_concave_row_is_a_fault_only_where_costs_must_be_convex():
    costs = rows_of(3, (0.1, 5.0, 0.0), (-0.1, 5.0, 0.0))
    assert list(split_costs(costs).faults) == [1]
    curves, faults, _, convex = split_costs(costs, convex=False)
    assert (curves.c2.tolist(), faults, convex) == ([0.1, -0.1], {}, False)


INF = np.inf
# A row's points, and its pieces (lo, hi, offset, slope, c0) or the start of its fault.
BLOCKS = [
    ((10, 150, 20, 250, 40, 650), [(-INF, 20, 0, 10, 50), (20, INF, 20, 20, 0)]),
    ((40, 650, 50, 700), [(-INF, INF, 0, 5, 450)]),  # it starts where the row before ends
    ((0, 0, 0, 0, 10, 50, 10, 50), [(-INF, INF, 0, 5, 0)]),
    ((0, 0, 10, 50, 20, 100, 30, 200), [(-INF, 20, 0, 5, 0), (20, INF, 20, 10, 0)]),
    ((0, 0, 10, 100.002, 20, 200.001, 30, 300), [(-INF, INF, 0, 10, 0)]),
    ((7, 90, 7, 90), [(7, 7, 0, 0, 90)]),
    ((), "needs two or more points"),
    ((0, 0, 10, 50, 10, 60), "needs two or more points"),
    ((0, 0, 10, np.nan), "holds NaN"),
    ((0, 0, 10, 90, 20, 170, 30, 180), "is not convex: its slope falls from 9 to 8 $/MWh at 10 MW"),
]


@pytest.mark.parametrize("seed", range(5))
def test_each_row_of_blocks_gets_its_own_pieces_or_fault_in_any_company(seed):
    order = np.random.default_rng(seed).integers(len(BLOCKS), size=40) if seed else range(10)
    costs = rows_of(8, *(BLOCKS[k][0] for k in order))
    costs[:, 0], costs[:, 3] = 1, costs[:, 3] / 2
    curves, faults, single_points, convex = split_costs(costs)
    assert convex
    assert single_points == {row: 7 for row, k in enumerate(order) if k == 5}
    table = np.column_stack((curves.lo, curves.hi, curves.offset, curves.c1, curves.c0))
    for row, k in enumerate(order):
        if isinstance(pieces := BLOCKS[k][1], str):
            assert faults.pop(row).startswith(pieces)
            pieces = [(-INF, INF, 0, 0, 0)]
        assert table[curves.owner == row].tolist() == [list(piece) for piece in pieces]
    assert not faults
