"""A committed schedule's results, files, pickles, picture and command, on a case worked by hand.

Coal cannot run below 50 MW, and gas must stay on for two hours. So gas starts for the peak and
serves the night alone, and coal stops for that hour and starts again.
"""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

UNITS = {
    "name": ["coal", "gas", "spare"],
    "pmin": [50, 10, 5],
    "pmax": [100, 60, 20],
    "c1": [10, 40, 200],
    "c0": [100, 50, 500],
}
TABLE = {
    "name": UNITS["name"],
    "min_up": [1, 2, 1],
    "start_cost": [300, 70, 0],
    "stop_cost": [20, 5, 0],
    "hours_on": [5, -5, -5],
}
LOAD = pd.Series([80, 140, 30, 90], pd.date_range("2030-01-01", periods=4, freq="h", name="time"))
ON = [[1, 0, 0], [1, 1, 0], [0, 1, 0], [1, 0, 0]]
START_COST = [[0, 0, 0], [0, 70, 0], [20, 0, 0], [300, 5, 0]]
COST = [900, 2750, 1250, 1000]
TOTAL = 5900 + 395
EXACT = {"load": LOAD, "commit": TABLE, "gap": 1e-6}
ROLLED = {"window": 1, "lookahead": 1}


def schedule(**arguments):
    return edp.Solver(UNITS).solve_horizon(**EXACT | arguments)


@pytest.fixture(params=[{}, ROLLED], ids=["whole", "rolled"])
def s(request):
    return schedule(**request.param)


def test_the_arrays_and_the_total(s):
    assert s.unit_on.dtype == bool
    assert s.unit_on.tolist() == s.frame("unit_on").to_numpy().tolist() == ON
    assert s.frame("start_cost").to_numpy().tolist() == START_COST
    assert_allclose(s.cost, COST, rtol=1e-7)
    assert s.total_cost == pytest.approx(TOTAL)
    assert 0 <= s.gap <= 1e-6
    assert s.summary[["units_on", "starts", "start_cost"]].to_numpy().T.tolist() == [
        [1, 2, 1, 1],
        [0, 1, 0, 1],
        [0, 70, 20, 305],
    ]


def test_only_a_horizon_of_one_window_has_a_bound():
    assert TOTAL * (1 - 2e-6) <= schedule().bound <= TOTAL * (1 + 1e-8)
    assert np.isnan(schedule(**ROLLED).bound)


def test_uplift_is_what_the_prices_leave_unpaid(s):
    assert_allclose(s.lmp[:, 0], [10, 40, 40, 10], rtol=1e-6)
    # Coal earns 3,000 $ above its fuel in the peak. Gas sets the price whenever it runs.
    assert_allclose(s.uplift, [0, 2 * 50 + 75, 0], atol=1e-3)


def test_uplift_counts_the_cost_and_the_revenue_of_reserve():
    units = {"pmin": 0, "pmax": [100, 15], "c1": [10, 90], "c0": [0, 200], "reserve_cost": [7, 1]}
    solver = edp.Solver(units, reserves=[edp.Reserve("all", 25)])
    s = solver.solve_horizon(load=[80], commit=True)
    # The second is needed, and holds its 15 MW at 1 $/MWh. The first sets their price at 7.
    assert_allclose(s.uplift, [0, 200 - 15 * (7 - 1)], atol=1e-3)


def test_the_report_gives_the_gap_and_the_starts(s):
    for text in (str(s), s._repr_html_()):
        assert "6,295.00" in text
        assert "2 starts and 2 stops, for 395" in text
        assert "1 to 2 of 3 committable units" in text
        assert ("in the worst window" if np.isnan(s.bound) else "no schedule costs less") in text
    assert "6,295.00 $, gap " in repr(s)


def test_without_commit_a_schedule_says_what_it_lacks():
    plain = edp.Solver(UNITS).solve_horizon(load=[80, 140])
    for name in ("unit_on", "start_cost", "bound", "gap", "uplift"):
        with pytest.raises(AttributeError, match=f"no '{name}': pass commit=True"):
            getattr(plain, name)
    assert plain.__getstate__()["format"] == 2
    assert "starts" not in plain.summary


