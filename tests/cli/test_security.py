"""Outages and reserves on the command line, in files and in pictures."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

SECURE = ("case5", "--secure", "--reserve", "300")


def run(*words, code=0):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == code, result.output
    return result.output


def test_the_report_and_json_show_outages_and_reserves():
    text = run("solve", *SECURE, "--screen")
    for title in ("Binding outages", "Reserves (MW", "Each branch's worst outage"):
        assert title in text
    data = json.loads(run("solve", *SECURE, "--json"))
    assert data["cost"] == pytest.approx(22926.27327)  # Ipopt's; the reserve is free
    assert data["reserves"][0]["held"] >= 300
    assert [abs(row["flow"]) / row["rating"] for row in data["contingencies"]] == pytest.approx(
        [1] * len(data["contingencies"])
    )
    assert "screen" not in data


def test_downward_reserve_and_products_reach_the_report_and_json(tmp_path):
    (tmp_path / "zones.csv").write_text("name,requirement,product\nquick,40,regulation\n")
    words = "case5", "--reserve", 50, "--reserve-down", 70, "--reserves", tmp_path / "zones.csv"
    assert {"reserve_down", "direction", "regulation"} <= set(run("solve", *words).split())
    assert "direction" not in run("solve", *words[:3])
    data = json.loads(run("solve", *words, "--json"))
    kinds = [(row["direction"], row["product"]) for row in data["reserves"]]
    assert kinds == [("up", "regulation"), ("up", ""), ("down", "")]
    assert sum(data["reserve_down"]) >= 70
    assert sum(unit["reserve:regulation"] for unit in data["units"]) >= 40


def test_files_count_branches_from_1_and_pictures_gain_panels(tmp_path):
    run("solve", *SECURE, "--out", tmp_path / "out.csv", "--plot", tmp_path / "out.png")
    d = edp.solve("case5", contingencies="all", reserves=[edp.Reserve("=1+1", 300)])
    written = pd.read_csv(tmp_path / "out_contingencies.csv")
    assert written["outage"].tolist() == (d.contingencies["outage"] + 1).tolist()
    titles = {axes.get_title("left").split(" (")[0] for axes in d.plot().axes}
    assert {"Binding outages", "Reserves and their prices"} <= titles
    d.write(tmp_path / "mine.csv")
    assert pd.read_csv(tmp_path / "mine_reserves.csv")["zone"][0] == "'=1+1"


def test_a_series_takes_a_list_of_outages_and_a_profile_of_reserve(tmp_path):
    (tmp_path / "lost.csv").write_text("branch\nbranch 2\nbranch 3\n")
    (tmp_path / "reserve.csv").write_text("hour,system\n1,100\n2,520\n3,600\n")
    words = ("--contingencies", tmp_path / "lost.csv", "--requirement", tmp_path / "reserve.csv")
    data = json.loads(run("series", "case5", "--reserve", 0, *words, "--json", code=3))
    assert data["cost"][0] == pytest.approx(edp.solve("case5", contingencies=[1, 2]).cost)
    assert data["status"] == ["solved", "solved", "infeasible"]


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (("--overload-cost", 5), 2, "needs --secure"),
        (("--secure", "--overload-cost", "dear"), 2, "a number or `none`"),
        (("--secure", "--overload-cost", "none"), 3, "Give an --overload-cost"),
    ],
)
def test_errors_speak_of_flags(words, code, message):
    assert message in run("solve", "pglib_opf_case118_ieee", *words, code=code)
