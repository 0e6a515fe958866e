"""Seeded problems that mix every feature, through every call, against an independent model.

A new feature joins `drawn`, and the model in `support/naive_*.py`.
"""

from types import SimpleNamespace

import naive_horizon
import naive_rows
import numpy as np
import pytest
from commitment_cases import check_against_milp, with_random_commitment
from grids import random_grid
from side_rows import (
    solver_for,
    with_random_emissions,
    with_random_products,
    with_random_rows,
    with_random_totals,
)

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("ignore::edpfast.EdpWarning")
SEEDS = range(1000, 1080)
LOSSLESS = "powermodels"
BY_STEP = ("load", "pmax", "unit_on", "branch_on", "emission_price")
BY_STEP += ("availability", "load_scale", "emergency_rating")
KEEP = ("p", "lmp", "angle", "shed", "dcline_flow")


def drawn(seed):
    """A grid with DC lines, shifts, bids and offers, side rows, shedding, ramps and stores."""
    rng, ppc = np.random.default_rng([seed, 3]), random_grid(seed)
    gen = ppc["gen"]
    buyers = np.flatnonzero((rng.random(len(gen)) < 0.15) & (np.arange(len(gen)) > 0))
    gen[buyers, 8:10], ppc["gencost"][buyers] = (0, -20), (1, 0, 0, 3, -20, -1500, -10, -900, 0, 0)
    ppc, rows = with_random_rows(ppc, seed)
    rows = with_random_products(ppc, rows, seed) if seed % 4 == 1 else rows
    rows = rows._replace(shed_cost=[None, 45.0, 5000.0][seed % 3])
    given, storage = naive_horizon.random_horizon(ppc, seed)
    given, storage = naive_horizon.with_reservoirs(given, storage, seed)
    given = naive_horizon.with_factors(ppc, given, seed) if seed % 5 == 2 else given
    for name in ("ramp_up", "ramp_down"):
        given[name][buyers] = np.inf
    q = SimpleNamespace(ppc=ppc, rows=rows, given=given, storage=storage)
    q = with_random_totals(q, seed) if seed % 4 == 0 else q
    return with_random_emissions(q, seed) if seed % 5 < 2 else q


def scheduled(q, formulation, **windows):
    """A schedule that keeps every limit, or None if it is refused or a window fails."""
    storage = q.storage if len(q.storage["bus"]) else None
    solver = solver_for(q.ppc, q.rows, formulation=formulation, storage=storage)
    try:
        s = solver.solve_horizon(**q.given, **windows, keep=KEEP)
    except edp.InfeasibleError:
        return None
    assert "not_converged" not in s.status
    if not s.ok.all():
        return None
    naive_horizon.check_schedule(q.ppc, formulation, q.given, q.storage, s)
    naive_horizon.check_totals(q, formulation, s)
    return s


def test_a_horizon_costs_the_least_and_its_windows_no_less():
    solved = 0
    for seed in SEEDS:
        q = drawn(seed)
        least = naive_horizon.lossless_optimum(q.ppc, LOSSLESS, q.given, q.storage, q.rows)
        whole = scheduled(q, LOSSLESS)
        assert (whole is None) == (least == naive_rows.INFEASIBLE), seed
        if whole is not None:
            assert whole.total_cost == pytest.approx(least, rel=1e-6, abs=1e-3), seed
            rolled = scheduled(q, LOSSLESS, window=2, lookahead=seed % 2)
            assert rolled is None or rolled.total_cost >= least - 1e-6 * abs(least) - 1e-3, seed
            solved += 1
    assert 0.3 < solved / len(SEEDS) < 0.9


def test_each_step_alone_costs_the_least_in_a_study_and_from_the_step_before():
    solved = 0
    for seed in SEEDS:
        q = drawn(seed)
        solver = solver_for(q.ppc, q.rows._replace(totals=()), formulation=LOSSLESS)
        by_step = {name: q.given[name] for name in BY_STEP if name in q.given}
        batch = solver.solve_many(**by_step, threads=1)
        for t in range(len(batch)):
            ppc = naive_horizon.step_case(q.ppc, q.given, t)
            least = naive_rows.lossless_optimum(ppc, LOSSLESS, q.rows)
            if least == naive_rows.INFEASIBLE:
                assert batch.status[t] == "infeasible", (seed, t)
                continue
            d = solver.solve(**{name: values[t] for name, values in by_step.items()})
            naive_rows.check_dispatch(ppc, d, LOSSLESS, q.rows)
            assert [batch.cost[t], d.cost] == pytest.approx([least] * 2, 1e-6, 1e-3), (seed, t)
            solved += 1
    assert solved > len(SEEDS)


def test_with_losses_a_schedule_keeps_every_limit():
    assert sum(scheduled(drawn(seed), "standard") is not None for seed in SEEDS[::2]) > 10


def test_a_commitment_costs_the_least_and_proves_it():
    solved = 0
    for seed in SEEDS[:50]:
        print("seed", seed)  # shown on a failure
        solved += check_against_milp(with_random_commitment(drawn(seed), seed, most_free=3))
    assert solved > 12
