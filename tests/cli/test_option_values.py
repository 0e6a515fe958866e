"""The options that change a case: numbers, labels, profiles and outages."""

import json
import shlex

import matplotlib
import pytest
from grids import CASES
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

CLEAN = CASES / "clean.m"


def run(command, options=""):
    return CliRunner().invoke(app, [command, str(CLEAN), *shlex.split(options)])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.csv").write_text("hour,PJME_MW\n1,200\n2,240")
    (tmp_path / "lines.csv").write_text("hour,branch 2\n2,72\n1,60")
    (tmp_path / "units.csv").write_text("bus,pmin,Size,c2,c1,c0\n30,0,500,0,10,0")


def test_solve_takes_numbers_and_labels():
    options = '--rating "branch 2=70" --rating 0 --cost-adder "unit 1=3" --cost-scale 2 --load 250'
    expected = edp.solve(CLEAN, rating=[0, 70, 0, 0], cost_adder=[3, 0, 0], cost_scale=2, load=250)
    assert json.loads(run("solve", f"{options} --json").stdout)["cost"] == pytest.approx(
        expected.cost
    )


def test_a_status_may_be_a_word():
    options = '--branch-on yes --branch-on "branch 2=Off" --shed-cost 99 --json'
    expected = edp.solve(CLEAN, branch_on=[1, 0, 1, 1], shed_cost=99).cost
    assert json.loads(run("solve", options).stdout)["cost"] == pytest.approx(expected)


def test_series_takes_a_profile_for_any_input():
    result = run("series", "load.csv --column PJME_MW=total --rating lines.csv --pmin 0 --json")
    expected = [
        edp.solve(CLEAN, load=k, rating={1: r}, pmin=0).cost for k, r in ((200, 60), (240, 72))
    ]
    assert json.loads(result.stdout)["cost"] == pytest.approx(expected)


def test_the_columns_of_one_command_serve_its_case_and_its_profile():
    options = "load.csv --units units.csv --column PJME_MW=total --column Size=pmax --limits off"
    result = run("series", f"{options} --formulation dc --json")
    assert json.loads(result.stdout)["cost"] == pytest.approx([2020, 2420])  # a shunt takes 2 MW


def test_outages_are_ranked_and_named():
    costs = {k: edp.solve(CLEAN, shed_cost=99, branch_on={k - 1: False}).cost for k in range(1, 5)}
    lines = run("series", "--outages branches --shed-cost 99").stdout.splitlines()
    assert "against 5,355.44 $/h with nothing lost" in lines[-5]
    assert [int(line.split()[1]) for line in lines[-4:]] == sorted(costs, key=costs.get)[::-1]
    assert lines[-4].endswith(f"+{max(costs.values()) - 5355.43694:,.2f}")
    assert "Without unit 1: No feasible dispatch" in run("series", "--outages units").stdout


def test_a_case_with_a_profile_needs_no_other():
    result = CliRunner().invoke(app, ["series", "rts73"])
    assert "rts73: 168 scenarios" in result.stdout


@pytest.mark.parametrize("command", ["solve", "series"])
def test_the_files_that_are_written_are_listed(command, tmp_path):
    before = set(tmp_path.iterdir())
    more = "--outages branches" * (command == "series")
    last = run(command, f"{more} --out out.csv --plot out.png").stdout.splitlines()[-1]
    listed = last.removeprefix("Written to ").removesuffix(".").split(", ")
    assert {tmp_path / name for name in listed} == set(tmp_path.iterdir()) - before


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("series", "", "no scenarios to run"),
        ("series", "--rating lines.csv --out lines.csv", "among this command's inputs"),
        ("series", "--rating lines.csv --column Size=pmax", "no table has"),
        ("series", "--rating lines.csv --outages units", "cannot be combined"),
        ("solve", "--rating lines.csv", "use `edpfast series`"),
        ("solve", "--rating 5 --limits off", "under --limits off"),
        ("solve", "--pmax 1=5 --pmax 1=6", "two values"),
        ("solve", "--pmax 5O", "5O: there is no such file"),
        ("solve", "--plot a.png --plot-kind stack", "kind of plot 'stack'"),
        ("series", "--outages units --plot-kind stack", "needs --plot"),
        ("solve", "--column pmax", "needs two sides"),
    ],
)
def test_a_bad_value_is_named(command, options, message):
    result = run(command, options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("command", "options", "title"),
    [
        ("solve", "--plot-kind merit-order", "capacity of the running units"),
        ("series", "--rating lines.csv --keep lmp --plot-kind stack", "output"),
    ],
)
def test_a_picture_may_be_of_another_kind(command, options, title, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run(command, f"{options} --plot out.svg").exit_code == 0
    assert title in (tmp_path / "out.svg").read_text("utf-8").lower()


def test_advice_names_the_option_and_not_the_keyword():
    assert "Pass --storage." in run("schedule", "load.csv --column PJME_MW=total --inflow 5").stderr
    low = '--secure --rating "branch 2=90" --emergency-rating "branch 2=80"'
    assert "pass --rating too" in run("solve", low).stderr


def test_a_factor_may_be_a_percentage():
    options = '--availability "unit 1=40%" --load-scale 90% --cost-scale "150 %" --json'
    expected = edp.solve(CLEAN, availability={0: 0.4}, load_scale=0.9, cost_scale=1.5).cost
    assert json.loads(run("solve", options).stdout)["cost"] == pytest.approx(expected)


@pytest.mark.parametrize("value", ["80%", "unit 1=80%", "unit 1=50 MW", "1,5", "$20/MWh"])
def test_a_mistyped_number_is_not_called_a_missing_file(value):
    result = run("solve", f"--pmax '{value}'")
    assert result.exit_code
    assert "neither a number nor a file" in " ".join(result.output.split())
