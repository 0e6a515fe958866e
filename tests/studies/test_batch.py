"""A batch's frames, its scenarios one by one, and its progress bar."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grids import TESTS, grid
from samples import clean, named, windy

import edpfast as edp

HOURS = pd.date_range("2030-01-01 22:00", periods=3, freq="h")


def assert_same(found, expected):
    """But for the last bits: each compiled entry fuses its own multiplications and additions."""
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-10)


@pytest.fixture
def hours():
    return edp.Solver(named(windy())).solve_many(load=pd.Series([30, 100, 900], HOURS))


def test_the_summary_has_a_row_for_each_scenario(hours):
    summary = hours.summary
    assert summary.index.equals(HOURS)
    assert summary["status"].tolist() == ["solved", "solved", "infeasible"]
    figures = ["cost", "generation", "lmp_min", "lmp_median", "lmp_max"]
    assert summary[figures].iloc[1].tolist() == pytest.approx([960, 100, 0, 14, 28], abs=1e-6)
    assert summary[figures].iloc[2].isna().all()
    assert "short" in summary["reason"].iloc[2]


def test_the_summary_ranks_outages_from_the_worst():
    on = pd.DataFrame([[1, 1], [0, 1], [1, 0]], pd.Index(["none", "wind", "gas"], name="outage"))
    summary = edp.Solver(windy()).solve_many(unit_on=on, keep=()).summary
    assert summary["rank"].to_dict() == {"none": 3, "wind": 2, "gas": 1}


def test_any_array_comes_as_a_labelled_frame_even_if_it_was_not_kept(hours):
    curtailment, rent = hours.frame("curtailment"), hours.frame("rent")
    assert curtailment["wind"].tolist() == pytest.approx([60, 30, np.nan], nan_ok=True)
    assert rent.loc[HOURS[1], "link"] == pytest.approx(28 * 60)
    assert hours.frame("lmp").columns.tolist() == ["coast", "town"]
    assert hours.frame("dcline_flow").shape == (3, 0)
    assert not hasattr(hours, "rent")  # so what it writes stays the same
    with pytest.raises(edp.CaseError, match=r"'prices'.*lmp"):
        hours.frame("prices")


def test_editing_a_frame_leaves_the_batch_alone(hours):
    for frame in (hours.frame("p"), hours.summary[["cost"]]):
        frame.iloc[:] = -1.0
    assert hours.p[0, 0] == pytest.approx(30)
    assert hours.cost[1] == pytest.approx(960)


@pytest.mark.parametrize("warm", [True, False])
def test_a_scenario_has_the_batchs_own_answer_where_many_cost_the_same(backend, warm):
    units = [(1, 0, 40, 0, 10), (2, 0, 70, 0, 10), (3, 0, 90, 0, 10), (3, 0, 50, 0, 25)]
    ppc = grid([0, 30, 70], units, [(1, 2, 0, 0.1, 30), (2, 3, 0, 0.1, 0)])
    loads = np.random.default_rng(0).uniform(20, 280, 20)
    solver = edp.Solver(ppc, backend=backend)
    batch = solver.solve_many(load=loads, warm=warm, keep=("p", "flow_from"))
    solved = np.flatnonzero(batch.ok)
    assert 0 < len(solved) < 20
    for s in (*solved, *solved[::-3]):
        assert_same(batch[s].p, batch.p[s])
    assert_same(
        solver.solve_many(load=loads, warm=warm, keep=()).frame("flow_from"), batch.flow_from
    )
    alone = np.array([solver.solve(load=loads[s], warm=False).p for s in solved])
    assert (abs(alone - batch.p[solved]).max() > 1) == warm  # the start does matter here


def test_numbers_are_positions_and_anything_else_is_a_label(hours):
    assert hours[-2].cost == hours[HOURS[1]].cost == hours["2030-01-01 23:00"].cost == hours.cost[1]
    numbered = edp.Solver(windy()).solve_many(load=pd.Series([30, 100], [1, 0]))
    assert numbered[0].p.sum() == pytest.approx(30)
    with pytest.raises(IndexError, match="3 scenarios"):
        hours[3]
    for label, message in (("2030-01-01", "2 scenarios"), ("p", "No"), (slice(2), "No")):
        with pytest.raises(KeyError, match=message):
            hours[label]


def test_a_failed_scenario_raises_its_error(hours):
    with pytest.raises(edp.InfeasibleError) as caught:
        hours[2]
    assert str(caught.value) == hours.reason[2]
    assert caught.value.shortfall.sum() == pytest.approx(900 - 260)


def test_later_edits_of_the_inputs_change_nothing():
    load, on = np.array([[0.0, 30], [0, 100]]), np.ones((2, 2), bool)
    batch = edp.Solver(windy()).solve_many(load=load, unit_on=on)
    load[:], on[:] = 0, False
    assert batch[1].p == pytest.approx([60, 40])
    assert batch.frame("rent")[0][1] == pytest.approx(28 * 60)


def test_later_edits_of_a_frame_change_nothing():
    pmax = pd.DataFrame({"wind": [10.0, 20, 30]}, HOURS)
    batch = edp.Solver(named(windy())).solve_many(pmax=pmax)
    pmax.iloc[:, 0] = 0.0
    assert batch[2].p == pytest.approx([30, 70])


def test_a_pickle_keeps_the_inputs_as_plain_data():
    solver = edp.Solver(clean(), formulation="matpower", shed_cost=500)
    batch = solver.solve_many(load=[200, 900])
    stored = pickle.dumps(batch, 2)
    assert not any(name in stored for name in (b"Replay", b"Study", b"Options", b"Network"))
    loaded = pickle.loads(stored)
    assert loaded[1].cost == pytest.approx(batch.cost[1], rel=1e-12)
    pd.testing.assert_frame_equal(loaded.frame("shed"), batch.frame("shed"))


@pytest.mark.parametrize("outages", [None, "branches"])
def test_profiles_and_outages_replay_after_a_pickle(outages):
    batch = edp.Solver("rts73", formulation="dc").solve_many(outages=outages, rating=300)
    stored = pickle.dumps(batch, 2)
    assert set(re.findall(rb"cedpfast[.\w]*\n(\w+)", stored)) == {b"Batch", b"Case", b"Formulation"}
    loaded, s = (
        pickle.loads(stored),
        int(batch.summary["lmp_max"].sub(batch.summary["lmp_min"]).argmax()),
    )
    d = loaded[batch.index[s]]
    assert_same(d.p, batch.p[s])
    # Without losses, the branches' rents add up to what the binding ratings are worth.
    worth = d.mu_flow @ d.branches["rating"]
    assert worth > 100
    assert loaded.frame("rent").iloc[s].sum() == pytest.approx(worth)


def test_a_batch_without_inputs_says_so():
    batch = pickle.loads((TESTS / "released" / "1" / "batch.pickle").read_bytes())
    assert batch.frame("lmp").loc[0, 4] == pytest.approx(39.647703)
    for ask in (lambda: batch[0], lambda: batch.frame("rent")):
        with pytest.raises(edp.CaseError, match="without its inputs"):
            ask()


def test_one_scenario_is_singular():
    case = replace(edp.read_case(windy()), name="x")
    assert repr(edp.Solver(case).solve_many()) == "<Batch of 'x': 1 scenario, 1 solved>"


def test_the_progress_bar_counts_every_scenario_on_stderr(capsys):
    edp.Solver(windy()).solve_many(load=[50] * 20, progress=True)
    out, err = capsys.readouterr()
    last = err.split("\r")[-1]
    assert (out, last.startswith("Scenarios: 100%"), "20/20" in last) == ("", True, True)
