"""`edpfast series`."""

import json
import signal
import subprocess
import sys

import pandas as pd
import pytest
from grids import CASES
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

CLEAN = str(CASES / "clean.m")


def run(*arguments):
    return CliRunner().invoke(app, ["series", *map(str, arguments)])


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text(
        "time;Load (MW)\n2030-01-01 00:00;260,0\n2030-01-01 01:00;200,5\n2030-01-01 02:00;900\n"
    )
    return path


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_profile_is_solved_summed_up_written_and_drawn(profile, tmp_path, suffix):
    out, plot = tmp_path / f"out{suffix}", tmp_path / "day.png"
    result = run(
        CLEAN, profile, "--out", out, "--plot", plot, "--threads", 1, "--keep", "flow_from"
    )
    assert result.exit_code == 3
    assert "2 solved, 1 infeasible" in result.stdout
    assert "Scenario 2030-01-01 02:00:00: No feasible dispatch" in result.stdout
    assert "3/3" in result.stderr
    table = (pd.read_csv if suffix == ".csv" else pd.read_parquet)(out)
    assert table["cost"][0] == pytest.approx(5355.43694)
    assert pd.Timestamp(table["scenario"][1]).hour == 1
    assert [name.startswith("flow_from") for name in table.columns[5:]] in ([True], [True] * 4)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_shedding_and_json(profile):
    result = run(CLEAN, profile, "--shed-cost", 1000, "--pmin", 0, "--json")
    expected = [edp.solve(CLEAN, load=k, shed_cost=1000, pmin=0).cost for k in (260, 200.5, 900)]
    assert result.exit_code == 0
    assert json.loads(result.stdout)["cost"] == pytest.approx(expected)


def test_a_change_table_of_outages():
    result = run("case_ACTIVSg200", "contab_ACTIVSg200", "--json")
    found, ppc = json.loads(result.stdout), edp.read_case("case_ACTIVSg200").to_ppc()
    ppc["branch"][1, 10] = 0
    assert found["cost"][1] == pytest.approx(edp.solve(ppc).cost, rel=1e-8)
    assert set(found["status"]) == {"solved", "infeasible"}


def test_a_dask_scheduler(profile, cluster):
    result = run(CLEAN, profile, "--scheduler", cluster.scheduler_address, "--json")
    assert result.stdout == run(CLEAN, profile, "--json").stdout


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--pmin", 100], "pmin 100"),
        (["--keep", "prices"], "prices"),
        (["--threads", 0], "threads"),
    ],
)
def test_bad_input_leaves_an_earlier_result_alone(profile, tmp_path, options, named):
    out = tmp_path / "out.csv"
    out.write_text("earlier")
    result = run(CLEAN, profile, "--out", out, *options)
    assert (result.exit_code, out.read_text()) == (2, "earlier")
    assert named in result.stderr


def test_the_profile_is_never_overwritten(profile):
    assert "among this command's inputs" in run(CLEAN, profile, "--out", profile).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("suffix", "sent"), [(".csv", signal.SIGINT), (".parquet", signal.SIGTERM)]
)
def test_an_interrupted_run_keeps_what_it_finished(tmp_path, suffix, sent):
    out = tmp_path / f"year{suffix}"
    command = [
        "-m",
        "edpfast",
        "series",
        "case_ACTIVSg2000",
        "scenarios_ACTIVSg2000",
        "--pmin",
        "0",
    ]
    with subprocess.Popen(
        [sys.executable, *command, "--out", out, "--threads", "1", "--cold"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not out.exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(sent)
        _, errors = process.communicate()
    table = (pd.read_csv if suffix == ".csv" else pd.read_parquet)(out)
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert table["scenario"].tolist() == list(range(1, len(table) + 1))
    assert 0 < len(table) < 8784
    assert list(tmp_path.iterdir()) == [out]
    assert table["cost"][0] == pytest.approx(581434.151)
    assert table.iloc[-1].drop("reason").notna().all()


def test_a_profile_of_emission_prices_traces_the_front(tmp_path):
    (tmp_path / "units.csv").write_text("pmax,c1,co2\n100,20,0.9\n100,40,0.4\n")
    (tmp_path / "prices.csv").write_text("emission_price\n10\n50\n")
    options = "--load", 50, "--emission-price", tmp_path / "prices.csv", "--keep", "lmp", "--json"
    data = json.loads(run(tmp_path / "units.csv", *options).stdout)
    assert [*data["cost"], *data["emissions"]] == pytest.approx([50 * 29, 50 * 60, 45, 20])
