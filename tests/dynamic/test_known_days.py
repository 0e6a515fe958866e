"""The standard days with valve points, against published costs and a plain checker."""

import numpy as np
import pytest
from dynamic_cases import standard_day
from nonconvex_cases import OPTIMA

import edpfast as edp

# $ that must be reached. The first is from Pan, Jian and Yang (2017), and the others are a little
# above the best that a separate program found.
TARGETS = {
    "dynamic5": 42_525,
    "dynamic5_losses": 42_990,
    "dynamic10": 1_016_300,
    "dynamic30": 3_046_000,
}


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[pytest.mark.sweep] * (k == "dynamic30")) for k in TARGETS]
)
def test_a_built_in_day_reaches_its_known_cost(name):
    s = edp.Solver(name).solve_horizon(time_limit=np.inf)
    assert s.total_cost == pytest.approx(standard_day(name).cost(s.p), rel=1e-12)
    assert s.bound < s.total_cost <= TARGETS[name]
    assert s.gap == pytest.approx(1 - s.bound / s.total_cost)
    assert s.gap < (0.02 if name.startswith("dynamic5") else 0.002)


def test_the_large_day_is_three_copies_of_the_other():
    small, large = (edp.Solver(name).solve_horizon(gap=0.5) for name in ("dynamic10", "dynamic30"))
    assert standard_day("dynamic30").cost(np.tile(small.p, 3)) == pytest.approx(
        3 * small.total_cost
    )
    assert 0 < large.bound <= 3 * TARGETS["dynamic10"]


@pytest.mark.parametrize(("mw", "dollars"), [(0.01, 100), (100, 0.01)])
def test_other_units_of_measure_and_another_order_give_the_same_cost(mw, dollars):
    day = standard_day("dynamic5")
    factors = {"pmin": mw, "pmax": mw, "ramp": mw, "valve_f": 1 / mw, "valve_e": dollars}
    factors |= {"c2": dollars / mw**2, "c1": dollars / mw, "c0": dollars}
    rows = [row | {k: row[k] * factor for k, factor in factors.items()} for row in day.system.rows]
    s = edp.Solver(rows[::-1]).solve_horizon(load=list(mw * day.load))
    assert s.total_cost / dollars <= TARGETS["dynamic5"]
    assert 41_800 < s.bound / dollars < TARGETS["dynamic5"]


@pytest.mark.parametrize("name", ["valve13", "gaing6", "gaing15", "fuels10", "fuels10_valve"])
def test_one_step_costs_what_branch_and_bound_proves(name):
    s = edp.Solver(name).solve_horizon()
    assert 0.99 * OPTIMA[name] < s.bound <= OPTIMA[name] + 1e-6
    assert s.total_cost == pytest.approx(OPTIMA[name], rel=2e-6)


def test_convex_costs_with_losses_close_the_gap_and_have_true_prices():
    day = standard_day("dynamic5_losses")
    rows = [row | {"valve_e": 0} for row in day.system.rows]
    day = day._replace(system=day.system._replace(rows=rows), up=day.up / 3.5, down=day.down / 2)
    s = day.solve()
    assert s.total_cost == pytest.approx(day.cost(s.p))
    assert s.gap < 1e-5
    assert s.mu_ramp_up.any()
    for t in (3, 19):
        step = 0.05 * (np.arange(24) == t)
        more, less = (day._replace(load=day.load + k * step).solve().total_cost for k in (1, -1))
        assert s.lmp[t, 0] == pytest.approx((more - less) / 0.1, rel=1e-3)
    more, less = (day._replace(up=day.up + k * 0.01).solve().total_cost for k in (1, -1))
    assert s.mu_ramp_up.sum() == pytest.approx((less - more) / 0.02, rel=1e-2)


def test_an_input_by_step_without_labels_keeps_the_days_load():
    s = edp.Solver("dynamic5").solve_horizon(cost_scale=np.ones((24, 5)), gap=0.5)
    assert s.total_cost == pytest.approx(standard_day("dynamic5").cost(s.p))
