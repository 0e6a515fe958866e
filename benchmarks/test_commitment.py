"""Unit commitment: on PGLib-UC, beside HiGHS and PyPSA, on grids with losses, and over a year."""

import logging
import math
import statistics

import commitment_workloads
import jobs
import naive_commitment
import numpy as np
import pandas as pd
import pytest
from commitment_cases import KEEP, check_pglib, pglib_file, pglib_references, solver_of
from commitment_peers import TightMilp, pypsa_network
from commitment_workloads import TEXAS_BOUND, TEXAS_COST, rts73_profile
from measuring import Run, in_new_process, stopwatch, take_turns
from workloads import read

import edpfast as edp

HIGHS_LIMIT = 180.0  # seconds
ROLLED = {"window": 24, "lookahead": 12}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    """Most runs here are timed only once."""
    edp.Solver("rts_gmlc/2020-08-12").solve_horizon(gap=0.001, keep=KEEP)


def schedule(case, formulation="standard", **options):
    """A contender whose time runs from a case in memory to a priced `Schedule`, its details."""

    def run():
        s, seconds = stopwatch(
            lambda: edp.Solver(case, formulation=formulation).solve_horizon(**options)
        )
        return Run(s.total_cost, seconds, s)

    return run


def pglib(name, gap, samples=1):
    contender = schedule(read(name), gap=gap, time_limit=math.inf, keep=KEEP)
    run = take_turns({name: contender}, samples)[name]
    check_pglib(name, run.details, gap)
    return run


@pytest.mark.parametrize(
    ("family", "gap"),
    [("rts_gmlc", 0.005), slow("rts_gmlc", 0.001), slow("ca", 0.001), slow("ferc", 0.001)],
)
def test_pglib_uc(family, gap, quick, report):
    names = [name for name in pglib_references() if name.startswith(family)]
    seconds = {
        name.split("/")[1]: pglib(name, gap).seconds for name in names[: 1 if quick else None]
    }
    slowest = max(seconds, key=seconds.get)
    row = {"Family": f"`{family}`", "Cases": len(seconds), "Proven to": f"{gap:.1%}"}
    row |= {"Median, s": statistics.median(seconds.values()), "Longest, s": seconds[slowest]}
    report("PGLib-UC", row | {"The longest case": f"`{slowest}`"})


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "rts_gmlc/2020-01-27",
        "rts_gmlc/2020-07-06",
        "ca/2014-09-01_reserves_3",
        "ca/Scenario400_reserves_1",
        "ferc/2015-01-01_hw",
        "ferc/2015-04-01_lw",
    ],
)
def test_commitment_beside_highs(name, samples, quick, report):
    gap, milp = 0.005, TightMilp(pglib_file(name))
    ours, theirs = pglib(name, gap, samples), milp.search(gap, 1.0 if quick else HIGHS_LIMIT)
    # They state the same problem, and neither's bound is above the other's cost.
    assert milp.cost_of(ours.details.unit_on) == pytest.approx(ours.cost, rel=1e-6)
    assert max(theirs.details, ours.details.bound) <= min(theirs.cost, ours.cost) * (1 + 1e-6)
    left = 1 - theirs.details / theirs.cost if theirs.cost < math.inf else math.inf
    row = {"Case": f"`{name}`", "edpfast, s": ours.seconds, "Its gap": f"{ours.details.gap:.2%}"}
    row |= {"HiGHS, s": theirs.seconds, "HiGHS's gap": f"{left:.2%}" if left < math.inf else "none"}
    report("Commitment beside HiGHS", row | {"Ratio": theirs.seconds / ours.seconds}, ["Ratio"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::pypsa")
def test_commitment_beside_pypsa(samples, quick, report, caplog):
    caplog.set_level(logging.ERROR)
    gap, network = 0.001, pypsa_network(commitment_workloads.rts73(2 if quick else 24))

    def optimize():
        n, quiet = network.copy(), {"log_to_console": False, "progress": False}
        options = {"threads": 1, "mip_rel_gap": gap, "include_objective_constant": False}
        _, seconds = stopwatch(lambda: n.optimize(io_api="direct", **quiet, **options))
        return Run(float(n.objective), seconds)

    contenders = {"edpfast": schedule(network, "dc", gap=gap), "PyPSA with HiGHS": optimize}
    runs = take_turns(contenders, samples)
    ours, theirs = runs.values()
    assert ours.details.gap <= gap
    assert ours.details.bound * (1 - 1e-6) <= theirs.cost <= ours.cost / (1 - gap)
    for name, run in runs.items():
        row = {"A day of `rts73`": name, "s": run.seconds, "Cost, $": run.cost}
        report("Commitment beside PyPSA", row | {"Ratio": run.seconds / ours.seconds})


def on_a_grid(title, q, formulation, report, samples, **options):
    """With losses, and timed from MATPOWER's tables."""
    needs = {zone.name: zone.requirement for zone in q.rows.reserves if np.ndim(zone.requirement)}

    def run():
        given = q.given | {"commit": q.commit, "requirement": needs or None, "keep": KEEP}
        s, seconds = stopwatch(lambda: solver_of(q, formulation).solve_horizon(**given, **options))
        return Run(s.total_cost, seconds, s)

    cost, seconds, s = take_turns({title: run}, samples)[title]
    naive_commitment.check_schedule(q, formulation, s)
    row = {"With losses": title, "Asked for": f"{options['gap']:.1%}", "Proven": f"{s.gap:.2%}"}
    report("Commitment on grids", row | {"s": seconds, "Cost, $": cost})
    return s


@pytest.mark.parametrize("secure", [False, slow(True)])
def test_committed_week(secure, samples, quick, report):
    q = commitment_workloads.rts73(48 if quick else 168, secure)
    title = "The week of `rts73`" + ", with reserve and N-1" * secure
    s = on_a_grid(title, q, "standard", report, 1 if secure else samples, gap=0.005, **ROLLED)
    assert secure or s.gap <= 0.005


@pytest.mark.slow
def test_committed_day_of_2000_buses(samples, report):
    title, formulation = "A day of `case_ACTIVSg2000`", edp.Formulation(susceptance="reactance")
    s = on_a_grid(title, commitment_workloads.texas(), formulation, report, samples, gap=0.001)
    assert s.gap <= 0.001
    assert s.bound <= TEXAS_COST
    assert s.total_cost == pytest.approx(TEXAS_BOUND, rel=0.0015)


@pytest.mark.parametrize("days", [7, slow(56), slow(365)])
def test_memory_of_a_rolling_commitment(days, quick, tmp_path, report):
    days, out = 2 if quick else days, tmp_path / "schedule.csv"

    def command(hours):
        words = ["schedule", "rts73", "--commit", "--window", "24", "--lookahead", "12"]
        for name in "load", "pmax":
            rts73_profile(name, hours).to_csv(path := tmp_path / f"{name}.csv")
            words += [f"--{name}", str(path)]
        return [*words, "--gap", "0.02", "--out", str(out)]

    jobs.command(*command(48))  # so that the new process has nothing to compile
    out.unlink()
    (_, megabytes), seconds = stopwatch(lambda: in_new_process(jobs.command, *command(24 * days)))
    table, q = pd.read_csv(out), commitment_workloads.rts73(24 * days)
    on = table[[f"unit_on_{name}" for name in read("rts73").unit_names]].to_numpy(bool)
    assert (table["status"] == "solved").all()
    assert np.isfinite(naive_commitment.switch_costs(q, on)).all(), "a minimum time"
    row = {"Days rolled": days, "s": seconds, "Peak memory, MB": megabytes}
    report("Memory of a rolling commitment", row)
