"""Random days with valve points, zones, fuels, losses, p0, uneven steps and tight ramps."""

import numpy as np
import pytest
from dynamic_cases import grid_optimum, random_day

pytestmark = pytest.mark.filterwarnings("ignore:.*Kron's losses are negative")

LOSSES = (None, "definite", "indefinite")


def seeds(quick, all_of_them):
    return [pytest.param(k, marks=[pytest.mark.sweep] * (k >= quick)) for k in range(all_of_them)]


@pytest.mark.parametrize("seed", seeds(18, 200))
def test_no_point_of_a_fine_grid_beats_the_bound_or_the_schedule(seed):
    day = random_day(seed, 2 + seed % 2, 5, LOSSES[seed % 3])
    s, least = day.solve(), grid_optimum(day)
    assert s.total_cost == pytest.approx(day.cost(s.p))
    assert s.total_cost <= least + 1e-6 * abs(least)
    assert -np.inf < getattr(s, "bound", least) <= least  # a few are convex, and have none


@pytest.mark.parametrize("seed", seeds(6, 100))
def test_a_feasible_day_gets_a_schedule(seed):
    day = random_day(seed, 4 + seed % 5, 12, LOSSES[seed % 3])
    s = day.solve(gap=0.1)
    assert s.total_cost == pytest.approx(day.cost(s.p))
    assert -np.inf < s.bound <= day.cost(day.known)


def test_units_that_start_on_the_wrong_side_of_their_zones_still_get_a_schedule():
    day = random_day(87, 3, 12, "indefinite")
    s = day.solve()
    assert s.total_cost == pytest.approx(day.cost(s.p))


@pytest.mark.parametrize("seed", range(3))
def test_shedding_pays_for_what_the_units_cannot_meet(seed):
    day = random_day(seed, 3, 5, LOSSES[seed])
    day = day._replace(load=day.load * [1, 3, 1, 0.1, 1])
    s = day.solve({"shed_cost": 500}, keep=("p", "lmp", "shed"))
    shed = s.shed[:, 0]
    assert shed[1] > 0 > shed[3]
    assert s.total_cost == pytest.approx(day.cost(s.p, shed) + 500 * day.hours @ abs(shed))
    assert s.lmp[1, 0] == pytest.approx(500)
    assert -np.inf < s.bound <= s.total_cost
