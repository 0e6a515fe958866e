"""Profiles: tables of load, and MATPOWER's change tables."""

import contextlib
import pickle
import warnings
from dataclasses import replace
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from expansion import expanded
from grids import CASES
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from edpfast.case.columns import Bus, Gen
from edpfast.errors import CaseError, EdpWarning
from edpfast.readers import read_case
from edpfast.readers.profiles.profile import read_profile

pytestmark = pytest.mark.filterwarnings("error")


def grid(numbers=(10, 20, 30, 40), loads=(20, 80, 150, 50), types=(3, 1, 1, 1)):
    """Four buses: the first two in area 1, the others in area 2."""
    case = read_case(CASES / "clean_tables")
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, Bus.NUMBER], bus[:, Bus.PD], bus[:, Bus.TYPE] = numbers, loads, types
    bus[:, Bus.AREA] = 1, 1, 2, 2
    gen[:, Gen.BUS] = np.take(numbers, [0, 1, 3])
    branch[:, :2] = np.take(numbers, [[0, 1], [0, 2], [1, 2], [2, 3]])
    names = ("North", "East", "South", "West")
    return replace(case, bus=bus, gen=gen, branch=branch, bus_names=names)


GRID = grid()


def profile(folder, text, case=GRID, name="profile.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return read_profile(folder / name, case)


def changes(folder, rows, case=GRID):
    text = f"function chgtab = changes\ndefine_constants;\nchgtab = [\n{rows}\n];\n"
    return profile(folder, text, case, "changes.m")


def loads(read, case=GRID):
    return expanded(read, case)["load"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("total\n600", [40, 160, 300, 100]),
        ("Load (GW)\n0,15", [10, 40, 75, 25]),
        ("MW\n600", [40, 160, 300, 100]),
        ("hour,Area 2\n1,100", [20, 80, 75, 25]),
        ("hour,2,1\n1,100,50", [10, 40, 75, 25]),
        ("hour,40,10\n1,1,2", [2, 80, 150, 1]),
        (",40,10\n0,1,2", [2, 80, 150, 1]),
        ("40,10\n1,2", [2, 80, 150, 1]),
        ("Winter\n\n;Loads;\nhour;bus_40;Load at bus 10 [kW]\n1;1,5;2.000", [2, 80, 150, 1.5]),
        ("hour\tBus 40\tBus 10\nh\tMW\tkW\n1\t1\t2000", [2, 80, 150, 1]),
        ("season,WEST,North\nwinter,1,2", [2, 80, 150, 1]),
        ("hour,area 1,area 2,total\n1,50,100,150", [10, 40, 75, 25]),
        ("hour,bus,load\n1,40,1\n1,10,2", [2, 80, 150, 1]),
        ("hour,area,load\n1,2,100", [20, 80, 75, 25]),
    ],
)
def test_load_by_bus_by_area_or_in_total(tmp_path, text, expected):
    assert_allclose(loads(profile(tmp_path, text)), [expected])


def test_scenarios_are_given_for_the_rows_asked(tmp_path):
    read = pickle.loads(pickle.dumps(profile(tmp_path, "total\n300\n600\n900")))
    assert read.index.tolist() == [1, 2, 3]
    assert list(expanded(read, GRID, 0, 1)) == ["load"]
    assert_allclose(expanded(read, GRID, 1, 99)["load"].sum(axis=1), [600, 900])
    assert expanded(read, GRID, 3, 3)["load"].shape == (0, 4)


def test_a_total_goes_to_the_one_bus_of_units_alone(tmp_path):
    case = read_case(CASES / "three_units.csv")
    assert loads(profile(tmp_path, "load\n850", case), case) == [[850]]


def test_an_isolated_bus_takes_no_share_of_a_total(tmp_path):
    read = profile(tmp_path, "total\n500", grid(types=(3, 1, 1, 4)))
    assert_allclose(loads(read), [[40, 160, 300, 50]])


