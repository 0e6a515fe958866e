"""A report beside its study, which it may take three times as long as."""

import numpy as np
import pytest
from commitment_workloads import rts73_profile
from measuring import Run, on_one_core, stopwatch, take_turns
from workloads import read

import edpfast as edp

SPINNING = [edp.Reserve("spinning", 400)]
STUDIES = {  # the hours, the solver's options, and those of a horizon
    "A year": (8784, {}, None),
    "A secure year": (8784, {"contingencies": "all", "reserves": SPINNING}, None),
    "A committed week": (168, {}, {"commit": True, "window": 24, "lookahead": 12}),
}


@pytest.mark.parametrize("name", STUDIES)
def test_report(name, samples, quick, report, tmp_path):
    hours, options, horizon = STUDIES[name]
    solver, made = edp.Solver(read("rts73"), **options), {}
    inputs = {k: rts73_profile(k, 48 if quick else hours) for k in ("load", "pmax")}
    solve = solver.solve_horizon if horizon else solver.solve_many

    def study():
        made["batch"], seconds = stopwatch(lambda: solve(**inputs, **horizon or {}, threads=1))
        return Run(made["batch"].total_cost if horizon else made["batch"].cost.sum(), seconds)

    def sums():  # of a new batch each time, since a batch remembers its report
        made["report"], seconds = stopwatch(made["batch"].report)
        return Run(made["report"].totals["cost"], seconds)

    def page():
        return Run(np.nan, stopwatch(lambda: made["report"].write(tmp_path / "page.html"))[1])

    contenders = {run: on_one_core(run) for run in (study, sums, page)}
    solved, summed, written = take_turns(contenders, samples).values()
    assert summed.cost == pytest.approx(solved.cost, rel=1e-9)
    row = {"Study of `rts73`": name, "Solving, s": solved.seconds, "Its report, s": summed.seconds}
    row |= {"Ratio": summed.seconds / solved.seconds, "Writing the page, s": written.seconds}
    report("Reports", row)
