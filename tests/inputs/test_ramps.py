"""A table's p0 and ramps narrow the limits of a single hour."""

import pytest

import edpfast as edp

TABLE = {"name": ["a", "b", "c"], "pmin": [0, 0, 10], "pmax": [100] * 3, "c1": [10, 50, 30]}
TABLE |= {"p0": [20, 40, 0], "ramp_up": [15, None, 1], "ramp_down": [None, 10, 1]}


def test_an_hour_follows_p0_and_a_unit_that_starts_is_free():
    solver = edp.Solver(TABLE)
    d, batch = (
        solver.solve(load=120),
        solver.solve_many(load=[120, 50], unit_on=[[1, 1, 1], [1, 0, 1]]),
    )
    assert d.p == pytest.approx([35, 30, 55])
    assert (d.mu_pmax[0], d.mu_pmin[1]) == pytest.approx((20, 20))
    assert batch.p.ravel() == pytest.approx([35, 30, 55, 35, 0, 15])
    assert batch[0].p == pytest.approx(d.p)


def test_limits_out_of_reach_are_refused_before_anything_is_solved():
    solver = edp.Solver(TABLE)
    with pytest.raises(edp.CaseError, match=r"unit 2 \(b\) cannot ramp .* 0 to 25 MW"):
        solver.solve(load=90, pmax={"b": 25})
    with pytest.raises(edp.CaseError, match=r"Scenario 1: unit 2 \(b\) cannot ramp"):
        solver.solve_many(load=90, pmax={"b": [50, 25]})
    assert solver.solve_horizon(load=90, pmax={"b": [50, 25]}).p[:, 1] == pytest.approx([30, 20])
