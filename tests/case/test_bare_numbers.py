"""A typed number is a row from 0, though a report counts from 1. A warning says so."""

import warnings

import pandas as pd
import pytest
from grids import CASES
from tabular import saved
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

CLEAN = CASES / "clean.m"
DOUBT = "'2' is a report's 'branch 3'"


@pytest.mark.parametrize("option", [["--rating", "2=900"], ["--contingencies", "2"]])
def test_on_the_command_line(option):
    result = CliRunner().invoke(app, ["solve", str(CLEAN), *option])
    assert (result.exit_code, DOUBT in result.stderr) == (0, True)


@pytest.mark.parametrize(
    ("option", "text", "doubt"),
    [
        ("contingencies", "branch\n2\n3", DOUBT),
        ("constraints", "name,branch,upper\nwest,2,900", DOUBT),
        ("reserves", "name,requirement,units\nnorth,5,1", "'1' is a report's 'unit 2'"),
    ],
)
def test_in_a_file(option, text, doubt, tmp_path):
    with pytest.warns(edp.EdpWarning, match=doubt):
        edp.Solver(CLEAN, **{option: saved(tmp_path, text)})


@pytest.mark.parametrize("rating", [{2: 900}, {"branch 3": 900}, {"0": 900, "2": 900}])
def test_what_leaves_no_doubt_is_quiet(rating):
    with warnings.catch_warnings(action="error"):
        d = edp.solve(CLEAN, rating=rating, contingencies=pd.DataFrame({"outage": [2]}))
    assert d.branches.rating[2] == 900
