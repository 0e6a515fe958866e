"""Hours that ramps and stores tie together: beside general solvers, by length, and in windows."""

import math

import horizon_peers
import pytest
import references
import workloads
from measuring import on_one_core, take_turns, timed
from racing import fastest
from references import RELATIVE
from workloads import MILD, TIGHT, read

import edpfast as edp

MEDIUM, LARGE = "case_ACTIVSg2000", "case_ACTIVSg10k"


def schedule(name, hours, seed, formulation="standard", **windows):
    """A contender whose time runs from a `Case` in memory to a checked `Schedule`."""
    case, given = workloads.horizon(name, hours, seed)
    return timed(
        lambda: (
            edp.Solver(case, formulation=formulation)
            .solve_horizon(**given, **windows, threads=1)
            .total_cost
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


def on_one_and_two_threads(cost, baseline, expected, samples):
    """A table's cells for `cost(threads)`, beside the baseline's time."""
    runs = take_turns({1: timed(cost, 1), 2: timed(cost, 2), "baseline": baseline}, samples)
    assert runs[2].cost == runs[1].cost == pytest.approx(expected, rel=1e-8)
    one, two, base = (run.seconds for run in runs.values())
    return one, base, one / base, one / two


def test_rolling_weeks(samples, quick, report):
    """From January and from July. The last window of each keeps its lookahead."""
    hours, (case, given) = 60 if quick else 180, workloads.horizon(MEDIUM, 1, TIGHT)
    weeks = [workloads.year_of_loads()[first : first + hours] for first in (0, 4800)]
    solver, ramps = edp.Solver(case), {name: given[name] for name in ("ramp_up", "ramp_down")}

    def rolling(threads):
        same = ramps | {"pmin": 0, "window": 24, "lookahead": 12, "threads": threads}
        return sum(solver.solve_horizon(load=load, **same).total_cost for load in weeks)

    def alone():
        return sum(solver.solve_many(load=load, pmin=0, threads=1).cost.sum() for load in weeks)

    expected = references.large_horizon("rolling", MEDIUM, hours, TIGHT)
    cells = on_one_and_two_threads(rolling, on_one_core(timed(alone)), expected, samples)
    headers = "In windows, s", "The hours alone, s", "Ratio", "Gain from a second thread"
    report("Two rolling weeks", dict(zip(headers, cells, strict=True)))


def day(name, seed, stores=40, **options):
    """Its cost, as a function of the threads. Setting up the `Solver` is part of it."""
    case, given = workloads.horizon(name, 24, seed, stores)
    return lambda n: edp.Solver(case, **options).solve_horizon(**given, threads=n).total_cost


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        (MEDIUM, MILD),
        *(pytest.param(LARGE, seed, marks=pytest.mark.slow) for seed in (MILD, TIGHT)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*charges and discharges at once")
def test_secure_day(name, seed, samples, report):
    hours = timed(lambda: sum(edp.solve(read(name), contingencies="all").cost for _ in range(24)))
    expected = references.large_horizon("secure", name, 24, seed)
    cells = on_one_and_two_threads(day(name, seed, contingencies="all"), hours, expected, samples)
    headers = "The day, s", "24 secure solves, s", "Ratio", "Gain from a second thread"
    row = {"Case": f"`{name}`", "Ramps": "tight" if seed == TIGHT else "mild"}
    report("A secure day", row | dict(zip(headers, cells, strict=True)))


@pytest.mark.parametrize(
    ("name", "counts"),
    [(MEDIUM, (40, 160)), pytest.param(LARGE, (40, 160, 640), marks=pytest.mark.slow)],
)
def test_many_stores(name, counts, samples, report):
    days = {(k, n): timed(day(name, TIGHT, k), n) for k in counts for n in (1, 2)}
    runs = take_turns(days, samples)
    for stores in counts:
        one, two = runs[stores, 1], runs[stores, 2]
        expected = references.large_horizon("plain", name, 24, TIGHT, stores)
        assert two.cost == one.cost == pytest.approx(expected, rel=1e-8)
        row = {"Case": f"`{name}`", "Stores": stores, "s": one.seconds}
        row |= {"Ratio to 40 stores": one.seconds / runs[40, 1].seconds}
        report("Many stores", row | {"Gain from a second thread": one.seconds / two.seconds})
