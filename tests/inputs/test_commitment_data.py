"""What `commit` makes of a case's columns, a table and `unit_on`, and what it refuses."""

import math

import numpy as np
import pandas as pd
import pytest

import edpfast as edp
from edpfast.solver import model_of

NAN, INF = math.nan, math.inf
UNITS = {
    "name": ["coal", "gas", "oil"],
    "pmin": [40, 20, 5],
    "pmax": [100, 80, 30],
    "c1": [20, 35, 90],
    "status": [1, 1, 0],
}


def horizon(columns=None, **arguments):
    solver = edp.Solver(UNITS | (columns or {}))
    arguments = {"load": [80, 90, 100, 90], "commit": True} | arguments
    return model_of(solver).horizon(arguments, None)


def test_without_columns_the_units_that_are_on_are_free_at_no_cost():
    data = horizon().commitment
    assert data.committable.tolist() == [True, True, False]
    assert data.fixed.tolist() == [[-1, -1, 0]]
    assert data.hours_on.tolist() == [INF, INF, -INF]
    assert not np.any([data.must_run, data.min_up, data.start_cost, data.cold_start_cost])
    assert np.isinf([data.warm_after, data.cold_after, data.start_ramp, data.stop_ramp]).all()
    assert (data.gap, data.time_limit) == (0.005, 60)
    assert horizon(commit=None).commitment is horizon(commit=False).commitment is None


def test_starts_and_stops_cost_what_gencost_says_unless_a_column_does():
    ppc = edp.read_case("silva14").to_ppc()
    ppc["gencost"][:, 1:3] = 500, 70
    table = {"name": ["unit 2"], "start_cost": [9], "warm_after": [4], "warm_start_cost": [12]}
    data = model_of(edp.Solver(ppc)).horizon({"load": [200], "commit": table}, None).commitment
    assert data.start_cost[:2].tolist() == [500, 9]
    assert data.stop_cost[:2].tolist() == [70, 70]
    assert data.cold_start_cost[:2].tolist() == [500, 12]


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_a_table_goes_by_row_or_by_name_and_its_empty_cells_keep_the_cases_values(kind):
    own = {"min_up": [8, 4, 1]}
    by_row = horizon(own, commit=kind({"min_up": [NAN, 2, 3]})).commitment
    by_name = horizon(own, commit=kind({"name": ["oil", "gas"], "min_up": [3, 2]})).commitment
    assert by_row.min_up.tolist() == by_name.min_up.tolist() == [8, 2, 3]


def test_unit_on_fixes_what_it_names_and_nan_leaves_the_rest():
    given = {"coal": [NAN, 0, NAN, NAN], "gas": [NAN, NAN, 1, 0], "oil": [NAN, 1, NAN, NAN]}
    made = horizon({"must_run": [1, 0, 0]}, unit_on=given)
    wanted = np.array([[1, -1, 0], [0, -1, 1], [1, 1, 0], [1, 0, 0]])
    assert (made.commitment.fixed == wanted).all()
    assert (made.study.part(0, 4)["unit_on"] == (wanted != 0)).all()


def test_a_committable_unit_that_is_off_may_start():
    data = horizon({"committable": [1, 0, 1]}).commitment
    assert data.fixed.tolist() == [[-1, 1, -1]]
    assert data.hours_on[2] == -INF


def test_a_unit_that_made_nothing_below_its_minimum_was_off():
    made = horizon(p0=[0, 30, NAN])
    assert made.commitment.hours_on.tolist() == [-INF, INF, -INF]
    assert np.isnan(made.intertemporal.p0).tolist() == [True, False, True]


def test_minimum_times_count_hours_and_not_steps():
    given = {"unit_on": {"gas": [1, 1, 1, 0]}, "commit": {"hours_on": [5, -9, -1]}}
    assert horizon({"min_up": [0, 0.3, 0]}, hours=0.1, **given).commitment
    with pytest.raises(edp.CaseError, match=r"on for 0\.3 h at most, and its min_up is 0\.4"):
        horizon({"min_up": [0, 0.4, 0]}, hours=0.1, **given)


