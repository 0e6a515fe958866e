"""One dispatch: beside general solvers and SciPy, by back end, by method and by size."""

import math

import numpy as np
import pytest
import references
import scaling
from measuring import Run, stopwatch, take_turns, timed
from peers import PEERS
from racing import ipopt_cost, race
from references import RELATIVE
from scipy_peer import ScipyDispatch
from workloads import BACKENDS, LARGE, METHODS, SMALL, in_blocks, read

import edpfast as edp
from edpfast.case.columns import Branch, Gen

UP_TO_10K = ("case118", "case_ACTIVSg2000", "case_ACTIVSg10k")
BLOCKS = " in blocks"


@pytest.fixture
def many_samples(quick):
    """Where every contender takes hundredths of a second at most."""
    return 1 if quick else 21


@pytest.mark.parametrize(
    "name",
    [
        *SMALL,
        "case_ACTIVSg2000" + BLOCKS,
        *LARGE[:3],
        *(pytest.param(k, marks=pytest.mark.slow) for k in LARGE[3:]),
    ],
)
def test_general_solvers(name, samples, many_samples, report):
    grid, blocks, _ = name.partition(BLOCKS)
    case = in_blocks(grid) if blocks else read(grid)
    # HiGHS and PYPOWER take minutes, or give up, on the larger grids.
    names = PEERS if len(case.bus) <= 3000 else ("Ipopt", "Clarabel", "PIQP")
    times = race(case, {k: PEERS[k] for k in names}, many_samples if name in SMALL else samples)
    assert [peer for peer, seconds in times.items() if math.isnan(seconds)] == []
    ratios = {
        "Ratio to Ipopt or Clarabel": min(times["Ipopt"], times["Clarabel"]) / times["edpfast"],
        "Ratio to PIQP": times["PIQP"] / times["edpfast"],
    }
    row = {"Case": f"`{grid}`{blocks}"}
    row |= {k: 1e3 * times.get(k, math.nan) for k in ("edpfast", *PEERS)}
    report("Beside general solvers, ms", row | ratios, mean=[*ratios] if name in LARGE else ())


@pytest.mark.parametrize("name", UP_TO_10K)
def test_offer_blocks(name, many_samples, report):
    def set_up(case):
        return lambda: Run(0.0, stopwatch(lambda: edp.Solver(case))[1])

    case = in_blocks(name)
    plain, blocks = take_turns({0: set_up(read(name)), 3: set_up(case)}, many_samples).values()
    d, on = edp.solve(case), case.gen[:, Gen.STATUS] > 0
    offers = zip(d.p[on], case.gencost[on, 4::2], case.gencost[on, 5::2], strict=True)
    assert d.cost == pytest.approx(sum(np.interp(*offer) for offer in offers), rel=1e-9)
    assert d.cost == pytest.approx(ipopt_cost(case), rel=RELATIVE)
    row = {"Case": f"`{name}`", "With quadratics, ms": 1e3 * plain.seconds}
    row |= {"With three blocks, ms": 1e3 * blocks.seconds}
    report("Setting up a `Solver`", row | {"Ratio": blocks.seconds / plain.seconds})


@pytest.mark.parametrize("name", ["silva14", "silva118", "silva300"])
def test_scipy(name, many_samples, report):
    solver, peer = edp.Solver(read(name), outer="active-set"), ScipyDispatch(read(name))
    contenders = {
        "edpfast": timed(lambda: solver.solve(warm=False).cost),
        "SciPy": timed(lambda: peer.solve()[0]),
    }
    ours, theirs = take_turns(contenders, many_samples).values()
    assert ours.cost == pytest.approx(theirs.cost, abs=1e-6)
    row = {
        "Case": f"`{name}`",
        "edpfast, ms": 1e3 * ours.seconds,
        "SciPy, ms": 1e3 * theirs.seconds,
    }
    report("Beside SciPy", row | {"Ratio": theirs.seconds / ours.seconds})


def _cost(case, **options):
    return edp.solve(case, **options).cost


@pytest.mark.parametrize("name", UP_TO_10K)
def test_back_ends(name, samples, report):
    runs = take_turns({k: timed(_cost, read(name), backend=k) for k in BACKENDS}, samples)
    for run in runs.values():
        assert run.cost == pytest.approx(references.dispatch(name), rel=RELATIVE)
    ratios = {f"`{k}`": runs[k].seconds / runs["block"].seconds for k in BACKENDS[1:]}
    report("The back ends' times over that of `block`", {"Case": f"`{name}`"} | ratios)


def _without_branch_limits(case):
    ppc = case.to_ppc()
    ppc["branch"][:, [Branch.RATE_A, Branch.ANGMIN, Branch.ANGMAX]] = 0, -360, 360
    return edp.read_case(ppc)


@pytest.mark.parametrize("name", UP_TO_10K)
def test_methods(name, many_samples, report):
    case = edp.with_uniform_units(read(name))
    contenders = {k: timed(_cost, case, method=k, **scaling.ALGORITHM_1) for k in METHODS}
    runs, least = take_turns(contenders, many_samples), ipopt_cost(_without_branch_limits(case))
    for run in runs.values():
        assert run.cost == pytest.approx(least, rel=RELATIVE)
    ratios = {f"`{k}`": f"{runs[k].seconds / runs['newton'].seconds:.2f}" for k in METHODS[1:]}
    report("The methods' times over Newton's", {"Buses": len(case.bus)} | ratios)


@pytest.mark.parametrize(
    "name", [*UP_TO_10K, "case_ACTIVSg25k", "case_ACTIVSg70k", "pglib_opf_case78484_epigrids"]
)
def test_scaling(name, samples, report):
    (found,) = scaling.compare(read(name), [{"backend": "block"}], samples)
    assert found["cost"] == pytest.approx(references.dispatch(name), rel=RELATIVE)
    row = {"Buses": found["buses"], "Iterations": found["iterations"]}
    row |= {phase.capitalize(): f"{found[phase]:.0%}" for phase in scaling.PHASES}
    report("Scaling", row | {"ns a product": scaling.ns_a_product(found)})
