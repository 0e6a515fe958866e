"""Outages, reserves and constraints, against other solvers and finite differences."""

import csv
import pickle

import naive
import naive_rows
import numpy as np
import pandas as pd
import pytest
from grids import TESTS, grid, random_grid
from side_rows import Limit, SideRows, Zone, solver_for, with_random_rows

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
SECURE = list(csv.DictReader((TESTS / "reference" / "secure.csv").read_text().splitlines()))


def ring():
    """Piecewise and quadratic costs, a shifter, parallel branches, a DC line and two islands."""
    branches = [(1, 2, 0.008, 0.06, 200), (2, 3, 0.012, 0.09, 160), (3, 4, 0.01, 0.08, 120)]
    branches += [(5, 4, 0.009, 0.07, 120), (5, 1, 0.015, 0.11, 130), (2, 4, 0.02, 0.15, 100)]
    branches += [(6, 7, 0.01, 0.1, 30), (7, 6, 0.01, 0.12, 30), (7, 8, 0.01, 0.1, 50)]
    units = [(1, 20, 220, 0.02, 14), (2, 10, 150, 0.04, 18), (4, 0, 120, 0.05, 27)]
    units += [(5, 0, 80, 0.08, 33), (6, 0, 90, 0.03, 10), (7, 0, 60, 0.04, 40)]
    ppc = grid([0, 60, 140, 90, 110, 0, 30, 20], units, branches, [(1, 7, -5, 5, 0, 0.02)])
    ppc["gencost"][1] = 1, 0, 0, 3, 0, 0, 60, 1200, 150, 3900
    ppc["branch"][5, 9] = 2
    return ppc


EVERYTHING = SideRows(
    "all",
    overload_cost=60.0,
    reserves=[Zone("all", 185, [0, 1, 2, 3, 4]), Zone("west", 135, [0, 1], 12.0)],
    reserve_max=70.0,
    reserve_cost=np.array([1, 2, 4, 6, 3, 0]),
    constraints=[
        Limit("CO2", {0: 0.95, 1: 0.8, 2: 0.4}, {}, upper=250),
        Limit("tie", {}, {2: -1}, 40),
    ],
)


@pytest.mark.parametrize("row", SECURE, ids=lambda row: row["case"])
def test_public_cases_reach_ipopts_secure_optimum(row):
    d = edp.solve(row["case"], contingencies="all")
    assert d.cost == pytest.approx(float(row["cost"]), rel=1e-6)
    assert d.overload.sum() == pytest.approx(float(row["overload_mw"]), abs=0.01)
    d = edp.solve(row["case"], contingencies="all", formulation=edp.Formulation(losses=False))
    assert d.cost == pytest.approx(float(row["cost_without_losses"]), rel=1e-6)
    assert d.proven_global


def check_against_the_reference(seed, **options):
    """Returns whether it was feasible."""
    ppc, rows = with_random_rows(random_grid(seed), seed)
    expected = naive_rows.lossless_optimum(ppc, "powermodels", rows)
    solver = solver_for(ppc, rows, formulation="powermodels", **options)
    if expected == naive_rows.INFEASIBLE:
        with pytest.raises(edp.InfeasibleError):
            solver.solve()
        return False
    d = solver.solve()
    naive_rows.check_dispatch(ppc, d, "powermodels", rows)
    assert d.cost == pytest.approx(expected, rel=1e-6, abs=1e-3), seed
    return True


@pytest.mark.parametrize("first", range(0, 200, 100))
def test_random_rows_agree_with_an_independent_solver(first):
    assert 30 < sum(map(check_against_the_reference, range(first, first + 100))) < 100


def test_random_rows_agree_on_every_back_end(backend):
    assert sum(check_against_the_reference(seed, backend=backend) for seed in range(200, 225)) > 8


def test_with_losses_every_random_row_holds():
    solved = 0
    for seed in range(300, 400):
        ppc, rows = with_random_rows(random_grid(seed), seed)
        try:
            d = solver_for(ppc, rows).solve()
        except edp.InfeasibleError:
            continue
        naive_rows.check_dispatch(ppc, d, "standard", rows)
        solved += 1
    assert solved > 30


