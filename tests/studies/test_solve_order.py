"""A study is solved out of order and from kept factors, and no result may show it."""

import numpy as np
import pytest
from grids import grid, random_grid

import edpfast as edp
from edpfast.core.details import GROUPS
from edpfast.kernels.model.nearest_neighbour import nearest_neighbours
from edpfast.studies.solve_order import ChunkSizes, ordered_chunks

DETAILS = [name for group in GROUPS for name in group]


def test_the_tour_always_goes_to_the_nearest_point_left():
    points = np.random.default_rng(0).integers(0, 1000, (3, 60)).astype(np.float32)
    expected, left = [0], set(range(1, 60))
    while left:
        expected.append(min(left, key=lambda k: sum((points[:, k] - points[:, expected[-1]]) ** 2)))
        left.remove(expected[-1])
    order = np.arange(60)
    nearest_neighbours(points, order, np.empty(60, np.float32))
    assert order.tolist() == expected


@pytest.mark.parametrize("odd", [0.0, np.inf, 1e300])
def test_the_solve_order_visits_each_scenario_once_whatever_its_numbers(odd):
    pmax = np.random.default_rng(0).uniform(0, 9, (50, 20))
    pmax[::3, ::2] = odd
    chunks = ordered_chunks({"pmax": pmax, "load": np.zeros((50, 1))}, 50, ChunkSizes(16, 64))
    assert [len(chunk) for chunk in chunks] == [16, 16, 16, 2]
    assert sorted(np.concatenate(chunks)) == list(range(50))


def test_like_scenarios_become_neighbours():
    load = np.append(0, 1 + np.random.default_rng(0).permutation(39))[:, None] + 100.0
    assert load[
        np.concatenate(ordered_chunks({"load": load}, 40, ChunkSizes(8, 64))), 0
    ].tolist() == sorted(load)


@pytest.mark.parametrize("seed", range(40))
def test_a_study_holds_what_cold_solves_give(seed):
    case, rng = random_grid(seed, strictly_convex=seed % 2), np.random.default_rng(seed)
    solver = edp.Solver(case)
    load = case["bus"][:, 2] * rng.uniform(0.5, 1.2, (30, 1)) * rng.uniform(0.9, 1.1, (30, 1))
    batch, cold = solver.solve_many(load=load), solver.solve_many(load=load, warm=False)
    assert batch.status.tolist() == cold.status.tolist()
    assert batch.cost == pytest.approx(cold.cost, rel=1e-7, abs=1e-4, nan_ok=True)


def test_recorded_details_are_those_of_single_solves_in_any_order_of_asking():
    solver = edp.Solver(case := edp.read_case("case_ACTIVSg500"))
    load = case.bus[:, 2] * np.random.default_rng(0).uniform(0.9, 1.05, (70, 500))
    batch = solver.solve_many(load=load, keep=("p", *DETAILS))
    assert abs(batch.mu_flow).max() > 0
    for s in (*range(20, 70), 3, 69, 0):
        d, replayed = solver.solve(load=load[s], warm=False), batch[s]
        assert np.array_equal(replayed.p, batch.p[s])
        for name in DETAILS:
            assert getattr(batch, name)[s] == pytest.approx(getattr(d, name), abs=1e-4), name


def test_a_small_change_takes_no_new_factorization():
    solver = edp.Solver("case118")
    for load in (4242, 4250, 4260):
        d = solver.solve(load=load)
    assert [one.factorizations for one in d.rounds] == [0]
    assert d.cost == pytest.approx(edp.solve("case118", load=4260).cost, rel=1e-9)


def test_a_surplus_that_losses_can_take_up_is_not_refused():
    """The unit's least output is above the load, and the line loses the rest."""
    case = grid([0, 100], [(1, 100.5, 200, 0.01, 10)], [(1, 2, 0.02, 0.1, 0)])
    assert edp.solve(case).losses == pytest.approx(2, abs=0.2)
    with pytest.raises(edp.InfeasibleError, match="surplus"):
        edp.solve(case, pmin=150)
