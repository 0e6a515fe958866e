"""The search on one balance, against known optima, brute force and SCIP."""

import os
import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from grids import TESTS
from nonconvex_cases import OPTIMA, System, brute_force, perturbed, random_system, scip, standard

import edpfast as edp
from edpfast.solving import time_limit

ZONED = {"pmax": [100, 30], "c1": [10, 20], "zones": ["20-90", ""]}


def assert_true_to(system, d):
    assert d.cost == pytest.approx(system.cost(d.p), rel=1e-11, abs=1e-9)
    assert d.losses == pytest.approx(system.loss(d.p), abs=1e-9)
    assert d.p.sum() - d.losses == pytest.approx(system.load, abs=1e-7)
    assert d.unit_cost.sum() == pytest.approx(d.cost, abs=1e-6)


def assert_proves(d, optimum):
    assert d.cost == pytest.approx(optimum, rel=1e-7)
    assert d.bound <= optimum + 5e-7  # which is given to six decimals
    assert d.proven_global
    assert 0 <= d.gap <= 1e-7


@pytest.mark.parametrize("name", OPTIMA)
def test_the_standard_systems_are_proven(name):
    d = edp.solve(name)
    assert_proves(d, OPTIMA[name])
    assert_true_to(standard(name), d)
    assert round(d.losses, 4) == {"gaing6": 12.9582, "gaing15": 30.6614}.get(name, 0)


@pytest.mark.parametrize(
    ("name", "load", "unit", "changes", "optimum"),
    [
        ("valve13", 2520, None, {}, 24169.917697),
        ("fuels10", 2400, None, {}, 481.722624),
        ("fuels10_valve", 2400, None, {}, 481.730482),
        ("valve3", None, "1", {"pmin": 150}, 8220.932697),
        ("valve13", 1800, "3", {"valve_e": 150}, 17960.366122),
        ("valve13", 2520, "3", {"valve_e": 150}, 24164.050830),
        ("gaing15", None, None, {"p0": None}, 32553.304144),
        ("korea140", None, None, {"p0": None}, 1559748.453699),
    ],
)
def test_other_loads_and_variants(name, load, unit, changes, optimum):
    system = standard(name)
    rows = [row | changes if unit in (None, row["unit"]) else row for row in system.rows]
    assert_proves(edp.solve(system._replace(rows=rows).source(), load=load), optimum)


def test_the_variants_of_the_losses_and_of_the_sine():
    assert_proves(
        edp.solve("gaing6", losses=standard("gaing6").losses | {"B00": 56e-5}), 15443.075169
    )
    rows = standard("fuels10_valve").rows
    least = {row["unit"]: row["pmin"] for row in reversed(rows)}
    rows = [row | {"valve_from": least[row["unit"]]} for row in rows]
    assert_proves(edp.solve(rows, load=2700), 623.822317)


def solve_or_none(system):
    try:
        return edp.solve(system.source())
    except edp.InfeasibleError as error:
        if not error.proven:
            raise
    return None


def test_three_units_agree_with_brute_force():
    binding = infeasible = 0
    for seed in range(150):
        system = random_system(seed, 3)
        d, least = solve_or_none(system), brute_force(system, 150)
        assert (d is None) == (least == np.inf), seed
        infeasible += d is None
        if d:
            assert_true_to(system, d)
            assert d.proven_global
            assert d.bound <= least, seed
            assert least - 1 <= d.cost <= least + 1e-7 * max(abs(least), 1), seed
            free = [row | {"zones": ""} for row in system.rows]
            binding += edp.solve(free, load=system.load).cost < d.cost - 1e-3
    assert binding > 20
    assert infeasible > 0


@pytest.mark.filterwarnings("ignore:.*Kron's losses are")
@pytest.mark.parametrize("losses", [None, "definite", "indefinite"])
@pytest.mark.parametrize("seed", range(6))
def test_random_systems_agree_with_scip(seed, losses):
    pytest.importorskip("pyscipopt")
    system = random_system(seed, 4 if losses else 7, losses)
    d, reference = edp.solve(system.source()), scip(system, arches=True)
    assert_true_to(system, d)
    assert d.proven_global
    assert d.cost == pytest.approx(reference.cost, rel=1e-6, abs=1e-4)


