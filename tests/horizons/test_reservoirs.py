"""A store's floor, its final value, the cost of its spill, and an inflow that varies.

Gas costs 10 $/MWh up to 50 MW, and oil 100 $/MWh beyond. Each figure is worked out by hand.
"""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

UNITS = {"name": ["gas", "oil"], "pmax": [50, 200], "c1": [10, 100]}
LAKE = {"name": "lake", "power": 30, "charge_power": 0, "energy": 100, "initial": 60, "final": 0}
TWO = {"name": ["cell", "lake"], "power": 30, "energy": 10, "inflow": [1, 2]}
LOAD = [40, 70, 40, 60]
TIMES = pd.date_range("2030-01-01", periods=4, freq="h")


def solver(**columns):
    return edp.Solver(UNITS, storage=[LAKE | columns])


def test_the_floor_stays_in_the_store():
    s = solver(min_energy=40).solve_horizon(load=LOAD)
    assert s.total_cost == pytest.approx(180 * 10 + 10 * 100)
    assert s.stored.min() == pytest.approx(40)


def test_the_floor_loses_energy_too_and_that_must_be_made_up():
    s = solver(min_energy=60, self_discharge=0.1, charge_power=9).solve_horizon(load=[40, 40])
    assert_allclose(s.charge[:, 0], [6, 6], atol=1e-5)


@pytest.mark.parametrize("cyclic", [False, True])
def test_a_floor_that_cannot_be_held_is_named(cyclic):
    lake = solver(min_energy=50, self_discharge=0.1, cyclic=cyclic, inflow=1)
    step, level = (0, 10) if cyclic else (2, 46.5)
    text = (
        rf"\(lake\) can reach only {level}\S* MWh by the end of step {step}, but must then hold 50"
    )
    with pytest.raises(edp.InfeasibleError, match=text):
        lake.solve_horizon(load=LOAD)


@pytest.mark.parametrize("options", [{}, {"window": 1}, {"window": 3}, {"commit": True, "gap": 0}])
def test_water_is_used_only_where_it_saves_more_than_its_final_value(options, tmp_path):
    s = solver(final_value=40, energy=60, min_energy=5).solve_horizon(load=LOAD, **options)
    expected = 180 * 10 + 30 * 40
    assert_allclose(s.discharge[:, 0], [0, 20, 0, 10], atol=1e-5)
    assert [s.total_cost, s.cost @ s.hours] == pytest.approx([expected, 1800])
    assert s.mu_stored[-1, 0] == pytest.approx(40)
    assert "3,000.00 $ over 4 h" in str(s)
    assert "worth 1,200.00 $ less" in str(s)
    s.write(tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text())["total_cost"] == pytest.approx(expected)
    if "commit" in options:
        assert s.bound == pytest.approx(expected, rel=1e-6)


def test_a_cyclic_store_has_no_final_value():
    s = solver(final_value=40, cyclic=True, charge_power=30).solve_horizon(load=LOAD)
    assert s.total_cost == pytest.approx(200 * 10 + 10 * 100)


def test_a_window_leaves_what_the_floor_will_lose_later():
    lake = solver(min_energy=20, self_discharge=0.1)
    s = lake.solve_horizon(load=[90, 90, 90, 90], window=1)
    assert s.ok.all()
    assert s.stored[-1, 0] == pytest.approx(20)


def test_spill_is_paid_in_its_step():
    lake = solver(initial=100, spill_cost=3)
    s = lake.solve_horizon(load=[40, 40], inflow=[50, 30], hours=[0.5, 2])
    assert_allclose([s.spill[:, 0], s.cost], [[20, 0], [160, 100]], atol=1e-5)
    assert s[0].cost == pytest.approx(160)
    assert s.mu_stored[0, 0] == pytest.approx(-3)
    assert "spilled" in str(s)


