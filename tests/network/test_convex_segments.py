"""Segments that join into a convex curve need no search, and so may enter any horizon."""

import pytest

import edpfast as edp

RANGES = {"name": "steam", "segment": [1, 2, 3], "pmin": [50, 100, 150], "pmax": [100, 150, 200]}
LINES = RANGES | {"c1": [20, 25, 30], "c0": [500, 0, -750]}
PARABOLAS = RANGES | {"c2": [0.05, 0.1, 0], "c1": [10, 5, 40], "c0": [0, 0, -3000]}


@pytest.mark.parametrize(
    ("units", "costs", "prices"),
    [(LINES, [2100, 3000, 4650], [20, 25, 30]), (PARABOLAS, [1120, 2040, 4200], [18, 29, 40])],
)
def test_costs_and_prices_are_the_segments_own(units, costs, prices):
    solver, load = edp.Solver(units), [80, 120, 180]
    for result in (solver.solve_many(load=load), solver.solve_horizon(load=load)):
        assert result.cost == pytest.approx(costs)
        assert result.lmp[:, 0] == pytest.approx(prices)
    d = solver.solve(load=120, cost_scale=2, cost_adder=1)
    assert (d.cost, d.units["segment"].item()) == (pytest.approx(2 * costs[1] + 120), 2)
    assert (d.unit_cost[0], d.nodes) == (pytest.approx(d.cost), 0)


@pytest.mark.parametrize(
    "change",
    [{"c0": [500, 0, -700]}, {"c1": [20, 25, 24], "c0": [500, 0, 150]}, {"pmin": [50, 100, 160]}],
    ids=["a step", "a falling slope", "a gap"],
)
def test_other_segments_are_still_not_convex(change):
    with pytest.raises(edp.CaseError, match="non-convex"):
        edp.Solver(LINES | change).solve_horizon(load=[80, 120], commit=True)
