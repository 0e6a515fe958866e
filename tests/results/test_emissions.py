"""Emissions in the results: by unit, by scenario, and in what is printed and written."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from grids import TESTS
from numpy.testing import assert_allclose

import edpfast as edp

UNITS = {"name": ["coal", "gas"], "pmax": [100, 100], "c1": [20, 40], "e1": [0.9, 0.4]}


def test_rts73_emits_at_full_load_what_its_fuel_bill_says():
    ppc = edp.read_case("rts73").to_ppc()
    source = pd.read_csv(TESTS / "cases" / "rts" / "gen.csv", index_col=0).loc[ppc["gen_name"]]
    burns = (source["Emissions CO2 Lbs/MMBTU"] > 0).to_numpy()
    power, cost = ppc["gencost"][burns, 10:12].T  # the last point of each cost curve
    pounds = cost / power * source.eval("`Emissions CO2 Lbs/MMBTU` / `Fuel Price $/MMBTU`")[burns]
    assert_allclose(ppc["gen_columns"]["e1"][burns], pounds * 0.45359237e-3, rtol=1e-4)
    assert not ppc["gen_columns"]["e1"][~burns].any()


@pytest.mark.parametrize("keep", ["p", "emissions", ("emissions", "p"), "lmp"])
@pytest.mark.parametrize("e0", [0, 3])
@pytest.mark.parametrize("call", ["solve_many", "solve_horizon"])
def test_each_scenario_has_its_emissions(call, e0, keep):
    solver = edp.Solver(UNITS | {"e0": [0, e0]})
    batch = getattr(solver, call)(load=[50, 60, 150], unit_on={"gas": [1, 0, 1]}, keep=keep)
    expected = np.array([[45, e0], [54, 0], [90, 20 + e0]])
    assert ("emissions" in batch.summary) == (keep != "lmp")
    if keep != "lmp":
        assert_allclose(batch.summary["emissions"], expected.sum(axis=1))
    assert_allclose(batch.frame("emissions"), expected, atol=1e-6)


def test_a_scenario_that_fails_has_no_emissions():
    batch = edp.Solver(UNITS).solve_many(load=[50, 500, 150], keep="emissions")
    assert_allclose(batch.emissions, [[45, 0], [np.nan] * 2, [90, 20]])


@pytest.mark.parametrize("has_rates", [True, False])
def test_emissions_are_shown_only_where_the_case_has_rates(tmp_path, has_rates):
    solver = edp.Solver({k: cells for k, cells in UNITS.items() if has_rates or k != "e1"})
    d, schedule = solver.solve(load=150), solver.solve_horizon(load=[50, 150], hours=2)
    d.write(tmp_path / "d.json")
    shown = [
        "emissions" in d.units,
        "emissions" in json.loads((tmp_path / "d.json").read_text()),
        "110 t/h" in str(d),
        "Emissions" in d._repr_html_(),
        "emissions" in schedule.summary,
        "310 t in all" in str(schedule),
    ]
    assert shown == [has_rates] * len(shown)
    assert d.emissions.sum() == pytest.approx(110 * has_rates)


@pytest.mark.parametrize("keep", [["p"], ["p", "emissions"]])
@pytest.mark.parametrize("call", ["solve_many", "solve_horizon"])
def test_emissions_by_unit_are_written_only_if_kept(call, keep, tmp_path):
    batch = getattr(edp.Solver(UNITS | {"e0": [0, 3]}), call)(load=[50, 150], keep=keep)
    for one in (batch, pickle.loads(pickle.dumps(batch))):
        one.write(tmp_path / "out.csv")
        assert ("emissions_gas" in pd.read_csv(tmp_path / "out.csv")) == ("emissions" in keep)
        assert_allclose(one.summary["emissions"], [48, 113])
