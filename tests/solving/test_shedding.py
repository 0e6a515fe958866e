"""A bus sheds no more than it must draw, in a period and in a horizon alike. Costs are by hand."""

import numpy as np
import pytest
from grids import grid

import edpfast as edp
from edpfast.solving import attempt

EMPTY_STORE = {"bus": [1], "power": [100], "energy": [200], "initial": [0], "final": [200]}


def with_a_buyer(points):
    """A load of 10 MW, a unit at 200 $/MWh, and a dispatchable load that bids these points."""
    ppc = grid([10, 0], [(2, 0, 100, 0, 200), (1, -20, 0, 0, 0)], [(1, 2, 0, 0.1, 0)])
    ppc["gencost"][1] = 1, 0, 0, 3, *points
    return ppc


CONVEX, CONCAVE = (-20, -1800, -10, -1000, 0, 0), (-20, -1800, -10, -800, 0, 0)


@pytest.mark.parametrize("points", [CONVEX, CONCAVE])
@pytest.mark.parametrize("reserves", [None, [edp.Reserve("zone", 5, units=[0])]])
def test_shed_power_is_not_sold_to_a_dispatchable_load(points, reserves):
    d = edp.solve(with_a_buyer(points), shed_cost=45, reserves=reserves)
    assert (d.cost, *d.shed) == pytest.approx((450, 10, 0), abs=1e-3)


def test_nor_on_one_bus_with_a_search():
    ppc = with_a_buyer(CONCAVE)
    ppc["gen"][:, 0], ppc["bus"], ppc["branch"] = 1, ppc["bus"][:1], ppc["branch"][:0]
    d = edp.solve(ppc, shed_cost=45)
    assert (d.outer, d.cost) == ("branch-and-bound", pytest.approx(450))


def test_nor_in_a_horizon():
    s = edp.Solver(with_a_buyer(CONVEX), shed_cost=45).solve_horizon(load=[10, 20])
    assert s.cost == pytest.approx([450, 900], abs=1e-3)


def test_a_dc_line_with_a_piecewise_cost_forces_no_flow():
    ppc = grid([10, 10], [(1, -20, 0, 0, 100)], dclines=[(1, 2, -20, 20, 0, 0)])
    ppc["dclinecost"] = np.array([[1, 0, 0, 3, -20, 20, -10, 0, 20, 0]], float)
    assert edp.solve(ppc, shed_cost=45).shed == pytest.approx([10, 10], abs=1e-5)


def test_what_a_ramp_makes_a_load_draw_may_be_shed():
    solver = edp.Solver(grid([0], [(1, -20, 0, 0, 0)]), shed_cost=45)
    s = solver.solve_horizon(load=[0, 0, 0], p0=-20, ramp_up=8)
    assert s.frame("shed").to_numpy().ravel() == pytest.approx([12, 4, 0], abs=1e-5)


@pytest.mark.parametrize("shift", [0, 3])
def test_shedding_fills_no_store(shift):
    ppc = grid([10, 0], [(1, 0, 50, 0, 10)], [(1, 2, 0, 0.1, 0)] * 2)
    ppc["branch"][0, 9] = shift
    with pytest.raises(edp.InfeasibleError, match="can shed only its own load") as caught:
        edp.Solver(ppc, storage=EMPTY_STORE, shed_cost=1000).solve_horizon(load=[10, 10])
    assert caught.value.shortfall.sum() == pytest.approx(100, abs=1e-3)


def test_a_flow_that_an_angle_limit_forces_is_priced_in_a_horizon_too():
    ppc = grid([0, 0], [(1, 0, 500, 0, 10)], [(1, 2, 0, 0.1, 0)])
    ppc["branch"][0, 11:13] = np.degrees(0.05), 30  # 50 MW, which nothing takes
    solver = edp.Solver(ppc, shed_cost=100)
    assert solver.solve().cost == pytest.approx(50 * 110)
    assert solver.solve_horizon(pmax=[500, 400]).cost == pytest.approx([50 * 110] * 2)


@pytest.mark.parametrize(("shed_cost", "most"), [(None, 8), (1000, 10)])
def test_a_zone_beyond_its_units_is_refused_in_few_attempts(monkeypatch, shed_cost, most):
    calls, once = [], attempt.attempt
    monkeypatch.setattr(attempt, "attempt", lambda *args: calls.append(1) or once(*args))
    zone = edp.Reserve("coal", 2000, units=["coal"])
    with pytest.raises(edp.InfeasibleError, match="the reserve zone 'coal' is"):
        edp.Solver("rts73", reserves=[zone], shed_cost=shed_cost).solve_horizon(load=[5000, 6000])
    assert len(calls) <= most
