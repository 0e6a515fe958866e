"""Costs, revenues, curtailment, loading and rent, against hand figures and the books' balance."""

import numpy as np
import pytest
from grids import grid, random_grid
from samples import solved, windy

import edpfast as edp


def test_a_congested_line_curtails_wind_and_earns_the_difference_in_price():
    d = solved(windy())
    assert d.unit_cost == pytest.approx([0, 0.1 * 40**2 + 20 * 40])
    assert d.revenue == pytest.approx([0, 28 * 40], abs=1e-6)
    assert d.curtailment == pytest.approx([30, 0])
    assert d.loading == pytest.approx([1])
    assert d.rent == pytest.approx([28 * 60])


@pytest.mark.parametrize(
    ("cost", "curtailed"),
    [
        ([2, 0, 0, 2, -5, 70], 30),  # a subsidy, and a fixed cost
        ([2, 0, 0, 2, 0.01, 0], 0),
        ([2, 0, 0, 3, 0.001, 0, 0], 0),
        ([2, 0, 0, 3, 0.001, -1, 0], 30),
        ([1, 0, 0, 3, 0, 0, 90, 0, 120, 300], 30),  # dear only above pmax
        ([1, 0, 0, 3, 0, 0, 80, 0, 120, 300], 0),
    ],
)
def test_only_energy_that_costs_nothing_up_to_pmax_is_curtailed(cost, curtailed):
    ppc = windy()
    ppc["gencost"][0, : len(cost)] = cost
    assert solved(ppc).curtailment == pytest.approx([curtailed, 0])


def test_what_is_off_or_has_no_price_costs_and_earns_nothing():
    ppc = windy()
    ppc["gencost"][0, 6] = 500
    d = solved(ppc, unit_on=[False, True], branch_on=[False])
    assert np.isnan(d.lmp[0])
    assert d.unit_cost[0] == d.revenue[0] == d.curtailment[0] == d.rent[0] == d.loading[0] == 0


def curve(row, p):
    data = row[4:]
    if row[0] == 2:
        return np.polyval(data[: int(row[3])], p)
    x, y = data[: 2 * int(row[3])].reshape(-1, 2).T
    return max(y[:-1] + np.diff(y) / np.diff(x) * (p - x[:-1]))


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
@pytest.mark.parametrize("seed", range(12))
def test_costs_follow_the_curves_and_loads_pay_the_revenues_and_rents(seed):
    ppc = random_grid(seed) | {"dcline": np.empty((0, 17))}
    ppc["bus"][:, 4] = 0
    d = solved(ppc, shed_cost=1e5, cost_scale=1.5)
    costs = [1.5 * curve(row, p) for row, p in zip(ppc["gencost"], d.p, strict=True)]
    assert d.unit_cost == pytest.approx(costs * ppc["gen"][:, 7], abs=1e-6)
    paid = np.nansum(d.lmp * (ppc["bus"][:, 2] - d.shed))
    assert d.revenue.sum() + d.rent.sum() == pytest.approx(paid, rel=1e-6, abs=1e-2)


def test_a_study_keeps_them():
    names = ("unit_cost", "revenue", "curtailment", "loading", "rent")
    batch = edp.Solver(windy()).solve_many(load=[30, 100], keep=names)
    assert batch.curtailment == pytest.approx(np.array([[60, 0], [30, 0]]))
    assert batch.loading[:, 0] == pytest.approx([0.5, 1])
    assert batch.rent[:, 0] == pytest.approx([0, 1680], abs=1e-6)
    assert batch.unit_cost.sum(axis=1) == pytest.approx(batch.cost)
    assert batch.revenue[1] == pytest.approx([0, 1120], abs=1e-6)


def test_an_adder_is_part_of_the_cost_and_a_rating_sets_the_loading():
    taxed = solved(windy(), cost_adder=[5, 0], rating=50)
    assert taxed.unit_cost == pytest.approx([5 * 50, 0.1 * 50**2 + 20 * 50])
    assert taxed.curtailment == pytest.approx([0, 0])
    assert taxed.loading == pytest.approx([1])
    assert taxed.rent == pytest.approx([(30 - 5) * 50])
    subsidised = solved(windy(), cost_adder=[0, -60])  # gas's last MW, at 60 $/MWh, is now free
    assert subsidised.curtailment == pytest.approx([90, 100])


@pytest.mark.parametrize(
    "costs", [{}, {"cost_adder": {0: [0, 4, -1] * 4}, "cost_scale": {1: [1, 2] * 6}}]
)
def test_a_study_keeps_each_scenario_s_own_costs_curtailment_and_dc_flows(costs):
    units = [(1, 0, 90, 0, 0), (2, 0, 200, 0.1, 20), (2, 0, 40, 0.05, -3)]
    solver = edp.Solver(grid([0, 100], units, [(1, 2, 0.01, 0.1, 30)], [(1, 2, 0, 20, 0.1, 0.02)]))
    inputs = {"load": np.linspace(20, 150, 12), "pmax": {2: np.linspace(10, 60, 12)}} | costs
    batch = solver.solve_many(**inputs, keep=["unit_cost", "curtailment", "dcline_flow"])
    assert batch.unit_cost.sum(axis=1) == pytest.approx(batch.cost)
    assert batch.curtailment[0, 0] > 0
    for name in ("unit_cost", "curtailment", "dcline_flow"):
        assert getattr(batch, name) == pytest.approx(np.array([getattr(d, name) for d in batch]))
