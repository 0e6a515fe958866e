"""Horizons that other solvers have solved."""

import csv

import numpy as np
import pytest
from grids import TESTS, grid
from instances import instance

import edpfast as edp
from edpfast.results.arrays import ARRAYS

LOSSLESS = edp.Formulation(losses=False)
ROWS = [
    pytest.param(
        row,
        id=f"{row['case']}-{row['hours']}-{row['seed']}",
        marks=() if row["case"] in ("case5", "case118", "case_RTS_GMLC") else pytest.mark.sweep,
    )
    for row in csv.DictReader((TESTS / "reference" / "horizons.csv").read_text().splitlines())
]


def solved(name, hours, seed, inputs=None, **options):
    case = edp.read_case(name)
    given, storage = instance(case.bus, case.gen, int(hours), int(seed))
    return edp.Solver(case, storage=storage, **options).solve_horizon(**given, **inputs or {})


@pytest.mark.parametrize("row", ROWS)
def test_public_cases_reach_the_known_optimum(row):
    which = row["case"], row["hours"], row["seed"]
    assert solved(*which).total_cost == pytest.approx(float(row["cost"]), rel=1e-6)
    if row["cost_without_losses"]:
        # Those figures keep the limits on δ that the ratings set where there are losses.
        network = edp.Solver(row["case"])._model.network
        reach = network.reach(network.base.rating[0]) * network.case.base_mva
        s = solved(*which, {"rating": [abs(network.branches.b) * reach]}, formulation=LOSSLESS)
        assert s.total_cost == pytest.approx(float(row["cost_without_losses"]), rel=1e-6)


def test_a_secure_day_reaches_ipopts_optimum():
    s = solved("case5", 24, 0, contingencies="all")
    assert s.total_cost == pytest.approx(391_357.8536, rel=1e-6)


def test_a_ramp_raises_one_price_and_lowers_the_one_before_as_in_most(backend):
    ppc = grid([0], [(1, 0, 500, 0, 25), (1, 0, 500, 0, 30)])
    ramps = {"ramp_up": [500, 50], "ramp_down": [500, 50], "p0": [450, 50]}
    solver = edp.Solver(ppc, backend=backend)
    s = solver.solve_horizon(load=np.array([420, 590, 590]) - 0.001, **ramps)
    assert pytest.approx(np.array([[380, 500, 500], [40, 90, 90]]), abs=0.002) == s.p.T
    assert s.lmp[:, 0] == pytest.approx([25, 35, 30])
    assert s.mu_ramp_up[:, 1] == pytest.approx([0, 5, 0])


@pytest.mark.parametrize("shed_cost", [None, 38.0])
def test_with_no_ramps_or_stores_it_is_solve_many(shed_cost):
    solver, lost = edp.Solver("case30", shed_cost=shed_cost), np.ones((4, 41), bool)
    lost[2, 4] = False
    given = {"load": [150, 200, 190, 215 if shed_cost is None else 400], "branch_on": lost}
    batch = solver.solve_many(**given, keep=ARRAYS)
    s = solver.solve_horizon(**given, hours=[1, 0.5, 2, 1], keep=ARRAYS)
    assert s.total_cost == pytest.approx(batch.cost @ [1, 0.5, 2, 1], rel=1e-9)
    assert s.shed.any() == bool(shed_cost)
    for name in ("cost", "losses", *ARRAYS):
        np.testing.assert_allclose(getattr(s, name), getattr(batch, name), 1e-5, 1e-4, err_msg=name)


def test_steps_that_overload_different_branches_share_their_rows():
    solver = edp.Solver("pglib_opf_case118_ieee", contingencies="all", formulation="dc")
    solver._model.options = solver._model.options._replace(compile_loops=False)
    loads = [4242, 2500, 3400, 4000]
    expected = [solver.solve(load=load).cost for load in loads]
    assert solver.solve_horizon(load=loads).cost == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("patience", [1, 24])
def test_the_loop_for_large_windows_agrees_with_the_compiled_one(patience, monkeypatch):
    case = edp.read_case("rts73")
    given, storage = instance(case.bus, case.gen, 12, 1)
    solver = edp.Solver(case, storage=storage)
    compiled = solver.solve_horizon(**given)
    monkeypatch.setattr("edpfast.solving.horizon.schur_backend._MOST_FIXED", 0)
    monkeypatch.setattr("edpfast.solving.horizon.schur_backend._MOST_FIRST_KEPT", 1)
    monkeypatch.setattr("edpfast.kernels.horizon.preconditioned.CG_LIMIT", patience)
    assert solver.solve_horizon(**given).total_cost == pytest.approx(compiled.total_cost, rel=1e-8)