@pytest.mark.parametrize("stored", [False, True])
def test_what_was_not_kept_is_priced_with_the_same_commitment(s, stored):
    again = pickle.loads(pickle.dumps(s)) if stored else s
    assert again.__getstate__()["format"] == 3
    assert (again.total_cost, again.gap, str(again)) == (s.total_cost, s.gap, str(s))
    assert again.unit_on.tolist() == ON
    assert_allclose(again.frame("unit_cost").sum(axis=1), COST, rtol=1e-7)
    for t in (2, 0, 3):
        assert again[t].units["status"].tolist() == ON[t]
        assert_allclose(again[t].p, s.p[t], atol=1e-6)


def test_a_window_that_fails_has_no_commitment():
    with pytest.warns(edp.EdpWarning, match="1 of the 4 steps"):
        s = schedule(load=[80, 140, 999, 90], window=1)
    assert s.unit_on[:3].tolist() == [*ON[:2], [0, 0, 0]]
    assert np.isnan([s.total_cost, s.gap, s.start_cost[2, 0], s.uplift[0]]).all()
    assert "in the solved steps alone" in str(s)
    s.plot()


def test_the_files_hold_the_commitment(s, tmp_path):
    for suffix in (".csv", ".parquet", ".xlsx", ".json"):
        s.write(tmp_path / f"out{suffix}")
    table, data = pd.read_csv(tmp_path / "out.csv"), json.loads((tmp_path / "out.json").read_text())
    assert table.filter(like="unit_on_").to_numpy().tolist() == data["unit_on"] == ON
    assert table["start_cost_coal"].tolist() == [0, 0, 20, 300]
    assert table["gap"].max() == pytest.approx(s.gap)
    assert np.stack(pd.read_parquet(tmp_path / "out.parquet")["unit_on"]).tolist() == ON
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None)
    assert sheets["unit_on"].iloc[:, 1:].to_numpy().tolist() == ON
    assert [data["total_cost"], sheets["summary"]["total_cost"][0]] == pytest.approx([TOTAL] * 2)


def test_the_picture_has_a_bar_for_each_run(s):
    figure = s.plot()
    panel = next(axes for axes in figure.axes if axes.get_ylabel() == "Units running")
    assert [label.get_text() for label in panel.get_yticklabels()] == ["coal", "gas"]
    (bars,) = (one for one in panel.collections if isinstance(one, PolyCollection))
    boxes = [path.get_extents() for path in bars.get_paths()]
    hours = [24 * (box.intervalx - panel.get_xlim()[0]) for box in boxes]
    assert_allclose(hours, [[0, 2], [3, 4], [1, 3]], atol=1e-6)
    assert "6,295" in figure.get_suptitle()


class TestCommand:
    @pytest.fixture(autouse=True)
    def _files(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        for name, table in (("units", UNITS), ("uc", TABLE), ("both", UNITS | TABLE)):
            pd.DataFrame(table).to_csv(f"{name}.csv", index=False)
        LOAD.rename("total").to_csv("load.csv")

    def run(self, options):
        return CliRunner().invoke(app, f"schedule {options}".split())

    @pytest.mark.parametrize(
        "options",
        [
            "both.csv load.csv --commit",
            "units.csv load.csv --commit-table uc.csv --time-limit inf",
            "both.csv load.csv --commit --window 1 --lookahead 1",
        ],
    )
    def test_it_commits_and_streams(self, options):
        result = self.run(f"{options} --gap 1e-6 --json --out out.csv --plot out.png")
        assert result.exit_code == 0, result.output
        data = json.loads(result.stdout)
        assert data["total_cost"] == pytest.approx(TOTAL)
        assert (data["starts"], data["stops"], data["start_cost"]) == (2, 2, 395)
        assert data["gap"] <= 1e-6
        assert (data["bound"] is None) == ("--window" in options)
        assert pd.read_csv("out.csv").filter(like="unit_on_").to_numpy().tolist() == ON

    def test_the_columns_and_a_gap_change_nothing_without_commit(self):
        result = self.run("both.csv load.csv --gap 0.01 --shed-cost 1000 --json")
        assert result.exit_code == 0, result.output
        assert "gap" not in json.loads(result.stdout)

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ("--commit-table uc.csv --no-commit", "Drop one"),
            ("--commit-table uc.csv --out uc.csv", "among this command's inputs"),
            ("--commit-table uc.csv --p0 gas=20", "has a p0 of 20 MW, but is off"),
            ("--commit --gap 5", "gap is 5"),
        ],
    )
    def test_bad_input(self, options, message):
        result = self.run(f"units.csv load.csv {options}")
        assert result.exit_code == 2
        assert message in result.stderr
