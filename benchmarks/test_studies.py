"""Many scenarios: a year beside general solvers, warm starts, and the price of keeping more."""

import numpy as np
import pytest
import workloads
from measuring import on_one_core, take_turns, timed
from peers import PEERS
from racing import Race, ipopt_cost
from references import RELATIVE
from secure_peers import after_an_hour_of
from workloads import LARGE, read

import edpfast as edp

GRID = "case_ACTIVSg2000"
DETAILS = (
    *("p", "lmp", "flow_from", "flow_to", "mu_flow", "mu_pmin", "mu_pmax"),
    *("lmp_energy", "lmp_loss", "lmp_congestion"),
)


def study(solver, threads=1, **arguments):
    """A contender with a cost for each scenario."""

    def costs():
        batch = solver.solve_many(threads=threads, **arguments)
        assert "not_converged" not in batch.status
        return batch.cost

    return on_one_core(timed(costs)) if threads == 1 else timed(costs)


def four_hours(load):
    """The hours that the peers solve: in a year, one of each season and time of day."""
    return range(len(load) // 8, len(load), len(load) // 4 - 6)[:4]


def race_hours(studies, races, samples):
    """The seconds an hour of each study, and then of the fastest peer in the raced hours."""
    theirs = {(hour, key): run for hour in races for key, run in races[hour].contenders.items()}
    runs, fastest = take_turns(studies | theirs, samples), []
    for hour, race in races.items():
        of_hour = {key: runs[hour, key] for key in race.contenders}
        fastest.append(np.min([*race.times(of_hour).values()]))
        assert np.isfinite(fastest[-1]), f"A peer missed our cost in hour {hour}."
        by_ipopt = [run.cost for (peer, _), run in of_hour.items() if peer == "Ipopt"]
        for name in studies:
            assert pytest.approx(runs[name].cost[hour], rel=RELATIVE) in by_ipopt
    return *(runs[name].seconds / len(runs[name].cost) for name in studies), np.mean(fastest)


@pytest.mark.parametrize(
    "name", [*LARGE[:3], pytest.param("case_ACTIVSg10k", marks=pytest.mark.slow)]
)
def test_year(name, samples, report):
    case, year = read(name), workloads.shaped_year(name)
    solver, load, pmin = edp.Solver(case), year["load"], year["pmin"]
    studies = {threads: study(solver, threads, load=load, pmin=pmin[None]) for threads in (1, 2)}
    peers = {peer: PEERS[peer] for peer in ("Ipopt", "Clarabel")}
    races = {hour: Race(case, peers, load=load[hour], pmin=pmin) for hour in four_hours(load)}
    one, two, peer = race_hours(studies, races, samples)
    row = {"Case": f"`{name}`", "edpfast, ms an hour": 1e3 * one}
    row |= {"The faster of Ipopt and Clarabel, ms": 1e3 * peer}
    ratios = {"Ratio": peer / one, "Gain from a second thread": one / two}
    report("A year of hours", row | ratios, mean=[*ratios])


@pytest.mark.slow
def test_secure_year(samples, quick, report):
    case, load = read(GRID), workloads.year_of_loads()[: 48 if quick else None]
    options = {"contingencies": "all", "pmin": 0}
    races = {
        hour: Race(case, after_an_hour_of(load[hour - 1]), load=load[hour], **options)
        for hour in four_hours(load)[: 1 if quick else None]
    }
    year = study(edp.Solver(case, contingencies="all"), load=load, pmin=0)
    ours, ipopt = race_hours({"edpfast": year}, races, samples)
    row = {"Case": f"`{GRID}`", "edpfast, ms an hour": 1e3 * ours, "Ipopt, ms": 1e3 * ipopt}
    report("A secure year", row | {"Ratio": ipopt / ours})


def test_warm_starts(samples, quick, report):
    name = "case118" if quick else GRID
    case, noisy = read(name), workloads.noisy_loads(name)
    branches = np.arange(len(case.branch))  # all are in service
    studies = {  # the arguments of the study, and those of one scenario
        "5% noise on every load": ({"load": noisy}, lambda k: {"load": noisy[k]}),
        "Each branch lost": ({"outages": "branches"}, lambda k: {"branch_on": branches != k}),
    }
    solver = edp.Solver(case)
    for title, (arguments, scenario) in studies.items():
        contenders = {warm: study(solver, warm=warm, **arguments) for warm in (True, False)}
        warm, cold = take_turns(contenders, samples).values()
        solved, count = np.flatnonzero(np.isfinite(cold.cost)), len(cold.cost)
        for k in solved[len(solved) // 8 :: len(solved) // 4]:
            least = pytest.approx(ipopt_cost(case, **scenario(k)), rel=RELATIVE)
            assert (warm.cost[k], cold.cost[k]) == (least, least)
        row = {"Study": title, "Scenarios": count, "Warm, ms each": 1e3 * warm.seconds / count}
        row |= {"Cold, ms each": 1e3 * cold.seconds / count}
        report("Warm starts", row | {"Ratio": cold.seconds / warm.seconds})


def test_keeping_more(samples, quick, report):
    case, load = read(GRID), workloads.year_of_loads()[: 48 if quick else None]
    solver = edp.Solver(case)
    contenders = {k: study(solver, load=load, pmin=0, keep=k) for k in (DETAILS[:2], DETAILS)}
    few, every = take_turns(contenders, samples).values()
    for hour in four_hours(load):
        least = pytest.approx(ipopt_cost(case, load=load[hour], pmin=0), rel=RELATIVE)
        assert (few.cost[hour], every.cost[hour]) == (least, least)
    row = {"`p` and `lmp`, ms an hour": 1e3 * few.seconds / len(load)}
    row |= {"With the details": 1e3 * every.seconds / len(load)}
    report("Keeping more results", row | {"Ratio": every.seconds / few.seconds})
