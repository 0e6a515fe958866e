"""Changes to a prepared solver, against fresh solves of the edited case."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from grids import CASES, in_other_currency, random_grid

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")


def random_changes(ppc, rng):
    """As arguments of `solve`, and as an edited case."""
    units, edited = len(ppc["gen"]), {key: np.copy(value) for key, value in ppc.items()}
    changes = {
        "load": ppc["bus"][:, 2] * rng.uniform(0.8, 1.1, len(ppc["bus"])),
        "pmin": ppc["gen"][:, 9] - rng.uniform(0, 3, units),
        "pmax": ppc["gen"][:, 8] + rng.uniform(0, 9, units),
        "unit_on": rng.random(units) < 0.9,
        "branch_on": rng.random(len(ppc["branch"])) < 0.95,
    }
    cells = [("bus", 2), ("gen", 9), ("gen", 8), ("gen", 7), ("branch", 10)]
    for value, (table, column) in zip(changes.values(), cells, strict=True):
        edited[table][:, column] = value
    changes["cost_scale"] = scale = rng.uniform(0.9, 1.1, units)
    edited["gencost"] = np.vstack(
        [in_other_currency(ppc, factor)["gencost"][u] for u, factor in enumerate(scale)]
    )
    return changes, edited | {"version": "2", "baseMVA": ppc["baseMVA"]}


def cost_or_nan(function, *args, **kwargs):
    try:
        return function(*args, **kwargs).cost
    except edp.InfeasibleError:
        return np.nan


def test_changes_give_the_cost_of_the_edited_case():
    found, expected = [], []
    for seed in range(80):
        ppc, rng = random_grid(seed), np.random.default_rng(seed)
        solver = edp.Solver(ppc)
        for _ in range(4):
            changes, edited = random_changes(ppc, rng)
            found.append(cost_or_nan(solver.solve, **changes))
            expected.append(cost_or_nan(edp.solve, edited))
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-4, nan_ok=True)
    assert np.isfinite(expected).sum() > 150


def test_a_change_lasts_for_one_call():
    solver = edp.Solver("case30")
    before = solver.solve().cost
    assert solver.solve(load=150, cost_scale=2, pmin=5).cost != pytest.approx(before)
    assert solver.solve().cost == pytest.approx(before, rel=1e-9)
    assert solver.solve(cost_scale=1e6).cost == pytest.approx(1e6 * before, rel=1e-9)


def test_a_warm_start_skips_the_interior_point_and_a_bad_one_falls_back(backend):
    solver = edp.Solver("pglib_opf_case118_ieee", backend=backend)
    assert solver.solve().interior_iterations > 0
    near = solver.solve(load=4245)
    assert (near.outer, near.interior_iterations) == ("active-set", 0)
    assert near.cost == pytest.approx(solver.solve(load=4245, warm=False).cost, rel=1e-9)
    upside_down = {"load": 1500, "cost_scale": np.linspace(9, 0.1, 54) ** 2}
    far = solver.solve(**upside_down)
    assert far.outer == "interior-point"
    assert far.cost == pytest.approx(solver.solve(**upside_down, warm=False).cost, rel=1e-9)


def test_warm_starts_follow_a_load_across_linear_costs():
    solver = edp.Solver("pglib_opf_case1354_pegase")
    loads = solver.solve().p.sum() * np.linspace(0.97, 0.9, 15)
    warm = [solver.solve(load=load) for load in loads]
    assert sum(d.outer == "active-set" for d in warm) >= 13
    cold = [solver.solve(load=load, warm=False).cost for load in loads]
    assert [d.cost for d in warm] == pytest.approx(cold, rel=1e-8)


def test_an_outage_that_splits_the_grid_is_solved_island_by_island():
    solver = edp.Solver(CASES / "clean.m")
    solver.solve()
    d = solver.solve(branch_on=[True, True, True, False])
    assert d.p[2] == pytest.approx(60)
    assert d.lmp[3] == d.lmp_energy[3] == pytest.approx(22 + 2 * 0.08 * 60)
    assert solver.solve().cost == pytest.approx(5355.43694)


def test_a_status_can_switch_on_what_the_case_has_off_but_not_an_isolated_bus():
    d = edp.solve(CASES / "switched_off.m", unit_on=True, branch_on=True)
    assert d.p[3] > 0 == d.p[4]
    assert d.flow_from[4] != 0 == d.flow_from[5]


def test_labels_align_and_what_they_leave_out_stays():
    solver = edp.Solver(CASES / "clean.m")
    expected = solver.solve(load=[0, 70, 120, 55]).cost
    assert solver.solve(load=pd.Series({40: 55, 20: 70})).cost == pytest.approx(expected)
    assert solver.solve(load={"40": 55, "20": 70}).cost == pytest.approx(expected)
    d = edp.solve(CASES / "three_units.csv", load=850, pmax=pd.Series({"oil B": 60, "coal": 400}))
    assert d.p == pytest.approx([400, 390, 60])


def test_a_solver_pickles_without_its_last_solution(backend):
    solver = edp.Solver("case30", backend=backend, shed_cost=99)
    cost = solver.solve().cost
    assert pickle.loads(pickle.dumps(solver)).solve().cost == cost


def test_threads_may_share_a_solver():
    solver, loads = edp.Solver("case118"), np.linspace(2000, 6000, 200)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda load: solver.solve(load=load).cost, loads))
    assert found == pytest.approx([solver.solve(load=k, warm=False).cost for k in loads], rel=1e-8)