def test_rounding_does_not_lift_the_bound():
    mp = pytest.importorskip("mpmath").mp
    with mp.workdps(40):  # at the optimum, unit 2 is at its limit and unit 3 at a valve point
        third = 50 + 2 * mp.pi / mp.mpf(0.063)
        optimum = sum(
            (row["c2"] * p + row["c1"]) * p
            + row["c0"]
            + abs(row["valve_e"] * mp.sin(row["valve_f"] * (row["pmin"] - p)))
            for row, p in zip(
                standard("valve3").rows, (450 - third, mp.mpf(400), third), strict=True
            )
        )
        assert optimum * (1 - 1e-11) < edp.solve("valve3", gap=0).bound <= optimum


@pytest.mark.parametrize("name", OPTIMA)
def test_the_price_is_the_cost_of_a_little_more_load(name):
    solver, load = edp.Solver(name, gap=1e-11), standard(name).load
    d = solver.solve()
    assert (solver.solve(load=load + 1e-4).cost - d.cost) / 1e-4 == pytest.approx(
        d.lmp[0], abs=2e-3
    )


@pytest.mark.parametrize(("name", "unit"), [("valve3", 1), ("gaing15", 2)])
def test_a_limit_has_its_multiplier(name, unit):
    solver = edp.Solver(name, gap=1e-11)
    d = solver.solve()
    saved = (d.cost - solver.solve(pmax={unit: d.p[unit] + 1e-4}).cost) / 1e-4
    assert d.mu_pmax[unit] == pytest.approx(saved, abs=2e-3)
    assert saved > 0.4


def test_a_calls_changes_apply_and_the_sine_stays_in_place():
    rows = [row | {"valve_from": row["pmin"]} for row in standard("valve13").rows[1:]]
    rows[0] |= {"pmin": 200, "pmax": 400}
    rows[1] |= {k: 2 * rows[1][k] for k in ("c2", "c1", "c0", "valve_e")}
    rows[2]["c1"] -= 3
    changes = {"pmin": {1: 200}, "pmax": {1: 400}, "cost_scale": {2: 2}, "cost_adder": {3: -3}}
    d = edp.solve("valve13", unit_on={0: False}, **changes)
    assert d.cost == pytest.approx(System(rows, 1800).cost(d.p[1:]))
    assert (d.p[0], d.cost) == (0, pytest.approx(edp.solve(rows, load=1800).cost))


@pytest.mark.parametrize(("load", "short"), [(55, 5), (88, -2), (140, 10)])
def test_a_load_that_cannot_be_met_is_proven_infeasible(load, short):
    with pytest.raises(edp.InfeasibleError, match=f"is {abs(short)} MW") as caught:
        edp.solve(ZONED, load=load)
    assert caught.value.proven
    assert caught.value.shortfall == pytest.approx([short])
    assert edp.solve(ZONED, load=load, shed_cost=1000).shed == pytest.approx([short])


def test_a_zones_ends_are_allowed_and_its_inside_is_not():
    assert edp.solve(ZONED, load=50).p.tolist() == [20, 30]
    assert edp.solve(ZONED, load=90).p.tolist() == [90, 0]
    with pytest.raises(edp.InfeasibleError, match="unit 1 allow no output from 30 to 80 MW"):
        edp.solve(ZONED, load=50, pmin=[30, 0], pmax=[80, 30])


def test_only_convex_units_may_lack_a_limit():
    assert edp.solve(ZONED, load=80, pmax=[100, np.inf]).p == pytest.approx([20, 60])
    with pytest.raises(edp.CaseError, match="unit 1 has an infinite limit"):
        edp.solve(ZONED, load=80, pmax=np.inf)


