"""What a schedule with non-convex costs offers, how its search ends, and what it refuses."""

import json
import pickle
import signal

import numpy as np
import pandas as pd
import pytest
from dynamic_cases import standard_day
from nonconvex_cases import standard
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app
from edpfast.solving.dynamic import annealing

LOAD = [410, 480, 600, 690, 640, 560]
DAY = standard_day("dynamic5_losses")._replace(load=np.array(LOAD), hours=np.ones(6))
ZONED = [
    {"name": "a", "pmin": 0, "pmax": 100, "c1": 10, "zones": "20-80"},
    {"name": "b", "pmin": 0, "pmax": 10, "c1": 20},
]


@pytest.fixture(scope="module")
def solver():
    return edp.Solver("dynamic5_losses")


@pytest.fixture(scope="module")
def s(solver):
    return solver.solve_horizon(load=LOAD)


def test_the_same_call_gives_the_same_answer(solver, s):
    again = solver.solve_horizon(load=LOAD)
    assert (again.p == s.p).all()
    assert again.bound == s.bound


def test_a_step_is_a_dispatch_with_the_same_outputs_and_price(s):
    for t in range(len(s)):
        d = pickle.loads(pickle.dumps(s[t]))
        assert (d.p == s.p[t]).all()
        assert (d.cost, d.lmp[0]) == pytest.approx((s.cost[t], s.lmp[t, 0]))
        assert d.losses == pytest.approx(d.p.sum() - LOAD[t])
    assert "as scheduled" in str(s[0])
    assert s.frame("unit_cost").sum(axis=1).tolist() == pytest.approx(s.cost)


def test_its_arrays_and_its_report_add_up(solver):
    s = solver.solve_horizon(load=LOAD, keep=("p", "lmp", "revenue", "mu_pmax", "lmp_energy"))
    assert s.revenue == pytest.approx(s.p * s.lmp)
    assert s.lmp_energy == pytest.approx(s.lmp)
    assert not s.mu_pmax[s.p < [75, 125, 175, 250, 300]].any()
    assert s.report().totals["cost"] == pytest.approx(s.total_cost)


