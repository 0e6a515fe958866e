"""A user's function in place of one of the eight methods."""

import functools
import pickle

import numpy as np
import pytest
from scipy import optimize
from typer.testing import CliRunner

import edpfast as edp
from edpfast.cli import app

PAPERS_COSTS = {"silva14": 0.657674, "silva118": 1.189313, "silva300": 4.826616}


def traub(system, x, fx):
    at_x = system.factor(system.jacobian(x))
    y = x - at_x.solve(fx)
    return y - at_x.solve(system.residual(y))


def three_at_once(system, x, fx):
    """Each matrix has its own scale, so a factor in the wrong slot would give a wrong step."""
    jx = system.jacobian(x)
    at_x = system.factor(jx)
    jy = system.jacobian(x - at_x.solve(fx))
    at_y = system.factor(-jy / 4)
    system.factor(jx).solve(fx)  # one that is not held takes no place
    both = system.factor(sum([jx, np.float64(1) * jy]))
    for factors, matrix in ((at_x, jx), (at_y, -jy / 4), (both, jx + jy)):
        left = fx - system.times(matrix, factors.solve(fx))
        assert system.mismatch(x, left) <= 1e-4 * system.mismatch(x, fx) + 1e-9
    z = x - 2 * both.solve(fx)
    z += at_y.solve(system.residual(z)) / 4
    return z - at_x.solve(system.residual(z))


@pytest.mark.parametrize("name", PAPERS_COSTS)
def test_three_live_factorizations_give_the_papers_costs(name, backend):
    d = edp.solve(name, method=three_at_once, backend=backend, outer="active-set")
    assert d.cost == pytest.approx(PAPERS_COSTS[name], abs=6e-7)
    assert (d.method, d.outer) == ("three_at_once", "active-set")
    assert all(r.factorizations == 4 * r.iterations > 0 for r in d.rounds)


def test_newtons_method_as_a_function_in_place_takes_newtons_steps():
    def newton(system, x, fx):
        x -= system.factor(system.jacobian(x)).solve(fx)
        fx[:] = 0
        return list(x)

    own, built_in = (
        edp.solve("silva300", method=m, outer="active-set") for m in (newton, "newton")
    )
    for a, b in zip(own.rounds, built_in.rounds, strict=True):
        assert a.mismatch == pytest.approx(b.mismatch, rel=1e-6, abs=1e-12)


def test_it_serves_secure_dispatches_studies_and_horizons(backend):
    calls = []

    def counted(system, x, fx):
        calls.append(len(x))
        return traub(system, x, fx)

    load = [5000.0, 5600.0, 6200.0]
    own, usual = (
        edp.Solver("rts73", method=m, backend=backend, contingencies="all")
        for m in (counted, "newton")
    )
    for call in ("solve", "solve_many", "solve_horizon"):
        calls.clear()
        a, b = (getattr(s, call)(load=7000 if call == "solve" else load) for s in (own, usual))
        assert a.cost == pytest.approx(b.cost, rel=1e-7)
        assert calls


def test_a_fourth_factorization_makes_the_oldest_stale(backend):
    def four_at_once(system, x, fx):
        held = [system.factor(k * system.jacobian(x)) for k in (1, 2, 3, 4)]
        assert held[1].solve(fx) == pytest.approx(2 * held[3].solve(fx))
        return x - held[0].solve(fx)

    with pytest.raises(edp.CaseError, match="stale factorization: a method can hold 3"):
        edp.solve("silva14", method=four_at_once, backend=backend)


