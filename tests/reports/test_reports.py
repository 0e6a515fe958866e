"""Differences, files, pickles and the commands' reports."""

import json
import pickle
import re
import tracemalloc
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from grids import CASES, TESTS, grid
from samples import AWKWARD, named, windy
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app
from edpfast.text.scales import in_words

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")
TABLES = ("totals", "units", "fuels", "areas", "stores", "congestion", "months", "failed")
LOAD = pd.Series([100.0, 40, 120], pd.date_range("2030-01-31 22:00", periods=3, freq="h"))
BATTERY = {"name": ["battery"], "bus": ["town"], "power": [10], "energy": [10], "initial": [0]}


def study(case=None, load=LOAD, **changes):
    return edp.Solver(case or named(windy())).solve_many(load=load, **changes)


def triangle():
    lines = [(1, 2, 0, 0.1, 60), (2, 3, 0, 0.1, 60), (1, 3, 0, 0.1, 60)]
    return grid([0, 0, 100], [(1, 0, 200, 0, 10), (3, 0, 30, 0, 50)], lines)


def assert_same(ours, theirs):
    for name in TABLES:
        a, b = (pd.DataFrame(getattr(report, name)) for report in (ours, theirs))
        pd.testing.assert_frame_equal(a, b, atol=1e-6)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def page_of(report, folder, **options):
    report.write(folder / "page.html", **options)
    return Page((folder / "page.html").read_text("utf-8"))


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)])


def test_a_difference_is_matched_by_label_and_what_one_side_lacks_is_zero():
    ppc = grid(
        [0, 100], [(2, 0, 200, 0.1, 20), (2, 0, 15, 0, 0), (1, 0, 90, 0, 0)], [(1, 2, 0, 0.1, 999)]
    )
    names = {"unit_names": ("gas turbine", "solar", "wind"), "unit_fuels": ("NG", "Sun", "Wind")}
    project = edp.Solver(named(ppc, **names), storage=BATTERY).solve_horizon(load=LOAD)
    base = study()
    ours, theirs, change = project.report(), base.report(), project.report(base)
    assert change.units.index.tolist() == ["gas turbine", "solar", "wind"]
    for name in TABLES[:-1]:
        expected = getattr(ours, name).sub(getattr(theirs, name), fill_value=0)
        found = getattr(change, name)
        assert found.to_numpy() == pytest.approx(expected.loc[found.index].to_numpy()), name
        assert len(found) == len(expected)
    assert change.congestion.hours.to_dict() == {("link", ""): -2}
    assert change.stores.discharged.to_dict() == pytest.approx({"battery": 10})
    assert_same(project.report(theirs), change)


def test_a_difference_says_what_is_compared_and_signs_its_figures(tmp_path):
    report = study(rating={"link": 70}).report(study())
    for text in (str(report), page_of(report, tmp_path).text):
        assert "link: 70 in place of 60" in text
        assert "−$580" in text  # gas falls from 40 and 60 MW to 30 and 50
        assert "the study less the base" in text


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"load": LOAD[:2]}, "only the base has '2030-02-01 00:00:00'"),
        ({"load": LOAD.shift(1, "D")}, "only the study has '2030-02-01 22:00:00'"),
        ({"pmax": {"gas turbine": 50}}, "1 scenario failed in the study alone, and 0 in the base"),
        ({"case": edp.read_case(windy())}, "by its name on one side"),
    ],
)
def test_unlike_studies_are_not_compared_silently(changes, warning, tmp_path):
    with pytest.warns(edp.EdpWarning) as caught:
        report = study(**changes).report(study())
    assert warning in str(caught[0].message)
    report.write(tmp_path / "r.xlsx")
    about = pd.read_excel(tmp_path / "r.xlsx", "about")
    for text in (str(report), page_of(report, tmp_path).text, " ".join(about.study.dropna())):
        assert warning in text


def test_a_change_within_the_gap_of_a_commitment_is_pointed_out():
    solver, load = edp.Solver("rts73"), np.linspace(4000, 6000, 4)
    base, more = (solver.solve_horizon(load=load + k, commit=True, gap=0.05) for k in (0, 0.1))
    assert 0 < abs(more.total_cost - base.total_cost) < base.gap * base.total_cost
    assert "less than the optimality gap" in str(more.report(base))


