"""`emergency_rating`, on two parallel lines, of which each must be able to carry the whole flow."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")

LOADS = [200, 190]
CALLS = {
    "solve": lambda solver, **k: [solver.solve(load=load, **k).p[0] for load in LOADS],
    "many": lambda solver, **k: solver.solve_many(load=LOADS, **k).p[:, 0],
    "horizon": lambda solver, **k: solver.solve_horizon(load=LOADS, **k).p[:, 0],
    "windows": lambda solver, **k: solver.solve_horizon(load=LOADS, window=1, **k).p[:, 0],
    "commit": lambda solver, **k: solver.solve_horizon(load=LOADS, commit=True, **k).p[:, 0],
}


def grid(rating=100, rate_b=0, rate_c=130):
    tables = {
        "units": {"bus": [1, 2], "pmax": [300, 300], "c1": [10, 50]},
        "buses": {"bus": [1, 2], "load": [0, 200]},
        "branches": {"from_bus": [1, 1], "to_bus": [2, 2], "r": 0, "x": 0.1},
    }
    ppc = edp.read_case(tables).to_ppc()
    ppc["branch"][:, 5:8] = rating, rate_b, rate_c
    return ppc


def secure(ppc=None, **options):
    return edp.Solver(ppc or grid(), formulation="dc", contingencies="all", **options)


@pytest.mark.parametrize("call", CALLS)
def test_the_emergency_rating_limits_what_is_sent(call):
    solver = secure()
    for given, sent in [
        ({}, 130),
        ({"emergency_rating": 150}, 150),
        ({"emergency_rating": {0: 150}}, 130),
        ({"emergency_rating": {0: 110}}, 110),
        ({"emergency_rating": 0}, 100),
        ({"emergency_rating": np.inf}, LOADS),
        ({"rating": 120, "emergency_rating": 130}, 130),
        ({"rating": 160}, 160),
        ({"rating": 100}, 130),
    ]:
        assert_allclose(CALLS[call](solver, **given), sent, atol=1e-4, err_msg=str(given))


@pytest.mark.parametrize("call", CALLS)
def test_a_new_rating_warns_if_the_old_emergency_rating_binds(call):
    message = r"branch 2 \(1-2\) has a new rating, but its emergency rating stays at 130 MW"
    with pytest.warns(edp.EdpWarning, match=message):
        sent = CALLS[call](secure(), rating=120, emergency_rating={0: 170})
    assert_allclose(sent, 130, atol=1e-4)
    assert_allclose(CALLS[call](secure(grid(rate_c=250)), rating=120), LOADS, atol=1e-4)


def test_a_study_warns_once_wherever_it_runs_and_whichever_scenario_binds():
    rating = [100] * 290 + [120] * 10
    with ThreadPoolExecutor(2) as executor, pytest.warns(edp.EdpWarning) as caught:
        batch = secure().solve_many(rating=rating, executor=executor)
    assert len(caught) == 1
    assert batch.report().totals["hours"] == 300
    assert secure().solve_many(rating=rating, load=[200] * 290 + [125] * 10).ok.all()


@pytest.mark.parametrize("method", ["solve_many", "solve_horizon"])
def test_a_branch_may_have_a_limit_in_some_scenarios_only(method):
    limits = [np.inf, 140, 0, 120]
    batch = getattr(secure(grid(0, 0, 0)), method)(emergency_rating=limits)
    assert_allclose(batch.p[:, 0], [200, 140, 200, 120], atol=1e-4)
    again = pickle.loads(pickle.dumps(batch))
    assert again.frame("emergency_rating")[1].tolist() == [np.inf, 140, np.inf, 120]
    assert again[3].contingencies["rating"].tolist() == [120, 120]


@pytest.mark.parametrize(("given", "limit"), [(150, 150), (0, 100), (np.inf, 200)])
def test_a_dispatch_keeps_it_in_pickles_and_written_cases(tmp_path, given, limit):
    d = secure(grid(rate_b=115)).solve(emergency_rating=given)
    assert d.__getstate__()["format"] == 3
    pickle.loads(pickle.dumps(d)).write(tmp_path / "solved.m")
    assert secure(tmp_path / "solved.m").solve().p[0] == pytest.approx(limit)


def test_a_dispatch_without_it_is_stored_as_before():
    state = secure().solve().__getstate__()
    assert (state["format"], "emergency_rating" in state["scenario"]) == (2, False)


def test_the_screen_of_an_ordinary_dispatch_uses_it():
    screen = edp.solve(grid(), formulation="dc", emergency_rating=150).screen()
    assert_allclose(screen["overload"], 50)


def test_bad_emergency_ratings_are_refused_or_pointed_out():
    for given, message in [(-1, "is -1, but must be"), ({1: np.nan}, "has NaN"), ({2: 9}, "label")]:
        with pytest.raises(edp.CaseError, match=f"emergency_rating .*{message}"):
            secure().solve(emergency_rating=given)
    with pytest.raises(edp.CaseError, match="emergency_rating has no effect under limits='off'"):
        edp.solve(grid(), formulation=edp.Formulation(limits="off"), emergency_rating=150)
    with pytest.warns(edp.EdpWarning, match="is 80 MW for branch 1 .* below its rating"):
        assert secure().solve(emergency_rating=80).p[0] == pytest.approx(100)


@pytest.mark.parametrize("command", ["solve", "series", "schedule"])
def test_a_command_upgrades_a_line(tmp_path, command):
    edp.solve(grid()).write(case := tmp_path / "grid.m")
    (load := tmp_path / "load.csv").write_text("hour,total\n1,200\n")
    run = [command, str(case), "--load", str(load), "--secure", "--json", "--rating", "120"]
    ended = CliRunner().invoke(app, [*run, "--emergency-rating", "150"])
    assert_allclose(json.loads(ended.stdout)["cost"], 150 * 10 + 50 * 50)
    assert "emergency" not in ended.stderr
    assert "emergency rating stays at 130 MW" in CliRunner().invoke(app, run).stderr
