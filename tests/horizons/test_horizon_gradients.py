"""A schedule's gradient and marginal emissions, against finite differences of the whole horizon."""

from collections import Counter
from functools import partial
from types import SimpleNamespace

import naive_horizon
import numpy as np
import pytest
from commitment_cases import random_problem, solver_of
from differences import (
    RESULTS,
    check_all_results,
    check_gradient,
    generic_inputs,
    random_weights,
    without_flow_ties,
)
from grids import random_grid
from side_rows import (
    SideRows,
    solver_for,
    with_random_products,
    with_random_rows,
    with_random_totals,
)

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
UNITS = {"pmax": [100, 100], "c1": [10, 50], "e1": [1.0, 0.4]}


def agreed_on_random_horizons(seeds, with_rows):
    agreed = Counter()
    for seed in seeds:
        print("seed", seed)  # shown on a failure
        rng = np.random.default_rng([seed, 9])
        ppc, rows = without_flow_ties(random_grid(seed)), SideRows()
        if with_rows:
            ppc, rows = with_random_rows(ppc, seed)
            rows = with_random_products(ppc, rows, seed)
            zones = [zone._replace(within_ramp=seed % 2 == 0) for zone in rows.reserves]
            rows = rows._replace(reserves=zones)
        rows = rows._replace(shed_cost=[None, 45.0, 5000.0, None][seed % 4])
        given, storage = naive_horizon.random_horizon(ppc, seed)
        given, storage = naive_horizon.with_reservoirs(given, storage, seed)
        count = len(storage["bus"])
        storage["cost"] = storage["cost"] + rng.uniform(0.1, 1, count)  # so that no two are tied
        if seed % 2:
            q = with_random_totals(SimpleNamespace(ppc=ppc, rows=rows, given=given), seed)
            rows, given = q.rows, q.given
        formulation = "standard" if seed % 3 else "powermodels"
        solver = solver_for(
            ppc, rows, formulation=formulation, tol=1e-10, storage=storage if count else None
        )
        by_step = {name: given.pop(name) for name in ("load", "pmax")}
        inputs = generic_inputs(solver, rng, len(given["hours"]), **by_step)
        solve = partial(solver.solve_horizon, **given, keep=RESULTS)
        agreed += check_all_results(solve, inputs, rng, rows.shed_cost)
    return agreed


def test_gradients_match_finite_differences_through_ramps_stores_budgets_and_totals():
    agreed = agreed_on_random_horizons(range(10), with_rows=False)
    assert min(agreed[name] for name in ("load", "pmin", "pmax", "cost_adder", "bound")) > 0


def test_and_with_contingencies_reserves_and_constraints():
    agreed = agreed_on_random_horizons(range(7), with_rows=True)
    assert min(agreed[name] for name in ("load", "requirement", "pmax")) > 0


@pytest.mark.sweep
@pytest.mark.parametrize("with_rows", [False, True])
def test_and_on_many_more_horizons(with_rows):
    assert agreed_on_random_horizons(range(100, 200), with_rows)["rating"] > 5


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 40), marks=pytest.mark.sweep)])
def test_a_commitment_stays_as_it_is(seeds):
    agreed = Counter()
    for seed in seeds:
        print("seed", seed)  # shown on a failure
        q, rng = random_problem(seed, steps=4, units=3), np.random.default_rng(seed)
        solver, given = solver_of(q, "standard"), dict(q.given)
        by_step = {
            name: given.pop(name)
            for name in ("load", "pmin", "pmax", "cost_scale", "requirement")
            if name in given
        }
        inputs = generic_inputs(solver, rng, 4, **by_step)
        solve = partial(solver.solve_horizon, **given, commit=q.commit, keep=RESULTS)
        try:
            on = solve(**inputs).unit_on
        except (edp.InfeasibleError, edp.CaseError):
            continue
        agreed += check_all_results(partial(solve, unit_on=on), inputs, rng, q.rows.shed_cost)
    assert min(agreed[name] for name in ("load", "cost_adder")) > 2