@pytest.mark.parametrize(
    ("inflow", "expected"),
    [
        (5, [[5, 5]] * 4),
        ([3, 4, 5, 6], [[3, 3], [4, 4], [5, 5], [6, 6]]),
        ({"lake": 7}, [[1, 7]] * 4),
        ({"store 1": [3, 4, 5, 6]}, [[3, 2], [4, 2], [5, 2], [6, 2]]),
        ([{"lake": 7}, 0], [[0, 7]] * 4),
        (np.arange(8).reshape(4, 2), np.arange(8).reshape(4, 2)),
        (pd.Series({"lake": 7, "cell": 8}), [[8, 7]] * 4),
        (pd.DataFrame({"lake": [6, 5, 4, 3]}, TIMES[::-1]), [[1, 3], [1, 4], [1, 5], [1, 6]]),
    ],
)
def test_inflow_takes_the_forms_of_other_inputs(inflow, expected):
    s = edp.Solver(UNITS, storage=TWO).solve_horizon(load=pd.Series(LOAD, TIMES), inflow=inflow)
    assert_allclose(s.frame("inflow").loc[TIMES, ["cell", "lake"]], expected)
    gained = s.stored[-1].sum() - 10 + (s.discharge - s.charge + s.spill).sum()
    assert gained == pytest.approx(np.sum(expected))


@pytest.mark.parametrize(
    "text",
    [
        "hour,lake (kW)\n1,3000\n2,4000\n",
        "hour,store,inflow\n1,lake,3\n2,lake,4\n",
        "hour;store 2\n2;4,0\n1;3,0\n",
    ],
)
def test_inflow_from_a_file(text, tmp_path):
    (tmp_path / "in.csv").write_text(text)
    (tmp_path / "load.csv").write_text("hour,total\n1,40\n2,70\n")
    files = {"load": tmp_path / "load.csv", "inflow": tmp_path / "in.csv"}
    assert_allclose(
        edp.Solver(UNITS, storage=TWO).solve_horizon(**files).frame("inflow"), [[1, 3], [1, 4]]
    )


@pytest.mark.parametrize(
    ("inflow", "message"),
    [
        ({"lake": [1, -1, 1, 1]}, r"inflow is -1 for store 2 \(lake\) in scenario 1"),
        ({"laek": 1}, "unknown label 'laek'. The stores go by their names"),
        ([1, 2, 3], "differ in their number of scenarios"),
        (np.ones((4, 3)), "3 values, but the case has 2 stores"),
        (np.nan, "inflow is NaN"),
    ],
)
def test_a_bad_inflow_is_named(inflow, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.Solver(UNITS, storage=TWO).solve_horizon(load=LOAD, inflow=inflow)


def test_inflow_needs_stores():
    with pytest.raises(edp.CaseError, match="has no stores"):
        edp.Solver(UNITS).solve_horizon(load=LOAD, inflow=3)


def test_a_pickle_solves_its_windows_again():
    lake = solver(min_energy=20, self_discharge=0.01, final_value=40, spill_cost=1)
    s = lake.solve_horizon(load=LOAD, inflow=[90, 0, 0, 5], window=2)
    again = pickle.loads(pickle.dumps(s))
    assert again.total_cost == s.total_cost
    assert_allclose(again.frame("inflow"), s.frame("inflow"))
    assert_allclose([again[t].cost for t in range(4)], s.cost, rtol=1e-7)


@pytest.mark.parametrize(
    ("columns", "number"),
    [
        ({"min_energy": 20, "final": 20}, 2),
        ({"min_energy": 20, "final": 20, "self_discharge": 0.1}, 3),
        ({"final_value": 1}, 3),
        ({"spill_cost": 1}, 3),
    ],
)
def test_a_pickle_has_format_3_only_for_what_format_2_would_drop(columns, number):
    assert edp.read_case(UNITS, storage=[LAKE | columns]).__getstate__()["format"] == number


def test_a_schedule_with_an_inflow_has_format_3():
    assert solver().solve_horizon(load=LOAD).__getstate__()["format"] == 2
    assert solver().solve_horizon(load=LOAD, inflow=1).__getstate__()["format"] == 3


def test_the_command_takes_an_inflow_and_counts_the_final_value_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(UNITS).to_csv("units.csv", index=False)
    pd.DataFrame([LAKE | {"final_value": 40}]).to_csv("lake.csv", index=False)
    pd.DataFrame({"total": LOAD}).to_csv("load.csv", index=False)
    pd.DataFrame({"lake": [5, 0, 5, 0]}).to_csv("in.csv", index=False)
    command = "schedule units.csv load.csv --storage lake.csv --window 1 --inflow"
    for inflow in ("in.csv", "lake=2.5"):
        result = CliRunner().invoke(app, f"{command} {inflow} --json")
        assert json.loads(result.stdout)["total_cost"] == pytest.approx(1800 + 20 * 40)
    assert CliRunner().invoke(app, f"{command} in.csv --out in.csv").exit_code
    assert len(pd.read_csv("in.csv").columns) == 1
