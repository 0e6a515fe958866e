"""A dispatch's gradient, marginal emissions and loss factors, against finite differences."""

import pickle
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
from differences import (
    INPUTS,
    check_all_results,
    check_gradient,
    generic_inputs,
    random_weights,
    without_flow_ties,
)
from grids import grid, random_grid
from nonconvex_cases import random_system
from side_rows import SideRows, solver_for, with_random_products, with_random_rows

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
OF_ANY_GRID = ("load", "pmin", "pmax", "cost_adder", "cost_scale", "rating")


def agreed_on(solver, seed, shed_cost=None):
    rng = np.random.default_rng([seed, 9])
    inputs = generic_inputs(solver, rng)
    return check_all_results(partial(solver.solve, warm=False), inputs, rng, shed_cost)


def random_solver(seed, with_rows):
    ppc, rows = without_flow_ties(random_grid(seed)), SideRows()
    if with_rows:
        ppc, rows = with_random_rows(ppc, seed)
        rows = with_random_products(ppc, rows, seed) if seed % 2 else rows
    rows = rows._replace(shed_cost=[None, 45.0, 5000.0, None][seed % 4])
    formulation = "standard" if seed % 3 else "powermodels"
    return solver_for(ppc, rows, formulation=formulation, tol=1e-10), rows.shed_cost


def agreed_on_random_grids(seeds, with_rows):
    agreed = Counter()
    for seed in seeds:
        print("seed", seed)  # shown on a failure
        solver, shed_cost = random_solver(seed, with_rows)
        agreed += agreed_on(solver, seed, shed_cost)
    return agreed


def test_gradients_match_finite_differences_on_random_grids():
    """With losses, ratings, angle limits, piecewise costs, DC lines, shedding and islands."""
    agreed = agreed_on_random_grids(range(60), with_rows=False)
    assert min(agreed[name] for name in OF_ANY_GRID) > 8


def test_and_with_contingencies_reserves_and_constraints():
    agreed = agreed_on_random_grids(range(36), with_rows=True)
    assert min(agreed[name] for name in INPUTS) > 0


@pytest.mark.sweep
@pytest.mark.parametrize("with_rows", [False, True])
def test_and_on_many_more_grids(with_rows):
    assert agreed_on_random_grids(range(100, 500), with_rows)["rating"] > 50


@pytest.mark.parametrize("overload_cost", [None, 3.0])
@pytest.mark.parametrize(("limit", "rate_c"), [("rating", 0), ("emergency_rating", 80)])
def test_an_outage_that_binds_gives_its_branch_a_gradient(overload_cost, limit, rate_c):
    lines = [(1, 2, 0.01, 0.1, 60), (1, 2, 0.02, 0.15, 70)]
    ppc = grid([0, 100], [(1, 0, 200, 0.01, 10), (2, 0, 200, 0.02, 20)], lines)
    ppc["branch"][:, 7] = rate_c
    solver = edp.Solver(ppc, contingencies="all", overload_cost=overload_cost, tol=1e-10)
    assert solver.solve().overload.any() == bool(overload_cost)
    assert agreed_on(solver, 0)[limit]


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"losses": "definite"},
        {"losses": "indefinite"},
        {"buses": 3, "losses": True, "rated": True},
    ],
)
def test_gradients_match_with_non_convex_costs_and_krons_losses(kind):
    agreed = Counter()
    for seed in range(5):
        shed_cost = [None, None, 12.0][seed % 3]
        source = random_system(seed, 4, **kind).source()
        solver = edp.Solver(source, gap=1e-9, tol=1e-10, shed_cost=shed_cost)
        agreed += agreed_on(solver, seed, shed_cost)
    assert min(agreed[name] for name in ("load", "cost_adder", "cost_scale")) > 2


def test_a_forced_output_or_draw_that_is_let_go_moves_nothing_else():
    """In a ring with a weak branch, bus 3 sheds all that it must draw, and bus 4 spills all."""
    units = [(1, 0, 300, 0.01, 10), (3, -50, -10, 0, 0), (4, 10, 50, 0, 20)]
    ring = [(1, 2, 0, 0.1, 0), (2, 3, 0, 0.1, 0), (4, 1, 0, 0.2, 0), (4, 3, 0, 0.1, 5)]
    solver = edp.Solver(grid([0, 100, 5, -5], units, ring), shed_cost=100, tol=1e-10)
    d = solver.solve(**(inputs := generic_inputs(solver, rng := np.random.default_rng(0))))
    assert d.lmp[1:] == pytest.approx([100, 100, -100])
    assert d.shed[2:] == pytest.approx((inputs["load"] - [0, 0, *d.p[1:]])[2:])
    agreed = check_gradient(solver.solve, inputs, d, random_weights(rng, d), rng, each=4)
    assert min(agreed["pmin"], agreed["pmax"]) > 0


