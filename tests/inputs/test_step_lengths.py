"""How long steps last, by their labels, in files and in pandas objects alike."""

import datetime as dt
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tabular import book, saved

import edpfast as edp

pytestmark = [
    pytest.mark.filterwarnings("error::edpfast.EdpWarning"),
    pytest.mark.filterwarnings("ignore:.*(the month first|is repeated)"),
]

SOLVER = edp.Solver({"name": ["coal"], "pmax": [100], "c1": [10]})
CLOCKS = ["23:30", "23:45", "00:00", "00:15"]
TIMES = pd.date_range("2030-01-01 23:30", periods=4, freq="15min")


def hours(load, **more):
    return SOLVER.solve_horizon(load=load, **more).hours


def by_index(index):
    return hours(pd.Series(60.0, index))


def sources(folder, header, labels):
    """One table as a file, a DataFrame, a DataFrame with an index, and a Series."""
    text = f"{header},load\n" + "".join(f"{label},60\n" for label in labels)
    frame = pd.read_csv(io.StringIO(text))
    indexed = frame.set_index(header.split(","))
    return saved(folder, text, "load.csv"), frame, indexed, indexed["load"]


def counts(**days):
    return [f"2023-10-{day[1:]},{k}" for day, count in days.items() for k in range(1, count + 1)]


@pytest.mark.parametrize(
    ("header", "labels", "expected"),
    [
        ("time", TIMES.astype(str), 0.25),
        ("time", CLOCKS, 0.25),
        ("time", ["11:30 PM", "12:00 AM", "12:30 AM"], 0.5),
        ("time", ["6am", "12pm", "6pm"], 6),
        ("time", ["0:00", "6:00", "18:00"], [6, 12, 12]),
        ("time", TIMES.strftime("%m/%d/%y %H:%M"), 0.25),
        ("time", TIMES.strftime("%d/%m/%Y %H:%M"), 0.25),
        ("time", TIMES.strftime("%d-%b-%y %H:%M:%S EST"), 0.25),
        ("time", TIMES.strftime("%a %H:%M"), 0.25),
        ("time", TIMES.strftime("%Y%m%dT%H:%M"), 0.25),
        ("time", TIMES.strftime("%d.%m.%Y %H:%M -05:00"), 0.25),
        ("time", ["00:00-06:00", "06:00-18:00", "18:00-24:00"], [6, 12, 6]),
        ("time", ["2030-01-01 06:00-06:15", "2030-01-01 06:15-06:30"], 0.25),
        ("time", [f"17.05.2023 {k}:00 - 17.05.2023 {k}:30" for k in (6, 7, 9)], 0.5),
        ("time", ["2023-11-05 " + t for t in ("01:00", "01:30", "01:00", "01:30", "02:00")], 0.5),
        ("time", ["11/5/23 " + t for t in ("0:00", "1:00", "1:00", "2:00")], 1),
        ("date", ["2030-01-01", "2030-01-02"], 24),
        ("time,hour", TIMES.strftime("%Y-%m-%d %H:%M,%H"), 0.25),
        ("id,time", [f"{k},{time}" for k, time in enumerate(TIMES)], 0.25),
        ("date,time", TIMES.strftime("%m/%d/%y,%H:%M"), 0.25),
        ("year,month,day,hour,minute", TIMES.strftime("%Y,%m,%d,%H,%M"), 0.25),
        ("hour,minute", TIMES.strftime("%H,%M"), 0.25),
        ("time", ["6h00", "6h15", "6h30"], 0.25),
        ("hour", ["0-6", "6-18", "18-24"], [6, 12, 6]),
        ("Time (min)", [0, 30, 60], 0.5),
        ("minute", [0, 5, 10], 1 / 12),
        ("minute", [0, 1, 2], 1 / 60),
        ("hour", [0, 4, 8], 4),
        ("hour", [0, 0.5, 1], 0.5),
        ("hour", [4000, 4001], 1),
        ("day,hour", ["1,0", "1,12", "2,0", "2,12"], 12),
        ("date,hour", counts(d28=24, d29=25, d30=24), 1),
        ("date,period", counts(d28=48, d29=50, d30=48), 0.5),
        ("SettlementDate,SettlementPeriod", counts(d29=50), 0.5),
        ("date,interval", counts(d27=96), 0.25),
        ("day,period", [f"{day},{k}" for day in ("Mon", "Tue") for k in range(48)], 0.5),
        ("Date,Hour,Interval", [f"1/14/2023,{h},{k}" for h in (1, 2) for k in (1, 2, 3, 4)], 0.25),
        ("hour", [1, 2, 2, 3], 1),
        ("step", [1, 2, 3], 1),
        ("step", [2030, 2031], 1),
        ("label", ["t1", "t2", "t3"], 1),
        ("scenario", ["low", "mid", "high"], 1),
    ],
)
def test_labels_give_the_same_lengths_from_any_source(tmp_path, header, labels, expected):
    for source in sources(tmp_path, header, labels):
        assert_allclose(hours(source), expected)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("period,hours", ["low,6", "mid,12", "high,6"]),
        ("hours", [2, 4, 6]),
        ("time,hours", ["2030-01-01 00:00,6", "2030-01-01 06:00,18"]),
        ("time", [0, 15, 30]),
        ("time", ["03:00", "02:00", "01:00"]),
        ("time", ["5/17/23 06:00", "5/18/23 18:00"]),
        ("hour,id", ["0,1", "4,2", "8,3"]),
        ("Half Hour", [1, 2, 3]),
        ("hour", ["0.30", "0.45", "1.00"]),
        ("date", ["5/17/23", "5/18/23"]),
        ("date", ["01/02/2024", "02/02/2024"]),
        ("date", [20300101, 20300102]),
        ("date,period", counts(d27=3)),
        ("period", range(1, 97)),
        ("day", [1, 2, 3]),
        ("year", [2030, 2031]),
        ("label", [2030, 2031]),
        ("hour", [100, 200, 300]),
        ("QH", [1, 2, 3]),
        ("Time (s)", [0, 1, 2]),
        ("Woche", [1, 2, 3]),
        ("label", ["Montag", "Dienstag"]),
        ("label", ["lundi", "mardi"]),
        ("label", ["winter", "summer"]),
        ("label,step", ["1,1", "1,2", "2,1", "2,2"]),
        ("label", ["Jan", "Feb"]),
        ("label", ["2030-01", "2030-02"]),
        ("label", ["week 1", "week 2"]),
    ],
)
def test_labels_that_may_be_times_but_give_no_lengths_warn(tmp_path, header, labels):
    for source in sources(tmp_path, header, labels):
        with pytest.warns(edp.EdpWarning, match="may be times.*with hours="):
            assert_allclose(hours(source), 1)
        assert_allclose(hours(source, hours=3), 3)