def gas(**cells):
    return {"name": ["gas"]} | {name: [value] for name, value in cells.items()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"commit": gas(hours_on=-3, p0=30)}, r"2 \(gas\) has a p0 of 30 MW, but is off"),
        ({"commit": gas(hours_on=3), "p0": {"gas": 0}}, "p0 of 0 MW.*hours_on of 3"),
        ({"commit": gas(hours_on=0)}, "0 as its hours_on"),
        ({"commit": gas(must_run=1, hours_on=-2, min_down=4)}, "on in step 0.*2 h.*its must_run"),
        (
            {"commit": gas(min_down=2), "unit_on": {"gas": [1, 0, 1, 1]}},
            "must be on in step 2, but by then it has been off for 1 h at most",
        ),
        (
            {"commit": gas(min_up=5, hours_on=2), "unit_on": {"gas": [NAN, NAN, 0, NAN]}},
            "must be off in step 2.*on for 4 h at most, and its min_up is 5",
        ),
        ({"commit": gas(start_ramp=19)}, "never start: its start_ramp of 19 MW.*pmin of 20"),
        ({"commit": gas(stop_ramp=19)}, "never stop"),
        ({"commit": gas(stop_ramp=25, p0=30), "unit_on": {"gas": 0}}, "cannot stop from its p0"),
        ({"commit": gas(min_up=-1)}, "-1 as its min_up"),
        ({"commit": gas(start_cost=INF)}, "inf as its start_cost"),
        ({"commit": gas(must_run=2)}, "must_run"),
        ({"commit": gas(cold_after=8)}, "cold_after but no cold_start_cost"),
        ({"commit": gas(warm_start_cost=8)}, "warm_start_cost but no warm_after"),
        (
            {"commit": gas(warm_after=8, warm_start_cost=1, cold_after=4, cold_start_cost=2)},
            "cold_after of 4 h, before its warm_after of 8",
        ),
        ({"commit": {"name": ["gaz"], "min_up": [1]}}, "gaz"),
        ({"commit": {"min_up": [1, 2]}}, "each unit"),
        ({"commit": 3}, "commit is 3"),
        ({"unit_on": {"gas": 0.5}}, "unit_on is 0.5 for unit 'gas'"),
        ({"gap": 1}, "gap is 1"),
        ({"time_limit": 0}, "time_limit is 0"),
        ({"commit": None, "gap": 0.01}, "gap has no effect without commit"),
        ({"commit": False, "time_limit": 5}, "time_limit has no effect without commit"),
        ({"commit": False, "unit_on": {"gas": NAN}}, "unit_on is NaN"),
    ],
)
def test_bad_data_is_refused_with_its_place(arguments, message):
    with pytest.raises(edp.CaseError, match=message):
        horizon(**arguments)


def test_costs_that_are_not_convex_are_refused_by_name():
    with pytest.raises(edp.CaseError, match=r"with commit cannot have non-convex.*unit 1"):
        edp.Solver("valve3").solve_horizon(load=[800, 850], commit=True)


def test_a_free_unit_is_off_while_a_profile_leaves_it_no_output():
    assert horizon(pmax={"gas": [80, 0, 19, 20]}).commitment.fixed[:, 1].tolist() == [-1, 0, 0, -1]
    with pytest.raises(edp.CaseError, match="pmin 90 MW above pmax 80"):
        horizon({"pmin": [40, 90, 5]}, pmax={"coal": [100, 90, 90, 100]})


def test_an_empty_cell_of_a_file_leaves_a_unit_free_but_only_with_commit(tmp_path):
    (path := tmp_path / "on.csv").write_text("hour,coal,gas\n1,,on\n2,0,free\n3,,\n4,1,NaN\n")
    fixed = horizon(unit_on=path).commitment.fixed
    assert fixed[:, :2].tolist() == [[-1, 1], [0, -1], [-1, -1], [1, -1]]
    with pytest.raises(edp.CaseError, match="unit_on is NaN for unit 'coal' in scenario 1"):
        horizon(unit_on=path, commit=False)