def test_every_method_and_back_end_finishes_with_all_rows_at_once(method, backend):
    d = solver_for(ring(), EVERYTHING, method=method, backend=backend).solve()
    naive_rows.check_dispatch(ring(), d, "standard", EVERYTHING)
    assert d.rounds
    assert d.cost == pytest.approx(solver_for(ring(), EVERYTHING).solve().cost, rel=1e-9)


@pytest.mark.parametrize("secured", [True, False])
def test_overloads_are_those_of_really_removing_each_branch(secured):
    ppc = ring()
    d = edp.solve(ppc, formulation="dc", contingencies="all" if secured else None, overload_cost=9)
    m, worst = naive.model(ppc, edp.Formulation(losses=False, susceptance="reactance")), {}
    incidence = np.eye(m.n)[m.i] - np.eye(m.n)[m.j]
    for lost in range(8):  # the last branch is a bridge
        b = np.where(np.arange(len(m.b)) == lost, 0, m.b)
        right = (d.flow_from + b * m.shift) @ incidence
        theta = np.linalg.lstsq(incidence.T * b @ incidence, right, rcond=None)[0]
        worst[lost] = b * (incidence @ theta - m.shift)
    flows, screen = pd.DataFrame(worst), d.screen().set_index("branch").sort_index()
    over = np.maximum(flows.abs().max(axis=1) - m.rating, 0)
    assert screen["flow"].abs().tolist() == pytest.approx(flows.abs().max(axis=1))
    assert screen["flow"].tolist() == pytest.approx(
        [flows.loc[k] for k in screen["outage"].items()]
    )
    assert screen["overload"].tolist() == pytest.approx(over, abs=1e-6)
    assert over.max() > 1
    assert d.overload == pytest.approx(over * secured, abs=1e-6)
    assert d.skipped_outages == ("branch 9 (7-8) would split its island",) * secured


@pytest.mark.parametrize("bounds", [[242, 45], [245, 54]], ids=["the cap binds", "the tie binds"])
def test_multipliers_prices_and_sensitivities_agree_with_finite_differences(bounds):
    ppc, step = ring(), 1e-3
    solver = solver_for(ppc, EVERYTHING, tol=1e-10)
    d = solver.solve(bound=bounds)

    def slope(name, base, read=lambda d: d.cost):
        steps = step * np.eye(len(base))
        ends = [
            [read(solver.solve(**{"bound": bounds, name: base + k * s})) for s in steps]
            for k in (1, -1)
        ]
        return np.subtract(*ends) / (2 * step)

    assert d.lmp == pytest.approx(slope("load", ppc["bus"][:, 2]), abs=1e-3)
    assert d.lmp_energy + d.lmp_loss + d.lmp_congestion == pytest.approx(d.lmp)
    assert d.mu_pmax == pytest.approx(-slope("pmax", ppc["gen"][:, 8]), abs=1e-3)
    assert d.mu_pmin == pytest.approx(slope("pmin", ppc["gen"][:, 9]), abs=1e-3)
    assert d.reserve_price == pytest.approx(slope("requirement", [185, 135]), abs=1e-3)
    assert d.mu_constraint == pytest.approx(slope("bound", bounds) * [-1, 1], abs=1e-3)
    by_branch = np.bincount(d.contingencies["branch"], d.contingencies["mu"], 9) + d.mu_flow
    assert by_branch == pytest.approx(-slope("rating", ppc["branch"][:, 5]), abs=1e-3)
    assert min(d.reserve_price.max(), d.mu_constraint.max(), by_branch.max(), d.mu_pmax.max()) > 0
    moves = slope("load", ppc["bus"][:, 2], lambda d: np.append(d.p, d.lmp))
    for bus in (1, 3, 7):
        assert np.append(*d.sensitivity(bus)) == pytest.approx(moves[bus - 1], abs=1e-4)


