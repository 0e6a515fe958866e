"""PyPSA's committable generators, against its own optimize."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import edpfast as edp

pypsa = pytest.importorskip("pypsa")

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning", "error::edpfast.EdpWarning"),
    pytest.mark.usefixtures("offline"),
]

STEPS = 8


def network(seed, hours=1.0):
    """Four committable generators with random rules, wind, and a dear one that is always on."""
    n, rng = pypsa.Network(name="grid"), np.random.default_rng(seed)
    n.set_snapshots(pd.date_range("2030-01-01", periods=STEPS, freq="h"))
    n.snapshot_weightings = pd.Series(hours, n.snapshots, float)
    n.add("Bus", ["a", "b"], v_nom=220)
    n.add("Line", "tie", bus0="a", bus1="b", x=30, s_nom=110)
    n.add("Load", "town", bus="b", p_set=pd.Series(rng.uniform(60, 300, STEPS), n.snapshots))
    gusts = pd.Series(rng.uniform(0, 1, STEPS), n.snapshots)
    n.add("Generator", "wind", bus="a", p_nom=80, p_max_pu=gusts, marginal_cost=1)
    n.add("Generator", "market", bus="b", p_nom=400, marginal_cost=150)
    n.add("Generator", "dump", bus="b", p_nom=400, p_min_pu=-1, p_max_pu=0, marginal_cost=-20)
    for k in range(4):
        was_on, held = k % 2, int(rng.integers(0, 3))
        rules = {
            "p_min_pu": 0.4,
            "marginal_cost": rng.uniform(15, 60),
            "stand_by_cost": rng.uniform(0, 300),
            "start_up_cost": rng.uniform(0, 900),
            "shut_down_cost": rng.uniform(0, 200),
            "min_up_time": int(rng.integers(0, 5)),
            "min_down_time": int(rng.integers(0, 4)),
            "up_time_before": (held + 1) * was_on,
            "down_time_before": held * (1 - was_on),
        }
        if k > 1:
            rules |= {"ramp_limit_up": 0.25, "ramp_limit_start_up": 0.6, "p_init": 70}
            rules |= {"ramp_limit_down": 0.3, "ramp_limit_shut_down": 0.5}
        n.add("Generator", f"g{k}", bus="ab"[k % 2], p_nom=100, committable=True, **rules)
    outage = pd.Series(1.0, n.snapshots).where(np.arange(STEPS) != 5, 0.1)
    n.generators_t.p_max_pu["g0"] = outage
    return n


def optimized(n):
    options = {"include_objective_constant": False, "log_to_console": False}
    assert n.optimize(solver_options={"mip_rel_gap": 0}, **options) == ("ok", "optimal")
    return n


@pytest.mark.parametrize(("seed", "hours"), [(0, 1), (1, 1), (2, 0.5), (3, 3)])
def test_the_commitment_is_that_of_optimize(seed, hours):
    ours, theirs = network(seed, hours), optimized(network(seed, hours))
    s = edp.Solver(ours, formulation="dc").solve_horizon(gap=1e-7)
    s.write_to(ours)
    assert [s.total_cost, ours.objective] == pytest.approx([theirs.objective] * 2, rel=1e-6)
    names = [f"g{k}" for k in range(4)]
    for attribute in ("status", "start_up", "shut_down", "p"):
        found, expected = (n.generators_t[attribute][names] for n in (ours, theirs))
        assert_allclose(found, expected, atol=1e-3, err_msg=attribute)


def test_a_single_period_warns_that_it_does_not_commit():
    with pytest.warns(edp.EdpWarning, match="only solve_horizon decides"):
        d = edp.solve(network(0))
    assert d.units["status"].tolist() == [True] * 3 + [False, True] * 2


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"p_set": 50}, "committable and has a p_set"),
        ({"p_nom_mod": 25}, "a p_nom_mod"),
        ({"min_down_time": 3, "down_time_before": 1}, "both on and off"),
        ({"ramp_limit_up": 0.2}, "ramp_limit_start_up, which is 1 if unset.*stop only from"),
        ({"ramp_limit_down": 0.2, "ramp_limit_shut_down": 0.7}, "start only to"),
        ({"ramp_limit_start_up": 0.5, "p_min_pu": -0.1}, "may take power"),
        ({"stand_by_cost": range(STEPS)}, "stand_by_cost that varies"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(attributes, message):
    n, common = network(0), {"bus": "a", "p_nom": 100, "p_min_pu": 0.4, "committable": True}
    n.add("Generator", "odd", **common | attributes)
    with pytest.raises(edp.CaseError, match=f"Generator 'odd'.*{message}"):
        edp.read_case(n)


def test_minimum_times_need_snapshots_of_one_length():
    n = network(0, [1, 2] * 4)
    n.remove("Generator", ["g2", "g3"])
    n.generators.loc["g0", "min_up_time"] = 2
    with pytest.raises(edp.CaseError, match=r"'g0'.*snapshots of several lengths"):
        edp.read_case(n)