@pytest.mark.parametrize("kept", ["factors", "system"])
def test_nothing_of_an_earlier_iteration_gives_a_step(kept):
    first = {}

    def chord(system, x, fx):
        if not first:
            first.update(system=system, factors=system.factor(system.jacobian(x)))
        return (
            x - first["factors"].solve(fx) if kept == "factors" else traub(first["system"], x, fx)
        )

    with pytest.raises(edp.CaseError, match="lasts for one iteration"):
        edp.solve("silva14", method=chord)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda s, x, fx: None, "returned None"),
        (lambda s, x, fx: x[1:], "returned float64 of shape"),
        (lambda s, x, fx: x + 1j, "returned complex128"),
        (lambda s, x, fx: s.residual(x[:2]), "residual was given"),
        (lambda s, x, fx: s.factor(s.jacobian(x)).solve(fx[:, None]), "solve was given"),
        (lambda s, x, fx: s.factor(np.eye(len(x))), "ndarray as a matrix"),
        (lambda s, x, fx: s.factor(s.jacobian(x) + 1), "int as a matrix"),
        (lambda s, x, fx: x * s.jacobian(x), "use system.times"),
    ],
)
def test_a_misuse_is_named(method, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.solve("silva14", method=method)


def test_an_exception_in_the_function_reaches_the_user_as_it_is():
    error = ValueError("mine")

    def broken(system, x, fx):
        raise error

    for call in (
        lambda: edp.solve("rts73", method=broken),
        lambda: edp.Solver("silva14", method=broken).solve_many(load=[200, 250]),
        lambda: edp.Solver("silva14", method=broken).solve_horizon(load=[200, 250], ramp_up=20),
        lambda: edp.compare("silva14", methods=[broken]),
        lambda: edp.root(np.sin, np.cos, 1.0, method=broken),
    ):
        with pytest.raises(ValueError, match="mine") as caught:
            call()
        assert caught.value is error


def test_a_method_that_does_not_converge_gives_no_dispatch():
    with pytest.raises(edp.ConvergenceError):
        edp.solve("silva118", method=lambda system, x, fx: x, outer="active-set")


@pytest.mark.parametrize("method", [traub, three_at_once])
def test_it_finds_the_root_of_any_system(method):
    def f(x):
        return [x[0] ** 2 + x[1] - 3, np.exp(x[0]) - x[1] ** 2]

    def jac(x):
        return [[2 * x[0], 1], [np.exp(x[0]), -2 * x[1]]]

    result = edp.root(f, jac, [1, 1], method=method, tol=1e-12)
    assert result.converged
    assert result.x == pytest.approx(optimize.fsolve(f, [1, 1], xtol=1e-12))


def test_compare_runs_all_methods_in_one_way(monkeypatch):
    monkeypatch.setattr("edpfast.solving.attempt.optimise_compiled", None)
    methods = ["cordero8", "newton", three_at_once, traub, functools.partial(traub), traub]
    table = edp.compare("silva118", methods=methods, repeat=1)
    assert table.index.tolist() == ["cordero8", "newton", "three_at_once", "traub", "traub (2)"]
    assert table["cost"].tolist() == pytest.approx([PAPERS_COSTS["silva118"]] * 5, abs=6e-7)
    assert (table["factorizations"] / table["iterations"]).tolist() == [2, 1, 4, 1, 1]
    assert table.loc["newton", "relative_time"] == 1


def test_compare_takes_some_of_the_eight():
    ended = CliRunner().invoke(app, ["compare", "silva14", "--methods", "hu, vy", "--repeat", "1"])
    assert "vs hu" in ended.output
    assert [name in ended.output for name in ("vy", "newton")] == [True, False]
    for methods, message in ((["halley"], "Unknown method 'halley'"), ([], "empty")):
        with pytest.raises(edp.CaseError, match=message):
            edp.compare("silva14", methods=methods)


def test_a_solver_pickles_the_function_and_a_dispatch_only_its_name():
    solver = pickle.loads(pickle.dumps(edp.Solver("silva14", method=traub)))
    assert "method='traub'" in repr(solver)
    d = edp.solve("silva14", method=lambda *args: traub(*args))
    assert pickle.loads(pickle.dumps(d)).method == "<lambda>"
    assert solver.solve().cost == pytest.approx(PAPERS_COSTS["silva14"], abs=6e-7)
