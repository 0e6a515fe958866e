"""Reserve in both directions and of several products: worked examples, and an independent model."""

import pickle

import naive_horizon
import naive_rows
import numpy as np
import pytest
from grids import random_grid
from numpy.testing import assert_allclose
from side_rows import SideRows, solver_for, with_random_products

import edpfast as edp

LOSSLESS = "powermodels"
UNITS = {"name": ["base", "peak"], "pmin": [20, 10], "pmax": [100, 100], "c1": [10, 30]}


def solver(*zones, **columns):
    return edp.Solver(UNITS | columns, reserves=list(zones))


def down(name, requirement, **more):
    return edp.Reserve(name, requirement, direction="down", **more)


def test_downward_reserve_lifts_a_dear_unit_off_its_minimum():
    d = solver(down("fall", 50), reserve_max=[30, 100], reserve_cost=[1, 2]).solve(load=100)
    assert_allclose([d.p, d.reserve_down, d.reserve], [[70, 30], [30, 20], [0, 0]], atol=1e-6)
    assert d.cost == pytest.approx(700 + 900 + 30 + 40)
    assert d.reserves.loc["fall"].tolist() == pytest.approx([50, 50, 22, "down", ""])
    assert_allclose([d.mu_pmin, d.reserve_revenue], [[0, 20], [660, 440]], atol=1e-5)
    assert d.revenue.sum() == pytest.approx(1000)


@pytest.mark.parametrize(
    ("products", "held"), [(["a", " A"], 40), (["a", "b"], 70), ([None, "b"], 70)]
)
def test_zones_of_one_product_count_the_same_mw_and_others_do_not(products, held):
    zones = [edp.Reserve(f"{mw}", mw, product=p) for mw, p in zip((40, 30), products, strict=True)]
    d = solver(*zones, reserve_cost=[1, 2]).solve(load=100)
    assert d.reserve.sum() == pytest.approx(held)
    assert ("reserve:b" in d.units) == (held == 70)


def test_reserve_max_limits_the_sum_of_each_direction():
    zones = edp.Reserve("a", 20), edp.Reserve("b", 20, product="b"), down("c", 25)
    d = solver(*zones, reserve_max=[25, 100], reserve_cost=[1, 2]).solve(load=70)
    assert_allclose([d.reserve, d.reserve_down], [[25, 15], [25, 0]], atol=1e-6)
    assert d.units["reserve:b"].sum() == pytest.approx(20)


def test_the_fewest_minutes_of_a_units_zones_limit_its_product():
    zones = edp.Reserve("all", 30, minutes=20), edp.Reserve("quick", 1, units=["base"], minutes=5)
    d = solver(*zones, ramp_up=[60, None], reserve_cost=[1, 2]).solve(load=70)
    assert_allclose(d.reserve, [5, 25], atol=1e-6)


def test_a_horizons_own_ramps_replace_the_tables_even_after_a_pickle():
    model = solver(down("fall", 20, minutes=10), ramp_down=[60, 600], reserve_cost=[1, 2])
    s = pickle.loads(pickle.dumps(model.solve_horizon(load=[90, 90], ramp_down={"base": 90})))
    assert_allclose(s.frame("reserve_down"), [[15, 5]] * 2, atol=1e-5)
    assert_allclose(pickle.loads(pickle.dumps(s[1])).reserve_down, [15, 5], atol=1e-5)
    assert_allclose(model.solve(load=90).reserve_down, [10, 10], atol=1e-6)


def test_minutes_that_limit_nothing_are_pointed_out():
    model = solver(down("fall", 20, minutes=10), ramp_up=[60, 60])
    for call in model.solve, model.solve_many, model.solve_horizon:
        with pytest.warns(edp.EdpWarning, match="'fall' limit nothing.*has a ramp_down"):
            call(load=90 if call == model.solve else [90, 90])
    assert model.solve_horizon(load=[90, 90], ramp_down=600).ok.all()


def test_both_ramps_have_a_price_where_both_bind():
    zones = (
        edp.Reserve("rise", 90, within_ramp=True, shortage_cost=7),
        down("fall", 90, within_ramp=True, shortage_cost=3),
    )
    units = {"pmin": [0], "pmax": [100], "c1": [10], "p0": [50], "ramp_up": [9], "ramp_down": [8]}
    s = edp.Solver(units, reserves=list(zones)).solve_horizon(load=[50, 50])
    assert_allclose([s.mu_ramp_up, s.mu_ramp_down], [[[7]] * 2, [[3]] * 2], atol=1e-5)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"direction": "Down"}, "'Down' as direction. Give 'up' or 'down'"),
        ({"direction": None}, "None as direction"),
        ({"product": 3}, "3 as product"),
        *[({"minutes": v}, "as its minutes") for v in (0, -5, np.nan, np.inf, "10", True)],
    ],
)
def test_a_wrong_option_names_its_zone(wrong, message):
    with pytest.raises(edp.CaseError, match=f"zone 'z' has .*{message}"):
        solver(edp.Reserve("z", 10, **wrong))


def test_the_zone_that_is_short_is_named_and_not_those_that_share_its_units():
    zones = edp.Reserve("easy", 5), edp.Reserve("hard", 130, units=["peak"], product="b")
    model = solver(*zones, down("fall", 5))
    for call, load in (model.solve, 60), (model.solve_horizon, [60, 60]):
        with pytest.raises(edp.InfeasibleError, match=r"'hard' is 40.* short") as caught:
            call(load=load)
        assert "easy" not in str(caught.value)
        assert "fall" not in str(caught.value)


