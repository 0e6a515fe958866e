"""`availability` and `load_scale`, against the same MW given as `pmin`, `pmax` and `load`."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import edpfast as edp
from edpfast.inputs.scenarios import many_scenarios
from edpfast.solver import model_of

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

GRID = {
    "units": {
        "name": ["farm", "steam", "peaker"],
        "fuel": ["wind", "coal", "gas"],
        "bus": [10, 20, 30],
        "pmin": [0, 40, 0],
        "pmax": [80, 100, np.inf],
        "c2": [0.001, 0.01, 0.02],
        "c1": [0, 20, 50],
    },
    "buses": {"bus": [10, 20, 30], "load": [20, 60, 100], "area": [1, 1, 2]},
    "branches": {"from_bus": [10, 20, 30], "to_bus": [20, 30, 10], "r": 0.01, "x": 0.1},
}
FACTORS = {
    "availability": {"wind": [0.5, 1, 0], "coal": [1, 0.25, 0.5]},
    "load_scale": {"area 1": [1, 2, 0.5], 20: 1.5},
}
IN_MW = {
    "pmax": {"farm": [40, 80, 0], "steam": [100, 25, 50]},
    "pmin": {"steam": [40, 25, 40]},
    "load": [[20, 90, 100], [40, 90, 100], [10, 90, 100]],
}


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("solve_many", {}),
        ("solve_horizon", {"ramp_up": 500}),
        ("solve_horizon", {"window": 1, "lookahead": 1, "energy_max": {"coal": 110}}),
        ("solve_horizon", {"commit": True, "pmax": {"gas": 500}}),
    ],
)
def test_factors_give_what_the_same_megawatts_give(method, options):
    solve = getattr(edp.Solver(GRID), method)
    in_mw = IN_MW | options | {"pmax": IN_MW["pmax"] | options.get("pmax", {})}
    found, expected = solve(**FACTORS, **options), solve(**in_mw)
    again = pickle.loads(pickle.dumps(found))
    assert found.ok.all()
    for name in ("p", "lmp", "flow_from", "load", "pmin", "pmax"):
        assert_allclose(again.frame(name), expected.frame(name), atol=1e-6)
    assert again.frame("availability")["steam"].tolist() == [1, 0.25, 0.5]
    assert again[1].cost == pytest.approx(expected.cost[1])
    assert (found.__getstate__()["format"], expected.__getstate__()["format"]) == (
        3,
        3 if options.get("commit") else 2,
    )


def test_they_serve_outages_and_executors():
    solver = edp.Solver(GRID)
    expected = solver.solve_many(outages="branches", load=198, pmax={"farm": 20})
    with ThreadPoolExecutor(2) as executor:
        factors = {"load_scale": 1.1, "availability": {"wind": 0.25}}
        found = solver.solve_many(outages="branches", executor=executor, **factors)
    assert_allclose(found.cost, expected.cost)


def test_they_multiply_what_the_call_gives():
    d = edp.solve(GRID, load=90, load_scale={30: 2}, pmax={"farm": 50}, availability=[0.5, 0.2, 1])
    assert_allclose(d.buses["load"], [10, 30, 100])
    assert d.units[["pmin", "pmax"]].values.tolist() == [[0, 25], [20, 20], [0, np.inf]]
    assert_allclose(d.sensitivity(30).p[:2], 0, atol=1e-9)
    verdict = edp.check(GRID, d.p, load=[10, 30, 100], availability=[0.25, 0.2, 1])
    assert len(verdict.violations) == 1
    assert "farm" in verdict.violations[0]


def test_no_availability_stops_an_unlimited_unit_and_leaves_a_consumer_alone():
    units = {"pmin": [0, -30, 0], "pmax": [np.inf, -10, 100], "c1": [1, 0, 5]}
    assert_allclose(edp.solve(units, load=50, availability=[0, 0, 1]).p, [0, -10, 60], atol=1e-6)


def test_they_multiply_the_cases_own_profile():
    solver = edp.Solver("rts73", formulation="dc")
    own = solver.solve_many(keep=())
    scaled = solver.solve_many(load_scale=1.05, availability={"wind": 0.5}, keep=())
    share = np.where(np.array(edp.read_case("rts73").unit_fuels) == "wind", 0.5, 1)
    assert_allclose(scaled.frame("load"), 1.05 * own.frame("load"))
    assert_allclose(scaled.frame("pmax"), share * own.frame("pmax"))
    some = solver.solve_many(load_scale=pd.Series([0.9, 1.1], own.index[[30, 12]]), keep=())
    assert_allclose(some.frame("load"), own.frame("load").values[[30, 12]] * [[0.9], [1.1]])
    with pytest.warns(edp.EdpWarning, match="168 scenarios have no times.* not its profile"):
        many_scenarios(model_of(solver).network, {"load_scale": np.ones(168)})


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("hour,area 1,area 2\n1,0.5,2\n", [0.5, 0.5, 2]),
        ("hour,area 2 (%)\n1,150\n", [1, 1, 1.5]),
        ("hour,bus 20\n1,0.5\n", [1, 0.5, 1]),
        ("hour,30,10\n1,0.5,2\n", [2, 1, 0.5]),
        ("hour,load_scale\n1,0.5\n", [0.5] * 3),
        ("hour,Load factor\n1,0.5\n", [0.5] * 3),
        ("hour,total\n1,0.5\n", [0.5] * 3),
        ("area,load_scale\n2,0.5\n1,2\n", [2, 2, 0.5]),
    ],
)
def test_a_profile_scales_loads_by_bus_by_area_or_all_alike(tmp_path, text, factors):
    (path := tmp_path / "scale.csv").write_text(text)
    batch = edp.Solver(GRID).solve_many(load_scale=path)
    assert_allclose(batch.frame("load"), [np.multiply([20, 60, 100], factors)])


@pytest.mark.parametrize("index", [pd.Index([2, 1], name="area"), ["area 2", "Area 1"]])
def test_a_series_by_area_is_not_taken_for_scenarios(index):
    batch = edp.Solver(GRID).solve_many(load_scale=pd.Series([0.5, 2], index))
    assert batch.frame("load").values.tolist() == [[40, 120, 50]]


def test_a_bus_that_is_named_beside_its_area_takes_its_own_factor(tmp_path):
    (path := tmp_path / "scale.csv").write_text("hour,area 1\n1,0.5\n2,2\n")
    batch = edp.Solver(GRID).solve_many(load_scale=[path, {20: 1}, 0])
    assert batch.frame("load").values.tolist() == [[10, 60, 0], [40, 60, 0]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"availability": 35}, "availability is 35, but must be a share from 0 to 1"),
        ({"availability": {"wind": [1, -0.1]}}, r"-0.1 for unit 1 \(farm\) in scenario 1"),
        ({"availability": pd.DataFrame({"wind (MW)": [1]})}, "MW"),
        ({"availability": pd.DataFrame({"type": ["wind"], "availability": [1]})}, "head it 'unit'"),
        ({"availability": 0.5, "pmin": {"farm": 90}}, "pmin 90 MW above pmax 80"),
        ({"load_scale": [1, np.nan]}, "load_scale is NaN in scenario 1"),
        ({"load_scale": {"area 3": 1}}, "unknown label 'area 3'.* area 1, area 2"),
        ({"load_scale": pd.DataFrame({"total": [1], "bus 10": [1]})}, "stands beside"),
    ],
)
def test_bad_factors_are_refused(given, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.Solver(GRID).solve_many(**given)


def test_megawatts_and_shares_in_each_others_place_warn():
    solver = edp.Solver(GRID)
    with pytest.warns(edp.EdpWarning, match="load_scale is up to 105.* percent or MW"):
        solver.solve_many(load_scale=[95, 105])
    with pytest.warns(edp.EdpWarning, match="looks like shares.* pass it as availability"):
        solver.solve_many(pmax={"wind": [0.2, 0.9]})


def test_factors_are_expanded_only_a_few_scenarios_at_a_time():
    network, share = model_of(edp.Solver("rts73")).network, np.linspace(0, 1, 100_000)
    tracemalloc.start()
    many_scenarios(network, {"load_scale": share, "availability": {"wind": share}})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < share.nbytes * len(network.case.gen) / 5
