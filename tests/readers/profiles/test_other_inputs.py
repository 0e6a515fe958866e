"""Profiles by unit and by branch, days with their hours across, and numbered periods."""

import contextlib
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from expansion import expanded
from grids import CASES
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from tabular import book, saved

import edpfast as edp
from edpfast.inputs.scenarios import many_scenarios
from edpfast.readers.profiles.profile import read_profile
from edpfast.readers.sheets.renames import Renames

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

CLEAN = edp.read_case(CASES / "clean.m")
NAMED = replace(CLEAN, bus_names=("N", "E", "S", "W"), unit_names=("coal", "T", "50% wind"))
TEXT_IDS = replace(CLEAN, bus_names=("load", "E", "7", "10"), _text_ids=True)
DAY, FLAT = ",".join(map(str, range(1, 25))), ",".join(["100"] * 24)
nan = np.nan


def read(folder, text, name, case=NAMED, columns=None):
    return read_profile(saved(folder, text, "profile.csv"), case, name, Renames(columns))


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("pmax", "hour,Coal,50% wind\n1,5,inf", [5, nan, np.inf]),
        ("pmax", "Limits\n\nhour;T [kW];unit 1\n1;1500;2,5", [2.5, 1.5, nan]),
        ("pmax", "hour,2,0\n1,5,6", [6, nan, 5]),
        ("pmin", "hour,pmin\n1,5", [5, 5, 5]),
        ("pmin", "hour,unit,pmin (GW)\n1,T,0.5\n1,unit 1,2", [2000, 500, nan]),
        ("cost_scale", "coal (%)\n120", [1.2, nan, nan]),
        ("cost_adder", "generator,cost adder ($/kWh)\ncoal,0.03", [30, nan, nan]),
        ("unit_on", "hour,coal,T,unit 3\n1,TRUE,off,1", [1, 0, 1]),
        ("branch_on", "hour,branch 4 (30-40)\n1,0", [nan, nan, nan, 0]),
        ("rating", "hour,branch 2 (MVA),0\n1,70,0", [0, 70, nan, nan]),
        ("load", "hour,bus,load\n1,W,5\n1,bus 10,6", [6, 80, 120, 5]),
    ],
)
def test_each_input_has_profiles(tmp_path, name, text, expected):
    assert_allclose(expanded(read(tmp_path, text, name), NAMED)[name], [expected])


def test_made_up_bus_numbers_head_no_column(tmp_path):
    found = expanded(read(tmp_path, "hour,load,10\n1,5,6", "load", TEXT_IDS), TEXT_IDS)["load"]
    assert_allclose(found, [[5, 80, 120, 6]])
    with pytest.raises(edp.CaseError, match="'20' names no single bus"):
        read(tmp_path, "hour,E,20\n1,5,6", "load", TEXT_IDS)


def test_own_headers_are_renamed_with_their_units(tmp_path):
    columns = {"When": "time", "Farm (kW)": "coal", "Speed": "#"}
    profile = read(tmp_path, "When,Farm (kW),Speed\n2030-01-02,500,9", "pmax", columns=columns)
    assert profile.index.tolist() == [pd.Timestamp("2030-01-02")]
    assert_allclose(expanded(profile, NAMED)["pmax"], [[0.5, nan, nan]])


def test_a_workbook_has_a_sheet_for_each_input(tmp_path):
    path = book(tmp_path, pmin=[["coal"], [1]], pmax=[["coal"], [2]], unit_on=[["coal"], [False]])
    for name, value in (("pmin", 1), ("pmax", 2), ("unit_on", 0)):
        assert expanded(read_profile(path, NAMED, name), NAMED)[name][0, 0] == value