@pytest.mark.parametrize(
    "index",
    [
        TIMES.as_unit("s").tz_localize("Europe/Berlin"),
        TIMES.astype(object),
        TIMES.astype(str),
        TIMES.to_period("min"),
        TIMES.to_period("15min")[:1],
        TIMES - TIMES[0],
        (TIMES - TIMES[0]).astype(object),
        pd.Index(TIMES.time),
        pd.CategoricalIndex(TIMES),
        pd.IntervalIndex.from_breaks(TIMES),
        pd.MultiIndex.from_product([[2030], TIMES]),
        pd.MultiIndex.from_arrays([TIMES.date, TIMES.time]),
        pd.MultiIndex.from_product([[dt.date(2030, 1, 1)], range(96)]),
    ],
)
def test_any_kind_of_index_gives_quarter_hours(index):
    assert_allclose(by_index(index), 0.25)


@pytest.mark.parametrize("index", [[3, 4, 7, 9], [2, 0, 1], [0.0, 1.0, 2.0]])
def test_row_numbers_that_filtering_or_sorting_left_are_no_times(index):
    assert_allclose(by_index(index), 1)


@pytest.mark.parametrize("labels", [[1, 2, 4, 5], ["00:00", "01:00", "03:00", "04:00"]])
def test_clocks_may_change_on_a_night_without_a_date(labels):
    with pytest.warns(edp.EdpWarning, match="change of clocks"):
        assert_allclose(by_index(pd.Index(labels, name="hour")), 1)


def test_an_ignored_column_of_durations_points_to_hours(tmp_path):
    with pytest.warns(edp.EdpWarning, match="ignored 'Duration'.*with hours="):
        hours(saved(tmp_path, "step,Duration,load\n1,6,60\n2,18,60\n", "load.csv"))


def test_a_day_of_half_hours_across_needs_its_date(tmp_path):
    header, row = ",".join(f"h{k + 1}" for k in range(48)), ",".join(["60"] * 48)
    assert_allclose(hours(saved(tmp_path, f"date,{header}\n5/17/23,{row}", "load.csv")), 0.5)
    with pytest.warns(edp.EdpWarning, match="each period as an hour.*hours="):
        hours(saved(tmp_path, f"{header}\n{row}", "load.csv"))


