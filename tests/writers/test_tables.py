"""A dispatch as DataFrames, JSON, CSV and xlsx, in a terminal and in a notebook."""

import csv
import json
import os
import pickle
import re
import stat
import zipfile
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
from grids import CASES, grid
from samples import AWKWARD, clean, named, solved, windy

import edpfast as edp
from edpfast.results.arrays import ARRAYS, MEASURES
from edpfast.results.tables import for_sheets
from edpfast.writers import spreadsheets, write_dispatch
from edpfast.writers.files import whole_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_frames_follow_the_users_rows():
    d = solved(CASES / "switched_off.m")
    assert d.units.index.tolist() == [0, 1, 2, 3, 4]
    assert d.units["bus"].tolist() == [10, 20, 40, 30, 50]
    assert d.units["status"].tolist() == [True, True, True, False, False]
    assert d.buses.index.tolist() == [10, 20, 30, 40, 50]
    assert d.buses["lmp"].isna().tolist() == [False] * 4 + [True]
    assert d.branches.loc[1, ["from_bus", "to_bus", "rating"]].tolist() == [10, 30, 75]
    assert d.branches.loc[1, "loading"] == pytest.approx(1)
    assert d.branches.loc[0, "rating"] == np.inf
    assert np.isnan(d.branches.loc[0, "loading"])


def test_frames_hold_every_array_under_its_own_name():
    d = solved(clean())
    columns = {name: f[name] for f in (d.units, d.buses, d.branches) for name in f}
    for name in set(ARRAYS) - {
        "dcline_flow",
        "emissions",
        "reserve",
        "reserve_down",
        "reserve_revenue",
        "overload",
        "reserve_price",
        "mu_constraint",
    }:
        np.testing.assert_array_equal(columns[name], getattr(d, name))


@pytest.mark.parametrize(("names", "index"), [("abc", list("abc")), ("aba", [0, 1, 2])])
def test_units_go_by_name_only_if_names_tell_them_apart(names, index):
    units = solved(clean(gen_name=list(names))).units
    assert units.index.tolist() == index
    assert units["name"].tolist() == list(names)


def test_frames_show_what_was_solved():
    d = solved(clean(), load=130, pmax=[200, 100, 50], unit_on=[1, 1, 0], branch_on=[0, 1, 1, 1])
    assert d.buses["load"].tolist() == pytest.approx([0, 40, 60, 30])
    assert d.units["pmax"].tolist() == [200, 100, 50]
    assert d.units["status"].tolist() == [True, True, False]
    assert d.branches["status"].tolist() == [False, True, True, True]


def test_loading_is_measured_as_the_formulation_limits_it():
    assert solved(clean(), "egret").branches["loading"].max() == pytest.approx(1)


def test_editing_a_frame_leaves_the_dispatch_alone():
    d = solved(clean())
    units = d.units
    units.loc[0, ["p", "pmax"]] = -1.0
    assert d.p[0] > 0
    assert pickle.loads(pickle.dumps(d)).units.loc[0, "pmax"] == 250


def test_json_has_the_dispatchs_names_and_null_for_what_is_not_finite(tmp_path):
    d = solved(CASES / "switched_off.m", pmax=np.inf)
    d.write(tmp_path / "out.JSON")
    data = strict_json((tmp_path / "out.JSON").read_text())
    for name in ("cost", "losses", "proven_global", "method", "outer", "interior_iterations"):
        assert data[name] == getattr(d, name)
    for name in set(ARRAYS) - {"emissions"}:
        np.testing.assert_array_equal(np.array(data[name], float), getattr(d, name))
    assert data["units"][0]["pmax"] is data["buses"][4]["lmp"] is None
    assert data["branches"][1]["rating"] == 75