def test_a_study_gives_each_scenarios_own_answer_wherever_it_runs(cluster):
    from distributed import Client

    solver, scale = (
        solver_for(ring(), EVERYTHING._replace(shed_cost=90.0)),
        np.linspace(0.7, 1.3, 24),
    )
    on = np.arange(9) != np.arange(24)[:, None] // 2
    inputs = {"load": 450 * scale, "branch_on": on, "requirement": {"west": 90 * scale[::-1]}}
    keep = ("p", "reserve", "overload", "reserve_price", "mu_constraint", "shed")
    batch = solver.solve_many(**inputs, bound={"tie": -50}, keep=keep, threads=1)
    assert batch.ok.all()
    assert batch.shed.any()
    for s in range(24):
        given = {"load": 450 * scale[s], "requirement": {"west": 90 * scale[23 - s]}}
        alone = solver.solve(**given, branch_on=on[s], bound={"tie": -50}, warm=False)
        assert batch.cost[s] == pytest.approx(alone.cost, rel=1e-8)
        assert batch[s].reserve == pytest.approx(batch.reserve[s], abs=1e-9)
    assert list(batch.frame("reserve_price").columns) == ["all", "west"]
    with Client(cluster, set_as_default=False) as client:
        for where in ({"threads": 2}, {"executor": client}):
            there = solver.solve_many(**inputs, bound={"tie": -50}, **where)
            assert there.p == pytest.approx(batch.p, abs=1e-9)


def test_a_warm_start_keeps_the_rows():
    solver = edp.Solver("case30", contingencies="all")
    solver.solve()
    d = solver.solve(load=189.5)
    assert (d.interior_iterations, len(d.contingencies)) == (0, 1)
    assert d.cost == pytest.approx(edp.solve("case30", contingencies="all", load=189.5).cost)


def test_a_secure_solver_and_its_results_pickle():
    solver = solver_for(ring(), EVERYTHING)
    d, batch = solver.solve(), solver.solve_many(load=[440, 450])
    solver, again, batch = pickle.loads(pickle.dumps((solver, d, batch)))
    assert [solver.solve().cost, batch[1].cost] == pytest.approx([d.cost] * 2)
    assert str(again) == str(d)
    assert again.sensitivity(3).p == pytest.approx(d.sensitivity(3).p)


def test_an_angle_is_limited_in_degrees_from_the_references_own():
    ppc = ring()
    ppc["bus"][0, 8] = 10
    limit = edp.Constraint("slip", angles={3: 1}, lower=edp.solve(ppc).angle[2] + 1)
    d = edp.solve(ppc, constraints=limit)
    assert [d.angle[2], d.constraints["value"]["slip"]] == pytest.approx([limit.lower] * 2)


def test_a_negative_price_from_a_row_is_not_called_proven():
    lines = [(1, 2, 0.02, 0.1, 0), (2, 3, 0.02, 0.1, 0), (1, 3, 0.02, 0.1, 0)]
    ppc = grid([0, 20, 30], [(1, 0, 99, 0, 10), (3, 0, 99, 0, 20)], lines)
    must_run = edp.Constraint("must run", units={0: 1}, lower=70, cost=40)
    d = edp.solve(ppc, constraints=[must_run])
    assert (d.lmp.max() < 0, d.proven_global) == (True, False)


@pytest.mark.parametrize(
    "options",
    [
        {"load": 200, "constraints": edp.Constraint("idle", units={0: 1}, upper=1e4)},
        {"load": 100, "reserves": edp.Reserve("idle", 10)},
    ],
)
def test_a_slack_row_leaves_the_price_of_units_that_are_all_at_a_limit(options):
    assert edp.solve({"pmax": [100, 100], "c1": [1, 2]}, **options).lmp == pytest.approx([2])


