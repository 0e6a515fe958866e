"""What a release stored in format 3, which has a commitment, opens whole.

The schedules are of two units and a spare, whose cheapest commitment is worked out in
`test_committed_schedule.py`. The case is the instance of `test_pglib_uc.py`.
"""

import pickle

import numpy as np
import pytest
from grids import TESTS
from numpy.testing import assert_allclose

import edpfast as edp

RELEASED = TESTS / "released" / "3"
ON = [[1, 0, 0], [1, 1, 0], [0, 1, 0], [1, 0, 0]]


@pytest.fixture(params=[0, 1], ids=["as stored", "stored again"])
def load(request):
    def load(name):
        value = pickle.loads((RELEASED / f"{name}.pickle").read_bytes())
        assert value.__getstate__()["format"] == 3
        return pickle.loads(pickle.dumps(value)) if request.param else value

    return load


@pytest.mark.parametrize("name", ["schedule", "windows"])
def test_a_schedule_keeps_its_commitment_and_prices_it_again(load, name):
    s = load(name)
    assert s.unit_on.tolist() == ON
    assert (s.total_cost, s.gap) == pytest.approx((6295, 0), abs=1e-3)
    assert np.isnan(s.bound) == (name == "windows")
    assert "2 starts and 2 stops" in str(s)
    assert_allclose(s.uplift, [0, 175, 0], atol=1e-3)
    assert_allclose(s[2].p, [0, 30, 0], atol=1e-5)


def test_a_case_still_commits_by_default(load):
    case = load("case")
    assert case.to_ppc()["reserves"]["within_ramp"].tolist() == [1]
    assert edp.Solver(case).solve_horizon().unit_on.shape == (3, 4)
