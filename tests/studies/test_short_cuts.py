"""A study's quick ways with scenarios that fail or shed give what the long way gives."""

import naive
import numpy as np
import pytest
from grids import grid, random_grid

import edpfast as edp
from edpfast.results.arrays import ARRAYS
from edpfast.solving import attempt, convex, recovery

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")

# A unit that must give 100 MW, and an unrated line with r = 0.01 to the load.
MUST_RUN = grid([0, 1], [(1, 100, 200, 0.01, 10)], [(1, 2, 0.01, 0.1, 0)])


@pytest.fixture
def attempts(monkeypatch):
    """The answers of all attempts outside the compiled loop."""
    answers, once = [], attempt.attempt
    for module in (attempt, convex):
        monkeypatch.setattr(module, "attempt", lambda *a: answers.append(once(*a)) or answers[-1])
    return answers


def assert_as_from_cold(solver, **study):
    """`warm=False` takes no short cut. With strictly convex costs, the answer is unique."""
    quick, cold = (solver.solve_many(keep=ARRAYS, warm=warm, **study) for warm in (True, False))
    assert quick.reason.tolist() == cold.reason.tolist()
    for name in ("cost", "losses", *ARRAYS):
        expected = pytest.approx(getattr(cold, name), rel=1e-5, abs=1e-3, nan_ok=True)
        assert getattr(quick, name) == expected, name
    for s in range(len(quick)):
        if quick.ok[s]:
            assert quick[s].p.tolist() == quick.p[s].tolist()
        else:
            with pytest.raises(edp.InfeasibleError) as caught:
                quick[s]
            assert str(caught.value) == quick.reason[s]
    return quick


@pytest.mark.parametrize("shed_cost", [None, 27, 1000])  # units cost from 10 to 40 $/MWh
@pytest.mark.parametrize("seed", range(20))
def test_outages_and_swings_of_load_on_random_grids(seed, shed_cost):
    ppc = random_grid(seed, strictly_convex=True)
    ppc["gen"][:, 9] = np.maximum(ppc["gen"][:, 9], 0.2 * ppc["gen"][:, 8].clip(0, 300))
    solver = edp.Solver(ppc, shed_cost=shed_cost)
    assert_as_from_cold(solver, load=ppc["bus"][:, 2] * np.geomspace(0.1, 4, 12)[:, None])
    if ppc["branch"][:, 10].any():
        assert_as_from_cold(solver, outages="branches")


@pytest.mark.parametrize(
    ("unit", "load", "p", "shed"),
    [
        ((0, 0, 0, 0), 30, 0, 30),
        ((5, 20, 0, 40), 30, 20, 10),
        ((5, 20, 0, 400), 30, 5, 25),  # dearer than shedding
        ((5, 20, 5, 0), 30, 10, 20),  # from 10 MW on
        ((15, 20, 0, 40), 0, 15, -15),
        ((15, 20, 0, 40), 4, 15, -11),
    ],
)
def test_a_bus_that_is_cut_off_sheds_what_its_unit_should_not_serve(backend, unit, load, p, shed):
    lines = [(1, 2, 0.01, 0.1, 0)] * 2 + [(2, 3, 0.01, 0.1, 0)]
    ppc = grid([0, 50, load], [(1, 0, 200, 0.01, 10), (3, *unit)], lines)
    batch = assert_as_from_cold(edp.Solver(ppc, shed_cost=100, backend=backend), outages="branches")
    assert (batch.p[2, 1], *batch.shed[2]) == pytest.approx((p, 0, 0, shed), abs=1e-5)
    ppc["branch"][2, 10] = 0
    naive.check_feasible(ppc, batch[2], shed_cost=100)


def test_outages_that_cut_off_a_bus_need_no_cold_solve(attempts):
    lines = [(1, bus, 0.01, 0.1, 0) for bus in range(2, 10)]
    units = [(1, 0, 500, 0.01, 10), (9, 10, 20, 0.01, 5)]
    batch = edp.Solver(grid([0, *[20] * 7, 0], units, lines), shed_cost=100).solve_many(
        outages="branches", keep="shed"
    )
    assert batch.shed[:, 1:] == pytest.approx(np.diag([*[20] * 7, -10]), abs=1e-6)
    assert [answer.outcome.interior_iterations for answer in attempts[1:]] == [0] * 8


@pytest.mark.parametrize("shed_cost", [None, 100])
def test_each_of_a_run_of_surpluses_takes_one_attempt(attempts, shed_cost):
    batch = edp.Solver(MUST_RUN, shed_cost=shed_cost).solve_many(load=np.linspace(50, 85, 8))
    assert len(attempts) == 8
    assert batch.ok.all() if shed_cost else all("in surplus" in text for text in batch.reason)


@pytest.mark.parametrize("shed_cost", [None, 100])
def test_a_feasible_hour_after_a_surplus_is_solved(backend, shed_cost):
    solver = edp.Solver(MUST_RUN, shed_cost=shed_cost, backend=backend)
    batch = assert_as_from_cold(solver, load=[50, 150, 60, 70, 99.5, 80, 300, 120])
    served = batch.ok & (abs(batch.shed).sum(axis=1) < 1e-6)
    assert np.flatnonzero(served).tolist() == [1, 4, 7]


def test_a_surplus_near_the_nose_of_a_line_still_gets_its_retries(monkeypatch):
    retried = []
    monkeypatch.setattr(recovery, "_retries", lambda *_: retried.append(1) or iter(()))
    for r, count in ((0.01, 0), (0.15, 1)):
        with pytest.raises(edp.InfeasibleError, match="in surplus"):
            edp.solve(grid([0, 60], [(1, 200, 300, 0.01, 10)], [(1, 2, r, 0.1, 0)]))
        assert len(retried) == count
