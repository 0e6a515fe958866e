"""The non-convex search beside SCIP and differential evolution, and on far larger systems."""

import itertools

import nonconvex_cases
import numpy as np
import pytest
from measuring import Run, stopwatch, take_turns, timed
from nonconvex_cases import OPTIMA
from nonconvex_peers import TIME_LIMIT, evolve, scip
from racing import ipopt_cost
from references import RELATIVE
from workloads import read

import edpfast as edp
from edpfast.case.columns import Branch

LONGEST = ("valve40", "fuels10_valve", "korea140")  # a peer takes 10 to 20 s, so one sample


def search(case, **options):
    """A contender whose details are its `Dispatch`."""

    def run():
        d, seconds = stopwatch(lambda: edp.solve(case, **options))
        return Run(d.cost, seconds, d)

    return run


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[pytest.mark.slow] * (k in LONGEST)) for k in OPTIMA]
)
def test_standard_systems(name, samples, report):
    seeds = itertools.count()
    contenders = {
        "edpfast": search(read(name)),
        "SCIP": scip(name),
        "DE": timed(lambda: evolve(name, next(seeds))),
    }
    contenders["edpfast"]()  # loads the kernels
    ours, by_scip, evolved = take_turns(contenders, 1 if name in LONGEST else samples).values()
    slack = RELATIVE * ours.cost
    assert ours.details.proven_global
    assert ours.cost == pytest.approx(OPTIMA[name], rel=1e-7)
    assert by_scip.details.bound - slack <= ours.cost <= min(by_scip.cost, evolved.cost) + slack
    row = {"System": f"`{name}`", "Nodes": ours.details.nodes, "edpfast, ms": 1e3 * ours.seconds}
    row |= {"SCIP, ms": 1e3 * by_scip.seconds, "Its gap": float(f"{by_scip.details.gap:.1g}")}
    row |= {"Ratio": by_scip.seconds / ours.seconds, "DE, ms": 1e3 * evolved.seconds}
    excess = round(max(0.0, evolved.cost - ours.cost), 3)
    report("Non-convex costs", row | {"Its excess, $/h": excess}, mean=["Ratio"])


def _report_large(report, title, run):
    d = run.details
    row = {"System": title, "s": run.seconds, "Nodes": d.nodes, "Gap": f"{d.gap:.1e}"}
    report("Large non-convex systems", row | {"Proven": "yes" if d.proven_global else "no"})


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
@pytest.mark.parametrize(
    ("copies", "share"), [(4, 0.01), (16, 0.01), pytest.param(16, 0.001, marks=pytest.mark.slow)]
)
def test_many_units(copies, share, report):
    system = nonconvex_cases.perturbed(copies, share)
    edp.solve("valve40")  # loads the kernels
    run = search(edp.read_case(system.source()), time_limit=TIME_LIMIT)()
    # SCIP cannot close such a gap, but its bounds hold whenever it stops.
    found, slack = nonconvex_cases.scip(system, seconds=2), RELATIVE * run.cost
    assert found.bound - slack <= run.cost <= found.cost + slack
    p = np.clip(run.details.p, *([row[end] for row in system.rows] for end in ("pmin", "pmax")))
    assert (p.sum(), system.cost(p)) == pytest.approx((system.load, run.cost), rel=RELATIVE)
    _report_large(report, f"{40 * copies} units within {share:.1%}", run)


def _congested(case, lines=30):
    """The case's dict, with less room on those of its most loaded lines that allow it."""
    ppc, plain = case.to_ppc(), edp.solve(case)
    ratings = ppc["branch"][:, Branch.RATE_A]
    for row in np.argsort(-np.nan_to_num(plain.loading))[:lines]:
        rating, ratings[row] = ratings[row], 0.9 * abs(plain.flow_from[row])
        try:
            edp.solve(ppc)
        except edp.InfeasibleError:
            ratings[row] = rating
    return ppc


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
def test_valve_points_on_a_grid(quick, report):
    name = "case30" if quick else "case_ACTIVSg2000"
    ppc = nonconvex_cases.with_ripples(smooth := _congested(read(name)))
    edp.solve(nonconvex_cases.with_ripples(read("case9").to_ppc()))  # loads the kernels
    run = search(edp.read_case(ppc), time_limit=1 if quick else TIME_LIMIT)()
    # Ripples add between nothing and their heights to any dispatch, and so to Ipopt's optimum.
    least, heights = ipopt_cost(edp.read_case(smooth)), ppc["gen_segments"][:, 6].sum()
    assert least * (1 - RELATIVE) <= run.cost <= least + heights
    _report_large(report, f"`{name}`, congested", run)
