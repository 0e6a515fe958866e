"""Units with one price at one bus share their output in proportion to their ranges."""

import numpy as np
import pytest
from grids import grid

import edpfast as edp

UNITS = [(1, 0, 100, 0, 10), (1, 10, 70, 0, 20), (1, 0, 120, 0, 20), (2, 0, 500, 0, 90)]
SHARED = [100, 10 + 30, 60, 0]  # of 200 MW: 90 above their minimums, as 60 to 120


@pytest.mark.parametrize("before", [{"load": 260, "pmax": {1: 20}}, {"load": 150, "pmax": {2: 5}}])
@pytest.mark.parametrize("contingencies", [None, "all"])
def test_whatever_was_solved_before(before, contingencies, backend):
    ppc = grid([0, 200], UNITS, [(1, 2, 0, 0.1, 400)] * 2)
    solver = edp.Solver(ppc, backend=backend, contingencies=contingencies)
    solver.solve(**before)
    d = solver.solve()
    assert d.p == pytest.approx(SHARED, abs=1e-6)
    assert d.unit_cost == pytest.approx(np.multiply(SHARED, [10, 20, 20, 90]), abs=1e-4)


def test_in_a_study_and_a_horizon():
    solver = edp.Solver(grid([0, 200], UNITS, [(1, 2, 0, 0.1, 0)]))
    given = {"load": [260, 200, 150, 200], "pmax": {1: [20, 70, 70, 70], 2: [200, 120, 5, 120]}}
    for result in (solver.solve_many(**given), solver.solve_horizon(**given)):
        assert result.p[[1, 3]] == pytest.approx(np.array([SHARED] * 2), abs=1e-6)


def test_a_unit_without_a_limit_takes_all():
    solver = edp.Solver(grid([50], [(1, 0, 100, 0, 20), (1, 0, np.inf, 0, 20)]))
    solver.solve(pmax={1: 0})
    assert solver.solve().p == pytest.approx([0, 50], abs=1e-6)
