"""A schedule's files, printed form and picture, and what a single hour says of its ties."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import edpfast as edp

UNITS = {"name": ["cheap", "dear"], "pmax": [100, 100], "c1": [10, 50]}
STORE = {"name": ["<b>cell"], "power": [20], "energy": [40], "initial": [0]}


@pytest.fixture(scope="module")
def schedule():
    """The store takes 40 MWh at 10 $/MWh, and gives them at 50: 360·10 + 40·50 $ in all."""
    return edp.Solver(UNITS, storage=STORE).solve_horizon(load=[60, 140], hours=2, keep=())


def test_files_have_the_stores_by_name_and_the_total_cost(schedule, tmp_path):
    again = pickle.loads(pickle.dumps(schedule))
    for suffix in ("csv", "parquet", "json", "xlsx"):
        again.write(tmp_path / f"s.{suffix}")
    table, data = pd.read_csv(tmp_path / "s.csv"), json.loads((tmp_path / "s.json").read_text())
    sheets = pd.read_excel(tmp_path / "s.xlsx", sheet_name=None)
    totals = data["total_cost"], sheets["summary"]["total_cost"][0], table["cost"] @ table["hours"]
    assert totals == pytest.approx([5600] * 3)
    assert data["stores"] == ["<b>cell"]
    lists = np.stack(pd.read_parquet(tmp_path / "s.parquet")["stored"])
    for stored in (
        table["stored_<b>cell"],
        sheets["stored"]["stored_<b>cell"],
        data["stored"],
        lists,
    ):
        assert np.ravel(stored) == pytest.approx([40, 0], abs=1e-6)


def test_only_the_multipliers_that_are_named_are_written(tmp_path):
    ramped = edp.Solver(UNITS).solve_horizon(load=[60, 140], ramp_up=[10, 99], keep="mu_ramp_up")
    pickle.loads(pickle.dumps(ramped)).write(tmp_path / "s.csv")
    table = pd.read_csv(tmp_path / "s.csv")
    assert table.columns[6:].tolist() == ["mu_ramp_up_cheap", "mu_ramp_up_dear"]
    assert table["mu_ramp_up_cheap"].tolist() == pytest.approx([0, 50 - 10])


def test_it_prints_its_total_and_its_stores(schedule):
    assert "5,600.00 $ over 4 h" in str(schedule)
    assert str(schedule).split()[-5:] == ["<b>cell", "40.00", "40.00", "40.00", "0.00"]
    assert "&lt;b&gt;cell" in schedule._repr_html_()


def test_it_prints_the_windows_that_failed():
    with pytest.warns(edp.EdpWarning):
        failed = edp.Solver(UNITS, storage=STORE).solve_horizon(load=[300, 300], window=1)
    assert str(failed).count("The window of step") == 2
    assert len(failed.plot().axes) == 3


def test_its_picture_has_the_stack_the_stores_and_the_prices(schedule):
    stack, stores, prices = schedule.plot().axes
    layers = [one.get_data() for one in stack.patches if one.get_label() == "stores"]
    assert sum(one.values - one.baseline for one in layers) == pytest.approx([-20, 20])
    assert stores.lines[0].get_ydata() == pytest.approx([40, 0], abs=1e-6)
    assert prices.patches[0].get_data().values == pytest.approx([10, 50])
    assert len(edp.Solver(UNITS).solve_horizon(load=[60]).plot().axes) == 2


def test_a_step_does_not_call_its_stores_idle(schedule):
    for step in (schedule[0], pickle.loads(pickle.dumps(schedule[0]))):
        assert "counted in the load, as scheduled" in str(step)


def test_a_report_says_when_ramps_narrow_the_limits():
    assert "Ramps" not in str(edp.solve(UNITS | {"p0": [50, 50], "ramp": [70, 70]}, load=100))
    assert "1 idle" in str(edp.solve(UNITS, load=100, storage=STORE))
    narrowed = edp.solve(UNITS | {"p0": [50, 50], "ramp": [10, 70]}, load=100)
    assert "narrow the limits of 1 of the units" in str(narrowed)
