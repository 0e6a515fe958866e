"""Dicts: our own, PYPOWER's and those of pandapower's converter."""

import copy

import numpy as np
import pandas as pd
import pytest
from grids import CASES

from edpfast.errors import CaseError, EdpWarning
from edpfast.readers import read_case

CLEAN = CASES / "clean.m"
TABLES = ("bus", "gen", "branch", "gencost")


@pytest.fixture
def ppc():
    return read_case(CLEAN).to_ppc()


def test_a_case_is_returned_as_it_is():
    case = read_case(CLEAN)
    assert read_case(case) is case


def test_a_dict_comes_back_unchanged(ppc):
    ppc |= {
        "bus_name": ["a", "b", "c", "d"],
        "gen_name": ["x", "y", "z"],
        "genfuel": ["coal", "ng", "oil"],
        "areas": np.array([[1.0, 10.0]]),
        "dcline": np.array([[10, 40, 1, 0, 0, 0, 0, 1, 1, 0, 50, 0, 0, 0, 0, 1, 0.01]]),
        "dclinecost": np.array([[2.0, 0, 0, 2, 3, 0]]),
    }
    np.testing.assert_equal(read_case(ppc).to_ppc(), ppc)


def test_the_dict_is_neither_modified_nor_shared(ppc):
    ppc |= {"version": "1", "areas": np.array([[1.0, 10.0]])}
    before = copy.deepcopy(ppc)
    case = read_case(ppc)
    np.testing.assert_equal(ppc, before)
    ppc["bus"][1, 2] = ppc["areas"][0, 1] = -1
    assert (case.bus[1, 2], case.to_ppc()["areas"][0, 1]) == (80, 10)


@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, pd.DataFrame, lambda t: t.astype(complex), lambda t: t.astype(object)],
    ids=["lists", "frames", "complex", "objects"],
)
def test_tables_may_be_of_any_numeric_kind(ppc, form):
    case = read_case(ppc | {key: form(ppc[key]) for key in TABLES} | {"version": 2})
    np.testing.assert_equal(case.to_ppc(), ppc)


def test_a_solved_version_1_dict_has_its_multipliers_moved(ppc):
    gen = np.hstack([ppc["gen"], [[1, 2, 3, 4]] * 3])
    branch = np.hstack([ppc["branch"][:, :11], [[1, 2, 3, 4, 5, 6]] * 4])
    case = read_case(ppc | {"version": "1", "gen": gen, "branch": branch})
    assert case.gen[0, 10:].tolist() == [0] * 11 + [1, 2, 3, 4]
    assert case.branch[0, 11:].tolist() == [-360, 360, 1, 2, 3, 4, 5, 6, 0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gen": None}, "defines no gen"),
        ({"baseMVA": "100"}, "baseMVA"),
        ({"baseMVA": [100, 10]}, "one number"),
        ({"bus": [[1, 3], [2]]}, "rows of one length"),
        ({"bus": [["a"] * 13]}, "matrix of numbers"),
        ({"bus": {1: 2}}, "matrix of numbers"),
        ({"gen": [[10**400] * 10]}, "matrix of numbers"),
        ({"branch": np.full((1, 13), 1j)}, "complex"),
        ({"gen": np.ma.masked_all((1, 10))}, "masked"),
        ({"version": "3"}, "versions 1 and 2"),
        ({"userfcn": {"formulation": [print]}}, "userfcn"),
        ({"branch_x_asym": np.ones(4)}, "branch_x_asym"),
    ],
)
def test_a_wrong_field_is_named(ppc, change, message):
    with pytest.raises(CaseError, match=message):
        read_case(ppc | change)


def test_branch_conductances_are_not_dropped_silently(ppc):
    with pytest.warns(EdpWarning, match="branch_g"):
        read_case(ppc | {"branch_g": np.ones(4)})


@pytest.mark.parametrize("name", ["case4gs", "case9", "case30pwl", "case118"])
def test_pypower_cases_keep_their_tables(name):
    given = getattr(pytest.importorskip(f"pypower.{name}"), name)()
    found = read_case(given).to_ppc()
    for key in given.keys() & set(TABLES):
        np.testing.assert_array_equal(found[key], given[key])


def test_pandapower_conversions_are_read(tmp_path):
    networks = pytest.importorskip("pandapower.networks")
    from pandapower.converter.matpower import to_mpc
    from pandapower.converter.pypower import to_ppc

    path = tmp_path / "case9.mat"
    from_zero = to_ppc(networks.case9(), mode="opf", init="flat")
    for source in (from_zero, to_mpc(networks.case9(), str(path), mode="opf", init="flat"), path):
        case = read_case(source)
        assert case.bus[:, 2].sum() == 315
        assert case.gencost[:, 4].tolist() == [0.11, 0.085, 0.1225]
    with pytest.raises(CaseError, match="pandapowerNet itself"):
        read_case(dict(networks.case9()))