def test_a_limit_that_a_ramp_from_p0_has_replaced_has_no_gradient():
    units = {
        "pmax": [100, 100],
        "c2": [0.01, 0.02],
        "c1": [10, 20],
        "p0": [40, 50],
        "ramp_up": [10, 50],
    }
    d = edp.solve({"units": units}, load=100)
    assert d.p.tolist() == pytest.approx([50, 50])
    assert edp.solve({"units": units}, load=100, pmax=[101, 100]).cost == pytest.approx(d.cost)
    assert not d.gradient(cost=1).pmax.any()


def test_the_gradient_of_the_cost_is_the_prices_and_multipliers():
    d = edp.solve("rts73", rating=250, reserves=[edp.Reserve("all", 1500.0, shortage_cost=8.0)])
    g = d.gradient(cost=1)
    assert d.mu_flow.any()
    assert d.reserve_price.any()
    found = g.load, g.pmin, -g.pmax, -g.rating, g.requirement, g.cost_adder, g.cost_scale
    expected = d.lmp, d.mu_pmin, d.mu_pmax, d.mu_flow, d.reserve_price, d.p, d.unit_cost
    assert np.concatenate(found) == pytest.approx(np.concatenate(expected), abs=1e-6)


@pytest.mark.parametrize("name", ["case30", "valve3", "gaing6"])
def test_a_gradient_holds_the_sensitivity_to_every_bus(name):
    d = edp.solve(name)
    weights = random_weights(np.random.default_rng(0), d, ("p", "lmp"))
    moves = map(d.sensitivity, d.buses.index)
    expected = [weights["p"] @ one.p + weights["lmp"] @ one.lmp for one in moves]
    assert d.gradient(**weights).load == pytest.approx(expected, abs=1e-8)


def test_marginal_emissions_are_those_of_more_load():
    solver = edp.Solver("rts73", tol=1e-10)
    given = {"rating": 250.0, "load": edp.read_case("rts73").bus[:, 2] * 0.8}
    d = solver.solve(**given)
    assert np.ptp(d.marginal_emissions) > 0.1
    for row in range(0, 73, 9):
        more = solver.solve(**given | {"load": given["load"] + 1e-3 * (np.arange(73) == row)})
        slope = (more.emissions - d.emissions).sum() / 1e-3
        assert d.marginal_emissions[row] == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize("buses", [(1, 1, 1), (1, 2, 2)])
@pytest.mark.parametrize(
    "rows", [{}, {"constraints": [edp.Constraint("loose", units={0: 1}, upper=900)]}]
)
def test_tied_units_share_a_change_evenly(buses, rows):
    units = [(bus, 0, pmax, 0, 20) for bus, pmax in zip(buses, (100, 200, 400), strict=True)]
    solver = edp.Solver(grid([50, 100], units, [(1, 2, 0, 0.1, 0)]), **rows)
    solver.solve(cost_adder=[0, -1, 1])  # from here, the solver leaves two at a limit
    for warm in (True, False):
        d = solver.solve(warm=warm)
        g = d.gradient(p=[0.9, 0.6, 0.0])
        assert g.load == pytest.approx([0.5, 0.5])
        assert abs(g.cost_adder).max() < 1e-6
        assert d.sensitivity(2).p == pytest.approx([1 / 3] * 3)


def test_two_branches_that_bind_alike_leave_the_gradient_finite():
    """The price between them is not unique."""
    units, lines = (
        [(1, 0, 200, 0.01, 10), (3, 0, 200, 0.05, 30)],
        [(1, 2, 0, 0.1, 40), (2, 3, 0, 0.1, 40)],
    )
    g = edp.solve(grid([0, 0, 100], units, lines)).gradient(lmp=1)
    assert np.isfinite(g.load).all()
    assert abs(np.concatenate((g.load, g.rating, g.cost_adder))).max() < 3


def test_it_is_nan_only_where_no_unit_can_respond():
    units = [(1, 0, 100, 0.01, 10), (3, 20, 20, 0, 10)]
    d = edp.solve(grid([10, 30, 20], units, [(1, 2, 0.01, 0.1, 0)]))
    g = d.gradient(p=1, lmp=1, cost=1)
    assert np.isnan(g.load).tolist() == np.isnan(d.marginal_emissions).tolist() == [0, 0, 1]
    assert all(np.isfinite(getattr(g, name)).all() for name in INPUTS if name != "load")