def test_what_does_not_go_together_is_refused_by_name():
    with pytest.raises(edp.CaseError, match="Kron's losses cannot be combined with reserves"):
        edp.solve("gaing6", reserves=[edp.Reserve("all", 10)])
    with pytest.raises(edp.CaseError, match="compare times"):
        edp.compare("valve3")
    with pytest.raises(edp.CaseError, match="no merit order"):
        edp.solve("valve3").plot("merit-order")


@pytest.mark.parametrize("option", [{"gap": -1}, {"gap": "1%"}, {"time_limit": 0}])
def test_bad_options_are_refused(option):
    with pytest.raises(edp.CaseError, match=f"{next(iter(option))} is"):
        edp.solve("valve3", **option)


def test_a_wide_gap_ends_early_with_a_true_bound():
    d = edp.solve("valve40", gap=1e-3)
    assert d.bound <= OPTIMA["valve40"] <= d.cost + 1e-6 <= d.bound * 1.0011
    assert d.nodes < edp.solve("valve40").nodes


@pytest.fixture(scope="module")
def hard():
    return perturbed(16, 0.001)


def test_the_time_limit_returns_the_best_dispatch_and_shows_its_gap(hard, monkeypatch, capsys):
    monkeypatch.setattr(time_limit, "_QUIET", 0.0)
    with pytest.warns(edp.EdpWarning, match="time limit ended the search at a gap of"):
        d = edp.solve(hard.source(), time_limit=0.05)
    assert_true_to(hard, d)
    assert not d.proven_global
    assert 1e-7 < d.gap < 1e-2
    assert "not proven optimal" in str(d)
    assert " $/h, gap " in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="no signal to oneself")
@pytest.mark.parametrize("many", [False, True])
def test_ctrl_c_ends_a_search_that_has_no_limit(hard, ctrl_c, many):
    solver = edp.Solver(hard.source(), time_limit=None, gap=0)
    edp.Solver("valve3").solve_many()
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve_many() if many else solver.solve()
    for thread in threading.enumerate():
        if thread.name.startswith("edpfast"):
            thread.join()


def test_a_study_searches_each_scenario(hard):
    batch = edp.Solver("valve13").solve_many(load=[1800, 9000, 2520], keep=["p", "unit_cost"])
    assert batch.status.tolist() == ["solved", "infeasible", "solved"]
    assert batch.cost[::2] == pytest.approx([17963.829201, 24169.917697], rel=1e-7)
    assert batch.unit_cost.sum(axis=1)[::2] == pytest.approx(batch.cost[::2])
    assert batch[2].p.tolist() == batch.p[2].tolist()
    with pytest.warns(edp.EdpWarning, match="ended the search in 1 of the scenarios"):
        assert "at a gap of" in edp.Solver(hard.source(), time_limit=0.01).solve_many().reason[0]


@pytest.mark.parametrize("name", ["gaing6", "fuels10_valve"])
def test_pickles_keep_the_search(name):
    solver = pickle.loads(pickle.dumps(edp.Solver(name, gap=1e-9, shed_cost=500)))
    d = solver.solve()
    assert d.cost == pytest.approx(OPTIMA[name], rel=1e-8)
    assert b"Found" not in pickle.dumps(d)
    copy = pickle.loads(pickle.dumps(d))
    assert (copy.bound, copy.nodes, str(copy)) == (d.bound, d.nodes, str(d))


def test_convex_costs_have_a_bound_and_import_no_search():
    d = edp.solve(TESTS / "cases" / "three_units.csv", load=850)
    assert d.cost - 1e-3 < d.bound < d.cost
    assert (d.nodes, d.gap < 1e-8) == (0, True)
    code = "import sys, edpfast; print(edpfast.solve('silva14')); sys.exit(any("
    code += "'kernels.nonconvex' in name or 'solving.nonconvex' in name for name in sys.modules))"
    subprocess.run([sys.executable, "-c", code], cwd=TESTS.parent, check=True, capture_output=True)
