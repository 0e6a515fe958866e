"""The reference for side rows, against other tools' answers, and its checker against faults."""

import naive
import numpy as np
import pytest
from grids import grid, random_grid
from naive_rows import INFEASIBLE, check_dispatch, lossless_dispatch, lossless_optimum
from side_rows import Limit, SideRows, Zone, with_random_rows

import edpfast as edp

LOSSLESS = edp.Formulation(losses=False)
RESERVES = SideRows(
    reserves=[Zone("all", 135, [0, 1, 2, 3])],
    reserve_max=np.array([60, 50, 40, 30]),
    reserve_cost=np.array([1, 2, 4, 6]),
)
INTERFACE = SideRows(constraints=[Limit("west", {}, {1: 1, 4: -1, 5: 1}, -100, 240)])
EMISSIONS = SideRows(constraints=[Limit("CO2", {0: 0.95, 1: 0.8, 2: 0.4, 3: 0.35}, {}, upper=290)])


def ring():
    units = [(1, 20, 220, 0.02, 14), (2, 10, 150, 0.04, 18), (4, 0, 120, 0.05, 27)]
    lines = [(1, 2, 0.06, 200), (2, 3, 0.09, 160), (3, 4, 0.08, 120), (4, 5, 0.07, 120)]
    lines += [(5, 1, 0.11, 160), (2, 4, 0.15, 100)]
    branches = [(i, j, 0, x, rating) for i, j, x, rating in lines]
    return grid([0, 60, 140, 90, 110], [*units, (5, 0, 80, 0.08, 33)], branches)


@pytest.mark.parametrize(
    ("rows", "cost"), [(RESERVES, 9358.5), (INTERFACE, 8913.23077), (EMISSIONS, 9473.96973)]
)
def test_it_finds_the_costs_of_matpower_8_1(rows, cost):
    assert lossless_optimum(ring(), "matpower", rows) == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("case5", 22869.59596),
        ("case30", 565.3526742),
        ("case24_ieee_rts", 61001.24031),
        ("pglib_opf_case118_ieee", 216523.8024),
    ],
)
def test_it_finds_the_secure_costs_that_constraint_generation_does(name, cost):
    ppc = edp.read_case(name).to_ppc()
    assert lossless_optimum(ppc, LOSSLESS, SideRows("all")) == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize(
    ("ratings", "carried"),
    [((50, 60, 70), 70), ((50, 60, 0), 60), ((50, 0, 0), 50), ((50, 60, 40), 50), ((0, 0, 30), 30)],
)
def test_two_lines_carry_what_one_may_in_an_emergency(ratings, carried):
    ppc = grid([0, 80], [(1, 0, 100, 0, 10), (2, 0, 100, 0, 30)], [(1, 2, 0, 0.1, 0)] * 2)
    ppc["branch"][:, 5:8] = ratings
    hard, cheap = (lossless_optimum(ppc, LOSSLESS, SideRows("all", cost)) for cost in (None, 1))
    assert (hard, cheap) == pytest.approx((2400 - 20 * carried, 800 + 2 * (80 - carried)))


def test_its_own_optima_pass_its_checker_and_rows_only_add_to_the_cost():
    dearer = 0
    for seed in range(60):
        ppc, rows = with_random_rows(random_grid(seed), seed)
        free = lossless_optimum(ppc, LOSSLESS, SideRows(shed_cost=rows.shed_cost))
        assert rows.shed_cost or (free != INFEASIBLE) == naive.lossless_is_feasible(ppc, LOSSLESS)
        if d := lossless_dispatch(ppc, LOSSLESS, rows):
            check_dispatch(ppc, d, LOSSLESS, rows)
            assert d.cost >= free - 1e-6 * max(abs(free), 1)
            dearer += d.cost > free + 1e-3
    assert dearer > 15


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (INTERFACE, "west"),
        (EMISSIONS, "CO2"),
        (RESERVES, "all"),
        (SideRows("all"), "the overload reported"),
        (SideRows(constraints=[INTERFACE.constraints[0]._replace(cost=1)]), "cost"),
    ],
)
def test_the_checker_refuses_a_dispatch_that_ignores_the_rows(rows, fault):
    with pytest.raises(AssertionError, match=fault):
        check_dispatch(ring(), lossless_dispatch(ring(), LOSSLESS, SideRows()), LOSSLESS, rows)


def test_the_checker_refuses_reserve_beyond_the_headroom_and_a_hard_overload():
    d = lossless_dispatch(ring(), LOSSLESS, SideRows())
    d.reserve = RESERVES.reserve_max
    with pytest.raises(AssertionError, match="a unit's reserve"):
        check_dispatch(ring(), d, LOSSLESS, RESERVES)
    d = lossless_dispatch(ring(), LOSSLESS, SideRows("all", overload_cost=0.01))
    with pytest.raises(AssertionError, match="an outage"):
        check_dispatch(ring(), d, LOSSLESS, SideRows("all", overload_cost=None))
