"""Infeasibility as a diagnosis, and shedding as its remedy."""

import pickle

import naive
import numpy as np
import pytest
from grids import CASES, grid, random_grid

import edpfast as edp
from edpfast.solving import convex


def diagnosis(source, **options):
    with pytest.raises(edp.InfeasibleError) as caught:
        edp.solve(source, **options)
    return caught.value


def test_a_shortage_names_its_bus_and_branch(backend):
    error = diagnosis(CASES / "infeasible_line.m", backend=backend)
    assert str(error) == (
        "No feasible dispatch: bus 40 is 20.2 MW short behind branch 4 (30-40, rated 40 MW). "
        "Pass shed_cost to price it."
    )
    error = pickle.loads(pickle.dumps(error))
    # 130 MW of load, less 70 from the unit, less 40 from the line, which loses about r·flow².
    assert error.shortfall == pytest.approx([0, 0, 0, 20 + 0.01 * 40**2 / 100], abs=0.01)
    assert (error.proven, error.branches.tolist()) == (True, [3])


def test_shed_cost_prices_the_same_shortage(backend):
    ppc = edp.read_case(CASES / "infeasible_line.m").to_ppc()
    d = edp.solve(ppc, shed_cost=1000, backend=backend)
    naive.check_feasible(ppc, d, shed_cost=1000)
    assert d.shed == pytest.approx(diagnosis(ppc).shortfall, abs=1e-6)
    assert d.lmp[3] == pytest.approx(1000)


def test_a_surplus_is_negative_and_can_be_spilled():
    ppc = grid([30], [(1, 50, 80, 0, 10)])
    error = diagnosis(ppc)
    assert "bus 1 is 20.0 MW in surplus" in str(error)
    assert (error.proven, error.shortfall) == (True, pytest.approx([-20]))
    d = edp.solve(ppc, shed_cost=500)
    assert (d.cost, d.shed[0], d.lmp[0], d.mu_pmin[0]) == pytest.approx((10_500, -20, -500, 510))


def test_a_surplus_that_lines_might_burn_is_not_called_proven():
    lines = [(1, 2, 0.02, 0.1, 0), (2, 3, 0.02, 0.1, 0), (1, 3, 0.02, 0.1, 0)]
    ppc = grid([0, 10, 20], [(1, 50, 80, 0, 10)], lines)
    error = diagnosis(ppc)
    assert not error.proven
    assert str(error).startswith("No feasible dispatch found")
    ppc["branch"][:, 5] = 60  # now they can burn 2.2 MW at most
    assert diagnosis(ppc).proven


def test_an_island_without_units_is_named():
    ppc = grid([10, 0, 5, 7], [(1, 0, 80, 0, 10)], [(1, 2, 0.01, 0.1, 0), (3, 4, 0.01, 0.1, 0)])
    error = diagnosis(ppc)
    assert "in the island of bus 3 (2 buses)" in str(error)
    assert error.shortfall == pytest.approx([0, 0, 5, 7])
    d = edp.solve(ppc, shed_cost=100)
    assert d.shed == pytest.approx([0, 0, 5, 7])
    assert d.lmp[2:] == pytest.approx([100, 100])


def test_buses_that_are_cut_off_lack_what_their_own_units_cannot_give(backend):
    units = [(1, 0, 80, 0, 10), (3, 0, 4, 0, 10), (4, 6, 9, 0, 10), (4, 2, 9, 0, 10)]
    ppc = grid([0, 30, 5, 1, 0], [*units, (5, 0, 9, 0, 1)], [(1, 2, 0.01, 0.1, 0)])
    error = diagnosis(ppc, backend=backend)
    assert "bus 3 is 1.0 MW short and bus 4 is 7.0 MW in surplus" in str(error)
    assert (error.proven, error.branches.tolist()) == (True, [])
    assert error.shortfall == pytest.approx([0, 0, 1, -7, 0])


def test_a_bus_that_is_cut_off_hides_no_other_shortage():
    error = diagnosis(grid([0, 30, 5], [(1, 0, 80, 0, 10)], [(1, 2, 0, 0.1, 20)]))
    assert error.shortfall == pytest.approx([0, 10, 5])
    assert error.branches.tolist() == [0]


def test_a_bus_on_a_dc_line_alone_is_not_cut_off():
    error = diagnosis(grid([0, 30], [(1, 0, 12, 0, 10)], dclines=[(1, 2, 0, 20, 0, 0)]))
    assert error.shortfall == pytest.approx([0, 18])


