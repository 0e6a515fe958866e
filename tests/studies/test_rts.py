"""RTS-GMLC: PLEXOS's published prices, and the built-in case that derives from it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from make_rts73 import DATA, ORIGINALS, PLANTS, derived_files, hourly
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

PROFILES = [ORIGINALS / f"{name}.csv" for name in PLANTS]


def test_the_original_files_give_the_prices_that_plexos_published(tmp_path, monkeypatch):
    monkeypatch.chdir(ORIGINALS)
    command = (
        "series RTS_GMLC.m load.csv --pmax wind.csv --pmax pv.csv --pmax rooftop_pv.csv "
        "--pmax hydro.csv --unit-on plexos_commitment.csv --formulation dc --out"
    )
    result = CliRunner().invoke(app, [*command.split(), str(tmp_path / "week.csv")])
    assert result.exit_code == 0, result.output
    assert "Prices  0 to " in result.stdout
    found = pd.read_csv(tmp_path / "week.csv", index_col=0)
    published = pd.read_csv("plexos_prices.csv", index_col=0).add_prefix("lmp_")
    assert found.index.tolist() == published.index.tolist()
    assert (abs(found[published.columns] - published) <= 0.01).to_numpy().mean() > 0.99
    assert found["cost"].sum() == pytest.approx(12_897_281.79, abs=0.01)


def test_the_built_in_files_are_what_the_originals_give():
    for name, text in derived_files().items():
        assert (DATA / name).read_text("utf-8") == text, name


def test_the_tables_hold_the_peak_hour_and_a_study_takes_the_week():
    solver = edp.Solver("rts73")
    week, peak = solver.solve_many(), hourly("load").sum(axis=1).argmax()
    assert week.index.equals(pd.date_range("2020-07-05", periods=168, freq="h"))
    assert week.cost.sum() == pytest.approx(14_849_276.77, abs=0.01)
    assert [solver.solve().cost, week.cost[peak]] == pytest.approx([111_101.76] * 2, abs=0.005)
    from_files = solver.solve_many(load=ORIGINALS / "load.csv", pmax=PROFILES)
    as_frames = solver.solve_many(
        load=pd.read_csv(ORIGINALS / "load.csv"), pmax=[pd.read_csv(path) for path in PROFILES]
    )
    for other in (from_files, as_frames):
        assert other.index.equals(week.index)
        assert other.cost == pytest.approx(week.cost, rel=1e-9)


def test_values_for_all_hours_are_laid_over_the_week():
    solver, pmax = edp.Solver("rts73"), pd.concat(map(hourly, PLANTS), axis=1)
    calm = solver.solve_many(pmax={"122_WIND_1": 0}, cost_adder=1)
    pmax["122_WIND_1"] = 0.0
    expected = solver.solve_many(load=hourly("load"), pmax=pmax, cost_adder=1)
    assert calm.cost == pytest.approx(expected.cost, rel=1e-9)
    flat = solver.solve_many(load=7000)
    assert (flat.p.sum(axis=1) - flat.losses)[flat.ok] == pytest.approx(7000)
    assert len(flat) == 168
    assert len(solver.solve_many(load=[7000])) == 1


def test_totals_for_some_hours_scale_those_hours_loads_and_keep_their_wind_and_sun():
    solver, totals = edp.Solver("rts73"), hourly("load").sum(axis=1)
    some = solver.solve_many(load=totals[30:40])
    assert some.cost == pytest.approx(solver.solve_many().cost[30:40], rel=1e-9)


def test_the_week_goes_with_the_case_but_not_with_other_units():
    case = edp.read_case("rts73")
    for same in (edp.read_case(case), pickle.loads(pickle.dumps(case)), case.to_ppc()):
        assert len(edp.Solver(same).solve_many(keep=())) == 168
    assert len(pickle.loads(pickle.dumps(edp.Solver(case))).solve_many(keep=())) == 168
    units = pd.DataFrame({"bus": [101], "pmin": 0, "pmax": 9000, "c2": 0, "c1": 20, "c0": 0})
    for other in (edp.read_case(case, units), edp.with_uniform_units(case)):
        assert len(edp.Solver(other, shed_cost=1000).solve_many()) == 1


def test_each_unit_has_its_fuel():
    ppc = edp.read_case("rts73").to_ppc()
    fuels = dict(zip(ppc["gen_name"], np.ravel(ppc["genfuel"]), strict=True))
    some = ("101_CT_1", "107_CC_1", "101_STEAM_3", "122_WIND_1", "121_NUCLEAR_1")
    assert [fuels[name] for name in some] == ["oil", "ng", "coal", "wind", "nuclear"]


@pytest.mark.parametrize("suffix", [".m", ".mat", ".xlsx"])
def test_its_ramps_and_battery_are_written_and_read_back(tmp_path, suffix):
    edp.solve("rts73").write(tmp_path / f"again{suffix}")
    ppc = edp.read_case(tmp_path / f"again{suffix}").to_ppc()
    ramps = dict(zip(ppc["gen_name"], np.ravel(ppc["gen_columns"]["ramp_down"]), strict=True))
    assert [ramps["107_CC_1"], ramps["101_STEAM_3"]] == pytest.approx([4.14 * 60, 2 * 60])
    assert ppc["storage"][:, [0, 3, 4, 5, 6, 7]].tolist() == [[313, 75, 150, 50, 50, 0.85]]
