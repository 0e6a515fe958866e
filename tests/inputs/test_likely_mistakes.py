"""Inputs that could pass for something else are read rightly, or questioned."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tabular import saved

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

UNITS = {"name": ["coal", "gas"], "pmax": [100, 200], "c1": [10, 50]}
SOLVER = edp.Solver(UNITS)
CORRIDOR = {
    "units": {"bus": [1, 3], "pmax": 300, "c1": [10, 50]},
    "buses": {"bus": [1, 2, 3], "load": [0, 0, 180]},
    "branches": {"name": list("abcd"), "from_bus": [1, 1, 2, 2], "to_bus": [2, 2, 3, 3]}
    | {"r": 0, "x": 0.1, "rating": [500, 500, 100, 100]},
}


def costs(folder, text, name="load", **more):
    return SOLVER.solve_many(**{name: saved(folder, text, "a.csv")}, **more).cost


def test_shares_in_place_of_megawatts_warn(tmp_path):
    path = saved(tmp_path, "hour,coal,gas\n1,0.9,200\n2,0,150\n", "a.csv")
    for pmax in path, pd.read_csv(path), {"coal": [0.9, 0]}, [[0.9, 200], [0, 150]]:
        with pytest.warns(edp.EdpWarning, match="pmax.* for .*coal.* looks like shares"):
            SOLVER.solve_many(load=120, pmax=pmax)
    for solver in SOLVER, edp.Solver(CORRIDOR, formulation="dc"):
        with pytest.warns(edp.EdpWarning, match="load.* looks like shares"):
            solver.solve_many(load=[0.6, 1])
        with pytest.warns(edp.EdpWarning, match="load.* looks like shares"):
            solver.solve_many(load=[1.2, 0.8])
    small = edp.Solver(UNITS | {"pmax": [1, 3]})
    assert_allclose(small.solve_many(load=1, pmax={"coal": [0.9, 0.5]}).cost, [14, 30], rtol=1e-6)


def test_small_numbers_that_are_plainly_megawatts_do_not_warn():
    dawn = pd.DataFrame({"coal (MW)": [0, 0.5]})
    assert_allclose(SOLVER.solve_many(load=60, pmax=dawn).cost, [3000, 2980], rtol=1e-6)
    assert_allclose(SOLVER.solve_many(load=60, pmin={"gas": [1, 0]}).cost, [640, 600], rtol=1e-6)


def test_columns_that_are_only_numbered_go_by_position():
    pa = pytest.importorskip("pyarrow")
    pmax = pa.table({"column_0": [30.0, 100], "column_1": [200.0, 150]})  # as Polars names them
    assert_allclose(SOLVER.solve_many(load=120, pmax=pmax).cost, [4800, 2000])


@pytest.mark.parametrize(
    "flags",
    [[1, 1, 1, 1], np.array([0.0, 0, 1, 1]), pd.Series([0, 0, 1, 0]), pd.Series({"a": 0, "c": 1})],
)
def test_contingencies_may_be_marked_by_ones_and_zeros(flags):
    cost = edp.solve(CORRIDOR, formulation="dc", contingencies=flags).cost
    assert cost == pytest.approx(100 * 10 + 80 * 50)


def test_rows_0_and_1_stay_rows_and_too_few_flags_are_refused():
    assert edp.solve(CORRIDOR, formulation="dc", contingencies=[0, 1]).cost == pytest.approx(1800)
    with pytest.raises(edp.CaseError, match="3 flags for 4 branches"):
        edp.Solver(CORRIDOR, contingencies=[True, False, True])
    with pytest.warns(edp.EdpWarning, match="repeats the rows 0 and 1"):
        cost = edp.solve(CORRIDOR, formulation="dc", contingencies=[1, 0, 1]).cost
    assert cost == pytest.approx(1800)
    with pytest.raises(edp.CaseError, match="look like flags"):
        edp.Solver(CORRIDOR, contingencies=pd.DataFrame({"outage": [0, 0, 1, 1]}))


def test_flags_beside_a_list_of_outages_are_said_to_be_unread():
    table = pd.DataFrame({"branch": list("abcd"), "include": ["yes", "yes", "no", "no"]})
    with pytest.warns(edp.EdpWarning, match="column 2 looks like flags"):
        edp.Solver(CORRIDOR, contingencies=table)
    edp.Solver(CORRIDOR, contingencies=table[:2])


@pytest.mark.parametrize(
    ("inputs", "digits"),
    [
        ({"unit_on": {"coal": 0.9999999997}}, "is 0.9999999997"),
        ({"pmin": {"coal": 100.00001}}, "100.00001 MW above pmax 100 MW"),
        ({"load": 300.001}, "300 MW, is below the load, 300.001 MW"),
    ],
)
def test_a_refused_number_shows_the_digits_at_fault(inputs, digits):
    with pytest.raises(edp.EdpError, match=digits):
        SOLVER.solve(**{"load": 120} | inputs)


def test_a_stores_level_just_above_its_energy_shows_its_digits():
    with pytest.raises(edp.CaseError, match=r"40\.00001 as its initial"):
        edp.Solver(UNITS, storage={"power": [20], "energy": 40, "initial": 40.00001})


@pytest.mark.parametrize("name", ["ramp_up", "ramp_down", "p0", "energy_max"])
def test_pandas_missing_value_means_none(name):
    nullable = pd.Series([None, None], ["coal", "gas"], "Float64")
    for none in pd.NA, [pd.NA, pd.NA], {"coal": pd.NA}, nullable, nullable.array:
        assert SOLVER.solve_horizon(load=[60, 140], **{name: none}).total_cost == pytest.approx(
            3600
        )


def test_the_columns_of_other_tables_go_by_their_names():
    pa, xr = pytest.importorskip("pyarrow"), pytest.importorskip("xarray")
    frame = pd.DataFrame({"gas": [200.0, 150], "coal": [30.0, 100]})
    rows = [row for _, row in frame.iterrows()]
    for pmax in pa.table(frame), frame.to_records(index=False), xr.DataArray(frame), rows:
        assert_allclose(SOLVER.solve_many(load=120, pmax=pmax).cost, [4800, 2000])
    for pmax in pa.table(frame[:1]), frame.to_records(index=False)[0]:
        assert SOLVER.solve(load=120, pmax=pmax).cost == pytest.approx(4800)


def test_a_row_for_each_time_and_name_warns(tmp_path):
    rows = "".join(f"\n{hour},{name},60" for hour in (8, 9) for name in ("UPLAND", "HARBOUR"))
    with pytest.warns(edp.EdpWarning, match="'UPLAND', 'HARBOUR' under 'Name'"):
        costs(tmp_path, f"hour,Name,load{rows}")
    assert_allclose(costs(tmp_path, f"hour,scenario,load{rows}"), [600] * 4)
    index = pd.MultiIndex.from_product([[8, 9], ["UPLAND", "HARBOUR"]], names=["hour", "zone"])
    with pytest.warns(edp.EdpWarning, match="a row for each 'zone'"):
        SOLVER.solve_many(load=pd.Series(60.0, index))


@pytest.mark.parametrize("header", ["status", "On", "committed", "value", "is_on", "Status (0/1)"])
def test_a_list_of_statuses_need_not_name_its_input(tmp_path, header):
    text = f"hour,unit,{header}\n1,coal,1\n1,gas,1\n2,coal,off\n2,gas,on\n"
    assert_allclose(costs(tmp_path, text, "unit_on", load=60), [600, 3000])


@pytest.mark.parametrize("text", ["night,20\nday,1\nevening,30", "day,20\nhour,1\nyear,30"])
def test_a_row_of_data_is_no_header_whatever_its_label(tmp_path, text):
    assert_allclose(costs(tmp_path, f"block,load\n{text}"), [200, 10, 300], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "text", "offer"),
    [
        ("load", "block,consumption\nnight,20\nday,1", "consumption=total"),
        ("load", "hour,Load_MW_z1,Load_MW_z2\n1,70,50", "HEADER=area 1"),
        ("load", "hour,price\n1,70", "HEADER=area 1"),
        ("pmax", "hour,unit,available\n1,coal,70\n1,gas,50", "available=pmax"),
        ("pmax", "time,unit,available\n2030-01-01,coal,70", "available=pmax"),
    ],
)
def test_a_meaning_is_offered_only_where_it_is_likely(tmp_path, name, text, offer):
    with pytest.raises(edp.CaseError, match=f'has no header.*--column "{offer}"'):
        costs(tmp_path, text, name)