@pytest.mark.parametrize("seed", [0, 7, 39])
def test_a_cut_off_bus_gets_the_words_of_the_least_violation(monkeypatch, seed):
    solver = edp.Solver(random_grid(seed) if seed else "silva300")
    quick = solver.solve_many(outages="branches").reason.tolist()
    assert any("(1 bus)" in reason for reason in quick)
    monkeypatch.setattr(convex, "cut_off_shortfall", lambda problem, tol: np.zeros(1))
    assert solver.solve_many(outages="branches").reason.tolist() == quick


def test_a_full_branch_is_not_blamed_for_another_islands_shortage():
    # The first unit's minimum fills the first branch exactly.
    lines = [(1, 2, 0, 0.1, 40), (3, 4, 0, 0.1, 0)]
    error = diagnosis(grid([0, 50, 0, 7], [(1, 40, 80, 0, 10), (2, 0, 10, 0, 20)], lines))
    assert error.shortfall == pytest.approx([0, 0, 0, 7])
    assert not len(error.branches)


@pytest.mark.parametrize("load", [[0, 20, 0, 7], [0, 90, 0, 0]])
def test_the_model_of_losses_is_not_blamed_for_a_lack_of_units(load):
    ppc = grid(load, [(1, 0, 80, 0, 10)], [(1, 2, 0.1, 0.1, 0), (3, 4, 0, 0.1, 0)])
    assert "may be sound" not in str(diagnosis(ppc))
    assert "may be sound" in str(diagnosis(ppc, load=[0, 75, 0, 0]))


def test_a_stranded_unit_spills_at_the_price_of_shedding():
    ppc = grid([50, 0, 0], [(1, 0, 80, 0, 10), (2, 10, 80, 0, 10)])
    d = edp.solve(ppc, shed_cost=100)
    assert d.shed == pytest.approx([0, -10, 0])
    assert d.lmp == pytest.approx([10, -100, np.nan], nan_ok=True)
    assert edp.solve(ppc, shed_cost=100, load=[50, 1, 0]).cost == pytest.approx(d.cost - 100)


def test_load_is_shed_when_that_is_cheaper_but_no_more_than_there_is():
    ppc = grid([40, 60], [(1, 0, 70, 0, 10), (2, 0, 500, 0, 90)], [(1, 2, 0.02, 0.1, 0)])
    assert not edp.solve(ppc, shed_cost=100).shed.any()
    assert edp.solve(ppc, shed_cost=50).p == pytest.approx([70, 0])
    assert edp.solve(ppc, shed_cost=5).shed == pytest.approx([40, 60])


def test_limits_that_contradict_round_a_loop_are_listed():
    lines = [(1, 2, 0, 0.1, 0), (2, 3, 0, 0.1, 0), (3, 1, 0, 0.1, 0), (3, 4, 0, 0.1, 0)]
    ppc = grid([0, 0, 0, 10], [(1, 0, 80, 0, 10)], lines)
    ppc["branch"][:3, 11] = 1
    for options in ({}, {"shed_cost": 100}):
        error = diagnosis(ppc, **options)
        assert (error.proven, error.branches.tolist()) == (True, [0, 1, 2])


def test_a_forced_flow_with_nothing_to_take_it_is_priced_too():
    ppc = grid([0, 0], [(1, 0, 80, 0, 10)], [(1, 2, 0, 0.1, 0)])
    ppc["branch"][0, 11] = 1
    forced = 1000 * np.radians(1)
    assert diagnosis(ppc).shortfall == pytest.approx([0, -forced])
    assert edp.solve(ppc, shed_cost=100).cost == pytest.approx(110 * forced)


def test_a_failure_to_converge_is_not_passed_off_as_infeasibility():
    with pytest.raises(edp.ConvergenceError):
        edp.solve("case30", tol=1e-30)


def test_a_full_dc_line_is_named():
    ppc = grid([5, 25, 1], [(1, 0, 50, 0, 1)], [], [(1, 3, 0, 10, 0, 0.03), (1, 2, 0, 10, 0, 0)])
    assert "15.0 MW short behind DC line 2 (1-2, 0 to 10 MW), in" in str(diagnosis(ppc))


@pytest.mark.parametrize(("load", "lossless_is_feasible"), [(49.9, True), (50.1, False)])
def test_losses_are_named_where_they_alone_leave_load_unserved(load, lossless_is_feasible):
    solver = edp.Solver(grid([0, load], [(1, 0, 100, 0, 10)], [(1, 2, 0.03, 0.1, 50)]))
    for solve in (solver.solve, lambda: solver.solve_horizon(load=[20, load])):
        with pytest.raises(edp.InfeasibleError) as caught:
            solve()
        assert ("Formulation(losses=False)" in str(caught.value)) == lossless_is_feasible