def test_too_little_footroom_names_the_zone():
    model = solver(edp.Reserve("rise", 5), down("fall", 50))
    with pytest.raises(edp.InfeasibleError, match=r"zone 'fall' is 20.* short"):
        model.solve(load=60)
    with pytest.raises(edp.InfeasibleError, match="In the way: the reserves of 'fall'"):
        model.solve_horizon(load=[90, 60])


def test_with_a_prohibited_zone_the_search_keeps_the_footroom():
    zone = down("fall", 20, units=["peak"])
    d = solver(zone, zones=["", "25-45"]).solve(load=100)
    assert_allclose([*d.p, d.cost], [55, 45, 1900], atol=1e-4)
    assert d.reserve_down[1] >= 20 - 1e-6


def test_downward_reserve_keeps_a_unit_with_a_high_minimum_off():
    units = UNITS | {"pmin": [50, 10], "reserve_cost": [1, 2], "c0": [0, 100]}
    zones = [down("fall", 30), edp.Reserve("rise", 10, product="regulation")]
    s = edp.Solver(units, reserves=zones).solve_horizon(load=[85, 70], commit=True, gap=0)
    assert s.unit_on.tolist() == [[1, 0], [0, 1]]
    assert [s.total_cost, s.bound] == pytest.approx([850 + 40 + 2200 + 80] * 2)
    assert_allclose(s.frame("reserve_revenue"), [[40, 0], [0, 80]], atol=1e-4)
    assert_allclose(s.uplift, [0, 100], atol=1e-4)


def test_a_commitment_that_lacks_footroom_names_the_zone():
    with pytest.raises(edp.InfeasibleError, match="'fall'"):
        solver(edp.Reserve("rise", 5), down("fall", 55)).solve_horizon(load=[90, 60], commit=True)


def drawn(seed):
    ppc = random_grid(seed)
    rng, count = np.random.default_rng([seed, 26]), len(ppc["gen"])
    offers = rng.choice([np.inf, np.inf, 8, 25], count), rng.choice([0, 1, 4.5], count)
    rows = SideRows(
        reserve_max=offers[0], reserve_cost=offers[1], shed_cost=[None, 900.0][seed % 2]
    )
    return ppc, with_random_products(ppc, rows, seed)


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
def test_multipliers_lie_between_the_slopes_of_an_independent_models_cost():
    priced, step = 0, 0.01
    for seed in range(0, 80, 2):
        ppc, rows = drawn(seed)
        if (least := naive_rows.lossless_optimum(ppc, LOSSLESS, rows)) == naive_rows.INFEASIBLE:
            continue
        d = solver_for(ppc, rows, formulation=LOSSLESS).solve()
        naive_rows.check_dispatch(ppc, d, LOSSLESS, rows)
        assert d.cost == pytest.approx(least, rel=1e-6)
        assert d.reserve_revenue.sum() == pytest.approx(d.reserve_price @ d.reserves.held)
        for column, sign, mu, held in (
            (8, 1, d.mu_pmax, d.reserve),
            (9, -1, d.mu_pmin, d.reserve_down),
        ):
            for u in np.flatnonzero((held > 0.1) & (mu > 0.1))[:1]:
                costs = []
                for change in sign * step, -sign * step:
                    gen = ppc["gen"].copy()
                    gen[u, column] += change
                    cost = naive_rows.lossless_optimum(ppc | {"gen": gen}, LOSSLESS, rows)
                    costs.append(np.inf if cost == naive_rows.INFEASIBLE else cost)
                assert (least - costs[0]) / step - 0.01 <= mu[u] <= (costs[1] - least) / step + 0.01
                priced += 1
    assert priced > 5


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
def test_products_within_the_ramps_cost_the_least_and_each_unit_can_deliver():
    solved = 0
    for seed in range(60):
        ppc, rows = drawn(seed)
        zones = [z._replace(within_ramp=(seed + k) % 3 > 0) for k, z in enumerate(rows.reserves)]
        if seed % 3 == 0:  # so that units share a row
            everyone = list(range(len(ppc["gen"])))
            zones = [zone._replace(units=everyone, minutes=None) for zone in zones]
            rows = rows._replace(reserve_max=np.inf, reserve_cost=1.0)
        rows = rows._replace(reserves=zones)
        given, storage = naive_horizon.random_horizon(ppc, seed)
        for name in "ramp_up", "ramp_down":  # the model sheds nothing that a ramp forces on a load
            given[name][ppc["gen"][:, 9] < 0] = np.inf
        least = naive_horizon.lossless_optimum(ppc, LOSSLESS, given, storage, rows)
        model = solver_for(
            ppc, rows, formulation=LOSSLESS, storage=storage if len(storage["bus"]) else None
        )
        if least == naive_rows.INFEASIBLE:
            with pytest.raises(edp.InfeasibleError):
                model.solve_horizon(**given)
            continue
        s = model.solve_horizon(**given, keep=("p", "reserve", "reserve_down"))
        assert s.total_cost == pytest.approx(least, rel=1e-6, abs=1e-3), seed
        before = np.vstack((given["p0"], s.p[:-1]))
        for way, sign, held in ("up", 1, s.reserve), ("down", -1, s.reserve_down):
            for u, on in enumerate(given["unit_on"].T):
                if naive_horizon.within_ramp(rows, way, u):
                    t = naive_horizon.ramp_steps(given, on, ppc["gen"][u, 9], u)
                    move = sign * (s.p[t, u] - before[t, u]) + held[t, u]
                    assert np.all(move <= given[f"ramp_{way}"][u] * given["hours"][t] + 1e-4), seed
        solved += 1
    assert solved > 20
