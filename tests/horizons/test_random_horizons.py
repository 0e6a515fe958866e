"""Seeded random grids and horizons, against HiGHS and Clarabel."""

import naive_horizon
import naive_rows
import pytest
from grids import random_grid
from side_rows import SideRows, solver_for, with_random_rows

import edpfast as edp
from edpfast.solving.horizon import schur_backend

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
KEEP = ("p", "lmp", "angle", "shed", "dcline_flow")


def drawn(seed, secure=False):
    ppc, rows = random_grid(seed), SideRows(shed_cost=None if seed % 2 else 5000.0)
    if secure:
        ppc, rows = with_random_rows(ppc, seed)
    horizon = naive_horizon.random_horizon(ppc, seed)
    return ppc, rows, *(naive_horizon.with_reservoirs(*horizon, seed) if seed % 4 < 2 else horizon)


def solved(ppc, rows, given, storage, formulation, windows=None, **options):
    table = storage if len(storage["bus"]) else None
    solver = solver_for(ppc, rows, formulation=formulation, storage=table, **options)
    s = solver.solve_horizon(**given, **windows or {}, keep=KEEP)
    if s.ok.all():
        naive_horizon.check_schedule(ppc, formulation, given, storage, s)
    return s


def agrees(seed, secure=False, **options):
    """Returns whether it was feasible."""
    ppc, rows, given, storage = drawn(seed, secure)
    expected = naive_horizon.lossless_optimum(ppc, "powermodels", given, storage, rows)
    if expected == naive_rows.INFEASIBLE:
        with pytest.raises(edp.InfeasibleError) as caught:
            solved(ppc, rows, given, storage, "powermodels", **options)
        assert caught.value.shortfall.shape == given["load"].shape
        return False
    s = solved(ppc, rows, given, storage, "powermodels", **options)
    assert s.total_cost == pytest.approx(expected, rel=1e-6, abs=1e-3), seed
    return True


def test_budgets_stores_ramps_and_outages_agree_with_an_independent_solver():
    assert 60 < sum(map(agrees, range(150))) < 140


def test_reserves_constraints_and_contingencies_agree_too():
    assert 15 < sum(agrees(seed, secure=True) for seed in range(200, 260)) < 55


def test_every_back_end_agrees(backend):
    assert sum(agrees(seed, seed % 3 == 0, backend=backend) for seed in range(300, 315)) > 5


def test_every_method_finishes(method):
    assert sum(agrees(seed, method=method) for seed in range(400, 406)) > 2


def test_conjugate_gradients_make_up_for_the_ramp_rows_that_are_cut(monkeypatch):
    monkeypatch.setattr(schur_backend, "_MOST_FIRST_KEPT", 0.7)
    assert sum(agrees(seed, seed % 4 == 0) for seed in range(500, 560, 2)) > 20


def test_the_way_of_large_windows_agrees_too(as_large):
    feasible = sum(agrees(seed, seed % 2 == 0) for seed in range(800, 880))
    assert 25 < feasible < 75


def test_the_way_of_large_windows_serves_every_method(as_large, method):
    assert sum(agrees(seed, method=method) for seed in range(400, 406)) > 2


def test_with_losses_every_limit_holds():
    count = 0
    for seed in range(600, 660):
        try:
            count += solved(*drawn(seed), "standard").ok.all()
        except edp.InfeasibleError:
            assert drawn(seed)[1].shed_cost is None or _is_out_of_reach(seed)
    assert count > 25


def test_windows_keep_to_every_limit_and_cost_no_less_than_foresight():
    count = 0
    for seed in range(700, 780, 2):
        ppc, rows, given, storage = drawn(seed)
        s = solved(
            ppc, rows, given, storage, "powermodels", {"window": 2, "lookahead": seed % 4 // 2}
        )
        assert "not_converged" not in s.status
        if s.ok.all() and not s.shed.any():
            best = naive_horizon.lossless_optimum(ppc, "powermodels", given, storage, rows)
            assert s.total_cost >= best - 1e-6 * abs(best) - 1e-3
            count += len(s) > 3
    assert count > 3


def _is_out_of_reach(seed):
    ppc, rows, given, storage = drawn(seed)
    found = naive_horizon.lossless_optimum(ppc, "powermodels", given, storage, rows)
    return found == naive_rows.INFEASIBLE
