"""The paper's three systems under Algorithm 1, with every method on every back end."""

import naive
import numpy as np
import pytest
from grids import grid

import edpfast as edp

# Units sent to their maximum in each round, generation in pu, cost in $/h.
FIGURES = {
    "silva14": ([3, 0, 0], 2.651595, 0.657674),
    "silva118": ([10, 3, 0], 43.607685, 1.189313),
    "silva300": ([35, 14, 2, 0], 240.33135, 4.826616),
}
FACTORIZATIONS = {"newton": 1, "grau": 3}  # an iteration; two for the others


@pytest.mark.parametrize("name", FIGURES)
def test_each_round_gives_the_reference_figures(name, method, backend):
    case, (to_max, generation, cost) = edp.read_case(name), FIGURES[name]
    solver = edp.Solver(case, method=method, backend=backend, outer="active-set")
    d = solver.solve()
    assert [len(r.to_max) for r in d.rounds] == to_max
    assert np.sum(d.p == case.gen[:, 8]) == sum(to_max)
    assert d.p.sum() / 100 == pytest.approx(generation, rel=2e-7)
    assert d.cost == pytest.approx(cost, abs=6e-7)
    assert (d.method, d.outer, d.interior_iterations) == (method, "active-set", 0)
    lowered = [case.gen[r.to_min, 0].tolist() for r in d.rounds]
    released = [case.gen[r.released, 0].tolist() for r in d.rounds]
    if name == "silva14":
        assert case.gen[d.rounds[0].to_max, 0].tolist() == [3, 6, 8]
        assert (lowered, released) == ([[2], [], []], [[], [2], []])
        assert d.p / 100 == pytest.approx([1.27, 0.59, 0.44, 0.20, 0.15], abs=0.005)
    else:
        assert not any(lowered + released)
    for r in d.rounds:
        assert r.factorizations == FACTORIZATIONS.get(method, 2) * r.iterations
        assert len(r.mismatch) == r.iterations + 1
        assert r.mismatch[-1] <= 1e-8 < r.mismatch[-2]
    lossless_start = 1
    counted = solver._model._solver.backend.counter[0]
    assert counted == lossless_start + sum(r.factorizations for r in d.rounds)


def test_superlu_is_called_no_more_often_than_the_rounds_say(method, monkeypatch):
    from scipy.sparse import linalg

    calls, splu = [], linalg.splu
    monkeypatch.setattr(linalg, "splu", lambda *a, **k: calls.append(1) or splu(*a, **k))
    d = edp.solve("silva118", method=method, backend="superlu", outer="active-set")
    assert len(calls) == 1 + FACTORIZATIONS.get(method, 2) * sum(r.iterations for r in d.rounds)


@pytest.mark.parametrize(
    ("name", "cost", "digits"), [("silva14", 0.6546, 4), ("silva118", 1.129238, 6)]
)
def test_cost_without_losses_or_limits(name, cost, digits):
    lossless = edp.Formulation(losses=False)
    d = edp.solve(name, formulation=lossless, pmin=-np.inf, pmax=np.inf, outer="active-set")
    assert round(d.cost, digits) == cost


def test_uniform_units_follow_the_recipe():
    network = edp.read_case("case118")
    recipe, shipped = edp.with_uniform_units(network), edp.read_case("silva118")
    assert recipe.gen[:, [0, 8, 9]] == pytest.approx(shipped.gen[:, [0, 8, 9]])
    assert recipe.gencost == pytest.approx(shipped.gencost)
    assert len(network.gen) == 54
    assert len(edp.with_uniform_units("case300").gen) == 56


def test_algorithm_1_binds_and_releases_branches():
    ppc = grid([0, 100], [(1, 0, 200, 0.01, 10), (2, 0, 200, 0.01, 30)], [(1, 2, 0.01, 0.1, 60)])
    solver = edp.Solver(ppc, outer="active-set")
    d = solver.solve(pmin=-np.inf, pmax=np.inf)
    assert [r.branches_bound.tolist() for r in d.rounds] == [[0], []]
    assert d.flow_from == pytest.approx([60])
    d = solver.solve(cost_scale=[2.8, 1])
    assert d.rounds[0].branches_released.tolist() == [0]
    assert d.flow_from[0] < 60


def test_algorithm_1_alone_says_when_every_unit_is_at_a_limit():
    ppc = grid([100], [(1, 0, 90, 0.001, 10), (1, 0, 100, 0.001, 50)])
    with pytest.raises(edp.ConvergenceError, match="every unit is at a limit"):
        edp.solve(ppc, outer="active-set")
    assert edp.solve(ppc).p == pytest.approx([90, 10])


def test_algorithm_1_alone_gives_up_on_linear_costs():
    with pytest.raises(edp.ConvergenceError, match="outer='auto'"):
        edp.solve("pglib_opf_case118_ieee", outer="active-set")


def test_algorithm_1_stops_at_a_binding_set_that_it_has_seen(monkeypatch):
    from edpfast.kernels.limits import binding

    def flip_first_unit(problem, side, violated, x, f, weight):
        side[0] = 1 - side[0]

    def list_first_unit(problem, side, x, f, tol, listed):
        listed[0] = 0
        return 1

    monkeypatch.setattr(binding, "list_violated", list_first_unit)
    monkeypatch.setattr(binding, "revise", flip_first_unit)
    ppc = grid([100], [(1, 0, 90, 0.01, 10), (1, 0, 100, 0.01, 10)])
    with pytest.raises(edp.ConvergenceError, match="cycling"):
        edp.solve(ppc, outer="active-set", backend="superlu")


@pytest.fixture(scope="module")
def largest():
    return edp.with_uniform_units("case_ACTIVSg70k")


@pytest.mark.sweep
def test_seventy_thousand_buses_solve_with_every_method(largest, method):
    formulation = edp.Formulation(limits="off")
    d = edp.solve(largest, formulation=formulation, method=method, outer="active-set")
    naive.check_feasible(largest.to_ppc(), d, formulation)
    naive.check_optimal(largest.to_ppc(), d, formulation)