def test_csv_writes_a_file_for_each_table_and_numbers_rows_from_one(tmp_path):
    d = solved(clean())
    d.write(tmp_path / "out.csv")
    tables = {p.name: pd.read_csv(p) for p in tmp_path.iterdir()}
    assert set(tables) == {"out.csv", "out_buses.csv", "out_branches.csv", "out_summary.csv"}
    assert tables["out.csv"]["unit"].tolist() == [1, 2, 3]
    assert tables["out.csv"]["p"].tolist() == pytest.approx(d.p, rel=1e-14)
    assert tables["out_branches.csv"]["branch"].tolist() == [1, 2, 3, 4]
    assert tables["out_summary.csv"]["cost"].item() == pytest.approx(d.cost, rel=1e-14)


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "\r=1"])
def test_csv_holds_no_formula(tmp_path, name):
    solved(clean(gen_name=[name, 'a,"b"\nc', "São"])).write(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [f"'{name}", 'a,"b"\nc', "São"]


def test_a_workbook_keeps_names_as_text_and_numbers_as_numbers(tmp_path):
    d = solved(clean(gen_name=AWKWARD, bus_name=["007", "#N/A", "1E5", "\ud800"]), pmax=np.inf)
    d.write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames[:4] == ["units", "buses", "branches", "summary"]
    names = [*book["units"]["B"][1:], *book["buses"]["B"][1:]]
    assert {cell.data_type for cell in names} == {"s"}
    spelt = AWKWARD[2].replace("\x1b", r"\x1b")
    assert [c.value for c in names] == [*AWKWARD[:2], spelt, "007", "#N/A", "1E5", r"\ud800"]
    units = pd.read_excel(tmp_path / "out.xlsx")
    assert units["p"].tolist() == pytest.approx(d.p, rel=1e-14)
    assert units["pmax"].astype(float).tolist() == [np.inf] * 3


def test_a_name_that_looks_like_one_of_excels_escapes_stays_whole(tmp_path):
    names = ["_x0041_", "=a _x000d_x005F_ b", "_x41_"]
    solved(clean(gen_name=names)).write(path := tmp_path / "out.xlsx")
    with zipfile.ZipFile(path) as book:
        sheets = [book.read(name) for name in book.namelist()]
    assert not any(re.search(rb"_x[0-9A-Fa-f]{4}_", sheet) for sheet in sheets)
    assert pd.read_excel(path)["name"].tolist() == list(edp.read_case(path).unit_names) == names


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("out.txt", r"\.json, \.csv, \.xlsx, \.m, \.mat"),
        ("out", "suffix"),
        ("missing/out.json", "no folder"),
        ("folder.json", "is a folder"),
        ("x" * 300 + ".json", "cannot be written"),
    ],
)
def test_a_bad_target_is_refused_with_the_reason(tmp_path, name, reason):
    (tmp_path / "folder.json").mkdir()
    with pytest.raises(edp.CaseError, match=reason):
        solved(clean()).write(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.json"]


def test_a_failure_among_csv_files_replaces_none(tmp_path, monkeypatch):
    def fill_the_disk(file, columns):
        file.write(b"half")
        if "loading" in columns:
            raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(spreadsheets, "write_csv", fill_the_disk)
    with pytest.raises(edp.CaseError, match=r"out_branches\.csv cannot be written: No space"):
        solved(clean()).write(tmp_path / "out.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old"}


def test_an_interrupt_leaves_no_file(tmp_path):
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "out.json"):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@posix
def test_files_get_ordinary_permissions_and_links_stay_links(tmp_path):
    d, plain, link = solved(clean()), tmp_path / "plain.json", tmp_path / "link.json"
    plain.touch()
    d.write(tmp_path / "new.json")
    assert (tmp_path / "new.json").stat().st_mode == plain.stat().st_mode
    plain.chmod(0o640)
    link.symlink_to(plain)
    d.write(link)
    assert link.is_symlink()
    assert stat.S_IMODE(plain.stat().st_mode) == 0o640
    assert strict_json(plain.read_text())["cost"] == d.cost


def test_a_dispatch_prints_its_cost_and_tables():
    d = solved(CASES / "three_units.csv", load=850)  # Wood and Wollenberg's example
    assert repr(d).startswith("<Dispatch of 'three_units': 8,194.36 $/h, 850 MW")
    assert all(text in str(d) for text in ("oil A", "393.17", "9.148"))


def test_printed_names_hold_no_control_characters():
    text = str(solved(clean(gen_name=AWKWARD)))
    assert all(line.isprintable() for line in text.split("\n"))
    assert r"\x1b[31m[bold]" in text


def test_notebooks_show_names_as_text():
    class Page(HTMLParser):
        text = ""

        def handle_starttag(self, tag, attrs):
            assert tag != "script"

        def handle_data(self, data):
            self.text += data

    case = replace(edp.read_case(clean(gen_name=["<script>$a$", "&lt;", ""])), name="<script>")
    for shown, wanted in ((case, ["<script>", "440 MW"]), (solved(case), ["<script>$a$", "&lt;"])):
        page = Page()
        page.feed(shown._repr_html_())
        assert all(text in page.text for text in wanted)


