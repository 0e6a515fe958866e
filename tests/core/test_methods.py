"""The eight methods on systems of any kind."""

from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, sparse

import edpfast as edp
from edpfast.core.methods import METHODS, step

ORDERS = {
    "newton": 2,
    "jarratt": 4,
    "vy": 5,
    "grau": 5,
    "sharma": 6,
    "cordero6": 6,
    "hu": 6,
    "cordero8": 8,
}


class Precise:
    """Equations with the root 0, in mpmath."""

    def __init__(self, f, jac):
        self.residual = lambda x: np.array(f(*x), dtype=object)
        self.jacobian = lambda x: np.array(jac(*x), dtype=object)

    def times(self, matrix, v):
        return matrix @ v

    def factor(self, matrix):
        inverse = np.array((mp.matrix(matrix.tolist()) ** -1).tolist(), dtype=object)
        return SimpleNamespace(solve=lambda f: inverse @ f)


COUPLED = Precise(
    lambda x, y, z: [
        mp.expm1(x) + y * z + y,
        x * y + 2 * mp.sin(y) + z * z,
        x**3 + x * z + z - y * y,
    ],
    lambda x, y, z: [
        [mp.exp(x), z + 1, y],
        [y, x + 2 * mp.cos(y), 2 * z],
        [3 * x * x + z, -2 * y, x + 1],
    ],
)


def measured_order(method, system, start):
    """From two starts in one direction: the error after a step is C·error^order."""
    with mp.workdps(600):
        errors = []
        for scale in (mp.mpf("1e-20"), mp.mpf("1e-40")):
            x = np.array([scale * value for value in start], dtype=object)
            errors.append(max(abs(step(METHODS[method].code, system, x, system.residual(x)))))
        return float(mp.log10(errors[0] / errors[1]) / 20)


def test_order_of_convergence_on_a_coupled_system(method):
    assert measured_order(method, COUPLED, [3, -2, 5]) == pytest.approx(ORDERS[method], abs=1e-6)


def test_hu_is_of_seventh_order_on_one_equation():
    scalar = Precise(lambda x: [mp.expm1(x) + x**3], lambda x: [[mp.exp(x) + 3 * x * x]])
    assert measured_order("hu", scalar, [1]) == pytest.approx(7, abs=1e-6)


def chain(x):
    return (3 - 2 * x) * x - np.append(0, x[:-1]) - 2 * np.append(x[1:], 0) + 1


def chain_jacobian(x):
    return sparse.diags_array(
        [-np.ones(len(x) - 1), 3 - 4 * x, np.full(len(x) - 1, -2.0)], offsets=[-1, 0, 1]
    )


@pytest.mark.parametrize("jac", [chain_jacobian, lambda x: chain_jacobian(x).toarray()])
def test_root_agrees_with_minpack(method, jac):
    start = -np.ones(30)
    result = edp.root(chain, jac, start, method=method, tol=1e-12)
    assert result.converged
    assert result.x == pytest.approx(optimize.fsolve(chain, start, xtol=1e-13), abs=1e-10)
    assert result.factorizations == {"newton": 1, "grau": 3}.get(method, 2) * result.iterations
    assert result.mismatch[[0, -1]] == pytest.approx([3, 0], abs=1e-12)
    assert np.all(start == -1)


@pytest.mark.parametrize("form", [np.diag, sparse.diags_array])
@pytest.mark.parametrize("start", [0.0, 0.7, np.nan])
def test_root_reports_failure_without_raising(method, form, start):
    result = edp.root(
        lambda x: x * x + 1, lambda x: form(2 * x), [start], method=method, max_iter=9
    )
    assert not result.converged
    assert result.iterations <= 9


def test_root_takes_no_step_from_a_root():
    result = edp.root(lambda x: x - 2, lambda x: 1.0, 2)
    assert (result.converged, result.iterations, result.factorizations) == (True, 0, 0)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"method": "halley"}, "halley"),
        ({"tol": -1}, "tol"),
        ({"max_iter": 1.5}, "max_iter"),
        ({"f": lambda x: x[:1]}, r"f\(x\) has shape"),
        ({"jac": lambda x: np.eye(3)}, r"jac\(x\) has shape"),
        ({"x0": [1j, 2]}, "complex"),
    ],
)
def test_root_names_a_bad_argument(arguments, named):
    good = {"f": lambda x: x, "jac": lambda x: np.eye(2), "x0": [1, 2]}
    with pytest.raises(edp.CaseError, match=named):
        edp.root(**good | arguments)
