"""The kernels against finite differences and dense linear algebra."""

import numba
import numpy as np
import pytest
from grids import meshed, random_grid

import edpfast as edp
from edpfast.core.interior import AGGRESSIVE, interior_start, new_interior
from edpfast.core.libraries import SuperLu, new_backend
from edpfast.core.system import new_system
from edpfast.kernels.compiling.skipping import next_nonzero
from edpfast.kernels.limits import barrier, working_set


@pytest.fixture(params=[*range(12), "meshed"])
def point(request):
    """A network and a problem, with random unknowns and weights."""
    ppc = meshed() if request.param == "meshed" else random_grid(request.param)
    network, rng = edp.Solver(ppc)._model.network, np.random.default_rng(0)
    problem = network.problem(network.base)
    x = rng.normal(0, 0.01, 2 * len(problem.load) + len(problem.lo))
    x[1 : 2 * len(problem.load) : 2] += 1
    weight = rng.uniform(0.5, 2, len(problem.lo))
    weight[len(problem.units.bus) :] *= problem.lines.b != 0
    return network, problem, x, weight


def by_differences(function, x):
    steps = 1e-3 * np.eye(len(x))  # central differences are exact for a quadratic
    return np.array([(function(x + step) - function(x - step)) / 2e-3 for step in steps]).T


def lagrangian(problem, x):
    lines, units, n = problem.lines, problem.units, len(problem.load)
    theta, price = x[: 2 * n].reshape(n, 2).T
    p, nu = np.split(x[2 * n :], [len(units.bus)])
    delta = theta[lines.start] - theta[lines.end] - lines.shift
    flow, half_loss = lines.b * delta, lines.g * delta**2 / 2
    paid = units.gain * price[units.bus]
    for u in range(len(p)):
        paid[u] += sum(
            gain * price[bus] for bus, gain in units.links[slice(*units.first[u : u + 2])]
        )
    terms = sum(factor * price[row] * theta[bus] for row, bus, _, factor in problem.terms)
    return (
        (units.c2 * p + units.c1 - paid) @ p
        + price @ problem.load
        + terms
        + price[lines.start] @ (half_loss + flow)
        + price[lines.end] @ (half_loss - flow)
        + nu @ (lines.scale * delta)
    )


def reduced(system, x, weight):
    """The Schur complement on the buses' rows, by differences, and which of them are not pinned."""
    problem, n = system.problem, len(system.problem.load)
    full, sign = by_differences(system.residual, x), np.ones(len(weight))
    sign[: len(problem.units.bus)] = -1
    edge = full[: 2 * n, 2 * n :]
    last = problem.island == np.arange(n)
    supplied = np.isin(
        np.arange(n), problem.island[np.append(problem.units.bus, problem.units.links["bus"])]
    )
    free = np.column_stack((~last, ~last | supplied)).ravel()
    return full[: 2 * n, : 2 * n] + edge * (sign * weight) @ edge.T, free


def test_residual_is_the_gradient_of_the_lagrangian(point):
    _, problem, x, _ = point
    expected = by_differences(lambda x: lagrangian(problem, x), x)
    assert new_system(problem, None).residual(x) == pytest.approx(expected, rel=1e-7, abs=1e-6)


def test_a_step_past_the_limits_leaves_each_slack_and_dual_its_floor(point):
    network, problem, _, _ = point
    system = new_system(problem, new_backend("block", network.pattern, problem, 1))
    state, rng = new_interior(problem), np.random.default_rng(1)
    x = interior_start(system, state, AGGRESSIVE._replace(line_margin=np.inf))
    limits = state.barrier
    working_set.add_lines(problem, limits, state.thresholds, 1.0, x, system.residual(x))
    units, count = limits.size.tolist()
    s, z = limits.slack[:count], limits.dual[:count]
    falls = rng.uniform(-1, 4, (2, count))
    limits.d_slack[:count], limits.d_dual[:count] = falls * (s, z)
    expected = np.maximum(1 - falls * [[0.5], [1.0]], 0.07) * (s, z)

    total = barrier.advance(problem, limits, np.zeros_like(x), 0.5, 1.0, 0.07, x)
    assert np.array((s, z)) == pytest.approx(expected)
    assert total == pytest.approx(expected[0] @ expected[1])
    lines, pulls = limits.owner[units:count], -(limits.sign[:count] * expected[1])[units:]
    multipliers = np.bincount(lines, pulls, len(problem.lines.b))
    assert x[len(x) - len(multipliers) :] == pytest.approx(multipliers)