def test_a_month_that_only_the_base_has_counts_against_the_study():
    with pytest.warns(edp.EdpWarning, match="not the same"):
        months = study(load=LOAD[:2]).report(study()).months
    assert months["load"].tolist() == [0, -120]


def test_rows_that_have_moved_are_not_matched_silently():
    ppc = windy()
    swapped = ppc | {"gen": ppc["gen"][::-1], "gencost": ppc["gencost"][::-1]}
    with pytest.warns(edp.EdpWarning, match="study's unit 1 is at 2, and the base's at 1"):
        study(swapped).report(study(ppc))


def test_the_same_scenarios_in_another_order_compare():
    batch = study(load=LOAD[::-1])
    assert batch.report(study(), hours=1).totals.abs().max() < 1e-6
    with pytest.raises(edp.CaseError, match="hours="):
        batch.report()


def test_hours_follow_the_times_and_outages_count_once():
    quarters = pd.Series([100.0] * 4, pd.date_range("2030-01-01", periods=4, freq="15min"))
    assert study(load=quarters).report().totals["load"] == pytest.approx(100)
    outages = edp.Solver(triangle()).solve_many(load=80, outages="branches")
    assert outages.report().totals[["hours", "cost"]].tolist() == pytest.approx([3, 4800])


def test_an_executor_s_batch_and_a_pickled_one_list_their_binding_outages():
    solver, load = edp.Solver(triangle(), contingencies=[2]), np.linspace(50, 100, 21)
    batch = solver.solve_many(load=load, keep=())
    congestion = batch.report().congestion
    # Without the direct line, the other two carry all. Beyond 90 MW they are overloaded.
    assert set(congestion.index) == {(0, 2), (1, 2)}
    assert congestion.overload.tolist() == pytest.approx([25, 25])
    with ThreadPoolExecutor(2) as pool:
        assert_same(solver.solve_many(load=load, executor=pool).report(), batch.report())
    assert_same(pickle.loads(pickle.dumps(batch)).report(), batch.report())


def test_a_command_reports_the_binding_outages_of_a_cluster(cluster, tmp_path):
    profile, path = tmp_path / "day.csv", tmp_path / "report.xlsx"
    (LOAD + 140).rename("load").to_csv(profile, index_label="time")
    remote = "--scheduler", cluster.scheduler_address
    assert (
        run("series", CASES / "clean.m", profile, "--secure", *remote, "--report", path).exit_code
        == 0
    )
    local = edp.Solver(CASES / "clean.m", contingencies="all").solve_many(load=profile)
    change = local.report(path).congestion
    assert change.index.get_level_values("outage").map(lambda k: k != "").any()
    assert change.abs().max(axis=None) < 1e-6


def test_a_pickled_batch_keeps_the_weightings_of_its_snapshots():
    pypsa = pytest.importorskip("pypsa")
    n = pypsa.Network(snapshots=["a", "b"])
    n.snapshot_weightings.loc[:] = [[2], [5]]
    n.add("Bus", "x")
    n.add("Load", "l", bus="x", p_set=[10, 20])
    n.add("Generator", "g", bus="x", p_nom=50, marginal_cost=3)
    batch = pickle.loads(pickle.dumps(edp.Solver(n, formulation="dc").solve_many()))
    assert batch.report().totals.cost == pytest.approx(360)


def test_a_report_pickles_without_its_study():
    project = edp.Solver(named(windy()), storage=BATTERY).solve_horizon(load=LOAD)
    for report in (study(load=[100, 900]).report(), project.report(study())):
        report.author = "me"
        data = pickle.dumps(report)
        again = pickle.loads(data)
        assert_same(again, report)
        assert (str(again), again.author) == (str(report), "me")
        assert b"numpy" not in data
    assert_same(pickle.loads(pickle.dumps(project)).report(), project.report())


def test_a_stored_report_and_a_stored_workbook_still_open(tmp_path):
    folder = TESTS / "released" / "3"
    stored = pickle.loads((folder / "report.pickle").read_bytes())
    assert stored.totals.cost == pytest.approx(-580)
    assert "−$580" in page_of(stored, tmp_path).text
    assert_same(study(rating={"link": 70}).report(folder / "report.xlsx"), stored)


