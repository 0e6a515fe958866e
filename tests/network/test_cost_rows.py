"""MATPOWER's polynomial cost rows as pieces, against NumPy's polynomials."""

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