def test_combined_jacobians_match_finite_differences(point):
    _, problem, x, _ = point
    system, y, v = new_system(problem, None), 1.3 * x[::-1], np.cos(np.arange(len(x)))
    expected = (3 * by_differences(system.residual, y) - by_differences(system.residual, x)) @ v
    combined = 3 * system.jacobian(y) - system.jacobian(x)
    assert system.times(combined, v) == pytest.approx(expected, rel=1e-7, abs=1e-6)


def test_csr_matrix_matches_finite_differences(point):
    network, problem, x, weight = point
    system = new_system(problem, None)
    expected, free = reduced(system, x, weight)
    expected = np.where(np.outer(free, free), expected, np.eye(len(free)))
    found = SuperLu(network.pattern, problem, 2).assemble(problem, system.jacobian(x), weight)
    assert abs(found.toarray() - expected).max() <= 1e-9 * abs(expected).max()


def test_each_back_end_solves_as_lapack_does(point, backend):
    network, problem, x, weight = point
    system = new_system(problem, new_backend(backend, network.pattern, problem, 2))
    matrix, free = reduced(system, x, weight)
    right, expected = np.sin(np.arange(len(free))), np.zeros(len(free))
    expected[free] = np.linalg.solve(matrix[np.ix_(free, free)], right[free])
    system.backend.factor_into(1, problem, system.jacobian(x), weight)
    system.backend.factor_into(0, problem, system.jacobian(2 * x), weight)
    system.backend.solve_with(1, right)
    assert abs(right - expected).max() <= 1e-6 * abs(expected).max()


def test_an_updated_factor_solves_as_lapack_does(point):
    network, problem, x, weight = point
    system = new_system(problem, new_backend("block", network.pattern, problem, 1))
    held, units = weight.copy(), problem.units.bus[:30]
    # Some are freed and some fixed, but the first unit of each island stays free.
    others = np.setdiff1d(np.arange(len(units)), np.unique(problem.island[units], True)[1])
    held[others[::2]] = weight[others[1::2]] = 0.0
    system.backend.factor_into(0, problem, system.jacobian(x), held)
    assert system.backend.update_factor(problem, held, weight)
    assert (held.tolist(), system.backend.counter[0]) == (weight.tolist(), 1)
    matrix, free = reduced(system, x, weight)
    right, expected = np.sin(np.arange(len(free))), np.zeros(len(free))
    expected[free] = np.linalg.solve(matrix[np.ix_(free, free)], right[free])
    system.backend.solve_with(0, right)
    assert abs(right - expected).max() <= 1e-6 * abs(expected).max()


def test_no_factor_is_updated_for_a_line_or_for_the_last_free_unit(backend):
    network = edp.Solver("case5")._model.network
    problem = network.problem(network.base)
    system = new_system(problem, new_backend(backend, network.pattern, problem, 1))
    x, held = np.tile([0.0, 1.0], system.size())[: system.size()], np.zeros(len(problem.lo))
    held[0] = 1.0
    for box in (0, -1):
        weight = held.copy()
        weight[box] = 1.0 - weight[box]
        system.backend.factor_into(0, problem, system.jacobian(x), held)
        assert not system.backend.update_factor(problem, held.copy(), weight)


@pytest.mark.parametrize("kind", [np.int8, np.float64])
def test_the_next_entry_that_is_not_zero(kind):
    values = np.zeros(70, kind)
    values[[0, 15, 16, 50, 68]] = 1, -1, 1, -1, 1
    search = numba.njit(lambda values, k: next_nonzero(values, k))
    expected = [next((at for at in range(k, 70) if values[at]), 70) for k in range(71)]
    assert [search(values, k) for k in range(71)] == expected


def test_the_meshed_grid_has_panels():
    assert set(edp.Solver(meshed())._model.network.pattern.ahead) == {0, 1, 2, 3}


def test_ordering_fills_no_more_than_superlus_minimum_degree():
    from scipy import sparse
    from scipy.sparse.linalg import splu

    network = edp.Solver("case_ACTIVSg2000")._model.network
    at = network.case._terminals
    graph = sparse.coo_array(
        (np.ones(len(at.branch_to)), (at.branch_from, at.branch_to)), (2000, 2000)
    )
    matrix = sparse.csc_array(99 * sparse.eye_array(2000) - graph - graph.T)
    assert len(network.pattern.row) <= 1.05 * splu(matrix, "MMD_AT_PLUS_A").L.nnz