def test_fuels_that_are_one_label_are_one_row():
    case = edp.read_case({"name": ["a", "b"], "fuel": ["wind", "gas"], "pmax": [30, 90], "c1": 9})
    project = case.add(units=[{"name": "c", "fuel": "Wind", "pmax": 70, "c1": 0}])
    change = study(project, [120], cost_adder={"gas": 1})
    change = change.report(base=study(case, [120]))
    assert change.fuels["energy"].to_dict() == pytest.approx({"gas": -70, "wind": 70})


def test_a_table_is_a_copy():
    report = study().report()
    units = report.units
    units.iloc[:] = 0.0
    assert report.units.energy.sum() == pytest.approx(260)


def test_a_workbook_holds_the_tables_and_serves_as_a_base(tmp_path):
    base, path = study(windy()), tmp_path / "base.xlsx"
    base.report().write(path)
    sheets = pd.read_excel(path, None)
    assert [*sheets] == ["totals", "units", "areas", "congestion", "months", "about", "edpfast"]
    assert sheets["totals"].iloc[0].to_dict() == pytest.approx(base.report().totals.to_dict())
    assert sheets["units"].unit.tolist() == [1, 2]
    assert sheets["units"].energy.tolist() == pytest.approx([160, 100])
    book = openpyxl.load_workbook(path)
    book["units"]["D2"] = "edited"
    book.save(path)
    project = study(windy(), rating=70)
    assert_same(project.report(path), project.report(base))


def test_a_wrong_base_or_file_is_refused(tmp_path):
    batch = study()
    batch.write(tmp_path / "batch.xlsx")
    batch.report(batch).write(tmp_path / "change.xlsx")
    batch.report().write(tmp_path / "damaged.xlsx")
    book = openpyxl.load_workbook(tmp_path / "damaged.xlsx")
    book["edpfast"]["A2"] = book["edpfast"]["A2"].value[:99]
    book.save(tmp_path / "damaged.xlsx")
    for base, message in (
        (tmp_path / "batch.xlsx", "not the workbook of a report"),
        (tmp_path / "page.html", "not the workbook of a report"),
        (tmp_path / "change.xlsx", "a difference itself"),
        (tmp_path / "damaged.xlsx", "is damaged"),
        (tmp_path / "missing.xlsx", "missing.xlsx"),
        (batch[0], "base is a Dispatch"),
    ):
        with pytest.raises(edp.CaseError, match=message):
            batch.report(base)
    with pytest.raises(edp.CaseError, match="above 0"):
        batch.report(hours=0)
    with pytest.raises(edp.CaseError, match=r"\.html, \.xlsx"):
        batch.report().write(tmp_path / "r.pdf")
    with pytest.raises(edp.CaseError, match="no scenarios"):
        study(load=[]).report()


def test_the_page_stands_alone_and_has_its_pictures(tmp_path):
    report = edp.Solver("rts73").solve_many().report()
    page = page_of(report, tmp_path, title="July")
    titles = ("Output by fuel and day", "Price duration curve", "Prices by hour and day")
    assert all(title in page.text for title in (*titles, "The dearest limits", "July"))
    assert in_words(report.totals.cost, "$") in page.text
    assert page.tags.isdisjoint({"script", "link", "iframe", "a"})
    assert not re.search(r"url\(|@import", page.text)
    assert len(page.links) == len(titles)
    for link in page.links:
        ElementTree.fromstring(b64decode(link.removeprefix("data:image/svg+xml;base64,")))
    assert "Price duration curve" in report._repr_html_()


@pytest.mark.parametrize(
    ("step", "count", "period"),
    [("15min", 9, "hour"), ("3h", 17, "day"), ("1D", 30, "day"), ("13h", 150, "month")],
)
def test_output_is_drawn_by_a_period_that_suits_the_study(step, count, period, tmp_path):
    times = pd.date_range("2030-03-30", periods=count, freq=step, tz="Europe/Berlin")
    report = study(load=pd.Series(np.linspace(30, 120, count), times)).report()
    assert f"Output by fuel and {period}" in page_of(report, tmp_path).text


def test_long_tables_are_cut(tmp_path):
    ppc = grid([500], [(1, 0, 2, 0.1, k / 100) for k in range(400)])
    report = study(ppc, [700, 790]).report()
    assert "the 200 largest of" in page_of(report, tmp_path).text
    assert len(str(report).splitlines()) < 30


