"""The search on a network, against SCIP, the search on one balance, and enumeration."""

import itertools
import pickle

import numpy as np
import pytest
from nonconvex_cases import OPTIMA, random_system, scip, standard, unit_cost, with_ripples

import edpfast as edp
from edpfast.kernels.nonconvex.envelopes import Envelopes, underestimate
from edpfast.kernels.nonconvex.segments import DOMAIN, SEGMENT, reset_domains


def on_two_buses(name, rating=0):
    rows, load, *_ = system = standard(name)
    rows = [row | {"bus": 1 + int(row["unit"]) % 2} for row in rows]
    return system._replace(rows=rows, load=[load, 0], branches=[(1, 2, 0, 0.01, rating)])


@pytest.mark.parametrize("name", ["valve3", "fuels10", "fuels10_valve", "korea140"])
def test_a_line_that_does_not_bind_changes_nothing(name):
    d, alone = edp.solve(on_two_buses(name).source(), gap=1e-8), edp.solve(name, gap=1e-9)
    assert d.proven_global
    assert d.bound - 5e-7 <= OPTIMA[name] == pytest.approx(d.cost, rel=1e-7)
    assert d.lmp == pytest.approx([alone.lmp[0]] * 2, rel=1e-4)


@pytest.mark.parametrize("losses", [False, True])
@pytest.mark.parametrize("rated", [False, True])
@pytest.mark.filterwarnings("ignore:.*cannot prove more")
def test_small_networks_agree_with_scip(losses, rated):
    pytest.importorskip("pyscipopt")
    proven = congested = 0
    for seed in range(8):
        system = random_system(seed, 5, losses, buses=4, rated=rated)
        reference = scip(system, arches=True)
        if reference.cost == np.inf:
            with pytest.raises(edp.InfeasibleError):
                edp.solve(system.source())
            continue
        d = edp.solve(system.source())
        assert d.cost == pytest.approx(reference.cost, rel=1e-6, abs=1e-4), seed
        assert d.cost == pytest.approx(system.cost(d.p), rel=1e-9, abs=1e-9)
        assert d.bound <= d.cost
        assert d.proven_global == (d.cost - d.bound <= max(1e-7 * abs(d.cost), 2e-4))
        assert d.proven_global or losses
        assert edp.check(system.source(), d.p, tolerance=1e-5).violations == ()
        proven, congested = proven + d.proven_global, congested + d.mu_flow.any()
    assert proven >= 3
    assert (congested > 0) == rated


@pytest.mark.parametrize("room", [2, 4, 60])
def test_an_envelope_lies_under_the_cost_however_few_its_pieces(room):
    for seed in range(60):
        system = random_system(seed, 1)
        network = edp.Solver(system.source())._model.network
        if not network.cost_curves:
            continue
        fleet, domains = network.cost_curves.fleet(network.base), np.empty(1, DOMAIN)
        reset_domains(fleet, domains)
        out = Envelopes(
            np.array([0, room]), np.zeros(room, SEGMENT), np.zeros(99, SEGMENT), np.zeros(99)
        )
        underestimate(fleet, domains, out)
        pieces, p = out.pieces, np.linspace(domains["lo"][0], domains["hi"][0], 2001)
        x = np.clip(
            p[:, None] - np.append(0, pieces["hi"].cumsum()[:-1]), pieces["lo"], pieces["hi"]
        )
        under = ((pieces["c2"] * x + pieces["c1"]) * x + pieces["c0"]).sum(axis=1)
        true = unit_cost(system.units()[0], p)
        assert (under <= true + 1e-8).all(), seed
        assert under[0] == pytest.approx(true[0])
        assert room < 60 or under[-1] == pytest.approx(true[-1])


@pytest.mark.filterwarnings("ignore:.*cannot prove more")
def test_negative_prices_with_losses_prove_nothing():
    units = {"bus": [1, 2], "pmax": [300, 300], "c1": [-10, -9], "zones": ["20-90", ""]}
    line = [{"from_bus": 1, "to_bus": 2, "r": 0.01, "x": 0.1}]
    d = edp.solve({"units": units, "buses": {"bus": [1, 2], "load": [50, 50]}, "branches": line})
    assert (d.proven_global, d.bound, d.gap) == (False, -np.inf, np.inf)


def test_prices_are_those_of_the_true_costs():
    system = on_two_buses("fuels10", rating=1300)
    solver = edp.Solver(system.source(), gap=1e-10)
    d = solver.solve()
    more = [solver.solve(load=np.array(system.load) + 1e-3 * step).cost for step in np.eye(2)]
    assert (np.array(more) - d.cost) / 1e-3 == pytest.approx(d.lmp, abs=1e-4)
    assert d.mu_flow[0] > 0.01
    assert str(pickle.loads(pickle.dumps(d))) == str(d)