def test_times_held_by_arrow_are_read_and_matched():
    pytest.importorskip("pyarrow")
    load = pd.Series([10.0, 20, 30, 40], pd.Index(TIMES, dtype="timestamp[us][pyarrow]"))
    scale = pd.Series([4.0, 3, 2, 1], TIMES[::-1])
    assert SOLVER.solve_horizon(load=load, cost_scale=scale).total_cost == pytest.approx(750)


def test_a_workbooks_times_of_day_may_end_at_midnight(tmp_path):
    clocks = [dt.time(23, 30), dt.time(23, 45), dt.datetime(1900, 1, 1)]
    for label in [], ["date"]:
        rows = [[*(dt.date(2030, 1, 1) for _ in label), clock, 60] for clock in clocks]
        assert_allclose(hours(book(tmp_path, load=[[*label, "time", "load"], *rows])), 0.25)


def test_the_hour_that_clocks_skip_is_no_part_of_a_step(tmp_path):
    local = pd.date_range("2023-03-12", periods=5, freq="h", tz="America/New_York")
    periods = [
        f"2023-03-{day},{k + 1}" for day, n in ((25, 48), (26, 46), (27, 48)) for k in range(n)
    ]
    path, *_ = sources(tmp_path, "date,period", periods)
    for load, length in (pd.Series(60.0, local.tz_localize(None)), 1), (path, 0.5):
        with pytest.warns(edp.EdpWarning, match="change of clocks"):
            assert_allclose(hours(load), length)
    assert_allclose(by_index(local), 1)
    assert_allclose(by_index(local.tz_localize(None) + pd.Timedelta(days=1)), [1, 2, 1, 1, 1])


def test_a_time_that_is_repeated_on_another_day_is_refused():
    with pytest.raises(edp.CaseError, match="times must rise"):
        by_index(pd.to_datetime([f"2023-11-07 0{hour}:00" for hour in (0, 1, 1, 2)]))


@pytest.mark.parametrize(("starts", "longest"), [([0, 1, 2, 12, 13], 10), ([0, 168], 168)])
def test_a_very_long_step_warns_once(starts, longest):
    load = pd.Series(60.0, TIMES[0] + pd.to_timedelta(starts, unit="h"))
    with pytest.warns(edp.EdpWarning, match=f"lasts {longest} h.*hours="):
        schedule = SOLVER.solve_horizon(load=load)
    stored = pickle.loads(pickle.dumps(schedule))
    assert stored.hours.max() == longest
    assert stored[0].cost == pytest.approx(600)


def test_a_series_of_hours_is_matched_by_its_labels():
    load, lengths = pd.Series(60.0, TIMES), pd.Series([2.0, 1, 9, 4], TIMES)
    for given in lengths.sort_values(), lengths.rename(str)[::-1], lengths.reset_index(drop=True):
        assert_allclose(hours(load, hours=given), [2, 1, 9, 4])
    for given in lengths.shift(freq="15min"), lengths.set_axis(list("abcd")):
        with pytest.warns(edp.EdpWarning, match="hours labels its scenarios.*by position"):
            assert_allclose(hours(load, hours=given), [2, 1, 9, 4])
    with pytest.raises(edp.CaseError, match="hours labels its scenarios differently"):
        hours(load, hours=lengths[1:])


def test_snapshots_keep_their_weightings():
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network(snapshots=TIMES)
    network.add("Bus", "b")
    network.add("Generator", "coal", bus="b", p_nom=100, marginal_cost=20)
    network.add("Load", "town", bus="b", p_set=60)

    def lengths(load):
        return edp.Solver(network, formulation="dc").solve_horizon(load=load).hours.tolist()

    with pytest.warns(edp.EdpWarning, match="0.25 h apart, but their weightings are 1"):
        assert lengths([60] * 4) == [1] * 4
    network.snapshot_weightings.loc[:, :] = np.array([[2.0], [3], [4], [5]])
    assert lengths([60] * 4) == [2, 3, 4, 5]
    assert lengths(pd.Series(60.0, TIMES[1:3].as_unit("ms"))) == [3, 4]
    with pytest.warns(edp.EdpWarning, match="weightings do not apply"):
        assert lengths([60] * 3) == [1] * 3
    with pytest.warns(edp.EdpWarning, match="weightings do not apply"):
        assert lengths(pd.Series(60.0, pd.Index([1, 2, 3, 4], name="hour"))) == [1] * 4
