"""`frame` gives each input as it was solved."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import edpfast as edp
from edpfast.case.inputs import INPUTS

DATA = Path(edp.__file__).parent / "data"
UNITS = {"name": ["coal", "gas"], "pmin": [20, 10], "pmax": [100, 80], "c1": [20, 40]}


def test_the_frames_of_rts73_hold_its_files():
    batch = edp.Solver("rts73", formulation="dc").solve_many(pmax={"122_WIND_1": 7}, keep=())
    load, pmax = (pd.read_csv(DATA / f"rts73.{k}.csv", index_col=0) for k in ("load", "pmax"))
    by_area = batch.frame("load").T.groupby(lambda bus: bus // 100).sum().T
    assert_allclose(by_area, load)
    assert by_area.index.equals(batch.index)
    assert_allclose(batch.frame("pmax")[pmax.columns], pmax.assign(**{"122_WIND_1": 7}))
    assert_allclose(batch._input("load", slice(5, 8)).sum(axis=1), load.sum(axis=1)[5:8])


@pytest.mark.parametrize("method", ["solve_many", "solve_horizon"])
def test_every_input_has_a_frame_that_takes_no_solve_and_survives_a_pickle(method, monkeypatch):
    solver = edp.Solver(UNITS, reserves=[edp.Reserve("spin", 5)])
    batch = getattr(solver, method)(load=[50, 120, 90], cost_adder={"gas": [1, 2, 3]})
    monkeypatch.setattr(type(batch._recomputer), "arrays", None)
    for one in (batch, pickle.loads(pickle.dumps(batch))):
        assert {len(one.frame(name)) for name in INPUTS} == {3}
        assert one.frame("cost_adder").to_dict("list") == {"coal": [0, 0, 0], "gas": [1, 2, 3]}
        assert one.frame("requirement").to_dict("list") == {"spin": [5, 5, 5]}
        assert one.frame("load").columns.name == "bus"
    with pytest.raises(AttributeError, match=r"no 'load': call frame\('load'\)"):
        _ = batch.load


def test_only_single_periods_have_their_limits_narrowed_by_ramps():
    solver = edp.Solver(UNITS | {"p0": [50, 30], "ramp_up": [10, 100]})
    assert solver.solve_many(load=[60, 70]).frame("pmax")["coal"].tolist() == [60, 60]
    assert solver.solve_horizon(load=[60, 70]).frame("pmax")["coal"].tolist() == [100, 100]


def test_a_study_of_outages_shows_what_is_lost_even_where_it_fails():
    batch = edp.Solver(UNITS).solve_many(outages="units", load=90)
    assert batch.ok.tolist() == [False, True]
    assert np.array_equal(batch.frame("unit_on"), ~np.eye(2, dtype=bool))