def test_numbers_that_are_both_buses_and_areas_need_evidence(tmp_path):
    case, text = grid(numbers=(1, 2, 3, 4)), "hour,1,2\n1,50,100"
    with pytest.raises(CaseError, match="could be buses or areas"):
        profile(tmp_path, text, case)
    assert_allclose(loads(profile(tmp_path, "Load by area\n" + text, case)), [[10, 40, 75, 25]])
    assert_allclose(loads(profile(tmp_path, "Load by bus\n" + text, case)), [[50, 100, 150, 50]])


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_wide_profiles_read_as_narrow_ones_do(tmp_path, separator, mark):
    bus = np.tile(GRID.bus[0], (12, 1))
    bus[:, Bus.NUMBER] = np.arange(10, 130, 10)
    case = replace(GRID, bus=bus, bus_names=None)
    values = np.arange(36).reshape(3, 12) * 1.25 - 3
    frame = pd.DataFrame(values, columns=range(10, 130, 10))
    text = frame.to_csv(sep=separator, decimal=mark, lineterminator="\n")
    assert_allclose(loads(profile(tmp_path, text, case), case), values)
    for wrong in ("nan", "", "1e999", "1_0"):
        with pytest.raises(CaseError, match="line 4: the load under '120'"):
            profile(tmp_path, text.replace(f"40{mark}75", wrong), case)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2024-01-02T13:00", "2024-01-14 00:00:00"),
        ("time", "2024-01-02 13:00", "2024-01-13 24:00"),
        ("time", "02/01/2024 13:00", "14/01/2024"),
        ("time", "1/2/2024 1:00 PM", "1/14/2024 12:00 AM"),
        ("Datum", "02.01.2024 13:00", "14.01.2024 00:00"),
        ("when", "2 Jan 2024 13:00", "January 14, 2024"),
        ("when", "2024-Jan-02T1pm", "14-JAN-2024"),
        ("when", "Jan. 2, 2024, 1:00 p.m.", "14. January 2024"),
        ("year;month;day;hour", "2024;Jan.;2;13", "2024;january;13;24"),
        ("date", "45293.5416667", "45305"),
        ("date;hour", "2024/01/02;13", "2024/01/13;24"),
        ("date;time", "2024-01-02;13:00", "2024-01-14;0:00"),
        ("year;month;day;hour", "2024;1;2;13", "2024;1;14;0"),
    ],
)
def test_timestamps_in_any_usual_form(tmp_path, header, first, second):
    read = profile(tmp_path, f"{header};total\n{first};1\n{second};2")
    assert read.index.tolist() == [datetime(2024, 1, 2, 13), datetime(2024, 1, 14)]


def test_ambiguous_dates_stay_text(tmp_path):
    with pytest.warns(EdpWarning, match="day or the month first"):
        read = profile(tmp_path, "date,total\n01/02/2024,1\n02/02/2024,2")
    assert read.index.tolist() == ["01/02/2024", "02/02/2024"]


def test_changing_offsets_become_utc(tmp_path):
    read = profile(tmp_path, "time,total\n2024-10-27T02:00+02:00,1\n2024-10-27T02:00+01:00,2")
    assert read.index.equals(pd.date_range("2024-10-27", periods=2, freq="h", tz="UTC"))


@pytest.mark.parametrize(
    ("labels", "index"), [("0 5", [0, 5]), ("007 8", ["007", "8"]), ("NA =1+1", ["NA", "=1+1"])]
)
def test_labels_are_kept(tmp_path, labels, index):
    text = "scenario,total\n" + "".join(f"{label},1\n" for label in labels.split())
    assert profile(tmp_path, text).index.tolist() == index