def test_labels_reach_the_frames_the_report_and_the_files(tmp_path):
    d = solved(named(windy()))
    assert d.units.loc["gas turbine", ["bus", "fuel"]].tolist() == ["town", "NG"]
    assert d.buses.loc["town", "lmp"] == pytest.approx(28)
    assert d.branches.loc["link", ["from_bus", "to_bus"]].tolist() == ["coast", "town"]
    assert ["1", "link", "coast", "town"] in [line.split()[:4] for line in str(d).splitlines()]
    d.write(tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out_branches.csv").loc[0, "name"] == "link"
    d.write(tmp_path / "out.json")
    assert strict_json((tmp_path / "out.json").read_text())["units"][0]["fuel"] == "Wind"
    edp.Solver(named(windy())).solve_many(keep=("lmp", "rent")).write(tmp_path / "all.csv")
    assert list(pd.read_csv(tmp_path / "all.csv"))[5:] == ["lmp_coast", "lmp_town", "rent_link"]


def test_new_columns_come_after_the_released_ones():
    d = solved(named(windy()))
    assert " ".join(d.units).startswith("name bus status p pmin pmax mu_pmin mu_pmax ")
    assert " ".join(d.branches).startswith(
        "from_bus to_bus status flow_from flow_to loss rating loading mu_flow mu_angle "
    )


def test_dc_lines_have_a_table_only_where_there_are_any(tmp_path):
    ppc = windy() | {"dcline": grid([0, 0], [], [], [(1, 2, 0, 10, 0, 0.1)])["dcline"]}
    assert solved(ppc).dclines.loc[0, ["dcline_flow", "loss"]].tolist() == pytest.approx([10, 1])
    for source, count in ((windy(), 0), (ppc, 1)):
        written = write_dispatch(solved(source), tmp_path / "out.csv")
        assert set(written) == set(tmp_path.iterdir())
        assert written.count(tmp_path / "out_dclines.csv") == count
        assert str(solved(source)).count("DC lines (MW)") == count


def test_prices_that_are_zero_but_for_rounding_print_as_zero():
    ppc = windy()
    ppc["branch"][0, 2] = 0.01
    d = solved(ppc, load=30)
    assert 0 < abs(d.lmp).max() < 1e-8
    assert re.search(r"Prices +0 \$/MWh", str(d))
    assert "0.00000" not in str(d)


def test_a_workbook_shows_measures_and_formats_but_keeps_its_values(tmp_path):
    d = solved(clean())
    d.write(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    looks = {
        head.value: (head.number_format, cell.number_format)
        for table in ("units", "buses", "branches", "summary")
        for head, cell in zip(book[table][1], book[table][2], strict=True)
    }
    assert looks["p"] == ('@" (MW)"', "#,##0.00")
    assert looks["lmp"][0] == '@" ($/MWh)"'
    assert looks["rent"][0] == looks["cost"][0] == '@" ($/h)"'
    assert book["branches"]["I3"].number_format == "0.0%"
    assert book["units"].freeze_panes == "A2"
    buses = pd.read_excel(tmp_path / "out.xlsx", "buses", index_col="bus")
    assert buses["lmp"].tolist() == pytest.approx(d.lmp, rel=1e-14)


def test_every_number_has_a_measure():
    tables = for_sheets(solved(clean()))
    floats = {k for table in tables.values() for k, v in table.items() if isinstance(v[0], float)}
    assert floats | set(ARRAYS) <= set(MEASURES)


@pytest.mark.parametrize(("zone", "header"), [(None, "General"), ("Europe/Paris", '@" (UTC)"')])
def test_a_batchs_workbook_has_real_dates(tmp_path, zone, header):
    times = pd.date_range("2030-10-27 01:00", periods=3, freq="h", tz=zone)  # clocks go back
    edp.Solver(windy()).solve_many(load=pd.Series([30, 100, 900], times)).write(tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["lmp"]
    assert [cell.number_format for cell in sheet[1]] == [header, '@" ($/MWh)"', '@" ($/MWh)"']
    assert (sheet["A2"].is_date, sheet["A2"].number_format) == (True, "yyyy-mm-dd hh:mm")
    read = pd.read_excel(tmp_path / "a.xlsx")
    assert pd.to_datetime(read["scenario"], utc=bool(zone)).tolist() == times.tolist()
    assert read["cost"].tolist() == pytest.approx([0, 960, np.nan], nan_ok=True, abs=1e-6)
