"""The independent models are sound: the checker can fail, and the MILP finds the least cost."""

import copy
from types import SimpleNamespace

import naive_commitment
import naive_rows
import numpy as np
import pytest
from commitment_cases import (
    KEEP,
    LOSSLESS,
    committed,
    least_by_enumeration,
    problem,
    random_problem,
)
from grids import grid
from side_rows import Limit, SideRows, Zone

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
OWN = "unit_on start_cost cost total_cost losses charge discharge stored spill"


@pytest.fixture(scope="module")
def good():
    """Unit 0 always runs, at up to 100 MW. Unit 1 gives about 30 and 40 MW in the middle steps."""
    lines = [(1, 2, 0.02, 0.1, 200), (1, 3, 0.02, 0.1, 200), (2, 3, 0.02, 0.1, 200)]
    ppc = grid([0, 0, 100], [(1, 20, 100, 0, 10), (2, 10, 60, 0, 40)], lines)
    ppc["gencost"][1, 6] = 100
    store = {"bus": 3, "power": 1, "charge_power": 1, "energy": 1, "eff_charge": 1, "cost": 1}
    store |= {"eff_discharge": 1, "self_discharge": 0, "initial": 0, "final": 0, "inflow": 0}
    commit = {"hours_on": [5, -1], "start_cost": 200, "stop_cost": 30}
    commit |= {"warm_after": 2, "warm_start_cost": 300}
    q = problem(
        ppc,
        np.outer([60, 130, 140, 60], [0, 0, 1]),
        commit,
        SideRows("all", None, [Zone("all", 15, [0, 1], within_ramp=True)]),
        {name: np.array([value]) for name, value in (store | {"cyclic": False}).items()},
        p0=[60, np.nan],
    )
    s = committed(q, "standard")
    assert s.unit_on[:, 1].tolist() == [False, True, True, False]
    assert s.start_cost[:, 1].tolist() == [0, 300, 0, 30]
    return q, SimpleNamespace(**{name: getattr(s, name) for name in (*KEEP, *OWN.split())})


@pytest.mark.parametrize(
    ("name", "where", "change", "complaint"),
    [
        ("p", (1, 1), 0.01, "balance"),
        ("angle", (0, 2), 0.001, "balance"),
        ("losses", 0, 0.01, "losses"),
        ("unit_on", (0, 1), True, "a start's or a stop's cost"),
        ("start_cost", (1, 1), -100, "a start's or a stop's cost"),
        ("reserve", (0, 1), 1, "a unit's reserve"),
        ("reserve", (1, 0), 1, "a unit's reserve"),
        ("stored", (1, 0), 0.01, "a store's balance"),
        ("cost", 2, -0.01, "cost"),
    ],
)
def test_a_spoiled_schedule_is_refused(good, name, where, change, complaint):
    q, s = copy.deepcopy(good)
    getattr(s, name)[where] += change
    with pytest.raises(AssertionError, match=complaint):
        naive_commitment.check_schedule(q, "standard", s)


def test_a_total_without_its_starts_is_refused(good):
    q, s = copy.deepcopy(good)
    s.total_cost -= s.start_cost.sum()
    with pytest.raises(AssertionError, match="the total cost"):
        naive_commitment.check_schedule(q, "standard", s)


@pytest.mark.parametrize(
    ("name", "unit", "value", "complaint"),
    [
        ("must_run", 1, True, "a fixed status"),
        ("min_up", 1, 2.5, "a minimum time"),
        ("min_down", 1, 2.5, "a minimum time"),
        ("warm_after", 1, 2.5, "a start's or a stop's cost"),
        ("stop_cost", 1, 0, "a start's or a stop's cost"),
        ("start_ramp", 1, 25, "a start or stop limit"),
        ("start_ramp", 1, 40, "a start or stop limit"),  # only with its reserve
        ("stop_ramp", 1, 50, "a start or stop limit"),  # likewise
        ("ramp_up", 0, 30, "ramp up"),
        ("ramp_up", 1, 20, "reserve within the ramp"),
        ("ramp_down", 0, 30, "ramp down"),
        ("energy_max", 1, 60, "budget"),
    ],
)
def test_a_schedule_is_refused_under_a_stricter_rule(good, name, unit, value, complaint):
    q, s = copy.deepcopy(good)
    (q.commit | q.given)[name][unit] = value
    with pytest.raises(AssertionError, match=complaint):
        naive_commitment.check_schedule(q, "standard", s)


def test_a_schedule_is_refused_under_stricter_rows_or_without_its_losses(good):
    q, s = copy.deepcopy(good)
    for complaint, change in {
        "spinning": {"reserves": [Zone("spinning", 30, [0, 1])]},
        "cap": {"constraints": [Limit("cap", {0: 1}, {}, upper=90)]},
    }.items():
        stricter = SimpleNamespace(**vars(q) | {"rows": q.rows._replace(**change)})
        with pytest.raises(AssertionError, match=complaint):
            naive_commitment.check_schedule(stricter, "standard", s)
    with pytest.raises(AssertionError, match="balance"):
        naive_commitment.check_schedule(q, LOSSLESS, s)
    q.ppc["branch"][:, 5] = 120  # enough until a branch is lost
    with pytest.raises(AssertionError, match="overload"):
        naive_commitment.check_schedule(q, "standard", s)


def test_the_milp_agrees_with_enumeration_on_random_systems():
    feasible = 0
    for seed in range(16):
        q = random_problem(seed, steps=2, units=3)
        q.rows = q.rows._replace(reserves=[])
        least = naive_commitment.lossless_optimum(q, LOSSLESS)
        least = np.inf if least == naive_rows.INFEASIBLE else least
        assert least == pytest.approx(least_by_enumeration(q, LOSSLESS), 1e-6, 1e-3), seed
        feasible += least < np.inf
    assert feasible > 8