def test_a_workbook_with_dates_times_and_numbers_for_headers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Made in 2024"])
    sheet = book.create_sheet("January")
    sheet.append(["Date", "Time", 40, 10])
    sheet.append([datetime(2024, 1, 2), time(13, 30), 1.125, "2,5"])
    book.save(tmp_path / "profile.xlsx")
    read = read_profile(tmp_path / "profile.xlsx", GRID)
    assert read.index.tolist() == [datetime(2024, 1, 2, 13, 30)]
    assert_allclose(loads(read), [[2.5, 80, 150, 1.125]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("850\n900", "no header of loads"),
        ("20\n30", "no header of loads"),
        ("plant A,plant B\n10,20\n30,40", "no header of loads"),
        ("hour,total", "no rows"),
        ("hour,total\n1,", "line 2: the load under 'total' is empty"),
        ("hour,total\n1,5\n,6", "line 3: the row has loads but no time"),
        ("total\n1,850", "could mean 1.85 or 1850"),
        ("hour,total (%)\n1,5", "is in '%'"),
        ("Load (kW)\nhour,10,20\n1,5,5", "the title speaks of kW"),
        ("Load, % of peak\nhour,load\n1,80", "speaks of %, but the column 'load' names no unit"),
        ("hour,name,load\n1,North,5\n1,East,6", "the column 'name' names buses"),
        ("hour,bus 10,bus 2.0,bus 30\n1,5,5,5", "bus 2 is not in the case"),
        ("hour,bus 10,bus 2-0\n1,5,5", "'bus 2-0' names no single bus"),
        ("hour,10,99\n1,5,5", "bus 99 is not in the case"),
        ("hour,area 3\n1,5", "area 3 is not in the case"),
        ("hour,10,bus 10\n1,5,5", "more than one column"),
        ("hour,bus 10,area 2\n1,5,5", "in one way"),
        ("Nroth,South\n55,5", "'Nroth' names no single bus"),
        ("hour,#REF!,20\n1,5,5", "'#REF!' names no single bus"),
        ("hour,,20\n1,5,5", "column 2 holds numbers but has no header"),
        ("hour,area 1,area 2,total\n1,5,5,11", "add up to 10 MW"),
        ("bus,1,2,3\n10,5,5,5", "a row for each scenario"),
        ("hour,bus,load\n1,10,5\n1,10,6", "line 3: bus 10 is listed twice"),
        ("hour,bus,load\n1,10,5\n1,20,6\n2,10,5", "bus 20 has no load for '2'"),
    ],
)
def test_a_wrong_profile_says_where_and_what(tmp_path, text, message):
    with pytest.raises(CaseError, match=r"profile\.csv") as error:
        profile(tmp_path, text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,total,price\n1,5,9\n2,6,9", "ignored 'price'"),
        ("hour,total\n1,5\n2,6\nTotal,11", "line 4: left out as a row of totals"),
        ("hour,total\n1,5\nDay total,5\n2,6\nAverage,5.5\nPeak,6", "line 3: left out.* 2 more"),
        ("hour,total\n1,5\n1,6", "line 3: '1' is repeated"),
        ("total\n5\n\n6", "line 3: no values here"),
    ],
)
def test_oddities_are_reported(tmp_path, text, message):
    with pytest.warns(EdpWarning, match=message):
        assert_allclose(loads(profile(tmp_path, text)).sum(axis=1), [5, 6])


def test_named_scenarios_may_be_called_average_and_peak(tmp_path):
    read = profile(tmp_path, "case,Actual Total Load [MW]\nmin,5\naverage,6\npeak,7")
    assert read.index.tolist() == ["min", "average", "peak"]
    assert_allclose(loads(read).sum(axis=1), [5, 6, 7])


def test_an_area_with_no_load_cannot_be_scaled(tmp_path):
    case = grid(loads=(0, 0, 150, 50))
    with pytest.raises(CaseError, match="area 1 has no load to scale"):
        profile(tmp_path, "area 1\n5", case)
    with pytest.raises(CaseError, match=r"change 1 \(label 4\) asks for 5 MW"):
        changes(tmp_path, "4 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 5", case)


@settings(max_examples=200)
@given(
    text=st.sampled_from(
        [
            "time,10,20\n2024-01-13 01:00,1.5,2\n2024-01-13 02:00,3,4\n",
            "date;hour;area 1 (MW);total\n13/01/2024;1;1,5;1,5\n13/01/2024;2;3;3\n",
            "hour,bus,load\n1,10,5\n1,20,6\n2,10,5\n2,20,7\n",
        ]
    ),
    edits=st.lists(
        st.tuples(st.integers(0, 70), st.integers(0, 6), st.text('",;\n-.:9e²(#Z', max_size=3)),
        max_size=3,
    ),
)
def test_a_damaged_profile_is_read_or_gives_a_case_error(tmp_path_factory, text, edits):
    for position, length, piece in edits:
        text = text[:position] + piece + text[position + length :]
    with (
        contextlib.suppress(CaseError),
        warnings.catch_warnings(action="ignore", category=EdpWarning),
    ):
        read = profile(tmp_path_factory.getbasetemp(), text)
        assert loads(read).shape == (len(read.index), 4)


