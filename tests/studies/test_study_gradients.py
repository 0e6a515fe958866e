"""A batch's gradients, marginal emissions and loss factors are those of its scenarios."""

import pickle

import numpy as np
import pandas as pd
import pytest
from differences import INPUTS
from grids import grid
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

NAMES = ("marginal_emissions", "loss_factor")
LOADS = [*range(4500, 8000, 150), 1e5]  # the last is too much


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"formulation": "dc"},
        {"shed_cost": 30},
        {"contingencies": "all"},
        {"backend": "superlu"},
    ],
)
def test_kept_arrays_are_those_of_each_scenario_and_change_no_answer(options):
    solver, on = (
        edp.Solver("rts73", **options),
        np.arange(120) != np.arange(len(LOADS))[:, None] * 5 + 1,
    )
    given = {"load": LOADS, "pmin": 0, "branch_on": on}
    batch, plain = solver.solve_many(**given, keep=(*NAMES, "p")), solver.solve_many(**given)
    assert np.array_equal(batch.p, plain.p, equal_nan=True)
    for name in NAMES:
        kept = getattr(batch, name)
        assert np.array_equal(plain.frame(name), kept, equal_nan=True)
        assert np.isnan(kept[~batch.ok]).all()
        for s in np.flatnonzero(batch.ok)[::3]:
            assert kept[s] == pytest.approx(getattr(batch[s], name), abs=1e-7, nan_ok=True)


def test_tied_units_share_evenly_in_a_study_and_a_cut_off_bus_is_nan():
    units = {"bus": [1, 2], "pmax": [100, 300], "c1": [20, 20], "e1": [900.0, 300.0]}
    ppc = grid([0, 50, 0], [(1, 0, 1, 0, 1)], [(1, 2, 0, 0.1, 0)])
    batch = edp.Solver(ppc, units=units).solve_many(load=[40, 60, 80], keep=NAMES[0])
    assert batch.marginal_emissions == pytest.approx(
        np.tile([600, 600, np.nan], (3, 1)), nan_ok=True
    )


def test_a_batch_has_a_row_of_each_gradient_for_each_scenario():
    solver = edp.Solver("rts73", reserves=[edp.Reserve("all", 900.0)])
    batch = pickle.loads(pickle.dumps(solver.solve_many(load=LOADS[-10:], pmin=0)))
    cost, weights = np.arange(10) / 100, batch.lmp / 20  # the scenario that failed has NaN
    gradient = batch.gradient(lmp=weights, p={0: 1}, cost=cost)
    assert not batch.ok[-1]
    for s, ok in enumerate(batch.ok):
        own = ok and batch[s].gradient(lmp=weights[s], p={0: 1}, cost=cost[s])
        for name in INPUTS:
            row = getattr(gradient, name)[s]
            assert row == pytest.approx(getattr(own, name)) if ok else np.isnan(row).all()


def test_a_search_and_a_cold_study_have_gradients_too():
    for solver, warm in ((edp.Solver("gaing6"), True), (edp.Solver("silva14"), False)):
        batch = solver.solve_many(cost_scale=[1.0, 2.0, 3.0], warm=warm)
        assert batch.gradient(cost=1).load == pytest.approx(batch.lmp)


def test_weights_by_scenario_are_matched_by_their_labels():
    times = pd.date_range("2030-01-01", periods=3, freq="h")
    batch = edp.Solver("silva14").solve_many(load=pd.Series([220, 250, 280], times))
    frame = pd.DataFrame({14: [1.0, 2.0, 3.0]}, times)
    expected = batch.gradient(lmp={14: [1, 2, 3]}).load
    assert np.array_equal(batch.gradient(lmp=frame[::-1]).load, expected)
    assert expected[2] == pytest.approx(3 * batch[2].gradient(lmp={14: 1}).load)
    assert batch.gradient(cost=frame[14][::-1]).load == pytest.approx(batch.lmp * frame.to_numpy())
    with pytest.raises(edp.CaseError, match="has 2 rows of weights, but needs one row, or one for"):
        batch.gradient(lmp=np.ones((2, 14)))
    with pytest.raises(edp.CaseError, match="lmp is inf for bus 14 in scenario 2030-01-01 01:00"):
        batch.gradient(lmp=frame.replace(2.0, np.inf))


@pytest.mark.parametrize("command", ["series", "schedule"])
def test_the_command_line_writes_them_when_asked(command, tmp_path):
    path = tmp_path / "week.csv"
    ended = CliRunner().invoke(
        app, [command, "rts73", "--keep", ",".join(NAMES), "--out", str(path)]
    )
    assert ended.exit_code == 0
    solver = edp.Solver("rts73")
    result = solver.solve_many() if command == "series" else solver.solve_horizon()
    for name in NAMES:
        assert pd.read_csv(path)[f"{name}_203"].tolist() == pytest.approx(
            result.frame(name)[203].tolist()
        )
