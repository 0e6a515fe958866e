"""What a release stored in format 2 opens whole. `expected.json` is what that release read."""

import json
import pickle

import numpy as np
import pytest
from grids import TESTS

import edpfast as edp

RELEASED = TESTS / "released" / "2"
EXPECTED = json.loads((RELEASED / "expected.json").read_text("utf-8"))
DISPATCHES = ["dispatch", "searched", "step"]
STUDIES = ["batch", "profile", "change_table", "outages", "schedule", "windows", "snapshots"]


def stored(name):
    return pickle.loads((RELEASED / f"{name}.pickle").read_bytes())


@pytest.fixture(params=["as stored", "stored again"])
def load(request):
    if request.param == "as stored":
        return stored
    return lambda name: pickle.loads(pickle.dumps(stored(name)))


def expected(name):
    return {k.partition(".")[2]: v for k, v in EXPECTED.items() if k.startswith(f"{name}.")}


def assert_close(found, wanted, what):
    np.testing.assert_allclose(found, np.reshape(wanted, np.shape(found)), 1e-6, 1e-6, err_msg=what)


def test_every_sample_has_a_test():
    pickles = {*DISPATCHES, *STUDIES, "case", "solver", "verdict", "small"}
    assert {path.stem for path in RELEASED.glob("*.pickle")} == pickles


def test_a_case(load):
    case = load("case")
    assert edp.solve(case).cost == pytest.approx(EXPECTED["case.cost"])
    assert {"gen_columns", "storage", "text_ids", "genfuel"} <= case.to_ppc().keys()


def test_a_solver_keeps_its_options(load):
    d = load("solver").solve(load=260)
    for name, value in expected("solver").items():
        assert_close(getattr(d, name), value, name)


@pytest.mark.parametrize("name", DISPATCHES)
def test_a_dispatch_has_every_array(load, name):
    d = load(name)
    for array, value in expected(name).items():
        assert_close(getattr(d, array), value, array)
    assert f"{int(d.cost):,}." in str(d)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_what_it_kept_and_solves_again_for_the_rest(load, name):
    study, wanted = load(name), expected(name)
    assert_close(study.cost, wanted.pop("cost"), "cost")
    for array, value in wanted.items():
        assert_close(study.frame(array).to_numpy(), value, array)
    for k in np.flatnonzero(study.ok)[::-1].tolist():
        assert_close(study[k].p, wanted["p"][k], f"p of {k}")


def test_a_verdict(load):
    verdict = load("verdict")
    assert verdict.violations == ("The outputs are 0.1 MW short of the load.",)
    assert verdict.optimum.cost == pytest.approx(8234.07, abs=0.005)
    assert "valve3: the dispatch is not feasible" in str(verdict)


def test_the_small_results_and_options(load):
    small = load("small")
    assert small["round"].to_max.tolist() == [2, 3, 4]
    assert small["sensitivity"].p[:2] == pytest.approx([0.47284059, 0.60131092])
    assert small["root"].x == pytest.approx([2**0.5])
    assert small["error"].shortfall.sum() == pytest.approx(9614.8, abs=0.05)
    assert (small["reserve"].units, small["constraint"].upper) == ([0, 1], 90)
    assert small["formulation"] == edp.Formulation(losses=False)


@pytest.mark.parametrize("suffix", [".m", ".mat", ".xlsx"])
@pytest.mark.parametrize(("name", "result"), [("solved", "dispatch"), ("searched", "searched")])
def test_a_solved_case_solves_to_its_cost_again(name, result, suffix):
    case = edp.read_case(RELEASED / f"{name}{suffix}")
    assert edp.solve(case).cost == pytest.approx(EXPECTED[f"{result}.cost"])
    assert case.unit_names == tuple(stored(result).units["name"])


def layout(state):
    """The keys of a state at every depth."""
    if isinstance(state, dict):
        return {key: layout(value) for key, value in state.items()}
    return [*map(layout, state)] if isinstance(state, list | tuple) else None


def within(old, new):
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return new is None


class StateOnly(pickle.Unpickler):
    """Keeps the stored dicts as they are."""

    class Stored:
        def __setstate__(self, state):
            self.state = state

    def find_class(self, module, name):
        return self.Stored if module.startswith("edpfast") else super().find_class(module, name)


@pytest.mark.parametrize("name", [*DISPATCHES, *STUDIES, "case", "solver"])
def test_format_2_is_still_written_with_its_keys(name):
    with (RELEASED / f"{name}.pickle").open("rb") as file:
        old = StateOnly(file).load().state
    assert within(layout(old), layout(stored(name).__getstate__()))
