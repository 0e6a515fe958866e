"""What the search says where it cannot simply answer, and the prices of reserve within the ramp."""

import numpy as np
import pytest
from commitment_cases import committed, problem
from grids import grid

import edpfast as edp
from edpfast.solving.time_limit import TimeLimit


@pytest.mark.parametrize(
    ("load", "p", "ramp_price", "reserve_price"),
    [([60, 70], [60, 65], 30, [0, 30]), ([90, 95], [85, 85], 0, [30, 30])],
)
def test_reserve_within_the_ramp_is_priced_by_what_limits_it(load, p, ramp_price, reserve_price):
    ppc = grid([100], [(1, 0, 100, 0, 10), (1, 0, 100, 0, 40)])
    solver = edp.Solver(ppc, reserves=[edp.Reserve("spin", 15, units=[0], within_ramp=True)])
    keep = ["p", "reserve_price", "mu_pmin"]
    s = solver.solve_horizon(load=load, ramp_up=[20, np.inf], keep=keep)
    assert s.p[:, 0] == pytest.approx(p, abs=1e-4)
    assert s.mu_ramp_up[:, 0] == pytest.approx([0, ramp_price], abs=1e-4)
    assert s.reserve_price[:, 0] == pytest.approx(reserve_price, abs=1e-4)
    assert s.mu_pmin[:, 0] == pytest.approx(0, abs=1e-4)


def test_a_load_far_above_the_capacity_is_proven_short_with_losses():
    solver = edp.Solver("rts73")
    with pytest.raises(edp.InfeasibleError, match=r"2 steps are .* short") as caught:
        solver.solve_horizon(load=[20000] * 2, commit=True)
    assert caught.value.proven
    assert caught.value.shortfall.sum(axis=1).max() < 11000


def test_a_window_that_costs_nothing_is_solved():
    q = problem(grid([10], [(1, 2, 20, 0, 15)]), [0, 0], {"hours_on": -np.inf})
    s = committed(q, gap=0)
    assert not s.unit_on.any()
    assert (s.total_cost, s.bound) == pytest.approx((0, 0), abs=1e-4)


def test_a_gap_that_negative_prices_leave_open_is_reported():
    ppc = grid([0, 50], [(1, 10, 300, 0, -20)], [(1, 2, 0.02, 0.1, 0)])
    with pytest.warns(edp.EdpWarning, match="cannot prove more"):
        s = edp.Solver(ppc).solve_horizon(load=[50, 60], commit=True)
    assert s.bound < s.total_cost
    assert s.gap > 0.005


def test_too_many_steps_for_one_search_ask_for_windows():
    with pytest.raises(edp.CaseError, match=r"takes 4,000 at most\. Pass window=24"):
        edp.Solver("silva14").solve_horizon(load=[200] * 5000, commit=True)


def test_a_search_whose_time_ends_at_its_first_bound_rounds_up(monkeypatch):
    units = {"pmin": [40, 20], "pmax": [200, 150], "c1": [15, 40], "c0": [50, 30], "e1": [1, 0.4]}
    cap = edp.Constraint("CO2", units="emissions", upper=400, total=True)
    solver, load = edp.Solver(units, constraints=[cap]), [120, 180, 250]
    best = solver.solve_horizon(load=load, commit=True, gap=0)
    monkeypatch.setattr(TimeLimit, "allows", lambda _, progress: progress()[1] == -np.inf)
    with pytest.warns(edp.EdpWarning, match="time limit"):
        s = solver.solve_horizon(load=load, commit=True, gap=0)
    assert s.p.sum(axis=1) == pytest.approx(load)
    assert (s.p @ units["e1"]).sum() <= 400 + 1e-4
    assert -np.inf < s.bound <= best.total_cost <= s.total_cost + 1e-4
