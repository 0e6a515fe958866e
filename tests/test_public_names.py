"""What `import edpfast` offers, and `compare`."""

import doctest

import pytest
from grids import CASES
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app


def test_dir_shows_only_the_public_names():
    assert {name: getattr(edp, name).__name__ for name in dir(edp)} == {k: k for k in edp.__all__}


@pytest.mark.parametrize("name", ["Batch", "Dispatch", "Gradient", "Report", "Schedule", "compare"])
def test_the_examples_in_help_run(name):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(getattr(edp, name)):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


def test_compare_gives_a_row_for_each_method():
    table = edp.compare(CASES / "three_units.csv", load=850, repeat=2)
    assert (table.index.name, len(table)) == ("method", 8)
    assert table["cost"].tolist() == pytest.approx([8194.36] * 8, abs=0.005)  # Wood and Wollenberg
    assert (set(table["runs"]), set(table["error"])) == ({2}, {""})
    assert table["relative_time"].equals(table["seconds"] / table.loc["newton", "seconds"])


def test_compare_reports_failures_and_refuses_bad_options():
    table = edp.compare("silva14", tol=1e-300, repeat=1)
    assert table["error"].all()
    assert table[["rounds", "seconds", "cost"]].isna().all(axis=None)
    with pytest.raises(edp.CaseError, match="repeat is 0"):
        edp.compare("silva14", repeat=0)


def test_compare_takes_a_table_under_its_own_headers(tmp_path):
    (tmp_path / "units.csv").write_text("Size,c2,c1\n100,0.1,20\n100,0.1,20\n")
    table = edp.compare(tmp_path / "units.csv", columns={"Size": "pmax"}, load=80, repeat=1)
    assert table["cost"].tolist() == pytest.approx([1920] * 8)
    options = ["--column", "Size=pmax", "--load", "80", "--repeat", "1"]
    ended = CliRunner().invoke(app, ["compare", str(tmp_path / "units.csv"), *options])
    assert ended.output.count("1,920.00") == 8
