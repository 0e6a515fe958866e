"""What a whole process needs: memory, the time to read a case and to start, and the first wait."""

import re

import jobs
import pytest
import references
from matpowercaseframes import CaseFrames
from measuring import Run, in_new_process, python, stopwatch, take_turns, timed
from racing import ipopt_cost
from references import RELATIVE
from scipy_peer import ScipyDispatch
from workloads import TIGHT, read, year_of_loads

import edpfast as edp
from edpfast.case.columns import Bus
from edpfast.readers import locate

START = "silva118"


def test_memory(quick, report):
    processes = (
        ("Solving", jobs.solve, "case14", references.dispatch),
        ("Solving", jobs.solve, "pglib_opf_case78484_epigrids", references.dispatch),
        ("Securing", jobs.secure, "case_ACTIVSg10k", references.secure),
        ("A day of", jobs.horizon, "case_ACTIVSg2000", lambda k: references.horizon(k, 24, TIGHT)),
    )
    for title, job, large, least in processes:
        name = "case5" if quick else large
        job(name)  # so that the new process has nothing to compile
        cost, megabytes = in_new_process(job, name)
        assert cost == pytest.approx(least(name), rel=RELATIVE)
        report("Memory", {"A whole process": f"{title} `{name}`", "Peak memory, MB": megabytes})


def test_memory_of_a_year(report):
    name, hour = "case_ACTIVSg2000", 5000
    edp.Solver("case14").solve_many(load=[200, 210])  # compiles
    costs, megabytes = in_new_process(jobs.year, name)
    least = ipopt_cost(read(name), load=year_of_loads()[hour], pmin=0)
    assert costs[hour] == pytest.approx(least, rel=RELATIVE)
    report("Memory", {"A whole process": f"The year of `{name}`", "Peak memory, MB": megabytes})


def test_reading(samples, quick, report):
    name = "case118" if quick else "case_ACTIVSg70k"
    path = str(locate(name))
    contenders = {  # the total load stands for the cost
        "edpfast": timed(lambda: edp.read_case(path).bus[:, Bus.PD].sum()),
        "matpowercaseframes": timed(lambda: CaseFrames(path).bus["PD"].sum()),
    }
    ours, theirs = take_turns(contenders, samples).values()
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-12)
    row = {"File": f"`{name}.m`", "edpfast, ms": 1e3 * ours.seconds}
    row |= {"matpowercaseframes, ms": 1e3 * theirs.seconds}
    report("Reading", row | {"Ratio": theirs.seconds / ours.seconds})


def _command(**environment):
    """Run `edpfast solve`, and check the cost that it prints."""
    printed, seconds = stopwatch(lambda: python("-m", "edpfast", "solve", START, **environment))
    cost = float(re.search(r"Cost +([\d.]+)", printed)[1])
    assert cost == round(ScipyDispatch(read(START)).solve()[0], 5)
    return Run(cost, seconds)


def test_start_up(samples, report):
    imports = "import numba, scipy.sparse.linalg, pandas"
    contenders = {
        f'`python -c "{imports}"`': timed(lambda: len(python("-c", imports))),
        f"`edpfast solve {START}`": _command,
    }
    _command()  # compiles
    runs = take_turns(contenders, samples)
    for title, run in runs.items():
        ratio = run.seconds / next(iter(runs.values())).seconds
        report("Start-up", {"Process": title, "s": run.seconds, "Ratio": ratio})


@pytest.mark.slow
def test_first_wait(tmp_path, report):
    waits = {f"`edpfast solve {START}`": _command(NUMBA_CACHE_DIR=str(tmp_path)).seconds}
    run = Run(*in_new_process(jobs.first_calls, START)[0])
    least, _ = ScipyDispatch(read(START)).solve()
    assert run.cost == pytest.approx([least] * len(run.cost), abs=1e-6)
    waits |= zip(jobs.FIRST_CALLS, run.seconds, strict=True)
    for title, seconds in waits.items():
        report("The first wait", {"With an empty cache": title, "s": seconds})