def test_loss_factors_are_the_losses_of_more_load_from_the_reference():
    units, lines = (
        [(1, 0, 300, 0.01, 10)],
        [(1, 2, 0.02, 0.1, 0), (2, 3, 0.03, 0.1, 0), (1, 3, 0.01, 0.2, 0)],
    )
    solver, load = edp.Solver(grid([10, 60, 90], units, lines), tol=1e-11), np.array([10.0, 60, 90])
    slopes = [
        (solver.solve(load=load + step).losses - solver.solve(load=load - step).losses) / 0.02
        for step in 0.01 * np.eye(3)
    ]
    assert solver.solve().loss_factor == pytest.approx(slopes, abs=1e-7)
    d = edp.solve("rts73", rating=250)
    assert d.loss_factor * d.lmp_energy == pytest.approx(d.lmp_loss)
    assert not edp.solve("rts73", formulation="dc").loss_factor.any()


def test_weights_come_as_inputs_do():
    d = edp.solve("rts73", pmin=0)
    coal = (d.units["fuel"] == d.units["fuel"].iloc[2]).to_numpy()
    one = (d.buses.index == 203) * 2.0
    for name, forms in {
        "p": (coal, {d.units["fuel"].iloc[2]: 1}, pd.Series(1.0, d.units.index[coal])),
        "lmp": (one, {203: 2}, pd.Series({203: 2.0}), one[None], list(one)),
        "flow_from": (np.ones(120), 1),
    }.items():
        first, *others = (d.gradient(**{name: form}).load for form in forms)
        assert first.any()
        assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({}, "needs weights on p, lmp, flow_from or cost"),
        ({"p": [1, 2]}, "p has 2 values, but the case has 5 units"),
        ({"lmp": {99: 1}}, "lmp has the unknown label 99"),
        ({"lmp": {3: np.nan}}, "lmp is nan for bus 3, but a weight must be a finite number"),
        ({"p": np.ones((2, 5))}, "p has 2 rows of weights, but needs one row"),
        ({"cost": [1, 2]}, "cost has shape .2,., but must be one number"),
        ({"flow_from": "all"}, "flow_from must hold real numbers"),
    ],
)
def test_wrong_weights_are_refused(weights, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.solve("silva14").gradient(**weights)


def test_nothing_is_differentiated_unasked(tmp_path):
    d = edp.solve("rts73")
    str(d), d.buses, pickle.dumps(d), d.write(tmp_path / "out.json")
    assert vars(d).keys().isdisjoint({"_linearised", "marginal_emissions", "loss_factor"})


def test_a_pickled_dispatch_gives_the_same_gradient():
    solver, rng = edp.Solver("rts73", contingencies="all", tol=1e-10), np.random.default_rng(0)
    inputs = generic_inputs(solver, rng)
    d = solver.solve(**inputs)
    gradient = d.gradient(**(weights := random_weights(rng, d)))
    again, stored = pickle.loads(pickle.dumps((d, gradient)))
    assert again.gradient(**weights).load == pytest.approx(stored.load)
    assert check_gradient(solver.solve, inputs, again, weights, rng, each=1).total() > 3


@pytest.mark.parametrize("cap", [False, True])
@pytest.mark.parametrize("kind", [{}, {"buses": 3, "losses": True}])
def test_gradients_match_with_a_price_or_a_cap_on_emissions(kind, cap):
    agreed = Counter()
    for seed in range(3):
        rng, system = np.random.default_rng(seed), random_system(seed, 4, **kind)
        rates = {f"g{k}": {"e1": rng.uniform(0, 1), "e2": 0.002 * (not cap)} for k in range(4)}
        source = system._replace(rows=[row | rates[row["unit"]] for row in system.rows]).source()
        limit = 0.95 * edp.solve(source).emissions.sum()
        caps = [edp.Constraint("CO2", units="emissions", upper=limit, cost=40.0)] * cap
        solver = edp.Solver(source, gap=1e-9, tol=1e-10, constraints=caps)
        solve = partial(solver.solve, emission_price=3.0)
        agreed += check_all_results(solve, generic_inputs(solver, rng), rng)
    assert min(agreed[name] for name in ("load", "cost_scale", *["bound"] * cap)) > 0


@pytest.mark.parametrize("call", ["solve", "solve_many", "solve_horizon"])
def test_more_load_moves_nothing_at_a_bus_that_sheds_all_it_has(call):
    """Bus 2 sheds a part. No power flows on to buses 3 and 4, so they have just its price."""
    lines = [(1, 2, 0.01, 0.1, 0), (2, 3, 0.05, 0.1, 0), (3, 4, 0.05, 0.1, 0)]
    ppc = grid([0, 100, 10, 0], [(1, 0, 60, 0.01, 10)], lines)
    solver = edp.Solver(ppc, shed_cost=500, tol=1e-10)
    before, after = solver.solve(), solver.solve(load=[0, 100, 11, 1])
    assert after.flow_from == pytest.approx(before.flow_from, abs=1e-3)
    result = before if call == "solve" else getattr(solver, call)(load=[110])
    assert result.gradient(flow_from=1, lmp=1).load[..., 2:] == pytest.approx(0, abs=1e-9)
