"""The commitment's columns under their usual headers, in a units table and in a commit table."""

import math

import numpy as np
import pandas as pd
import pytest
from grids import CASES
from numpy.testing import assert_allclose

import edpfast as edp
from edpfast.solver import model_of

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

NAN, INF = math.nan, math.inf
UNITS = {"name": ["coal", "gas"], "pmin": [40, 20], "pmax": [100, 80], "c1": [20, 35]}


def committed(source, commit=True, **arguments):
    arguments = {"load": [100, 120], "commit": commit} | arguments
    return model_of(edp.Solver(source)).horizon(arguments, None).commitment


@pytest.mark.parametrize(
    ("cells", "name", "wanted"),
    [
        ({"Min Up Time Hr": [8, 2.2]}, "min_up", [8, 2.2]),
        ({"MUT (h)": [8, 2]}, "min_up", [8, 2]),
        ({"min_down_time": [4, None]}, "min_down", [4, 0]),
        ({"Minimum down time [min]": [90, 30]}, "min_down", [1.5, 0.5]),
        ({"Min Off Time": ["2 days", "3 h"]}, "min_down", [48, 3]),
        ({"Start-up cost ($/start)": [900, 50]}, "start_cost", [900, 50]),
        ({"Hot start cost ($)": [900, 50]}, "start_cost", [900, 50]),
        ({"shut_down_cost": [7, 0]}, "stop_cost", [7, 0]),
        ({"Must-Run": ["yes", ""]}, "must_run", [1, 0]),
        ({"committable": [False, True]}, "committable", [0, 1]),
        ({"Initial status (h)": [8, -5]}, "hours_on", [8, -5]),
        ({"Initial Hours Up": [8, 0], "Initial Hours Down": [0, 5]}, "hours_on", [8, -5]),
        ({"up_time_before": [3, 0]}, "hours_on", [3, -INF]),
        ({"ramp_limit_start_up": [0.5, None]}, "start_ramp", [50, INF]),
        ({"Shutdown limit (kW)": [45_000, 20_000]}, "stop_ramp", [45, 20]),
        (
            {"Start heat (GJ)": [100, 9], "Start cost": [5, None], "Fuel price ($/GJ)": [2, 7]},
            "start_cost",
            [205, 63],
        ),
    ],
)
def test_a_usual_header_is_read_alike_in_both_tables(tmp_path, cells, name, wanted):
    pd.DataFrame({"Unit": UNITS["name"]} | cells)[::-1].to_csv(tmp_path / "uc.csv", index=False)
    for data in (
        committed(UNITS | cells),
        *(committed(UNITS, t) for t in (cells, tmp_path / "uc.csv")),
    ):
        assert_allclose(getattr(data, name), wanted)


def test_the_table_of_rts_gmlc_gives_the_costs_of_starts_that_pglib_uc_has():
    case = edp.read_case(CASES / "rts" / "RTS_GMLC.m")
    with pytest.warns(edp.EdpWarning, match="ignored 'Bus ID'"):
        data = committed(case, CASES / "rts" / "gen.csv", load=[7000])
    row = case.unit_names.index("202_STEAM_4")
    found = {name: v[row] for name, v in data._asdict().items() if np.ndim(v) == 1}
    costs = [found[f"{kind}start_cost"] for kind in ("", "warm_", "cold_")]
    assert costs == pytest.approx([7144.02, 10276.95, 11172.01], abs=0.01)
    assert [found[k] for k in ("min_up", "min_down", "warm_after", "cold_after")] == [8, 4, 10, 12]


def test_one_value_in_a_commit_table_stands_for_all_units():
    assert committed(UNITS, {"min_up": 3}).min_up.tolist() == [3, 3]
    assert committed(UNITS, {"name": "gas", "min_up": 3}).min_up.tolist() == [0, 3]


def test_a_share_of_capacity_is_of_the_whole_unit_where_it_has_segments():
    blocks = {"name": "a", "segment": [1, 2], "pmin": [10, 50], "pmax": [50, 200], "c1": [20, 30]}
    assert committed(blocks | {"ramp_limit_start_up": [0.25, None]}).start_ramp.tolist() == [50]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"min_up": [1, 2], "min_dwn": [1, 2]}, "'min_dwn' is unknown but looks like min_down"),
        ({"start_cost ($/MW)": [1, 2]}, "cannot be converted"),
        ({"min_up": [1, "long"]}, "row 2: min_up is 'long'"),
        ({"name": ["gas", "Gas"], "min_up": [1, 2]}, "'Gas' has a second row"),
        ({"name": ["gas"]}, "needs one or more of the commitment's columns"),
        ({"Initial status": [1, 1]}, "holds only 1 and 0"),
        ({"size": [1, 2]}, "needs a header with one or more"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_a_bad_commit_table_is_refused(table, message):
    with pytest.raises(edp.CaseError, match=message):
        committed(UNITS, table)


def test_a_units_table_is_still_read_if_a_column_for_commitment_cannot_be():
    with pytest.warns(edp.EdpWarning, match="Until then, min_up is ignored"):
        edp.read_case(UNITS | {"min_up": [1, "long"]})
    with pytest.raises(edp.CaseError, match="looks like pmin"):
        edp.read_case({"pmax": [9], "c1": [2], "Must run (MW)": [5]})


@pytest.mark.parametrize("suffix", [None, ".m", ".mat", ".xlsx"])
def test_the_columns_and_within_ramp_are_written_and_read_back(tmp_path, suffix):
    columns = {"must_run": [1, NAN], "committable": [0, 1], "min_up": [1 / 3, 2]}
    columns |= {"hours_on": [INF, -4], "cold_after": [NAN, 6], "cold_start_cost": [NAN, 80]}
    zones = [edp.Reserve("fast", 5, within_ramp=True), edp.Reserve("slow", 9)]
    d = edp.solve(UNITS | columns, load=100, reserves=zones)
    if suffix:
        d.write(source := tmp_path / f"again{suffix}")
    again = edp.read_case(source if suffix else d.to_ppc()).to_ppc()
    for name, values in columns.items():
        np.testing.assert_array_equal(np.ravel(again["gen_columns"][name]), values)
    assert np.ravel(again["reserves"]["within_ramp"]).tolist() == [1, 0]
