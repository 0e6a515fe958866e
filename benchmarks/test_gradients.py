"""Gradients: beside a cold solve, beside CVXPY with diffcp, and marginal emissions over a year."""

import os
from dataclasses import replace

import numpy as np
import pytest
import workloads
from gradient_peers import diffcp_on, modes
from measuring import Run, on_one_core, stopwatch, take_turns
from peers import Model
from references import RELATIVE
from workloads import read

import edpfast as edp

STEP = 0.01  # MW
AGREEMENT = 1e-3  # of the gradient's largest entry


def solve_and_differentiate(solver, weights, **changes):
    """The seconds of a cold solve and of its first gradient, which factors anew."""

    def run():
        d, solving = stopwatch(lambda: solver.solve(warm=False, **changes))
        gradient, seconds = stopwatch(lambda: d.gradient(**weights))
        return Run(d.cost, np.array([solving, seconds]), gradient.load)

    run()  # compiles
    return run


def slope(solver, load, row, result, **changes):
    """By central differences in one bus's load."""
    step = STEP * (np.arange(len(load)) == row)
    more, less = (result(solver.solve(load=load + way * step, **changes)) for way in (1, -1))
    return (more - less) / (2 * STEP)


@pytest.mark.parametrize("name", ["case118", "case_ACTIVSg2000", "case_ACTIVSg10k"])
def test_gradient(name, samples, report):
    case, rng = read(name), np.random.default_rng(0)
    sizes = {"p": len(case.gen), "lmp": len(case.bus), "flow_from": len(case.branch)}
    every = {result: rng.random(size) for result, size in sizes.items()} | {"cost": 1e-3}
    solver, weights = edp.Solver(case), {"p": {"p": every["p"]}, "all": every}
    contenders = {key: solve_and_differentiate(solver, own) for key, own in weights.items()}
    runs = take_turns(contenders, 15 * samples)
    for key, own in weights.items():

        def total(d, own=own):
            return sum(np.sum(values * getattr(d, result)) for result, values in own.items())

        row = len(case.bus) // 2
        expected = slope(edp.Solver(case, tol=1e-10), case.bus[:, 2], row, total)
        assert runs[key].details[row] == pytest.approx(expected, rel=AGREEMENT)
    (solving, of_p), (_, of_all) = (run.seconds for run in runs.values())
    row = {"Case": f"`{name}`", "A cold solve, ms": 1e3 * solving}
    row |= {"A gradient of the outputs, ms": 1e3 * of_p, "Over the solve": of_p / solving}
    row |= {"Of all four results, ms": 1e3 * of_all, "That over the solve": of_all / solving}
    report("A gradient", row)


@pytest.mark.parametrize(
    "name",
    [
        "case118",
        "pglib_opf_case1354_pegase",
        pytest.param("case_ACTIVSg2000", marks=pytest.mark.slow),
    ],
)
def test_beside_diffcp(name, samples, report):
    """Without losses. Small cost adders break the ties, at which no gradient is unique."""
    case, rng = read(name), np.random.default_rng(0)
    rates, adder = rng.random((2, len(case.gen)))
    solver, m = (
        edp.Solver(case, formulation=edp.Formulation(losses=False)),
        Model(case, False, cost_adder=adder),
    )
    ours = solve_and_differentiate(solver, {"p": rates}, cost_adder=adder)
    found, peers = ours(), {key: diffcp_on(m, rates, mode) for key, mode in modes(m).items()}
    errors = {}
    for key, run in take_turns(peers, 1).items():
        errors[key] = abs(run.details - found.details).max() / abs(found.details).max()
        report(
            "diffcp's modes",
            {
                "Case": f"`{name}`",
                "Mode": key,
                "Gradient, ms": 1e3 * run.seconds[1],
                "Difference from edpfast's": errors[key],
            },
        )
    right = {key: peer for key, peer in peers.items() if errors[key] <= AGREEMENT}
    assert right, f"No mode of diffcp agrees with our gradient: {errors}"
    own, runs = take_turns({"edpfast": ours}, 15 * samples)["edpfast"], take_turns(right, samples)
    assert [run.cost for run in runs.values()] == pytest.approx([own.cost] * len(runs), RELATIVE)
    best = min(runs, key=lambda key: runs[key].seconds.sum())
    row = {"Case": f"`{name}`"}
    for who, run in (("edpfast", own), ("CVXPY with diffcp", runs[best])):
        row |= {
            f"{who}: solve, ms": 1e3 * run.seconds[0],
            f"{who}: gradient, ms": 1e3 * run.seconds[1],
        }
    row |= {
        "Its fastest mode that agrees": best,
        "Ratio of the sums": runs[best].seconds.sum() / own.seconds.sum(),
    }
    report("Gradients beside diffcp", row)


@pytest.mark.parametrize("name", ["rts73", "case_ACTIVSg2000"])
def test_marginal_emissions(name, samples, quick, report):
    """A case without emission rates gets random ones."""
    case, year = read(name), workloads.shaped_year(name)
    if "e1" not in case._unit_columns:
        case = replace(case, _unit_columns={"e1": np.random.default_rng(0).random(len(case.gen))})
    solver, load, pmin = edp.Solver(case), year["load"][: 48 if quick else None], year["pmin"]

    def study(*more):
        return solver.solve_many(load=load, pmin=pmin[None], keep=("p", "lmp", *more), threads=1)

    hour, row = len(load) // 2, len(case.bus) // 2
    precise = edp.Solver(case, tol=1e-10)
    expected = slope(precise, load[hour], row, lambda d: d.emissions.sum(), pmin=pmin)
    kept = study("marginal_emissions").marginal_emissions
    assert kept[hour, row] == pytest.approx(expected, rel=AGREEMENT)
    assert np.isfinite(kept).all()

    def contender(*more):
        def run():  # the time on the clock, and that without the system's
            before = os.times().user
            cost, seconds = stopwatch(lambda: study(*more).cost)
            return Run(cost, np.array([seconds, os.times().user - before]))

        return on_one_core(run)

    contenders = {"without": contender(), "with": contender("marginal_emissions")}
    without, keeping = take_turns(contenders, samples).values()
    assert np.array_equal(without.cost, keeping.cost)
    row = {"Case": f"`{name}`", "`p` and `lmp`, ms an hour": 1e3 * without.seconds[0] / len(load)}
    row |= {"With `marginal_emissions`": 1e3 * keeping.seconds[0] / len(load)}
    with np.errstate(all="ignore"):  # a quick run may be shorter than a tick
        row |= zip(("Ratio", "In user time"), keeping.seconds / without.seconds, strict=True)
    report("A year of marginal emissions", row)
