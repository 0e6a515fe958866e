"""The screen, against really removing each branch and solving the flows again."""

import naive
import numpy as np
import pytest
from grids import grid, meshed, random_grid
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

import edpfast as edp
from edpfast.network.build import build_network
from edpfast.network.screening import Screen

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")


class Trial:
    """A grid's flows in pu, in the direction of the screen's lines, before and after outages."""

    def __init__(self, ppc):
        self.m = m = naive.model(ppc)
        self.network = build_network(edp.read_case(ppc), edp.Formulation())
        self.problem = self.network.problem(self.network.base)
        self.incidence = np.eye(m.n)[m.i] - np.eye(m.n)[m.j]
        self.on = self.problem.lines.b != 0
        island = self.islands()[1]
        self.anchor = island[:, None] == island  # each island's angles sum to zero

    def screen(self, limit, outages=True):
        return Screen(self.network, self.problem, limit, np.broadcast_to(outages, len(limit)))

    def susceptance(self, lost):
        return np.where(np.arange(len(self.on)) == lost, 0, self.m.b / self.m.base)

    def islands(self, lost=None):
        ends = abs(self.incidence[self.susceptance(lost) != 0])
        return connected_components(ends.T @ ends)

    def flows(self, power, lost=None):
        b = self.susceptance(lost)
        laplacian = self.incidence.T * b @ self.incidence + self.anchor
        theta = np.linalg.solve(laplacian, power + (b * self.m.shift) @ self.incidence)
        return self.network.direction * b * (self.incidence @ theta - self.m.shift)

    def power(self, rng):
        """Injections that balance in each island."""
        return (self.on * rng.normal(size=len(self.on)) ** 3) @ self.incidence

    def check(self, screen, power, limit, studied, share, tolerance=1e-8):
        flow = self.flows(power)
        after = np.full((len(flow), len(flow)), np.nan)  # by outage and branch
        for k in np.flatnonzero(studied):
            after[k] = self.flows(power, k)
        np.fill_diagonal(after, np.nan)
        most = np.nan_to_num(abs(after), nan=-1).max(axis=0, initial=-1)
        bar = np.where(self.on & np.isfinite(limit), share * np.nan_to_num(limit), np.inf)
        worst = screen.worst(flow, share, limit)
        assert worst.branch.tolist() == np.flatnonzero(most >= bar).tolist()
        close = {"abs": tolerance * most.max(initial=1)}
        assert abs(worst.flow) == pytest.approx(most[worst.branch], **close)
        assert worst.flow == pytest.approx(after[worst.outage, worst.branch], **close)
        assert worst.flow == pytest.approx(flow[worst.branch] + worst.lodf * flow[worst.outage])


def limits_near(flow, rng):
    limit = (abs(flow) + 0.1) * rng.choice([0.9, 1.01, 1.3, 3, 20], len(flow))
    return np.where(rng.random(len(flow)) < 0.2, np.inf, limit)


def awkward(seed):
    """With shifters, parallel branches, islands, branches off, and some negative reactances."""
    rng, ppc = np.random.default_rng(seed), meshed() if seed in (0, 75) else random_grid(seed)
    count = len(ppc["branch"])
    ppc["branch"][rng.random(count) < 0.15 * (seed % 2), 3] *= -0.37
    ppc["branch"][rng.random(count) < 0.1, 9] = 3
    ppc["branch"][rng.random(count) < 0.15 * (seed % 3), 10] = 0
    return ppc


@pytest.mark.parametrize("seed", range(100))
def test_it_agrees_with_removing_each_branch(seed):
    rng, trial = np.random.default_rng(seed), Trial(awkward(seed))
    outages = rng.random(len(trial.on)) < rng.choice([0.3, 1, 1])
    splits = np.array([trial.islands(k)[0] for k in range(len(outages))]) > trial.islands()[0]
    power = trial.power(rng)
    limit = limits_near(trial.flows(power), rng)
    screen, studied = trial.screen(limit, outages), outages & trial.on & ~splits
    assert screen.skipped.tolist() == np.flatnonzero(outages & splits).tolist()
    for share in (1, 0.7, 0):
        trial.check(screen, power, limit, studied, share)
    # Flows and limits that its notes were not taken for.
    power = 5 * trial.power(rng)
    trial.check(screen, power, limits_near(trial.flows(power), rng), studied, 1)