@pytest.mark.parametrize("name", [*AWKWARD, "<script>alert(1)</script>", "$x$", "_x", "長" * 500])
def test_names_stay_text(name, tmp_path):
    texts = {"unit_names": (name, "gas"), "unit_fuels": (name, "NG"), "branch_names": (name,)}
    case = named(windy(), name=name, **texts)
    solver = edp.Solver(case, storage=BATTERY | {"name": [name]})
    report = solver.solve_horizon(load=LOAD).report()
    assert report.units.index[0] == report.congestion.index[0][0] == name
    page, plain = page_of(report, tmp_path, title=name[:60]), page_of(study().report(), tmp_path)
    assert page.tags == plain.tags
    assert (
        page.text.count(name.encode("unicode_escape").decode()[:4] if "\x1b" in name else name[:8])
        >= 7
    )
    assert "長" * 130 not in page.text
    assert "$x$" not in report._repr_html_()
    assert "\x1b" not in str(report)
    report.write(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert book["units"]["A2"].value == name.replace("\x1b", "\\x1b")
    assert len(solver.solve_horizon(load=LOAD).report(tmp_path / "r.xlsx").units) == 2


@pytest.mark.parametrize(
    ("value", "measure", "signed", "text"),
    [
        (14_852_000, "$", False, "$14.85 million"),
        (-122_365.4, "$", True, "−$122,365"),
        (0.333, "$/MWh", True, "+$0.33/MWh"),
        (858_512, "MWh", False, "858.5 GWh"),
        (-1e-7, "MWh", True, "0 MWh"),
        (2.5e6, "t", False, "2.50 Mt"),
        (np.nan, "$", False, "–"),
    ],
)
def test_figures_are_shown_in_readable_units(value, measure, signed, text):
    assert in_words(value, measure, signed) == text


@pytest.mark.parametrize("command", ["series", "schedule"])
def test_commands_alone_report_a_difference(command, tmp_path):
    profile, base, change = (tmp_path / name for name in ("day.csv", "base.xlsx", "change.xlsx"))
    (LOAD + 140).rename("load").to_csv(profile, index_label="time")
    common = command, CASES / "clean.m", profile, "--secure", "--hours", 2
    first = run(*common, "--report", base, "--report", tmp_path / "base.html", "--json")
    assert (first.exit_code, len(json.loads(first.stdout)["cost"])) == (0, 3)
    assert "Total cost" in (tmp_path / "base.html").read_text("utf-8")
    second = run(*common, "--cost-scale", "unit 1=2", "--report", change, "--base", base)
    assert f"Written to {change}" in second.stdout
    solver = edp.Solver(CASES / "clean.m", contingencies="all")
    dear, cheap = (solver.solve_many(load=profile, cost_scale={0: k}) for k in (2, 1))
    expected, sheets = dear.report(cheap, hours=2), pd.read_excel(change, None)
    assert sheets["totals"].cost[0] == pytest.approx(2 * (dear.cost - cheap.cost).sum())
    assert sheets["units"].energy.tolist() == pytest.approx(
        expected.units.energy.tolist(), abs=1e-3
    )
    assert len(sheets["congestion"]) == len(expected.congestion) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--report", "r.pdf"], ".html, .xlsx"),
        (["--base", "base.xlsx"], "--base needs --report"),
        (["--hours", "2"], "--hours needs --report"),
        (["--report", "r.html", "--hours", "1,2"], "--hours has"),
        (["--report", "r.html", "--base", "missing.xlsx"], "missing.xlsx"),
        (["--report", "base.xlsx", "--base", "base.xlsx"], "among this command's inputs"),
    ],
)
def test_a_command_refuses_before_it_solves(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study().report().write("base.xlsx")
    ended = run("series", "rts73", *options)
    assert (ended.exit_code, ended.stdout) == (2, "")
    assert message in ended.stderr


def test_a_longer_study_takes_no_more_memory_by_bus():
    buses, peaks = 400, []
    lines = [(1, k + 1, 0, 0.1, 0) for k in range(1, buses)]
    solver = edp.Solver(grid(np.ones(buses), [(1, 0, 900, 0.1, 10)], lines))
    for size in (8, 8192, 16384):  # the first loads the code, and the others have chunks alike
        batch = solver.solve_many(load=np.linspace(100, 200, size), keep=(), warm=False)
        tracemalloc.start()
        batch.report()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.25 * (8192 * buses * 8)
