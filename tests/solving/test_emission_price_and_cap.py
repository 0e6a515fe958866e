"""A price on emissions and a cap on them, against sums by hand and against edited costs."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from round_trips import WAYS, and_back

import edpfast as edp

LINEAR = {"name": ["coal", "gas"], "pmax": [100, 100], "c1": [20, 40], "e1": [0.9, 0.4]}
CURVED = {
    "pmin": [10, 10, 20],
    "pmax": [125, 150, 225],
    "c2": [0.15, 0.1, 0.03],
    "c1": [38, 46, 40],
    "c0": [750, 450, 1050],
    "e2": [0.004, 0.002, 0.007],
    "e1": [0.33, 0.3, -0.55],
    "e0": [14, 12, 40],
}
BLOCKS = {
    "name": ["coal", "coal", "gas"],
    "segment": [1, 2, 1],
    "pmin": [0, 60, 0],
    "pmax": [60, 100, 100],
    "c1": [16, 22, 40],
    "c0": [100, None, 0],
    "e1": [0.8, 1.1, 0.4],
    "e0": [5, None, 0],
}
FUELS = {
    "name": ["dual", "dual", "gas"],
    "segment": [1, 2, 1],
    "fuel": ["gas", "oil", "gas"],
    "pmin": [0, 50, 0],
    "pmax": [50, 100, 100],
    "c2": [0.1, 0.05, 0.2],
    "c1": [30, 20, 25],
    "c0": [0, 400, 0],
    "e1": [0.4, 0.8, 0.5],
}
TABLES = {
    "polynomials": CURVED,
    "valve points": CURVED | {"valve_e": [300, 200, 0], "valve_f": [0.035, 0.042, 0]},
    "zones": CURVED | {"zones": ["", "20-60", "70-110"]},
    "blocks": BLOCKS,
    "blocks at one price": BLOCKS | {"c1": [16, 16, 40]},
    "blocks with curved emissions": BLOCKS | {"e1": [0.8, None, 0.4], "e2": [0.004, None, 0]},
    "fuels": FUELS,
}


def on_a_bus(units, load):
    units = units | {"bus": [1] * len(units["pmax"])}
    return edp.read_case({"units": units, "buses": {"bus": [1], "load": [load]}})


def with_price_in_costs(table, price, scale):
    """The same units with no emissions. Empty cells of a later segment follow the first."""
    count, edited = len(table["pmax"]), {k: v for k, v in table.items() if k[0] != "e"}
    for term in "210":
        cost, rate = (np.array(table.get(k + term, [0] * count), float) for k in "ce")
        edited[f"c{term}"] = scale * cost + price * np.where(np.isnan(rate), rate[0], rate)
    return edited | ({"valve_e": scale * np.array(table["valve_e"])} if "valve_e" in table else {})


def cap(upper, **options):
    return [edp.Constraint("CO2", units="emissions", upper=upper, **options)]


@pytest.mark.parametrize("reserves", [None, [edp.Reserve("spinning", 10)]], ids=["alone", "rows"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_price_adds_the_whole_emission_curve_to_the_scaled_cost(kind, reserves):
    solver, prices = edp.Solver(TABLES[kind], reserves=reserves), [0, 12, 60, 300]
    batch = solver.solve_many(load=140, cost_scale=1.5, emission_price=prices, keep="emissions")
    for s, price in enumerate(prices):
        edited = with_price_in_costs(TABLES[kind], price, 1.5)
        expected = edp.solve(edited, load=140, reserves=reserves)
        d = solver.solve(load=140, cost_scale=1.5, emission_price=price)
        assert [d.cost, batch.cost[s], d.unit_cost.sum()] == pytest.approx([expected.cost] * 3)
        assert_allclose(d.p, expected.p, atol=1e-3)
        assert_allclose(batch.emissions[s], d.emissions, atol=1e-3)
        unpriced = edp.check(TABLES[kind], d.p, load=140, cost_scale=1.5).cost
        priced = edp.check(TABLES[kind], d.p, load=140, cost_scale=1.5, emission_price=price).cost
        assert priced == pytest.approx(d.cost)
        assert d.cost - price * d.emissions.sum() >= unpriced - 1e-6
    assert (np.diff(batch.summary["emissions"]) <= 1e-6).all()


@pytest.mark.parametrize(("price", "emissions"), [(0, 40), (100, 20)])
def test_where_two_fuels_meet_a_unit_emits_as_the_one_that_is_cheaper_with_the_price(
    price, emissions
):
    d = edp.solve(FUELS, load=50, unit_on={"gas": 0}, emission_price=price)
    assert d.emissions[0] == pytest.approx(emissions)


@pytest.mark.parametrize("way", [*WAYS[2:], "ppc"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_solved_case_holds_the_price_in_its_costs(tmp_path, kind, way):
    d = edp.solve(on_a_bus(TABLES[kind], 140), cost_scale=2, cost_adder=1, emission_price=60)
    if way != "ppc":
        d.write(tmp_path / f"out.{way}")
    again = edp.solve(d.to_ppc() if way == "ppc" else tmp_path / f"out.{way}")
    assert again.cost == pytest.approx(d.cost)
    assert_allclose(again.emissions, d.emissions, atol=1e-4)
    assert kind not in ("polynomials", "blocks") or "gen_segments" not in d.to_ppc()


@pytest.mark.parametrize("call", ["solve", "solve_many", "solve_horizon"])
def test_a_pickle_keeps_the_price_under_a_format_that_older_releases_refuse(call):
    solve = getattr(edp.Solver(CURVED), call)
    assert solve(load=[200]).__getstate__()["format"] == 2
    result = solve(load=[200], emission_price=30)
    assert result.__getstate__()["format"] == 3
    again = pickle.loads(pickle.dumps(result))
    assert (again if call == "solve" else again[0]).unit_cost.sum() == pytest.approx(result.cost)


def test_a_price_may_differ_by_unit_and_come_from_a_profile(tmp_path):
    solver = edp.Solver(LINEAR)
    assert solver.solve(load=50, emission_price={"coal": 30}).cost == pytest.approx(50 * 40)
    (tmp_path / "prices.csv").write_text("hour,Emission price (€/kg)\n1,0.01\n2,0.05\n", "utf-8")
    batch = solver.solve_many(load=50, emission_price=tmp_path / "prices.csv")
    assert_allclose(batch.cost, [50 * 29, 50 * 60])


def test_a_commitment_counts_the_price_of_idle_emissions():
    units = LINEAR | {"e0": [30, 0], "committable": [1, 1], "start_cost": [1, 1]}
    s = edp.Solver(units).solve_horizon(load=[50, 50], emission_price=[10, 30], commit=True, gap=0)
    assert s.unit_on[:, 0].tolist() == [1, 0]
    assert s.total_cost == pytest.approx(50 * 29 + 300 + 50 * 52)


@pytest.mark.parametrize(
    ("table", "price", "message"),
    [
        ({"pmax": [200], "c1": [20]}, 10, "has no emission rates"),
        (LINEAR, -5, "emission_price is -5"),
        (LINEAR | {"e2": [-0.001, 0]}, 10, r"unit 1 \(coal\) has a convex cost, but"),
        (BLOCKS | {"e1": [1.1, 0.8, 0.4]}, 21, "makes that non-convex"),
        (BLOCKS | {"e0": [5, 9, 0]}, 1, "makes that non-convex"),
    ],
)
def test_a_price_that_cannot_be_honoured_is_refused(table, price, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.solve(table, load=100, emission_price=price)


def test_a_concave_emission_curve_is_priced_while_the_cost_stays_convex():
    d = edp.solve(BLOCKS | {"e1": [1.1, 0.8, 0.4]}, load=100, emission_price=10)
    assert d.cost == pytest.approx(100 + 960 + 880 + 10 * (5 + 66 + 32))


@pytest.mark.parametrize(
    ("table", "upper", "coal", "mu"),
    [
        (LINEAR, 70, 60, 40),
        (LINEAR | {"e0": [4, 6]}, 70, 40, 40),
        (BLOCKS, 83, 80, 18 / 0.7),
        (BLOCKS, 61, 40, 24 / 0.4),
        (BLOCKS | {"c1": [16, 16, 40]}, 83, 80, 24 / 0.7),
    ],
)
def test_a_cap_holds_the_sum_of_emissions_and_gives_their_price(table, upper, coal, mu):
    d = edp.solve(table, load=100, constraints=cap(upper))
    assert d.p[0] == pytest.approx(coal)
    assert [d.emissions.sum(), d.constraints.value["CO2"]] == pytest.approx([upper] * 2)
    assert d.mu_constraint[0] == pytest.approx(mu)


def test_a_cap_counts_the_constant_of_a_unit_only_while_it_runs():
    units = {"pmax": [100] * 3, "c1": [20, 40, 90], "e1": [0.9, 0.4, 0], "e0": [0, 0, 10]}
    solver = edp.Solver(units, constraints=cap(70))
    batch = solver.solve_many(load=100, unit_on={2: [1, 0, 1]})
    assert_allclose(batch.p[:, 0], [40, 60, 40])
    s = solver.solve_horizon(load=[100, 100], commit={"committable": 1}, gap=0)
    assert s.total_cost == pytest.approx(2 * (60 * 20 + 40 * 40))
    assert s.bound == pytest.approx(s.total_cost)


def test_a_commitment_under_a_cap_knows_where_an_emission_curve_bends():
    solver = edp.Solver(BLOCKS, constraints=cap(83))
    s = solver.solve_horizon(load=[100, 100], commit={"committable": 1}, gap=0)
    assert [s.total_cost, s.bound] == pytest.approx([2 * (100 + 960 + 440 + 800)] * 2)


def test_windows_share_out_a_total_cap_with_the_constants_of_later_steps_in_mind():
    weights = edp.Constraint("CO2", units={"coal": 0.9, "gas": 0.4}, upper=610, total=True)
    s, expected = (
        edp.Solver(LINEAR | {"e0": [10, 20]}, constraints=limits).solve_horizon(
            load=[60] * 4 + [190] * 4, window=2
        )
        for limits in (cap(610 + 8 * 30, total=True), [weights])
    )
    assert s.ok.all()
    assert s.total_cost == pytest.approx(expected.total_cost)
    assert s.summary["emissions"].sum() == pytest.approx(610 + 8 * 30)


def test_a_cap_goes_with_valve_points():
    table = TABLES["valve points"] | {"e2": [0] * 3, "e1": [1, 0.5, 0.8]}
    weights = edp.Constraint("CO2", units=dict(enumerate(table["e1"])), upper=230 - 66)
    d, expected = (edp.solve(table, load=220, constraints=c) for c in (cap(230), [weights]))
    assert d.cost == pytest.approx(expected.cost)
    assert d.cost > edp.solve(table, load=220).cost + 1


def test_a_cap_that_cannot_be_met_is_named_or_priced():
    with pytest.raises(edp.InfeasibleError, match="'CO2' is 10 t/h above its limit of 30"):
        edp.solve(LINEAR, load=100, constraints=cap(30))
    assert edp.solve(LINEAR, load=100, constraints=cap(30, cost=99)).cost == pytest.approx(4990)


@pytest.mark.parametrize("way", WAYS)
def test_a_cap_in_a_table_is_read_back_whole(tmp_path, way):
    rows = [{"name": "CO2", "unit": "Emissions", "upper": 70}]
    units, buses = LINEAR | {"e0": [4, 6], "bus": [1, 1]}, {"bus": [1], "load": [100]}
    case = edp.read_case({"units": units, "buses": buses, "constraints": rows})
    assert case.__getstate__()["format"] == 3
    assert_allclose(edp.solve(and_back(case, way, tmp_path)).p, [40, 60])


def test_a_unit_named_emissions_keeps_its_meaning_in_a_table():
    rows = [{"name": "limit", "unit": "emissions", "upper": 70}]
    d = edp.solve(LINEAR | {"name": ["emissions", "gas"]}, load=100, constraints=rows)
    assert_allclose(d.p, [70, 30])


@pytest.mark.parametrize(
    ("table", "constraints", "message"),
    [
        ({"pmax": [200], "c1": [20]}, cap(70), "has no emission rates"),
        (CURVED, cap(70), "unit 1 has an e2 that is not 0. Put a price on them"),
        (FUELS, cap(70), "emission curve that is not convex"),
        (BLOCKS | {"c1": [22, 16, 40]}, cap(70), "and a non-convex cost"),
        (BLOCKS, cap(70, lower=50), "cannot have a lower limit"),
        (LINEAR, [edp.Constraint("CO2", units="co2", upper=1)], "or as 'emissions'"),
        (LINEAR, [{"name": "CO2", "unit": "emissions", "weight": 2, "upper": 1}], "no weight but"),
        (LINEAR, [{"name": "CO2", "unit": "emissions", "upper (kg/h)": 9}], "is in 'kg/h'"),
    ],
)
def test_a_cap_that_is_not_linear_is_refused(table, constraints, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.solve(table, load=100, constraints=constraints)
