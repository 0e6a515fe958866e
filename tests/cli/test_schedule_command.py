"""`edpfast schedule`, and stores and ramps in the other commands."""

import json
import signal

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app
from edpfast.horizons.window_results import WindowResults

UNITS = "name,pmax,c1\ncheap,100,10\ndear,100,50\n"
STORES = "name,power,energy,initial\ncell,20,20,0\n"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "units.csv").write_text(UNITS)
    (tmp_path / "stores.csv").write_text(STORES)
    write_load([60, 140])


def write_load(totals, hours=None):
    times = pd.Timestamp("2030-01-01") + pd.to_timedelta(hours or range(len(totals)), "h")
    pd.DataFrame({"time": times, "total": totals}).to_csv("load.csv", index=False)


def run(options="", command="schedule units.csv load.csv"):
    return CliRunner().invoke(app, f"{command} {options}".split())


@pytest.mark.parametrize(
    ("options", "cheap", "dear"),  # MWh, worked out by hand
    [
        ("", 160, 40),
        ("--storage stores.csv", 180, 20),
        ("--storage stores.csv --window 1", 160, 40),
        ("--storage stores.csv --window 1 --lookahead 1", 180, 20),
        ("--ramp-up cheap=10", 130, 70),
        ("--ramp-up cheap=10 --threads 2", 130, 70),
        ("--ramp-up 10 --ramp-up dear=nan", 130, 70),
        ("--ramp-up cheap=10 --p0 cheap=20", 70, 130),
        ("--ramp-down dear=40 --p0 dear=90", 110, 90),
        ("--energy-max cheap=90", 90, 110),
        ("--hours 2", 320, 80),
        ("--hours 1,0.5", 110, 20),
    ],
)
def test_each_option_moves_the_total_cost(options, cheap, dear):
    result = run(f"{options} --json")
    assert json.loads(result.stdout)["total_cost"] == pytest.approx(10 * cheap + 50 * dear)


def test_uneven_times_give_the_steps_their_lengths():
    write_load([60, 140, 60], [0, 0.5, 2.5])
    assert json.loads(run("--json").stdout)["hours"] == [0.5, 2, 2]


def test_it_sums_up_writes_and_draws(tmp_path):
    result = run("--storage stores.csv --keep p,mu_ramp_up --out out.csv --plot out.png")
    assert (result.exit_code, "2/2" in result.stderr) == (0, True)
    assert "Total   2,800.00 $ over 2 h" in result.stdout
    assert result.stdout.endswith("Written to out.csv, out.png.\n")
    table = pd.read_csv("out.csv")
    assert table["stored_cell"].tolist() == pytest.approx([20, 0], abs=1e-6)
    assert {"hours", "p_dear", "mu_ramp_up_dear"} <= set(table)
    assert not {"lmp_1", "mu_ramp_down_dear"} & set(table)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_window_is_reported_once_and_the_rest_go_on():
    write_load([60, 60, 60, 250, 60, 60])
    result = run("--window 2 --out out.parquet --plot out.png --storage stores.csv")
    assert result.exit_code == 3
    assert result.stdout.count("steps 2030-01-01 02:00:00 to 2030-01-01 03:00:00 failed") == 1
    assert "2,400.00 $ over 4 h, in the solved steps alone" in result.stdout
    assert "Pass --shed-cost" in result.stdout
    failed = pd.read_parquet("out.parquet")["status"] == "infeasible"
    assert np.flatnonzero(failed).tolist() == [2, 3]
    assert json.loads(run("--window 2 --json").stdout)["total_cost"] is None


def test_without_a_window_a_failure_is_a_diagnosis_and_writes_nothing(tmp_path):
    write_load([60, 250])
    result = run("--json --out out.csv")
    assert (result.exit_code, (tmp_path / "out.csv").exists()) == (3, False)
    assert np.ravel(json.loads(result.stdout)["shortfall"]) == pytest.approx([0, 50])


@pytest.mark.parametrize(("suffix", "rows"), [("csv", [2, 4, 6]), ("parquet", [2, 2, 6])])
def test_the_file_is_readable_whenever_the_run_might_be_killed(monkeypatch, tmp_path, suffix, rows):
    write_load([60] * 6)
    (out := tmp_path / f"out.{suffix}").write_text("older")
    fill, read, seen = WindowResults.fill, getattr(pd, f"read_{suffix}"), []

    def looking(results, span):
        seen.append(len(read(out)) if span.start else out.read_text())
        fill(results, span)

    monkeypatch.setattr(WindowResults, "fill", looking)
    assert run(f"--window 2 --out {out.name}").exit_code == 0
    assert [*seen, len(read(out))] == ["older", *rows]
    assert not list(tmp_path.glob(".*"))


def test_an_interrupt_keeps_the_windows_that_were_finished(monkeypatch):
    write_load([60] * 6)
    fill = WindowResults.fill

    def interrupted(reading, span):
        if span.start == 4:
            signal.raise_signal(signal.SIGTERM)
        fill(reading, span)

    monkeypatch.setattr(WindowResults, "fill", interrupted)
    result = run("--window 2 --out out.parquet")
    assert (result.exit_code, "stopped after 4 of 6 steps" in result.stdout) == (130, True)
    assert pd.read_parquet("out.parquet")["cost"].tolist() == pytest.approx([600] * 4)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--threads 0", "threads is 0"),
        ("--window 0", "--window is 0"),
        ("--lookahead 2", "--lookahead needs --window,"),
        ("--hours 0", "--hours holds 0"),
        ("--hours long", "--hours is 'long'"),
        ("--hours 1,2,3", "--hours has shape"),
        ("--ramp-up -1", "--ramp-up is -1"),
        ("--ramp-up case", "--ramp-up is 'case', but units has no RAMP_30"),
        ("--p0 load.csv", "--p0 is 'load.csv', but takes a number"),
        ("--energy-max peat=3", "--energy-max has the unknown label 'peat'"),
        ("--outer active-set", "--outer active-set cannot"),
        ("--keep level", "level"),
        ("--outages units", "--outages"),
        ("--storage stores.csv --out stores.csv", "among this command's inputs"),
    ],
)
def test_bad_input_is_named_as_it_was_typed(options, said):
    result = run(options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr


def test_too_many_steps_and_none_are_refused(monkeypatch):
    assert "no steps to schedule" in run(command="schedule silva14").stderr
    monkeypatch.setattr("edpfast.horizons.horizon.MOST_CELLS", 1)
    assert "Pass --window 1 --lookahead 0." in run().stderr


@pytest.mark.parametrize("command", ["solve units.csv --load 60", "series units.csv load.csv"])
def test_single_hours_say_that_stores_are_idle(command):
    assert "1 idle" in run("--storage stores.csv", command).stdout
    assert "idle" not in run("", command).stdout


def test_rts73_needs_no_other_input():
    assert run("--out week.csv", "schedule rts73").exit_code == 0
    week = pd.read_csv("week.csv")
    # RTS-GMLC's own figures: 150 MWh, half full, 85% a round trip.
    charge, discharge, stored = (
        week[f"{name}_313_STORAGE_1"] for name in ("charge", "discharge", "stored")
    )
    assert stored.max() == pytest.approx(150)
    assert stored.tolist() == pytest.approx(75 + np.cumsum(0.85 * charge - discharge), abs=1e-4)
    assert week["cost"].sum() < edp.Solver("rts73").solve_many().cost.sum()