def test_a_zone_behind_a_line_is_proven_infeasible_or_shed():
    units = {"bus": [1, 2], "pmax": [100, 100], "c1": [10, 20], "zones": ["0-90", ""]}
    line = [{"from_bus": 1, "to_bus": 2, "r": 0, "x": 0.1, "rating": 20}]
    grid = {"units": units, "buses": {"bus": [1, 2], "load": [30, 0]}, "branches": line}
    with pytest.raises(edp.InfeasibleError, match="zones and segments forbid") as caught:
        edp.solve(grid)
    assert caught.value.proven
    d = edp.solve(grid, shed_cost=100)
    assert (d.cost, d.shed[0], d.proven_global) == (pytest.approx(1400), pytest.approx(10), True)


def test_a_constraint_comes_along():
    pytest.importorskip("pyscipopt")
    d = edp.solve("valve3", constraints=[edp.Constraint("cap", units={0: 1, 1: 2}, upper=900)])
    assert d.cost == pytest.approx(scip(standard("valve3"), cap=([1, 2, 0], 900)).cost, rel=1e-6)
    assert d.cost > OPTIMA["valve3"] + 1
    assert d.proven_global


@pytest.mark.parametrize(
    "options", [{}, {"contingencies": "all"}, {"reserves": [edp.Reserve("r", 330, units=[1, 2])]}]
)
def test_matpowers_nonconvex_costs_agree_with_trying_every_piece(options):
    ppc = edp.read_case("case9").to_ppc()
    power = np.array([10, 100, 200, 300])
    costs = np.array([[0, 3000, 4000, 7000], [0, 2800, 4400, 5000], [0, 1500, 4800, 5500]])
    ppc["gen"][:, 8], ppc["branch"][:, 5:8] = 300, 190

    def with_points(kept):
        points = [
            np.column_stack((power[k], cost[k])).ravel()
            for k, cost in zip(kept, costs, strict=True)
        ]
        return ppc | {"gencost": np.array([[1, 0, 0, len(row) // 2, *row] for row in points])}

    tried = []
    for first in map(np.array, itertools.product(range(3), repeat=3)):
        case = with_points([[k, k + 1] for k in first])
        floor = [
            edp.Constraint(f"u{u}", units={u: 1}, lower=power[k], upper=power[k + 1])
            for u, k in enumerate(first)
        ]
        if power[first].sum() < 315 < power[first + 1].sum():
            tried.append(edp.Solver(case, constraints=floor, **options).solve_many().cost[0])
    d = edp.solve(with_points([range(4)] * 3), **options)
    assert d.cost == pytest.approx(np.nanmin(tried), rel=1e-7)
    assert d.proven_global


def test_concave_costs_end_at_a_corner_and_need_no_search_when_off():
    ppc = edp.read_case({"pmax": [100, 100], "c2": [-0.05, 0.001], "c1": [14, 10]}).to_ppc()
    assert edp.solve(ppc, load=100).p.tolist() == [100, 0]
    assert edp.solve(ppc, load=60).p.tolist() == [0, 60]
    d = edp.solve(ppc, load=60, unit_on=[0, 1])
    assert (d.nodes, d.cost) == (0, pytest.approx(603.6))


def test_the_time_limit_ends_a_search_on_a_network():
    case = edp.read_case(with_ripples(edp.read_case("case118").to_ppc()))
    with pytest.warns(edp.EdpWarning, match="time limit"):
        d = edp.solve(case, time_limit=0.02, gap=0)
    assert not d.proven_global
    assert edp.solve("case118").cost < d.bound < d.cost
    assert d.p.sum() - d.losses == pytest.approx(4242)


def test_a_search_that_ends_unproven_warns():
    """The prices of one node are negative, though the answer's are not."""
    case, rng = edp.read_case("case30"), np.random.default_rng(12)
    units = [
        {"bus": int(gen[0]), "pmax": gen[8], "c2": cost[4], "c1": cost[5]}
        | {"valve_e": rng.uniform(5, 40), "valve_f": rng.uniform(0.05, 0.2)}
        for gen, cost in zip(case.gen, case.gencost, strict=True)
    ]
    solver, rating = edp.Solver("case30", units=units), case.branch[:, 5] * rng.uniform(0.75, 1)
    with pytest.warns(edp.EdpWarning, match="search ended at a gap of .* cannot prove more"):
        assert not solver.solve(rating=rating).proven_global
    with pytest.warns(edp.EdpWarning, match="unproven in 1 of the scenarios"):
        assert "at a gap of" in solver.solve_many(rating=[rating, 0 * rating]).reason[0]
