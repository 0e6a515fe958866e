"""A fuel stands for its units in every input by unit."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

UNITS = {
    "name": ["north", "steam", "south", "peaker", "spare"],
    "fuel": ["Wind", "coal", "wind", "gas", "gas"],
    "pmin": [0, 20, 0, 0, 0],
    "pmax": [60, 200, 40, 300, 50],
    "c1": [0, 20, 1, 50, 60],
    "status": [1, 1, 1, 1, 0],
}


def pmax_of(given, units=UNITS, **more):
    batch = edp.Solver(units).solve_many(load=100, pmax=given, keep=(), **more)
    return batch.frame("pmax").to_numpy().tolist()


@pytest.mark.parametrize(
    "given",
    [
        {"wind": 25, "south": 12},
        {"south": 12, " WIND": 25},
        pd.Series({"wind": 25, "south": 12}),
        pd.DataFrame({"wind": [25], "south": [12]}),
        pd.DataFrame({"wind (kW)": [25e3], "south": [12]}),
        [{"wind": 25}, {"south": 12}],
        [{"south": 12}, pd.DataFrame({"wind (MW)": [25]})],
        pd.DataFrame({"unit": ["south", "wind"], "pmax": [12, 25]}),
    ],
)
def test_a_unit_that_is_named_beside_its_fuel_takes_its_own_value(given):
    assert pmax_of(given) == [[25, 200, 12, 300, 50]]
    d = edp.solve(UNITS, load=100, pmax=given)
    assert d.cost == pytest.approx(12 * 1 + 63 * 20)


@pytest.mark.parametrize(
    "text",
    [
        "hour,wind,gas\n1,25,70\n2,35,80\n",
        "Wind\nhour;Wind [MW];GAS\n1;25,0;70\n2;35,0;80\n",
        "hour,unit,pmax\n1,wind,25\n1,gas,70\n2,gas,80\n2,wind,35\n",
        "hour,fuel,value\n1,wind,25\n1,gas,70\n2,gas,80\n2,wind,35\n",
    ],
)
def test_a_profile_may_go_by_fuel(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    assert pmax_of(tmp_path / "p.csv") == [[25, 200, 25, 70, 70], [35, 200, 35, 80, 80]]


@pytest.mark.parametrize(
    "text", ["Wind\nnorth\n25\n", "wind\nnorth (MW)\n25\n", "fuel,unit,pmax\nwind,north,25\n"]
)
@pytest.mark.filterwarnings("ignore:.*ignored 'fuel'")
def test_a_fuel_that_only_describes_a_unit_is_no_label(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    assert pmax_of(tmp_path / "p.csv") == [[25, 200, 40, 300, 50]]


@pytest.mark.parametrize("name", ["wind", "wind (50%)"])
def test_a_units_own_name_wins_over_a_fuel(tmp_path, name):
    units = UNITS | {"name": [name, *UNITS["name"][1:]]}
    (tmp_path / "p.csv").write_text(f"hour,{name}\n1,25\n")
    for given in ({name: 25}, tmp_path / "p.csv"):
        assert pmax_of(given, units) == [[25, 200, 40, 300, 50]]


def test_a_fuel_whose_units_are_all_named_sets_nothing():
    given = dict(zip(UNITS["name"], [15, 200, 16, 17, 18], strict=True)) | {"wind": 99}
    assert pmax_of(given) == [[15, 200, 16, 17, 18]]


def test_a_series_by_fuel_is_by_unit_unless_it_says_scenario():
    series = pd.Series({"wind": 30, "gas": 70})
    assert pmax_of(series) == pmax_of(series.rename_axis("fuel")) == [[30, 200, 30, 70, 70]]
    assert pmax_of(series.rename_axis("scenario")) == [[30] * 5, [70] * 5]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"wind": 1, "Wind": 2}, "two values for the fuel 'wind'"),
        ([{"wind": 11}, {"wind": 12}], r"two values for unit 1 \(north\)"),
        ([pd.DataFrame({"pmax": [50]}), {"wind": 12}], "two values for unit 1"),
        ({"solar": 1}, "unknown label 'solar'.* Or give a fuel: wind, coal, gas"),
        (pd.DataFrame({"wind": [11], "WIND (MW)": [12]}), "fuel 'wind' has more than one column"),
        ({"wind": np.nan}, r"pmax is NaN for unit 1 \(north\)"),
    ],
)
def test_bad_labels_are_refused(given, message):
    with pytest.raises(edp.CaseError, match=message):
        pmax_of(given)


def test_the_inputs_of_a_horizon_go_by_fuel():
    solver, load = edp.Solver(UNITS), [150, 250, 250]
    s = solver.solve_horizon(
        load=load,
        ramp_up={"coal": 10},
        p0={"coal": 30},
        energy_max={"south": 15, "wind": 120},
        unit_on={"gas": True, "peaker": False},
        pmax={"gas": 500},
    )
    assert_allclose(s.p.sum(axis=0), [120, 40 + 50 + 60, 15, 0, 650 - 285], atol=1e-4)


@pytest.mark.parametrize("weights", [{"wind": 1, "south": 2}, {"south": 2, "wind": 1}])
def test_a_units_own_weight_in_a_constraint_wins_over_its_fuels(weights, tmp_path):
    d = edp.solve(UNITS, load=200, constraints=[edp.Constraint("c", units=weights, upper=100)])
    assert_allclose(d.p, [60, 120, 20, 0, 0], atol=1e-6)
    for name in ("out.m", "out.xlsx"):
        d.write(tmp_path / name)
        assert_allclose(edp.solve(tmp_path / name).p, d.p, atol=1e-6)


def test_an_energy_min_of_minus_infinity_is_none():
    """As PyPSA writes its e_sum_min."""
    units = UNITS | {"e_sum_min": [-np.inf, -np.inf, -np.inf, 30, -np.inf]}
    solver = edp.Solver(units)
    assert solver.solve_horizon(load=[150]).p[0, 3] == pytest.approx(30)
    freed = solver.solve_horizon(load=[150], energy_min={"gas": -np.inf})
    assert freed.p[0, 3] == pytest.approx(0, abs=1e-6)


def test_a_commit_table_goes_by_fuel():
    units = UNITS | {"status": [1] * 5, "c0": [0, 0, 0, 100, 100]}
    table = {"name": ["gas", "peaker"], "must_run": [1, 0]}
    s = edp.Solver(units).solve_horizon(load=[150, 160], commit=table)
    assert s.unit_on[:, 3:].tolist() == [[False, True]] * 2


def test_flags_go_by_fuel(tmp_path):
    pd.DataFrame(UNITS).to_csv(units := tmp_path / "units.csv", index=False)
    (wind := tmp_path / "wind.csv").write_text("hour,wind\n1,0.5\n2,0.25\n")
    flags = ["--load", "100", "--load-scale", "1.5", "--availability", "south=0", "--json"]
    runs = {
        ("solve", "--availability", "wind=0.5"): 120 * 20,
        ("series", "--availability", str(wind)): [120 * 20, 135 * 20],
        ("schedule", "--availability", str(wind), "--ramp-up", "coal=0"): [2700, 2700],
    }
    for (command, *own), cost in runs.items():
        ended = CliRunner().invoke(app, [command, str(units), *flags, *own])
        assert json.loads(ended.stdout)["cost"] == pytest.approx(cost), ended.output
