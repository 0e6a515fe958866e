"""Bad input gets a CaseError that names it."""

import copy
import sys

import numpy as np
import pandas as pd
import pytest
from grids import CASES, grid

import edpfast as edp


@pytest.fixture
def ppc():
    return edp.read_case(CASES / "clean.m").to_ppc()


@pytest.mark.parametrize(
    ("table", "cell", "value", "named"),
    [
        ("bus", (1, 2), np.nan, "bus 20 has NaN as its PD"),
        ("bus", (1, 0), 10, "bus 10 is listed twice"),
        ("gen", (1, 9), 500, "unit 2 has pmin 500 MW above pmax 120 MW"),
        ("gen", (1, slice(8, 10)), np.inf, "unit 2 .* no finite output"),
        ("gen", (2, 0), 77, "unit 3 stands at bus 77"),
        ("branch", (2, slice(2, 4)), 0, "branch 3 has zero impedance"),
        ("branch", (2, 3), np.inf, "branch 3 has an infinite value as its X"),
        ("branch", (2, 5), -5, "branch 3 has a negative rating"),
        ("branch", (2, slice(11, 13)), (5, 2), "branch 3 has ANGMIN 5 above ANGMAX 2"),
        ("gencost", (0, 5), np.nan, "unit 1 holds NaN"),
        ("gencost", (0, 3), 9, "unit 1 has NCOST = 9"),
        ("gencost", (0, 0), 3, "unit 1 has model 3"),
    ],
)
def test_a_bad_cell_is_named(ppc, table, cell, value, named):
    ppc[table][cell] = value
    with pytest.raises(edp.CaseError, match=named):
        edp.solve(ppc)


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ([2, 0, 0, 4, 1e-4, 0, 10, 0, 0, 0], "cubic"),
        ([1, 0, 0, 2, 10, 0, 10, 200, 0, 0], "increasing"),
    ],
)
def test_a_cost_that_cannot_be_modelled_matters_only_while_its_unit_is_on(row, named):
    ppc = grid([10], [(1, 0, 50, 0, 10), (1, 0, 50, 0, 20)])
    ppc["gencost"][1], ppc["gen"][1, 7] = row, 0
    solver = edp.Solver(ppc)
    assert solver.solve().cost == pytest.approx(100)
    with pytest.raises(edp.CaseError, match=f"unit 2 .*{named}"):
        solver.solve(unit_on=True)


def test_a_pure_resistance_is_refused_under_reactance(ppc):
    ppc["branch"][2, 3] = 0
    with pytest.raises(edp.CaseError, match="branch 3 has x = 0"):
        edp.solve(ppc, formulation="matpower")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "halley"}, "method 'halley'.*cordero8"),
        ({"backend": "klu"}, "backend 'klu'"),
        ({"outer": None}, "outer None"),
        ({"formulation": "ac"}, "formulation 'ac'"),
        ({"tol": 0}, "tol is 0"),
        ({"shed_cost": np.inf}, "shed_cost is inf"),
        ({"load": [1, 2]}, "load has 2 values, but the case has 4 buses"),
        ({"load": [0, np.nan, 1, 1]}, "load is NaN for bus 20"),
        ({"load": "peak"}, "load must hold real numbers"),
        ({"load": np.ones((2, 4))}, "solve_many"),
        ({"load": pd.Series([1.0, 2.0])}, "unknown label 0.*bus numbers"),
        ({"load": pd.Series([1.0, 2.0], [20, 20])}, "two values for bus 20"),
        ({"load": {20: [70, 80]}}, "solve_many"),
        ({"load": 10**400}, "load must hold real numbers"),
        ({"shed_cost": 10**400}, "shed_cost is 1000"),
        ({"warm": "no"}, "warm is 'no'"),
        ({"pmin": 100}, "^With the limits given, unit 3 has pmin 100 MW above pmax 70 MW"),
        ({"cost_scale": [1, -1, 1]}, "cost_scale is -1 for unit 2"),
        ({"unit_on": [0, 1, 2]}, "unit_on is 2 for unit 3"),
    ],
)
def test_a_bad_option_is_named(ppc, options, named):
    with pytest.raises(edp.CaseError, match=named):
        edp.solve(ppc, **options)


def test_units_alone_need_a_load():
    with pytest.raises(edp.CaseError, match="three_units has units but no load"):
        edp.solve(CASES / "three_units.csv", pmin=0)


def test_a_bad_field_of_a_formulation_is_named():
    with pytest.raises(edp.CaseError, match="limits 'both'"):
        edp.Formulation(limits="both")


def test_cholmod_without_scikit_sparse_says_how_to_install_it(ppc, monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    with pytest.raises(edp.CaseError, match=r"libsuitesparse-dev.*pip install"):
        edp.Solver(ppc, backend="cholmod")


def test_inputs_are_left_as_they_were(ppc):
    before, load = copy.deepcopy(ppc), np.array([0.0, 70, 110, 50])
    d = edp.solve(ppc, load=load)
    assert load.tolist() == [0, 70, 110, 50]
    assert all(np.array_equal(ppc[key], before[key]) for key in before)
    ppc["gen"][:], load[:] = 0, 0
    assert d.p.sum() == pytest.approx(232 + d.losses)
