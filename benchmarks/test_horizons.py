"""Hours that ramps and stores tie together: beside general solvers, by length, and in windows."""

import math

import horizon_peers
import pytest
import references
import workloads
from measuring import take_turns, timed
from racing import fastest
from references import RELATIVE
from workloads import MILD, TIGHT, read

import edpfast as edp


def schedule(name, hours, seed, formulation="standard", **windows):
    """A contender whose time runs from a `Case` in memory to a checked `Schedule`."""
    case, given = workloads.horizon(name, hours, seed)
    return timed(
        lambda: (
            edp.Solver(case, formulation=formulation).solve_horizon(**given, **windows).total_cost
        )
    )


@pytest.mark.parametrize(
    "name",
    [
        "case118",
        pytest.param("pglib_opf_case1354_pegase", marks=pytest.mark.slow),
        pytest.param("case_ACTIVSg2000", marks=pytest.mark.slow),
    ],
)
def test_day(name, samples, report):
    ours = schedule(name, 24, TIGHT)
    lossy, lossless = ours().cost, schedule(name, 24, TIGHT, edp.Formulation(losses=False))().cost
    peers = horizon_peers.contenders(read(name))
    # On a large grid, one turn of the peers takes a minute or more.
    runs = take_turns({("edpfast", ""): ours} | peers, samples if name == "case118" else 1)
    seconds, ipopt = runs["edpfast", ""].seconds, fastest("Ipopt", runs, lossy)
    others = {peer: fastest(peer, runs, lossless) for peer, _ in peers if peer != "Ipopt"}
    best = min(others, key=lambda peer: (math.isnan(others[peer]), others[peer]))
    assert not math.isnan(ipopt)
    assert not math.isnan(others[best])
    row = {"Case": f"`{name}`", "edpfast": seconds, "Ipopt": ipopt, "Ratio": ipopt / seconds}
    row |= {"Fastest without losses": best, "Its time": others[best]}
    report("A day, s", row | {"Its ratio": others[best] / seconds})


def test_longer_horizons(samples, quick, report):
    """The references hold these lengths, and a week is also solved in windows."""
    name, lengths = ("case_RTS_GMLC", (24, 168)) if quick else ("case_ACTIVSg2000", (24, 48, 168))
    contenders = {(hours, "at once"): schedule(name, hours, MILD) for hours in lengths}
    windows = {"window": 24, "lookahead": 12}
    contenders[168, "`window=24, lookahead=12`"] = schedule(name, 168, MILD, **windows)
    for (hours, how), run in take_turns(contenders, samples).items():
        excess = run.cost / references.horizon(name, hours, MILD) - 1
        # A window cannot see the whole week, so it may cost a little more.
        assert -RELATIVE <= excess <= (RELATIVE if how == "at once" else 1e-3)
        row = {"Hours": hours, "Solved": how, "s": run.seconds}
        row |= {"ms an hour": 1e3 * run.seconds / hours}
        report("Longer horizons", row | {"Above the least cost": f"{abs(excess):.4%}"})
