"""Judging a dispatch, in Python and on the command line; and the search's other surfaces."""

import json

import numpy as np
import pandas as pd
import pytest
from nonconvex_cases import OPTIMA, standard
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app
from edpfast.readers import locate

GAING = [447.5038, 173.3182, 263.4628, 139.0653, 165.4734, 87.1347]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_a_good_dispatch_has_its_true_cost_and_excess():
    verdict = edp.check("valve3", [350, 350, 150])
    assert (verdict.feasible, verdict.violations) == (True, ())
    assert verdict.cost == pytest.approx(standard("valve3").cost([350, 350, 150]), rel=1e-12)
    assert verdict.excess == pytest.approx(verdict.cost - OPTIMA["valve3"], abs=1e-5)
    assert "is feasible" in verdict._repr_html_()
    assert edp.check("gaing6", GAING).feasible


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({0: 447.4038}, "MW short of the load and the losses"),
        ({1: 150}, "Unit 2 (2) makes 150 MW, inside its prohibited zone from 140 to 160 MW"),
        ({2: 270}, "5 MW above the 265 MW"),  # its ramp, not its pmax
        ({5: 40}, "10 MW below the 50 MW"),
    ],
)
def test_what_a_dispatch_breaks_is_named(changes, words):
    verdict = edp.check("gaing6", dict(enumerate(GAING)) | changes)
    assert not verdict.feasible
    assert words in " ".join(verdict.violations)
    assert words in str(verdict)


def test_the_command_catches_a_shortage_and_a_zone(tmp_path):
    path = tmp_path / "p.csv"
    edp.solve("valve40").write(path)
    assert run("check", "valve40", path).exit_code == 0
    short = run("check", "valve40", path, "--load", 10500.1)
    assert (short.exit_code, "0.1 MW short of the load." in short.output) == (3, True)
    path.write_text("unit,Output (MW)\nP2,55\nP1,60\n")
    (tmp_path / "u.csv").write_text("pmax,c1,zones\n100,10,\n100,20,50-70\n")
    zoned = run("check", tmp_path / "u.csv", path, "--load", 115, "--json")
    data = json.loads(zoned.stdout)
    assert data["violations"] == [
        "Unit 2 makes 55 MW, inside its prohibited zone from 50 to 70 MW."
    ]
    assert (zoned.exit_code, data["cost"], data["excess"]) == (3, 1700, pytest.approx(400))


@pytest.mark.parametrize("name", ["silva14", "rts73"])
def test_a_network_is_checked_by_its_flows(name):
    d = edp.solve(name)
    verdict = edp.check(name, d.units, tolerance=1e-5)
    assert verdict.violations == ()
    assert verdict.excess == pytest.approx(0, abs=1e-5)
    assert edp.check(name, 0.99 * d.p).imbalance == pytest.approx(0.01 * d.p.sum(), rel=0.2)


def test_an_overloaded_branch_is_named():
    d = edp.solve("silva14")
    verdict = edp.check("silva14", d.p, rating={0: abs(d.flow_from[0]) - 2})
    assert len(verdict.violations) == 1
    assert verdict.violations[0].startswith("The flow on branch 1 (1-2) is 1.9")
    assert verdict.losses == pytest.approx(d.losses)


@pytest.mark.parametrize(
    ("p", "message"),
    [
        ([1, 2], "2 outputs, but there are 3 units"),
        ({"1": 300, "2": 400}, "no output for unit 3"),
        ({"x": 1}, "no unit 'x'"),
        ([1, np.nan, 3], "unit 2 .* not a finite number"),
        (pd.DataFrame({"size": [1, 2, 3]}), "needs a header with p"),
    ],
)
def test_bad_outputs_are_refused(p, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.check("valve3", p)


def test_a_case_without_a_dispatch_has_no_excess():
    verdict = edp.check("valve3", [600, 400, 200], load=1300)
    assert (verdict.optimum, verdict.imbalance, np.isnan(verdict.excess)) == (None, 100, True)


def test_solve_takes_the_flags_and_gives_the_proof():
    files = locate("gaing6") / "units.csv", "--loss-table", locate("gaing6") / "losses.csv"
    result = run("solve", *files, "--load", 1263, "--gap", 1e-9, "--time-limit", "inf", "--json")
    data = json.loads(result.stdout)
    assert data["bound"] == pytest.approx(OPTIMA["gaing6"], rel=2e-9)
    assert (data["gap"] <= 1e-9, data["nodes"] > 0, data["outer"]) == (
        True,
        True,
        "branch-and-bound",
    )


@pytest.mark.parametrize("name", ["gaing6", "fuels10_valve", "silva14"])
def test_the_picture_has_each_output_on_its_curve(name):
    d = edp.solve(name)
    d.plot()
    for axes, p, cost in zip(d.plot("costs").axes, d.p, d.unit_cost, strict=True):
        *stretches, dot = (line.get_xydata() for line in axes.lines)
        assert dot.tolist() == [[p, cost]]
        on = [np.interp(p, *xy.T) for xy in stretches if xy[0, 0] <= p <= xy[-1, 0]]
        assert min(on) == pytest.approx(cost, rel=1e-3)
        assert len(axes.patches) == (len(stretches) - 1) * (name == "gaing6")
