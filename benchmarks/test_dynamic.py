"""Dynamic dispatch with valve points, beside SCIP and differential evolution."""

import math

import numpy as np
import pytest
from dynamic_cases import standard_day
from dynamic_peers import TIME_LIMIT, evolve, scip
from measuring import Run, stopwatch, take_turns

import edpfast as edp

# SciPy's default, and a crossover of neighbouring variables, which suits steps in time.
EVOLUTIONS = ({}, {"strategy": "rand1exp", "recombination": 0.9, "mutation": 0.5})


def least_cost(day, runs):
    """By the plain formulas, of the schedules that a peer found. NaN if there is none."""
    limits = [[row[end] for row in day.system.rows] for end in ("pmin", "pmax")]
    found = [np.clip(run.p, *limits) for run in runs if run.p is not None]
    return min((day.cost(p, slack=1e-2) for p in found), default=math.nan)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dynamic5", "dynamic5_losses", "dynamic10", "dynamic30"])
def test_standard_days(name, quick, samples, report):
    """Each peer has two runs with the whole time, and its better cost and bound count."""
    case, day, seconds = edp.read_case(name), standard_day(name), 1.0 if quick else TIME_LIMIT

    def search():
        s, spent = stopwatch(lambda: edp.Solver(case).solve_horizon(threads=1))
        return Run(day.cost(s.p), spent, s)

    edp.Solver("dynamic5_losses").solve_horizon()  # loads the kernels
    ours = take_turns({"edpfast": search}, samples)["edpfast"]
    models = [scip(day, seconds, arches) for arches in (False, True)]
    by_scip, scip_bound = least_cost(day, models), max(model.bound for model in models)
    evolved = least_cost(day, [evolve(day, seconds, **options) for options in EVOLUTIONS])
    assert scip_bound <= ours.cost
    assert ours.details.bound <= np.nanmin([ours.cost, by_scip, evolved])
    row = {"System": f"`{name}`", "edpfast, s": ours.seconds, "Cost, $": ours.cost}
    row |= {"Bound, $": ours.details.bound, "SCIP's cost": by_scip, "SCIP's bound": scip_bound}
    report("Dynamic dispatch", row | {"DE's cost": evolved})
