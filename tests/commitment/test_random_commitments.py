"""Seeded random systems, against a MILP at zero gap or every commitment in turn."""

import warnings

import naive_commitment
import naive_rows
import numpy as np
import pytest
from commitment_cases import (
    KEEP,
    LOSSLESS,
    check_against_milp,
    committed,
    least_by_enumeration,
    random_problem,
)
from side_rows import with_random_products

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")


def count_feasible(seeds, check):
    """A failure names its seed."""
    count = 0
    for seed in seeds:
        try:
            count += check(seed)
        except BaseException as error:
            raise AssertionError(f"seed {seed}") from error
    return count


def blocks(first, count, more):
    """One range of seeds for every run, and further ones for the sweep."""
    ranges = [range(first + k * count, first + (k + 1) * count) for k in range(1 + more)]
    marks = [(), *[pytest.mark.sweep] * more]
    cases = [pytest.param(r, marks=m, id=str(r.start)) for r, m in zip(ranges, marks, strict=True)]
    return pytest.mark.parametrize("seeds", cases)


@blocks(0, 250, more=2)
def test_cost_bound_and_verdict_agree_with_a_milp(seeds):
    feasible = count_feasible(seeds, lambda seed: check_against_milp(random_problem(seed)))
    assert 0.4 < feasible / len(seeds) < 0.9


@blocks(6000, 60, more=2)
def test_with_reserve_products_they_agree_too(seeds):
    def check(seed):
        q = random_problem(seed)
        rows = with_random_products(q.ppc, q.rows, seed)
        zones = [z._replace(within_ramp=(seed + k) % 3 == 0) for k, z in enumerate(rows.reserves)]
        q.rows = rows._replace(reserves=zones)
        if feasible := check_against_milp(q):
            assert "not_converged" not in committed(q, window=2, lookahead=seed % 2).status
        return feasible

    assert count_feasible(seeds, check) > 20


@blocks(2000, 50, more=2)
def test_a_loose_gap_still_holds_the_optimum(seeds):
    def check(seed):
        return check_against_milp(random_problem(seed), gap=[0.005, 0.05, 0.5][seed % 3])

    assert count_feasible(seeds, check) > 20


@blocks(7000, 20, more=2)
def test_the_search_of_a_long_window_agrees_too(seeds, monkeypatch):
    monkeypatch.setattr("edpfast.solving.commitment.model._LONG", 2)
    assert count_feasible(seeds, lambda seed: check_against_milp(random_problem(seed))) > 5


@blocks(3000, 40, more=2)
def test_every_rule_holds_across_the_joins_of_windows(seeds):
    def check(seed):
        q = random_problem(seed, steps=6)
        least = naive_commitment.lossless_optimum(q, LOSSLESS)
        if least == naive_rows.INFEASIBLE:
            return False
        s = committed(q, window=1 + seed % 3, lookahead=seed // 3 % 3)
        assert "not_converged" not in s.status
        assert np.isnan(s.bound)
        assert not s.total_cost < least - 1e-6 * abs(least) - 1e-3
        return s.ok.all()

    assert count_feasible(seeds, check) > 10


@blocks(4000, 30, more=2)
def test_with_losses_the_bound_is_below_every_commitments_cost(seeds):
    """Where prices are negative the gap may stay open, and a warning says so."""

    def check(seed):
        q = random_problem(seed, steps=2, units=3)
        q.rows, q.ppc["branch"][:, 2] = q.rows._replace(reserves=[]), 0.03
        if (least := least_by_enumeration(q, "standard")) == np.inf:
            with pytest.raises((edp.InfeasibleError, edp.CaseError)):
                committed(q, "standard")
            return False
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            s, tol = committed(q, "standard", gap=0.001), 1e-6 * abs(least) + 1e-3
        assert s.gap <= 0.00101 or any("search ended" in str(one.message) for one in caught)
        assert s.bound - tol <= least <= s.total_cost + tol
        return s.gap <= 0.001 and len(q.ppc["branch"]) > 0

    assert count_feasible(seeds, check) > 5


def test_the_same_call_gives_the_same_schedule():
    for seed in range(5000, 5012):
        q = random_problem(seed, steps=8, units=6)
        q.rows = q.rows._replace(reserves=[], constraints=[], shed_cost=5000.0)
        q.given["unit_on"][:], q.given["energy_max"][:] = np.nan, np.inf
        first, second = committed(q), committed(q)
        for name in (*KEEP, "unit_on", "total_cost", "bound"):
            np.testing.assert_array_equal(getattr(first, name), getattr(second, name), name)