def test_changes_of_load_apply_in_order_within_each_label(tmp_path):
    read = changes(
        tmp_path,
        """7 0 CT_TAREALOAD 1 CT_LOAD_ALL_P CT_REP 50
        3 0 CT_TBUS 1 PD CT_ADD 100
        7 0 CT_TAREALOAD 2 CT_LOAD_FIX_PQ CT_ADD 200
        3 0 CT_TAREALOAD 1 CT_LOAD_ALL_PQ CT_REP 100
        5 0 CT_TLOAD 0 CT_LOAD_ALL_P CT_REL 2
        5 0 CT_TLOAD 4 CT_LOAD_ALL_P CT_REP 1
        9 0 CT_TAREABUS 2 PD CT_REP 6""",
    )
    expected = [[10, 40, 300, 100], [60, 40, 150, 50], [40, 160, 300, 1], [20, 80, 6, 6]]
    assert read.index.tolist() == [7, 3, 5, 9]
    assert list(expanded(read, GRID, 0, 1)) == ["load"]
    assert_allclose(loads(read), expected)
    assert_allclose(expanded(read, GRID, 1, 3)["load"], expected[1:3])


def test_outages_last_for_their_own_label(tmp_path):
    read = changes(
        tmp_path,
        """1 0 CT_TBRCH 2 BR_STATUS CT_REP 0
        2 0 CT_TGEN 3 GEN_STATUS CT_REP 0
        3 0 CT_TAREABRCH 2 BR_STATUS CT_REP 0
        3 0 CT_TAREAGEN 1 GEN_STATUS CT_REP 0""",
    )
    scenarios = expanded(read, GRID, 0, 3)
    assert {key: value.dtype for key, value in scenarios.items()} == {
        "unit_on": bool,
        "branch_on": bool,
    }
    assert scenarios["unit_on"].tolist() == [[1, 1, 1], [1, 1, 0], [0, 0, 1]]
    assert scenarios["branch_on"].tolist() == [[1, 0, 1, 1], [1, 1, 1, 1], [1, 0, 0, 0]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("CT_TBRCH 1 RATE_A CT_REP 5", "RATE_A"),
        ("CT_TGEN 1 PMAX CT_REL 2", "PMAX"),
        ("CT_TGENCOST 1 CT_MODCOST_F CT_REL 2", "CT_TGENCOST"),
        ("CT_TLOAD 1 CT_LOAD_DIS_P CT_REL 2", "CT_LOAD_DIS_P"),
        ("CT_TGEN 1 GEN_STATUS CT_ADD 1", "not by CT_REP"),
        ("CT_TBRCH 5 BR_STATUS CT_REP 0", "row 5 of the branch table"),
        ("CT_TAREALOAD 3 CT_LOAD_ALL_P CT_REP 5", "area 3"),
        ("CT_TBUS 1 PD CT_REP NaN", "NaN"),
    ],
)
def test_other_changes_are_refused_by_name(tmp_path, row, message):
    with pytest.raises(CaseError, match=rf"changes\.m: change 1 \(label 8\) .*{message}"):
        changes(tmp_path, f"8 0 {row}")


def test_dispatchable_loads_are_not_scaled_silently(tmp_path):
    gen = GRID.gen.copy()
    gen[2, [Gen.PMIN, Gen.PMAX]] = -10, 0
    with pytest.raises(CaseError, match="unit 3, a dispatchable load"):
        changes(tmp_path, "1 0 CT_TAREALOAD 2 CT_LOAD_ALL_P CT_REP 5", replace(GRID, gen=gen))
