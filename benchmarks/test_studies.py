"""Many scenarios: a year beside general solvers, warm starts, failures, and keeping more."""

import naive
import numpy as np
import pytest
import references
import workloads
from measuring import on_one_core, take_turns, timed
from peers import PEERS, Model, ipopt_on
from racing import Race, ipopt_cost
from references import RELATIVE
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from secure_peers import after_an_hour_of
from workloads import LARGE, read

import edpfast as edp
from edpfast.case.columns import Branch, Bus, Gen

GRID, SHED_COST = "case_ACTIVSg2000", 1000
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
    one, peer = race_hours({"edpfast": studies[1]}, races, samples)
    # Apart from the peers: the study after them pays for fresh pages, which the next one reuses.
    alone, shared = take_turns(studies, samples).values()
    assert np.array_equal(alone.cost, shared.cost)
    row = {"Case": f"`{name}`", "edpfast, ms an hour": 1e3 * one}
    row |= {"The faster of Ipopt and Clarabel, ms": 1e3 * peer}
    ratios = {"Ratio": peer / one, "Gain from a second thread": alone.seconds / shared.seconds}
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


def two_of(chosen):
    rows = np.flatnonzero(chosen)
    return rows[[len(rows) // 4, 3 * len(rows) // 4]]


def cost_with_shedding(case, **changes):
    """Ipopt would widen each limit a little, which is worth much at this price."""
    model = Model(workloads.with_shedding_units(case, SHED_COST), True, **changes)
    return ipopt_on(model, "monotone", bound_relax_factor=0.0)().cost


@pytest.mark.parametrize("step", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_infeasible_hours(step, samples, quick, report):
    case, load = read(GRID), workloads.year_of_loads()[:: 200 if quick else step]
    solver, shedding = edp.Solver(case), edp.Solver(case, shed_cost=SHED_COST)
    contenders = {
        "free": study(solver, load=load, pmin=0),
        "shipped": study(solver, load=load),
        "priced": study(shedding, load=load),
    }
    free, shipped, priced = take_turns(contenders, samples).values()
    fails = np.isnan(shipped.cost)
    assert np.isfinite([free.cost, priced.cost]).all()
    assert quick or fails.sum() == references.infeasible_hours(step)
    for hour in (*two_of(fails), *two_of(~fails))[:: 3 if quick else 1]:
        least = ipopt_cost(case, load=load[hour])  # NaN if it finds no dispatch
        assert shipped.cost[hour] == pytest.approx(least, rel=RELATIVE, nan_ok=True)
        # Spilling has many local optima, so no peer's cost has to match.
        ppc = case.to_ppc()
        ppc["bus"][:, Bus.PD] = load[hour]
        naive.check_feasible(ppc, d := edp.solve(ppc, shed_cost=SHED_COST), shed_cost=SHED_COST)
        assert priced.cost[hour] == pytest.approx(d.cost, rel=RELATIVE)
    row = {"Hours": len(load), "Infeasible": int(fails.sum())}
    row |= {"With `pmin=0`, ms an hour": 1e3 * free.seconds / len(load)}
    row |= {"Ratio with its own `pmin`": shipped.seconds / free.seconds}
    report("Infeasible hours", row | {"And with `shed_cost`": priced.seconds / free.seconds})


def strands_power(case, branch_on):
    """Whether an island has more load than its units can give, or is a bus with too little."""
    ends = np.searchsorted(case.bus[:, Bus.NUMBER], case.branch[branch_on, : Branch.TO + 1])
    graph = coo_array((np.ones(len(ends)), ends.T), (len(case.bus),) * 2)
    count, island = connected_components(graph, directed=False)
    gen = case.gen[case.gen[:, Gen.STATUS] > 0]
    at_unit = island[np.searchsorted(case.bus[:, Bus.NUMBER], gen[:, Gen.BUS])]
    least, most = (np.bincount(at_unit, gen[:, limit], count) for limit in (Gen.PMIN, Gen.PMAX))
    load = np.bincount(island, case.bus[:, Bus.PD])
    return ((load > most) | ((load < least) & (np.bincount(island) == 1))).any()


@pytest.mark.parametrize("name", ["case118", GRID])
def test_outages(name, samples, report):
    case = read(name)
    on, load = ~np.eye(len(case.branch), dtype=bool), case.bus[:, Bus.PD]  # all are in service
    solver, shedding = edp.Solver(case), edp.Solver(case, shed_cost=SHED_COST)
    contenders = {
        "intact": study(solver, load=np.tile(load, (200, 1)), warm=False),
        "plain": study(solver, outages="branches"),
        "priced": study(shedding, outages="branches"),
    }
    intact, plain, priced = take_turns(contenders, samples).values()
    fails = np.isnan(plain.cost)
    assert fails.tolist() == [strands_power(case, branch_on) for branch_on in on]
    assert np.isfinite(priced.cost).all()
    for k in (*two_of(fails), *two_of(~fails)):
        least = cost_with_shedding(case, branch_on=on[k])
        assert priced.cost[k] == pytest.approx(least, rel=RELATIVE)
    cold = intact.seconds / len(intact.cost)
    row = {"Case": f"`{name}`", "Outages": len(on), "Infeasible": int(fails.sum())}
    row |= {"A cold solve, ms": 1e3 * cold, "An outage over that": plain.seconds / len(on) / cold}
    report("Outages", row | {"And with `shed_cost`": priced.seconds / len(on) / cold})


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
