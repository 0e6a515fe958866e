"""Side rows of any kind, against HiGHS and finite differences."""

import naive
import numpy as np
import pytest
from grids import grid
from scipy.optimize import linprog

import edpfast as edp
from edpfast.network.side_rows import Entries, SideRows, Variables
from edpfast.solving.augmented_solver import AugmentedSolver
from edpfast.solving.recovery import Failure, recover


def dense(values):
    return Entries(*np.nonzero(values), values[np.nonzero(values)])


@pytest.mark.parametrize("seed", range(25))
def test_random_rows_give_the_optimum_and_multipliers_of_highs(seed, backend):
    rng, n, count = np.random.default_rng(seed), 6, 5
    branches = [(k + 1, (k + 1) % n + 1, 0, rng.uniform(0.05, 0.2), 0) for k in range(n)]
    units = [(k + 1, 0, 150, 0, rng.uniform(10, 50)) for k in range(n)]
    ppc = grid(rng.uniform(20, 60, n), units, branches)
    solver = edp.Solver(ppc, backend=backend)
    network, m = solver._model.network, naive.model(ppc)
    problem, incidence = network.problem(network.base), np.eye(n)[m.i] - np.eye(n)[m.j]
    on_flows, on_units = rng.normal(size=(2, count, n)) * (rng.random((2, count, n)) < 0.4)
    on_angles, uses = on_flows * m.b / 100 @ incidence, np.eye(count, 2) - np.eye(count, 2, -1)
    hi, cost = rng.uniform(0, 0.5, count), rng.uniform(100, 900, 2)
    rows = SideRows(
        hi - 1,
        hi,
        np.full(count, 0.1),
        dense(on_angles[:, np.argsort(network.grid.rank)]),
        dense(on_units),
        dense(uses),
        Variables(cost, np.zeros(2), np.ones(2)),
    )
    matrix = np.hstack((on_units, on_angles, uses))
    expected = linprog(
        np.concatenate((100 * ppc["gencost"][:, 5], np.zeros(n), cost)),
        np.vstack((matrix, -matrix)),
        np.append(hi - 0.1, 1.1 - hi),
        np.hstack((100 * np.eye(n), -incidence.T * m.b @ incidence, np.zeros((n, 2)))),
        m.load,
        [(0, 1.5)] * n + [(None, None)] * n + [(0, 1)] * 2,
    )
    extended = AugmentedSolver(problem, rows, solver._model.options)
    whole = extended.augmentation.augment(problem, rows)
    answer = extended.attempt(whole, warm=False)
    if not expected.success:
        with pytest.raises(Failure) as caught:
            recover(whole, extended.context, answer.outcome.status)
        assert caught.value.proven
        assert abs(extended.excess(whole, caught.value.phase_one)).sum() > 1e-6
        return
    answer = extended.restricted(problem, answer)
    assert answer.x[2 * n :][:n] == pytest.approx(expected.x[:n], abs=1e-7)
    assert answer.row_values.variables == pytest.approx(expected.x[2 * n :], abs=1e-7)
    upper, lower = -expected.ineqlin.marginals.reshape(2, count)
    assert answer.row_values.price == pytest.approx(upper - lower, rel=1e-6, abs=1e-3)
    again = AugmentedSolver(problem, rows, solver._model.options)
    assert again.attempt(whole, True, answer).log.iterations.tolist() == [0]
