"""This checkout beside the one that --baseline names, each in processes of its own."""

import functools

import jobs
import numpy as np
import pytest
from measuring import HERE, Run, in_new_process, take_turns
from references import RELATIVE
from workloads import LARGE

TITLE = "Beside the baseline. A ratio above 1 means that this checkout is slower"


def _side_by_side(baseline, samples, job, *arguments):
    """The median runs of this checkout and of the baseline."""

    def run(checkout):
        return Run(*in_new_process(job, *arguments, checkout=checkout)[0])

    contenders = (functools.partial(run, checkout) for checkout in (HERE.parent, baseline))
    return take_turns(dict(enumerate(contenders)), samples).values()


def _report(report, title, ours, theirs):
    assert np.isfinite(ours.cost).all()
    assert ours.cost == pytest.approx(theirs.cost, rel=RELATIVE)
    row = {"Workload": title, "This checkout, ms": 1e3 * ours.seconds}
    row |= {"Baseline, ms": 1e3 * theirs.seconds}
    report(TITLE, row | {"Ratio": ours.seconds / theirs.seconds}, mean=["Ratio"])


@pytest.mark.parametrize(
    ("job", "name", "repeats"),
    [
        ("solve", "case118", 501),
        *(("solve", name, 51) for name in LARGE),
        ("year", "case_ACTIVSg2000", 1),
        ("secure", "case_ACTIVSg2000", 21),
        ("horizon", "case_ACTIVSg2000", 3),
    ],
)
def test_workload(job, name, repeats, baseline, samples, quick, report):
    runs = _side_by_side(baseline, samples, jobs.repeat, job, name, 1 if quick else repeats)
    _report(report, f"{job.capitalize()}, `{name}`", *runs)


def test_compiling(baseline, samples, report):
    runs = _side_by_side(baseline, samples, jobs.first_calls, "silva118")
    for k, title in enumerate(jobs.FIRST_CALLS):
        _report(report, title, *(Run(run.cost[k], run.seconds[k]) for run in runs))
