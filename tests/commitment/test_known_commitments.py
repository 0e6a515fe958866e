"""Commitments whose answers are known: by hand, from a MILP, or from PGLib-UC's references."""

import naive_commitment
import numpy as np
import pytest
from commitment_cases import (
    KEEP,
    LOSSLESS,
    check_against_milp,
    check_pglib,
    committed,
    problem,
)
from grids import grid
from side_rows import SideRows, Zone

import edpfast as edp


def base_and_peaker(load, commit, rows=None, **given):
    """Up to 100 MW at 10 $/MWh, and from 20 to 60 MW at 100 $/h and 40 $/MWh."""
    ppc = grid([100], [(1, 0, 100, 0, 10), (1, 20, 60, 0, 40)])
    ppc["gencost"][1, 6] = 100
    commit = {"must_run": [1, 0], "hours_on": [np.inf, -np.inf]} | commit
    return problem(ppc, load, commit, rows, **given)


def test_uplift_is_what_the_prices_leave_unpaid():
    q = base_and_peaker([80, 130, 90, 80], {"min_up": 3, "start_cost": 500}, hours=[1, 2, 1, 1])
    q.given["unit_on"][0, 1] = 0
    s = committed(q, gap=0)
    assert s.p[:, 1] == pytest.approx([0, 30, 20, 0], abs=1e-4)
    assert s.lmp[:, 0] == pytest.approx([10, 40, 10, 10], abs=1e-4)
    # The peaker's start, three hours of no-load cost, and 20 MWh sold at 30 $/MWh below cost.
    assert s.uplift == pytest.approx([0, 500 + 300 + 600], abs=1e-2)
    assert s.total_cost == pytest.approx(10 * 430 + 40 * 80 + 300 + 500)


def test_twelve_steps_of_five_minutes_make_an_hour():
    load = [130] + [80] * 15
    s = committed(base_and_peaker(load, {"min_up": 1}, hours=np.full(16, 1 / 12)), gap=0)
    assert s.unit_on[:, 1].tolist() == [True] * 12 + [False] * 4


@pytest.mark.parametrize(("hours_off", "cost"), [(1.5, 10), (2, 20), (3.5, 20), (4, 30)])
def test_a_start_costs_by_the_hours_off(hours_off, cost):
    commit = {"start_cost": 10, "warm_after": 2, "warm_start_cost": 20, "cold_after": 4}
    commit |= {"cold_start_cost": 30, "hours_on": [np.inf, 1 - hours_off]}
    assert committed(base_and_peaker([80, 130], commit), gap=0).start_cost[1, 1] == cost


@pytest.mark.parametrize(("within_ramp", "on"), [(False, [0, 1, 0]), (True, [1, 1, 0])])
def test_reserve_within_the_ramp_makes_a_unit_start_early(within_ramp, on):
    rows = SideRows(reserves=[Zone("all", 25, [0, 1], None, within_ramp)])
    s = committed(base_and_peaker([60, 120, 60], {"start_ramp": 30}, rows), gap=0)
    assert s.unit_on[:, 1].tolist() == on


def test_a_unit_that_holds_reserve_at_a_windows_end_does_not_stop_unplanned():
    rows = SideRows(reserves=[Zone("all", 25, [0, 1], within_ramp=True)], reserve_cost=[1, 2])
    s = committed(base_and_peaker([120, 60, 60], {"stop_ramp": 30}, rows), window=1)
    assert s.unit_on[:, 1].tolist() == [True, True, False]


def test_a_horizon_of_seventy_steps_is_proven_as_a_whole():
    load = 85 + 50 * np.sin(np.arange(70) / 1.7) * np.cos(np.arange(70) / 11)
    commit = {"min_up": 3, "min_down": 4, "start_cost": 500, "cold_after": 9}
    commit |= {"cold_start_cost": 2500, "start_ramp": 30}
    assert check_against_milp(base_and_peaker(load, commit, ramp_up=[np.inf, 20]))


def test_a_minimum_time_reaches_over_many_steps_and_windows():
    q = base_and_peaker([130] + [80] * 139, {"min_up": 130})
    least = 10 * (100 + 129 * 60 + 10 * 80) + 40 * (30 + 129 * 20) + 130 * 100
    for windows in {}, {"window": 24, "lookahead": 6}:
        assert committed(q, gap=0, **windows).total_cost == pytest.approx(least)


def test_no_commitment_fits_a_load_between_what_the_units_can_give():
    q = base_and_peaker([10, 60], {"must_run": 0}, pmin=[[70, 20]] * 2)
    assert naive_commitment.lossless_optimum(q, LOSSLESS) == "infeasible"
    with pytest.raises(edp.InfeasibleError) as caught:
        committed(q)
    assert abs(caught.value.shortfall[:, 0]) == pytest.approx([10, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("rts_gmlc/2020-08-12", 0.005),
        pytest.param("rts_gmlc/2020-07-06", 0.001, marks=pytest.mark.sweep),
        pytest.param("rts_gmlc/2020-01-27", 0.005, marks=pytest.mark.sweep),
        pytest.param("ca/2014-09-01_reserves_3", 0.001, marks=pytest.mark.sweep),
        pytest.param("ferc/2015-01-01_hw", 0.001, marks=pytest.mark.sweep),
    ],
)
def test_pglib_uc_lies_within_its_known_costs_and_bounds(name, gap):
    check_pglib(name, edp.Solver(name).solve_horizon(gap=gap, keep=KEEP), gap)
