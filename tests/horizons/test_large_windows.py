"""What only large windows do: start from a guess, screen on the way, and use threads."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from instances import instance

import edpfast as edp
from edpfast.solving.horizon import interior_run, schur_backend, window_solver
from edpfast.solving.horizon.team import Team
from edpfast.solving.horizon.window import Window

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
SECURE = {"contingencies": "all"}


def day(hours=12, **options):
    """rts73 with ratings low enough for outages to bind, and a budget that links all steps."""
    case = edp.read_case("rts73")
    given, storage = instance(case.bus, case.gen, hours, 1)
    budget = np.full(len(case.gen), np.nan)
    unit = (case.gen[:, 8] - case.gen[:, 9]).argmax()
    budget[unit] = 0.8 * hours * case.gen[unit, 8]
    given |= {"rating": 0.8 * case.branch[None, :, 5], "energy_max": budget}
    return edp.Solver(case, storage=storage, **options), given


@pytest.fixture
def cold_attempts(monkeypatch):
    """The windows that were solved from a cold start."""
    windows, attempt = [], Window.attempt
    monkeypatch.setattr(Window, "attempt", lambda w, *a: windows.append(w) or attempt(w, *a))
    return windows


@pytest.mark.parametrize("options", [{}, SECURE, SECURE | {"overload_cost": 40.0}])
def test_one_run_from_a_guess_finds_the_cold_rounds_cost(options, cold_attempts, request):
    solver, given = day(**options)
    cold = solver.solve_horizon(**given)
    assert len(cold_attempts) > bool(options)
    cold_attempts.clear()
    request.getfixturevalue("as_large")
    assert solver.solve_horizon(**given).total_cost == pytest.approx(cold.total_cost, rel=1e-8)
    assert not cold_attempts


@pytest.mark.parametrize("options", [SECURE, SECURE | {"overload_cost": 40.0}])
def test_rows_that_join_a_run_leave_its_answer_right(options, cold_attempts, request, monkeypatch):
    solver, given = day(**options)
    expected, resumed, resume = solver.solve_horizon(**given), [], interior_run.InteriorRun.resume
    cold_attempts.clear()
    request.getfixturevalue("as_large")
    monkeypatch.setattr(window_solver, "_SCREENS", ((1e-1, 1e-9), (1e-2, 0.1), (1e-3, 0.2)))
    monkeypatch.setattr(window_solver, "_MOST_JOINING", 100)
    monkeypatch.setattr(interior_run.InteriorRun, "resume", lambda *a: resumed.append(resume(*a)))
    assert solver.solve_horizon(**given).total_cost == pytest.approx(expected.total_cost, rel=1e-8)
    assert resumed
    assert not cold_attempts


def test_a_run_that_fails_gives_way_to_cold_rounds(as_large, cold_attempts, monkeypatch):
    solver, given = day(**SECURE)
    expected = solver.solve_horizon(**given).total_cost
    monkeypatch.setattr(interior_run, "STEP_RULE", interior_run.STEP_RULE._replace(iterations=2))
    assert solver.solve_horizon(**given).total_cost == pytest.approx(expected, rel=1e-8)
    assert cold_attempts


@pytest.mark.parametrize("options", [{}, SECURE, {"method": "vy"}])
def test_any_number_of_threads_gives_the_same_bits(as_large, options, monkeypatch):
    monkeypatch.setattr(schur_backend, "_MOST_FIRST_KEPT", 1)
    solver, given = day(18, **options)
    one, two, five = (
        solver.solve_horizon(**given, window=6, lookahead=3, threads=count) for count in (1, 2, 5)
    )
    assert one.ok.all()
    for other in two, five:
        for name in "p", "lmp", "stored", "mu_ramp_up":
            np.testing.assert_array_equal(getattr(other, name), getattr(one, name))
    np.testing.assert_allclose(two[13].p, one.p[13], rtol=0, atol=1e-10)


def test_threads_may_share_a_solver(as_large):
    solver, given = day()
    expected = solver.solve_horizon(**given, threads=1).p
    with ThreadPoolExecutor(3) as pool:
        for p in pool.map(lambda _: solver.solve_horizon(**given, threads=2).p, range(6)):
            np.testing.assert_array_equal(p, expected)


def test_an_interrupt_leaves_no_helper_at_work(as_large, monkeypatch):
    solver, given = day()
    expected, start, calls = solver.solve_horizon(**given).p, Team.start, iter(range(20, -1, -1))
    before = set(threading.enumerate())

    def interrupted(*arguments, threads):
        start(*arguments, threads=threads)
        if not next(calls, 1):
            assert set(threading.enumerate()) - before
            raise KeyboardInterrupt

    monkeypatch.setattr(Team, "start", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solver.solve_horizon(**given, threads=3)
    assert not set(threading.enumerate()) - before
    np.testing.assert_array_equal(solver.solve_horizon(**given, threads=3).p, expected)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_threads_must_be_a_whole_number_above_zero(threads):
    with pytest.raises(edp.CaseError, match=r"threads is .*whole number above 0"):
        edp.Solver("silva14").solve_horizon(load=[200, 280], threads=threads)
