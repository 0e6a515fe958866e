"""What a release stored in format 1 opens whole, and what is stored now comes back the same."""

import copy
import pickle
import pickletools

import naive
import numpy as np
import pandas as pd
import pytest
from grids import TESTS, random_grid

import edpfast as edp
from edpfast.results.arrays import ARRAYS

RELEASED = TESTS / "released" / "1"
COST_AT_1100_MW = 20936.439109  # of case5, as that release found it


def stored(name):
    return pickle.loads((RELEASED / f"{name}.pickle").read_bytes())


def again(value):
    return pickle.loads(pickle.dumps(value))


def assert_same_dispatch(found, expected, tol):
    for name in (*ARRAYS, "cost", "losses"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), tol, tol)
    assert found.proven_global == expected.proven_global


@pytest.fixture(params=[lambda value: value, again], ids=["as stored", "stored again"])
def load(request):
    return lambda name: request.param(stored(name))


def test_a_released_case(load):
    case = load("case")
    np.testing.assert_equal(case.to_ppc(), edp.read_case("case5").to_ppc())
    assert not case.bus.flags.writeable
    assert str(case._error("gen", 0, "")).startswith("case5.m, line")


def test_a_released_solver_keeps_its_options(load):
    d = load("solver").solve(load=1700)
    assert (d.cost, d.lmp.max()) == pytest.approx((137020.775910, 500))


def test_a_released_dispatch(load, tmp_path):
    d, fresh = load("dispatch"), edp.solve("case5", load=1100)
    assert d.cost == pytest.approx(COST_AT_1100_MW)
    assert_same_dispatch(d, fresh, 1e-6)
    assert (d.method, d.outer, len(d.rounds)) == ("newton", "interior-point", 1)
    assert d.sensitivity(2).p == pytest.approx(fresh.sensitivity(2).p)
    assert "20,936.44" in str(d)
    d.write(tmp_path / "again.m")
    assert edp.solve(tmp_path / "again.m").cost == pytest.approx(COST_AT_1100_MW)


def test_a_released_dispatch_with_shedding_pieces_and_a_dc_line(load):
    held = load("shedding")
    d, expected = held["dispatch"], held["expected"]
    assert (d.note, len(d.rounds), len(held["rounds"])) == ("mine", 1, 1)
    assert held["sensitivity"].p == pytest.approx(expected["sensitivity"])
    assert d.sensitivity(1).p == pytest.approx(expected.pop("sensitivity"), abs=1e-9)
    for name, value in expected.items():
        if name in ARRAYS:
            del vars(d)[name]  # so that it is computed from the stored solution
        assert getattr(d, name) == pytest.approx(value, abs=1e-9)


def test_a_released_batch(load, tmp_path):
    batch = load("batch")
    assert batch.cost == pytest.approx([14368.343292, 17650.057861, COST_AT_1100_MW])
    assert batch.lmp[:, 3] == pytest.approx([39.647703, 39.748881, 39.850408])
    assert (list(batch.index), batch.ok.all(), batch.p.shape) == ([0, 1, 2], True, (3, 5))
    batch.write(tmp_path / "batch.csv")
    assert pd.read_csv(tmp_path / "batch.csv").cost.tolist() == pytest.approx(batch.cost)


@pytest.mark.parametrize("name", ["solved.m", "solved.mat"])
def test_a_released_solved_case(name):
    assert edp.solve(RELEASED / name).cost == pytest.approx(COST_AT_1100_MW)


@pytest.mark.parametrize("name", ["case", "solver", "dispatch", "batch"])
def test_a_new_pickle_names_no_private_class(name):
    value = stored(name)
    for attribute in dir(value):
        getattr(value, attribute, None)
    # Protocol 2 spells each class out in one operation.
    operations = pickletools.genops(pickle.dumps(value, 2))
    named = {text for code, text, _ in operations if code.name == "GLOBAL" and "edpfast" in text}
    assert {text.split()[1] for text in named} <= set(edp.__all__)
    assert value.__getstate__()["format"] == 2


def test_a_later_format_is_refused_by_its_number():
    case = edp.read_case("silva14")
    with pytest.raises(edp.CaseError, match=r"format 99.*Upgrade"):
        copy.copy(case).__setstate__(case.__getstate__() | {"format": 99})


@pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
def test_any_dispatch_comes_back_the_same():
    for seed in range(40):
        ppc = random_grid(seed)
        d = edp.solve(ppc, shed_cost=1e3, formulation="powermodels")
        loaded = again(d)
        assert_same_dispatch(loaded, d, 1e-12)
        naive.check_feasible(ppc, loaded, "powermodels", shed_cost=1e3)


def test_dispatches_stored_together_share_one_network():
    solver = edp.Solver("silva14")
    first, second = again([solver.solve(), solver.solve(load=250)])
    assert first._network is second._network