@pytest.mark.parametrize("text", ["hour,1,2\n1,5,6", "hour,unit,pmax\n1,1,5\n1,2,6"])
def test_bare_numbers_that_may_count_from_one_give_a_warning(tmp_path, text):
    with pytest.warns(edp.EdpWarning, match="'1' is a report's 'unit 2'"):
        assert_allclose(expanded(read(tmp_path, text, "pmax"), NAMED)["pmax"], [[nan, 5, 6]])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("pmax", "hour,coal,cole\n1,5,NA\n2,5,6", "'cole' names no single unit"),
        ("pmax", "hour,1,2,3\n1,5,5,5", "'3' names no single unit"),
        ("pmax", "hour,MW\n1,5", "no header of units"),
        ("pmax", "hour,coal,unit 1\n1,5,5", "coal has more than one column"),
        ("pmax", "hour,coal (pu)\n1,0.5", "cannot be converted"),
        ("pmax", "hour,coal,pmax\n1,5,5", "'pmax' stands beside columns by unit"),
        ("pmax", "name,pmax\ncoal,5", "head it 'unit'"),
        ("pmax", "hour,unit,pmax\n1,oil,5", "line 2: 'oil' names no unit"),
        ("pmax", "hour,unit,pmax\n1,T,5\n2,coal,5", "coal has no pmax for '1'"),
        ("unit_on", "cole,T\ntrue,true", "'cole' names no single unit"),
        ("unit_on", "cole,T\n0,1\n1,1", "'cole' names no single unit"),
        ("unit_on", "hour,coal\n1,2", "line 2: the unit_on under 'coal' is 2, but must be true"),
        ("rating", "hour,branch 1\n1,-2", "line 2: .* must be a number from 0 up"),
        ("cost_adder", "hour,coal\n1,inf", "must be finite"),
    ],
)
def test_a_wrong_profile_of_units_or_branches_is_refused(tmp_path, name, text, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(edp.CaseError, match=message):
        read(tmp_path, text, name)


def test_a_row_for_each_day_has_its_hours_across():
    solver, path = edp.Solver("case118"), CASES / "hours_as_buses.csv"
    for source in (path, pd.read_csv(path), pd.read_csv(path, index_col=[0, 1, 2])):
        with pytest.warns(edp.EdpWarning, match="read as its hours"):
            batch = solver.solve_many(load=source)
        assert batch.index.equals(pd.date_range("2031-03-01 01:00", periods=48, freq="h"))
        assert [batch.cost[0], batch.cost.max()] == pytest.approx([62595.4133, 125826.5422])


@pytest.mark.parametrize(
    ("case", "text", "scenarios"),
    [
        ("case14", f"date,{DAY}\n2030-01-01,{FLAT}", 24),
        ("case14", f"{DAY}\n{FLAT}\n{FLAT}", 48),
        ("case24_ieee_rts", f"day,H{DAY.replace(',', ',H')}\nMon,{FLAT}", 24),
        ("case24_ieee_rts", f"scenario,{DAY}\npeak,{FLAT}", 1),
        ("case118", f"time,{DAY}\n2030-01-01 00:00,{FLAT}\n2030-01-01 01:00,{FLAT}", 2),
        ("case118", f"Load by bus\nname,{DAY}\npeak,{FLAT}", 1),
    ],
)
def test_the_numbers_to_24_are_hours_or_buses_by_the_evidence(tmp_path, case, text, scenarios):
    assert len(read(tmp_path, text, "load", edp.read_case(case))) == scenarios


@pytest.mark.parametrize(
    ("case", "name", "label"),
    [("case24_ieee_rts", "load", "date"), ("case118", "load", "name"), ("case118", "pmax", "date")],
)
def test_the_numbers_to_24_are_refused_where_they_could_be_either(tmp_path, case, name, label):
    with pytest.raises(edp.CaseError, match="could be hours of the day"):
        read(tmp_path, f"{label},{DAY}\nx,{FLAT}", name, edp.read_case(case))


def test_a_day_of_25_hours_is_not_taken_for_buses(tmp_path):
    with pytest.raises(edp.CaseError, match="could be hours of the day"):
        read(tmp_path, f"date,{DAY},25\nx,{FLAT},9", "load", edp.read_case("case118"))


@pytest.mark.parametrize(("first", "count", "step"), [(1, 24, "h"), (0, 24, "h"), (1, 48, "30min")])
def test_a_days_first_period_starts_at_midnight(tmp_path, first, count, step):
    rows = "".join(f"\n2030,1,2,{first + k},5" for k in range(count))
    index = read(tmp_path, f"Year,Month,Day,Period,total{rows}", "load").index
    assert index.equals(pd.date_range("2030-01-02", periods=count, freq=step))


def test_periods_of_unknown_length_stay_labels(tmp_path):
    index = read(tmp_path, "date,period,total\n2030-01-02,1,5\n2030-01-02,2,5", "load").index
    assert index.tolist() == ["2030-01-02 1", "2030-01-02 2"]


@pytest.mark.parametrize(
    ("change", "factor"),
    [
        # apply_changes: total_load leaves out the isolated 60 MW of 260, and scale_load does not.
        ("CT_TLOAD 0 CT_LOAD_ALL_P CT_ADD 30", [230 / 260] * 3),
        ("CT_TAREALOAD 1 CT_LOAD_FIX_P CT_ADD 30", [230 / 260] * 3),
        ("CT_TLOAD 4 CT_LOAD_ALL_P CT_ADD 30", [1, 1, 30 / 60]),
        ("CT_TLOAD 0 CT_LOAD_ALL_P CT_REP 130", [0.5] * 3),
    ],
)
def test_a_change_table_treats_an_isolated_load_as_matpower_does(tmp_path, change, factor):
    bus = CLEAN.bus.copy()
    bus[3, 1] = 4
    text = f"function chgtab = more\ndefine_constants;\nchgtab = [1 0 {change}];\n"
    profile = read_profile(saved(tmp_path, text, "more.m"), replace(CLEAN, bus=bus))
    assert_allclose(expanded(profile, NAMED)["load"][0, 1:], np.multiply([80, 120, 60], factor))


def test_a_profile_of_units_is_held_to_the_limits_of_any_table(tmp_path):
    with pytest.raises(edp.CaseError, match="no header of units"):
        read(tmp_path, "title\n" * 100 + "coal\n5", "pmax")
    with pytest.raises(edp.CaseError, match="line 2"):
        read(tmp_path, "coal\n" + "5" * 131_073, "pmax")


@settings(max_examples=300)
@given(
    sample=st.sampled_from(
        [
            ("pmax", "Year,Month,Day,Period,coal,unit 2\n2030,1,2,1,5,6\n2030,1,2,24,7,8\n"),
            ("unit_on", "time;coal;0\n2030-01-02 01:00;true;0\n2030-01-02 02:00;no;1\n"),
            ("rating", "hour,branch,rating\n1,branch 1,5\n1,0,6\n2,branch 1,5\n2,0,7\n"),
            ("cost_adder", "unit,cost_adder ($/MWh)\ncoal,9\nT,4\n"),
            ("load", f"date,{DAY}\n2030-01-02,{FLAT}\n"),
        ]
    ),
    edits=st.lists(
        st.tuples(st.integers(0, 90), st.integers(0, 6), st.text('",;\n-.:09e²(#Z', max_size=3)),
        max_size=3,
    ),
    as_frame=st.booleans(),
)
def test_a_damaged_profile_of_any_input_gives_a_study_or_a_case_error(
    tmp_path_factory, sample, edits, as_frame
):
    name, text = sample
    for position, length, piece in edits:
        text = text[:position] + piece + text[position + length :]
    source, network = saved(tmp_path_factory.getbasetemp(), text), edp.Solver(NAMED)._model.network
    with warnings.catch_warnings(action="ignore"):
        with contextlib.suppress(pd.errors.ParserError, pd.errors.EmptyDataError):
            source = pd.read_csv(source) if as_frame else source
        with contextlib.suppress(edp.CaseError):
            study = many_scenarios(network, {name: source})
            assert len(study.part(0, study.size)[name]) == study.size
