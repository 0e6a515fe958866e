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


@pytest.mark.parametrize("shed_cost", [None, 1e4])
@pytest.mark.parametrize(("seed", "b"), [(1, 0), (6, 4e-5)])
def test_a_load_that_takes_every_whole_ramp_is_followed_across_zones(seed, b, shed_cost):
    """The load is that of a schedule in which each unit swings as fast as its zone allows."""
    rng, units = np.random.default_rng(seed), np.arange(10)
    pmin, ramp = rng.integers(20, 150, 10), rng.integers(30, 80, 10)
    pmax = pmin + rng.integers(60, 300, 10)
    zone, swing = rng.integers(pmin + 1, pmax - 20) + np.array([[0], [15]]), [pmin]
    for falls in np.arange(16) // 4 % 2:
        p = np.clip(swing[-1] + (1 - 2 * falls) * ramp, pmin, pmax)
        swing.append(np.where((zone[0] < p) & (p < zone[1]), zone[falls], p))

    def delivered(p):
        return p.sum(axis=1) - b * (p**2).sum(axis=1)

    table = {"pmin": pmin, "pmax": pmax, "c1": 10 + units, "ramp": ramp, "p0": pmin}
    table |= {"zone1_min": zone[0], "zone1_max": zone[1]}
    losses = {"B": b * np.eye(10), "base_mva": 1} if b else None
    load = delivered(np.array(swing[1:]))
    p = edp.Solver(table, losses=losses, shed_cost=shed_cost).solve_horizon(load=load).p
    assert delivered(p) == pytest.approx(load, abs=1e-5)
    assert (abs(np.diff(p, axis=0, prepend=[pmin])) <= ramp + 1e-6).all()
    assert ((pmin <= p) & (p <= pmax) & ((p <= zone[0]) | (p >= zone[1]))).all()