TWO = grid([0, 80], [(1, 0, 100, 0, 10), (2, 0, 20, 0, 30)], [(1, 2, 0, 0.1, 45)] * 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"contingencies": [1], "overload_cost": None},
            "the outage of branch 2 (1-2) takes branch 1 (1-2) 15.0 MW above its 45 MW",
        ),
        ({"reserves": edp.Reserve("all", 55)}, "zone 'all' is 15.0 MW short of its 55 MW"),
        (
            {"reserves": edp.Reserve("all", 135), "shed_cost": 99},
            "zone 'all' is 15.0 MW short of its 135 MW",
        ),
        (
            {"constraints": edp.Constraint("west", branches={0: 1, 1: 1}, upper=45)},
            "the constraint 'west' is 15 MW above its limit of 45",
        ),
        (
            {"constraints": edp.Constraint("green", units={1: 0.5}, lower=12)},
            "the constraint 'green' is 2 below 12",
        ),
        ({"reserves": edp.Reserve("all", 5), "load": 115}, "bus 2 is 5.0 MW short behind"),
    ],
)
def test_hard_rows_that_cannot_be_met_are_named(options, cause):
    with pytest.raises(edp.InfeasibleError) as caught:
        edp.solve(TWO, **options)
    assert cause in str(caught.value)
    assert caught.value.proven


@pytest.mark.parametrize("cost", [None, 5])
def test_a_zone_that_can_be_met_is_not_blamed_with_one_that_overlaps_it(cost):
    zones = [edp.Reserve("all", 70), edp.Reserve("first", 30, units=[0], shortage_cost=cost)]
    with pytest.raises(edp.InfeasibleError) as caught:
        edp.solve(TWO, reserves=zones)
    assert "dispatch: the reserve zone 'all' is 30.0 MW short of its 70 MW. " in str(caught.value)


def test_flags_by_label_choose_outages_by_label_and_not_by_position():
    for flags in ({"branch 2": True, "branch 1": False}, pd.Series([True, False], [1, 0])):
        assert edp.solve(TWO, contingencies=flags).contingencies.outage.tolist() == [1]


CAP = edp.Constraint("cap", units={0: 1}, lower=10, upper=90)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contingencies": [7]}, "contingencies has the unknown label 7"),
        ({"contingencies": {0: 0.5}}, "true or false"),
        ({"reserves": [edp.Reserve("a", 5, units={0: 0.5})]}, "a dict as its units"),
        ({"contingencies": 3.5}, "must be 'all', a list"),
        ({"contingencies": "all", "formulation": edp.Formulation(limits="off")}, "limits='off'"),
        ({"contingencies": "all", "overload_cost": -1}, "overload_cost is -1"),
        ({"reserves": [edp.Reserve("a", 5, units=[])]}, "zone 'a' has no units"),
        ({"reserves": [edp.Reserve("a", 5, units=["oil"])]}, "unknown label 'oil'"),
        ({"reserves": [edp.Reserve("a", -5)]}, "has -5 as its requirement"),
        ({"reserves": [edp.Reserve("a", 5)] * 2}, "the name 'a'"),
        ({"reserves": [300]}, "must list Reserve objects"),
        ({"reserves": [edp.Reserve("a", 5)], "requirement": {"b": 1}}, "zones are 'a'"),
        ({"reserves": [edp.Reserve("a", 5)], "requirement": -1}, "requirement is -1"),
        ({"requirement": 5}, "there are no reserve zones"),
        ({"constraints": [edp.Constraint("c", upper=1)]}, "has no weights"),
        ({"constraints": [edp.Constraint("c", units=[0], upper=1)]}, "dict of weights"),
        ({"constraints": [edp.Constraint("c", units={0: np.nan})]}, "nan as the weight of 0"),
        ({"constraints": [edp.Constraint("c", units={0: 1, "unit 1": 1})]}, "second weight"),
        ({"constraints": [edp.Constraint("c", units={0: 1}, lower=2, upper=1)]}, "2, above its"),
        ({"constraints": [CAP], "bound": {"cap": 5}}, "its limits are then 10 and 5"),
    ],
)
def test_bad_rows_are_refused_by_name(options, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.solve(TWO, **options)


def test_a_fuel_stands_for_its_units():
    cap = edp.Constraint("CO2", units={"coal": 0.95, "NG": 0.4}, upper=2700)
    d = edp.solve("rts73", constraints=[cap], reserves=[edp.Reserve("gas", 99, units=["NG"])])
    by_fuel = d.units.groupby("fuel")[["p", "reserve"]].sum()
    assert 0.95 * by_fuel["p"]["coal"] + 0.4 * by_fuel["p"]["ng"] == pytest.approx(2700)
    assert by_fuel["reserve"]["ng"] == pytest.approx(d.reserve.sum())