def every_slope_agrees(solver, by_step, **given):
    """Of the cost and the outputs, by all inputs of a small horizon."""
    rng = np.random.default_rng(0)
    inputs = generic_inputs(solver, rng, len(by_step["load"]), **by_step)
    s = (solve := partial(solver.solve_horizon, **given))(**inputs)
    weights = random_weights(rng, s, ("p", "cost"))
    limits = {name: inputs.pop(name) for name in ("pmin", "pmax")}
    return s, check_gradient(partial(solve, **inputs), limits, s, weights, rng, each=99)


def test_pmax_also_limits_what_reserve_may_reach_within_the_ramp():
    units = {"pmax": [100, 100], "c2": [0.01, 0.02], "c1": [10, 50], "reserve_cost": [0.5, 60]}
    zone = edp.Reserve("all", 30.0, within_ramp=True)
    solver = edp.Solver({"units": units}, reserves=[zone], tol=1e-10)
    s, agreed = every_slope_agrees(solver, {"load": [[60], [95]]}, ramp_up=[60, np.nan])
    assert s.gradient(cost=1).pmax[1, 0] < -30
    assert agreed["pmax"]


def test_in_a_start_the_start_ramp_takes_the_place_of_pmax():
    units = {"pmin": [20, 0], "pmax": [100, 200], "c1": [10, 50]}
    given = {"commit": {"hours_on": [-5, 5], "start_ramp": [30, 200]}, "unit_on": True}
    solver = edp.Solver({"units": units}, tol=1e-10)
    s, _ = every_slope_agrees(solver, {"load": [[150], [150]]}, **given)
    assert s.gradient(p={0: 1}).pmax[:, 0] == pytest.approx([0, 1])


def test_a_store_carries_marginal_emissions_from_one_step_to_another():
    battery = {
        "bus": [1],
        "power": [90],
        "energy": [500],
        "initial": [0],
        "eff_charge": [0.8],
        "eff_discharge": [1],
    }
    solver = edp.Solver({"units": UNITS}, storage=battery)
    s = solver.solve_horizon(load=[20, 120], hours=[2, 0.5], keep="marginal_emissions")
    assert s.marginal_emissions[:, 0] == pytest.approx([1.0, 1.0 / 0.8])
    assert s.gradient(p=UNITS["e1"]).load[:, 0] == pytest.approx([2 * 1.0, 0.5 / 0.8])
    assert s.gradient(cost=1).load == pytest.approx(s.frame("lmp").to_numpy() * s.hours[:, None])


def test_windows_have_marginal_emissions_but_no_gradient():
    """More load in a window's first step lets the clean but dear unit give way in its second."""
    solver, given = (
        edp.Solver({"units": UNITS}),
        {"load": [20, 90, 20, 90], "ramp_up": [30, np.nan]},
    )
    s = solver.solve_horizon(**given, window=2)
    assert s.frame("marginal_emissions")[1].tolist() == pytest.approx([1.6, 0.4] * 2)
    with pytest.raises(edp.CaseError, match="gradient does not go with rolling windows"):
        s.gradient(cost=1)
    whole = solver.solve_horizon(**given, window=2, lookahead=2)
    assert whole.gradient(p=UNITS["e1"]).load[:, 0] == pytest.approx([1.6, 0.4] * 2)
    with pytest.raises(edp.CaseError, match="one weight on the cost, for all steps"):
        whole.gradient(cost=[1, 2, 3, 4])


def test_a_searched_horizon_refuses_both_by_name():
    solver = edp.Solver("valve3")
    with pytest.raises(edp.CaseError, match="horizon has no marginal_emissions with non-convex"):
        solver.solve_horizon(load=[800, 850], keep="marginal_emissions")
    s = solver.solve_horizon(load=[800, 850])
    with pytest.raises(edp.CaseError, match="horizon has no gradient with non-convex"):
        s.gradient(cost=1)
    assert s[1].gradient(p=1).load == pytest.approx([1])