def test_an_answer_does_not_depend_on_the_calls_before():
    rng, trial = np.random.default_rng(0), Trial(meshed())
    limit = np.full(len(trial.on), 2.0)
    used = trial.screen(limit)
    for size in (0, 0.01, 1, 30, 1, 1, 0.3):
        flow = trial.flows(size * trial.power(rng))
        for share in (1, 0):
            fresh = trial.screen(limit).worst(flow, share)
            np.testing.assert_equal(tuple(used.worst(flow, share)), tuple(fresh))


def of_reactances(*branches):
    buses = max(max(i, j) for i, j, _ in branches)
    rows = [(i, j, 0, x, 0) for i, j, x in branches]
    return Trial(grid(np.zeros(buses), [(1, 0, 1, 0, 1)], rows))


def test_the_first_of_equal_outages_is_named():
    trial = of_reactances(*[(1, 2, 0.125)] * 3, (2, 3, 0.1))
    worst = trial.screen(np.ones(4)).worst(np.array([1.0, 1, 1, 3]))
    assert worst.outage.tolist() == [1, 0, 0, 0]
    assert worst.flow == pytest.approx([1.5, 1.5, 1.5, 3])


def test_an_outage_that_leaves_cancelling_reactances_is_skipped():
    trial = of_reactances((1, 2, 0.3), (1, 2, -0.3), (1, 2, 0.2))
    screen = trial.screen(np.ones(3))
    assert screen.skipped.tolist() == [2]
    trial.check(screen, np.array([1.0, -1]), np.ones(3), [True, True, False], 0)


@pytest.mark.parametrize("turn", range(5))
def test_reactances_in_series_may_cancel(turn):
    x = np.roll([0.1, -0.1, 0.2, 0.3, 0.15], turn)
    trial = of_reactances(*[(k + 1, (k + 1) % 5 + 1, x[k]) for k in range(5)], (1, 3, 0.4))
    limit, power = np.ones(6), trial.power(np.random.default_rng(turn))
    trial.check(trial.screen(limit), power, limit, trial.on, 0, tolerance=1e-6)


def cached_lodfs(n):
    """All its factors are large."""
    trial = of_reactances(*[(k + 1, (k + 1) % n + 1, 0.01) for k in range(n)])
    limit, power = np.full(n, 0.01), trial.power(np.random.default_rng(0))
    screen = trial.screen(limit)
    trial.check(screen, power, limit, trial.on, 1)
    return len(screen._cache.lodf)


def test_a_short_rings_factors_are_stored_and_a_long_ones_are_not():
    assert cached_lodfs(40) == 40 * 39
    assert cached_lodfs(150) < 150 * 150 / 2


@pytest.mark.parametrize("name", ["case300", "case3120sp"])  # both have negative reactances
def test_no_outage_that_matters_is_left_out_on_a_real_grid(name):
    """Against every factor, from SciPy's LU."""
    network = build_network(edp.read_case(name), edp.Formulation())
    problem, rng = network.problem(network.base), np.random.default_rng(0)
    lines, buses = problem.lines, sparse.eye_array(len(problem.load), format="csr")
    incidence = (buses[lines.start] - buses[lines.end])[:, :-1]
    carried = sparse.diags_array(lines.b) @ incidence
    solve = splu((incidence.T @ carried).tocsc()).solve
    flow = carried @ solve(rng.normal(size=incidence.shape[1]) ** 3)
    limit, most = limits_near(flow, rng), np.zeros(len(flow))
    screen = Screen(network, problem, limit, np.ones(len(flow), bool))
    for lost in np.array_split(np.setdiff1d(np.arange(len(flow)), screen.skipped), 50):
        moved, own = carried @ solve(incidence[lost].T.toarray()), (lost, np.arange(len(lost)))
        after = flow[:, None] + moved * flow[lost] / (1 - moved[own])
        after[own] = 0
        most = np.maximum(most, abs(after).max(axis=1))
    for share in (1, 0.5, 0):
        worst = screen.worst(flow, share)
        expected = np.flatnonzero((most >= share * np.nan_to_num(limit)) & (limit < np.inf))
        assert worst.branch.tolist() == expected.tolist()
        assert abs(worst.flow) == pytest.approx(most[expected], rel=1e-7, abs=1e-8)
