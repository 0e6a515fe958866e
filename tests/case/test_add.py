"""`Case.add`, against the same rows read as one case."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")


def tables(a, b, c):
    """A grid, and a project at the new bus c."""
    line = {"r": 0.01, "x": 0.1, "rating": 60}
    own = {
        "buses": [{"bus": a, "load": 10}, {"bus": b, "load": 100}],
        "branches": [{"name": "tie", "from_bus": a, "to_bus": b, **line}],
        "units": [
            {"name": "steam", "bus": a, "pmax": 200, "c1": 20, "ramp_up": 15},
            {"name": "peaker", "bus": b, "pmax": 200, "c1": 70},
        ],
        "storage": [{"name": "lake", "bus": a, "power": 5, "energy": 50}],
    }
    new = {
        "buses": [{"bus": c, "load": 5}],
        "branches": [{"name": "spur", "from_bus": c, "to_bus": b, **line}],
        "units": [
            {"name": "dam", "bus": c, "pmax": 40, "c1": 5, "fuel": "hydro", "energy_max": 50}
        ],
        "storage": [{"name": "cell", "bus": c, "power": 10, "energy": 20, "eff_charge": 0.9}],
    }
    return own, new


@pytest.mark.parametrize("ids", [(1, 2, 7), ("hills", "city", "coast"), ("hills", "city", 7)])
def test_added_rows_give_the_case_that_one_set_of_tables_gives(ids):
    own, new = tables(*ids)
    case = edp.read_case(own)
    before = pickle.dumps(case)
    larger = pickle.loads(pickle.dumps(case.add(**new)))
    whole = edp.read_case({title: own[title] + new[title] for title in own})
    found, expected = (edp.Solver(k).solve_horizon(load=[60, 150, 120]) for k in (larger, whole))
    assert found.total_cost == pytest.approx(expected.total_cost)
    for name in ("p", "lmp", "flow_from", "stored"):
        pd.testing.assert_frame_equal(found.frame(name), expected.frame(name), atol=1e-5)
    assert larger.unit_fuels == ("", "", "hydro")
    assert pickle.dumps(case) == before


@pytest.mark.parametrize("command", ["solve", "series", "schedule"])
def test_commands_add_rows(tmp_path, command):
    (own, new), flags = tables(1, 2, 7), []
    (tmp_path / "grid").mkdir()
    for title in own:
        pd.DataFrame(own[title]).to_csv(tmp_path / "grid" / f"{title}.csv", index=False)
        pd.DataFrame(new[title]).to_csv(path := tmp_path / f"new {title}.csv", index=False)
        flags += [f"--add-{title}", str(path)]
    (load := tmp_path / "load.csv").write_text("hour,total\n1,150\n")
    run = [command, str(tmp_path / "grid"), "--load", str(load), *flags]
    ended = CliRunner().invoke(app, [*run, "--json"])
    whole = {title: own[title] + new[title] for title in own}
    assert_allclose(json.loads(ended.stdout)["cost"], edp.solve(whole, load=150).cost)
    if command != "solve":
        assert (
            "among this command's inputs" in CliRunner().invoke(app, [*run, "--out", path]).stderr
        )


@pytest.mark.parametrize("stored", [lambda case: case, lambda case: case.to_ppc()])
def test_rts73_keeps_its_week_and_a_new_load_comes_on_top(stored):
    case = edp.read_case("rts73")
    larger = case.add(
        buses=[{"bus": "site", "load": 80}],
        branches=[{"from_bus": "site", "to_bus": 118, "r": 0, "x": 0.02, "emergency_rating": 90}],
        units=[{"bus": 118, "fuel": "wind", "pmax": 100, "c1": 0}],
        storage=[{"bus": "site", "power": 10, "hours": 4}],
    )
    own, found = (
        edp.Solver(one, formulation="dc").solve_many(availability={"wind": 0.5}, keep=())
        for one in (case, stored(larger))
    )
    pd.testing.assert_frame_equal(found.frame("load").drop(columns=326), own.frame("load"))
    assert set(found.frame("load")[326]) == {80}
    assert_array_equal(found.frame("pmax").pop("added unit 159"), 50)
    assert_array_equal(found.frame("pmax").iloc[:, :-1], own.frame("pmax"))
    assert found.frame("emergency_rating").iloc[0, -1] == 90
    assert larger._storage.labels == ("313_STORAGE_1", "added store 2")
    assert larger.__getstate__()["format"] == 3


def test_a_pypsa_network_keeps_its_series():
    pypsa = pytest.importorskip("pypsa")
    with pypsa.option_context("general.allow_network_requests", False):
        n = pypsa.Network(snapshots=range(3))
        n.add("Bus", ["a", "b"], v_nom=10)  # so ohms are pu on 100 MVA
        n.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=50, s_max_pu=pd.Series([1, 0.5, 1]))
        n.add("Load", "town", bus="b", p_set=pd.Series([40, 90, 70]))
        series = {"p_max_pu": pd.Series([1, 1, 0.2]), "marginal_cost": pd.Series([9, 5, 7])}
        n.add("Generator", "far", bus="a", p_nom=100, **series)
        n.add("Generator", "near", bus="b", p_nom=100, marginal_cost=80)
        n.add("StorageUnit", "lake", bus="b", p_nom=5, max_hours=4, inflow=pd.Series([0, 4, 1]))
        larger = edp.read_case(n).add(
            buses=[{"bus": "c", "load": 6}],
            branches=[
                {"name": "bc", "from_bus": "b", "to_bus": "c", "r": 0, "x": 0.1, "rating": 9}
            ],
            units=[{"name": "new", "bus": "c", "pmax": 30, "c1": 30}],
            storage=[{"name": "cell", "bus": "b", "power": 8, "energy": 8, "initial": 0}],
        )
        n.add("Bus", "c", v_nom=10)
        n.add("Load", "works", bus="c", p_set=6)
        n.add("Line", "bc", bus0="b", bus1="c", x=0.1, s_nom=9)
        n.add("Generator", "new", bus="c", p_nom=30, marginal_cost=30)
        n.add("StorageUnit", "cell", bus="b", p_nom=8, max_hours=1)
        found, expected = (edp.Solver(k, formulation="dc").solve_horizon() for k in (larger, n))
    assert_allclose(found.cost, expected.cost, rtol=1e-6)


def test_a_branch_is_converted_to_the_cases_base_and_narrow_tables_stay_so():
    ppc = edp.read_case(tables(1, 2, 7)[0]).to_ppc()
    ppc |= {"baseMVA": 1000, "gen": ppc["gen"][:, :10], "branch": ppc["branch"][:, :11]}
    ppc |= {"gentype": ["ST", "GT"], "gencost": np.vstack([ppc["gencost"]] * 2)}
    ppc["branch"][:, 2:4] *= 10
    larger = edp.read_case(ppc).add(
        branches=[{"from_bus": 1, "to_bus": 2, "r": 0.01, "x": 0.1}],
        units=[{"bus": 2, "pmax": 10, "c1": 1}],
    )
    d = edp.solve(larger.to_ppc(), formulation="dc")
    assert_allclose([*d.flow_from, d.cost], [45, 45, 100 * 20 + 10], rtol=1e-6)
    assert larger.to_ppc()["gentype"] == ["ST", "GT", ""]


def test_reserves_and_constraints_stay_and_take_in_units_of_their_fuel():
    units = [{"name": "old", "fuel": "gas", "pmax": 100, "c1": 20}, {"pmax": 100, "c1": 90}]
    rules = {
        "reserves": [{"name": "spin", "requirement": 30, "units": "old"}],
        "constraints": [{"name": "pipe", "units": "gas", "upper": 90}],
    }
    case = edp.read_case({"units": units} | rules)
    d = edp.solve(case.add(units=[{"fuel": "gas", "pmax": 50, "c1": 25}]), load=120)
    assert_allclose(d.p, [70, 30, 20], atol=1e-5)


def test_non_convex_costs_and_krons_losses_stay_with_their_units():
    case, zoned = edp.read_case("gaing6"), {"pmax": 100, "c1": 1, "zones": "40-70"}
    d = edp.solve(case.add(units=[zoned]), load=1263 + 40, pmax={6: 60})
    assert d.p[-1] == pytest.approx(40)
    assert d.cost == pytest.approx(edp.solve(case).cost + 40, rel=1e-6)


LINE = {"from_bus": 1, "to_bus": 2, "r": 0, "x": 0.1}
UNIT, STORE = {"bus": 1, "pmax": 9, "c1": 1}, {"bus": 1, "power": 9, "energy": 9}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"units": [UNIT | {"name": "Steam"}]}, "'Steam' cannot be added, as case has a unit of"),
        ({"units": [UNIT | {"name": "x"}] * 2}, "row 2: 'x' cannot .* an earlier row"),
        ({"units": [UNIT, UNIT | {"bus": 9}]}, "row 2: .* bus 9, which is not in the bus table"),
        ({"units": [{"pmax": 9, "c1": 1}]}, "needs a column bus"),
        ({"units": "missing.csv"}, "missing.csv"),
        ({"buses": [{"bus": 2}]}, "case has a bus 2 already"),
        ({"buses": [{"bus": 5}, {"bus": 5}]}, "bus 5 is listed twice"),
        ({"buses": [{"bus": 5}, {"bus": "x"}]}, "mix numbers and text"),
        ({"branches": [LINE | {"name": "tie"}]}, "has a branch of that name"),
        ({"branches": [LINE | {"to_bus": 9}]}, "row 1: .* ends at bus 9"),
        ({"branches": [LINE | {"rating": 9, "emergency_rating": 8}]}, "below the rating"),
        ({"storage": [STORE | {"name": "lake"}]}, "has a store of that name"),
        ({"storage": [STORE | {"bus": 9}]}, "stands at bus 9"),
        ({"storage": [STORE], "columns": {"Size": "power"}}, "Size"),
    ],
)
def test_bad_rows_are_refused(given, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(tables(1, 2, 7)[0]).add(**given)


def test_likely_mistakes_warn():
    case = edp.read_case("rts73")
    with pytest.warns(edp.EdpWarning, match="no branch reaches the new bus 1"):
        case.add(buses=[{"bus": 1}], units=[UNIT])
    with pytest.warns(edp.EdpWarning, match="'Wind' is a fuel of rts73"):
        case.add(units=[UNIT | {"bus": 101, "name": "Wind"}])