def test_ctrl_c_ends_the_search_and_the_solver_goes_on(solver, s, monkeypatch, ctrl_c):
    monkeypatch.setattr(annealing, "anneal", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        solver.solve_horizon(load=LOAD)
    monkeypatch.undo()
    assert (solver.solve_horizon(load=LOAD).p == s.p).all()


def test_the_gap_is_shown_and_written(s, tmp_path):
    assert f"no schedule costs less than {s.bound:,.2f} $" in str(s)
    assert "gap" in repr(s)
    assert (s.summary.gap == s.gap).all()
    s.write(tmp_path / "day.csv")
    assert pd.read_csv(tmp_path / "day.csv").gap.tolist() == pytest.approx([s.gap] * 6)
    assert s.plot("stack").axes


def test_a_wide_gap_ends_the_search_early(solver):
    rough, best = solver.solve_horizon(gap=0.1), solver.solve_horizon()
    assert rough.bound <= best.total_cost < rough.total_cost
    assert rough.gap <= 0.1


def test_what_the_time_limit_left_is_feasible_and_is_kept(solver):
    with pytest.warns(edp.EdpWarning, match="time limit ended the search at a gap"):
        cut = solver.solve_horizon(load=LOAD, time_limit=1e-9)
    assert cut.total_cost == pytest.approx(DAY.cost(cut.p))
    restored = pickle.loads(pickle.dumps(cut))
    assert (restored.bound, restored.gap) == (cut.bound, cut.gap)
    assert (restored[3].p == cut.p[3]).all()
    assert restored.frame("unit_cost").to_numpy().sum() == pytest.approx(cut.total_cost)


def test_windows_keep_to_the_ramps_between_them(solver, s):
    rolled = solver.solve_horizon(load=LOAD, window=2, lookahead=1)
    assert rolled.total_cost == pytest.approx(DAY.cost(rolled.p))
    assert rolled.total_cost >= s.bound
    assert np.isnan(rolled.bound)
    assert (pickle.loads(pickle.dumps(rolled))[4].p == rolled.p[4]).all()


def test_a_window_that_fails_leaves_the_others():
    with pytest.warns(edp.EdpWarning, match="no results"):
        rolled = edp.Solver(ZONED).solve_horizon(load=[10, 50, 90], window=1)
    assert rolled.ok.tolist() == [True, False, True]
    with pytest.raises(edp.InfeasibleError):
        pickle.loads(pickle.dumps(rolled))[1]


def test_without_ramps_each_step_with_its_own_inputs_is_its_own_optimum():
    solver = edp.Solver([row | {"e1": 1 - row["c1"] / 10} for row in standard("valve3").rows])
    inputs = {
        "load_scale": [[1], [1.1], [1], [0.9]],
        "availability": [[0.6, 1, 1], [1, 1, 1], [1, 1, 0.7], [1, 1, 1]],
        "emission_price": [[0] * 3, [0] * 3, [50] * 3, [200] * 3],
        "load": [850, 500, 700, 900],
        "pmin": [[100, 100, 50], [100, 100, 50], [320, 100, 50], [100, 100, 50]],
        "pmax": [[600, 400, 200], [600, 400, 200], [600, 400, 200], [600, 250, 200]],
        "unit_on": [[1, 1, 1], [1, 0, 1], [1, 1, 1], [1, 1, 1]],
        "cost_scale": [[1, 1, 1], [2, 1, 1], [1, 0.5, 1], [1, 1, 3]],
        "cost_adder": [[0, 0, 0], [0, 0, 4], [0, 0, 0], [-2, 0, 0]],
    }
    inputs = {
        name: np.array(values) if name != "load" else values for name, values in inputs.items()
    }
    assert solver.solve_horizon(**inputs).cost == pytest.approx(solver.solve_many(**inputs).cost)


@pytest.mark.parametrize(
    ("units", "arguments", "message", "shortfall"),
    [
        (ZONED, {"load": [10, 40]}, r"step 1 is 10.0 MW short.*zones of unit 1 \(a\)", [0, 10]),
        (ZONED, {"load": [10, 200]}, "step 1 is 90.0 MW short. The units' own limits", [0, 90]),
        (
            ZONED,
            {"load": [5, 5], "p0": [50, 5], "ramp_down": 10, "ramp_up": 10},
            "in step 0, the zones",
            [0, 0],
        ),
        ("valve3", {"load": [600, 600], "p0": [200, 200, 100], "ramp_up": 30}, "ramps of", [10, 0]),
    ],
    ids=["a zone", "capacity", "no way out of a zone", "ramps"],
)
def test_an_infeasible_day_is_proven_so_and_explained(units, arguments, message, shortfall):
    with pytest.raises(edp.InfeasibleError, match=message) as caught:
        edp.Solver(units).solve_horizon(**arguments)
    assert caught.value.proven
    assert caught.value.shortfall[:, 0] == pytest.approx(shortfall)


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ({"storage": {"bus": [1], "power": [5], "energy": [9]}}, {}, "with stores cannot"),
        ({"reserves": [edp.Reserve("all", 10)]}, {}, "with reserves cannot"),
        ({"constraints": [edp.Constraint("cap", units={0: 1}, upper=500)]}, {}, "with constraints"),
        ({}, {"energy_max": 1e4}, "with energy_max cannot have non-convex.*unit 1"),
        ({}, {"energy_min": {0: 500}}, "with energy_min cannot"),
        ({}, {"pmax": {0: np.inf}}, "unit 1.* has an infinite limit"),
        ({}, {"load": [800] * 501}, "too many for one solve"),
        ({}, {"gap": 2}, "gap is 2"),
        (
            {"losses": {"B": np.eye(3) / 100, "base_mva": 1}},
            {},
            "take all of a further MW.*base_mva",
        ),
    ],
)
def test_what_the_search_cannot_take_is_refused_by_name(settings, arguments, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.Solver("valve3", **settings).solve_horizon(**{"load": [800, 850]} | arguments)


def test_a_network_is_refused_by_name():
    solver = edp.Solver("silva14", units=[row | {"bus": 1} for row in ZONED])
    with pytest.raises(edp.CaseError, match="with a network cannot have non-convex"):
        solver.solve_horizon(load=[10, 20])


def test_the_command_schedules_a_built_in_day_and_checks_its_file(tmp_path):
    file, run = str(tmp_path / "day.csv"), CliRunner().invoke
    data = json.loads(run(app, ["schedule", "dynamic5", "--json", "--out", file]).stdout)
    assert data["gap"] == pytest.approx(1 - data["bound"] / data["total_cost"])
    assert data["total_cost"] == pytest.approx(42_524, abs=1)
    verdict = json.loads(run(app, ["check", "dynamic5", file, "--json"]).stdout)
    assert verdict["feasible"]
    assert verdict["cost"] == pytest.approx(data["total_cost"])
    assert verdict["optimum"]["bound"] == pytest.approx(data["bound"])
    slower = run(app, ["check", "dynamic5", file, "--ramp-up", "20", "--gap", "0.5"])
    assert slower.exit_code == 3
    assert "more than its ramp_up allows" in slower.stdout
