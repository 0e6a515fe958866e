"""Horizons that mix emissions, totals, reserve products, factors and reservoirs.

Each line of `operations.jsonl` is one, with the least cost that HiGHS found for a separate model.
"""

import json

import pytest
from grids import TESTS

import edpfast as edp

LINES = (TESTS / "reference" / "operations.jsonl").read_text("utf-8").splitlines()


@pytest.mark.parametrize("line", LINES, ids=map(str, range(len(LINES))))
def test_a_production_cost_study_costs_what_highs_found(line):
    study = json.loads(line)
    solver = edp.Solver(
        study["grid"],
        formulation="dc",
        shed_cost=900,
        reserves=[edp.Reserve(**zone) for zone in study["reserves"]],
        constraints=[edp.Constraint(**limit) for limit in study["constraints"]],
    )
    cost = solver.solve_horizon(**study["inputs"]).total_cost
    assert cost == pytest.approx(study["total_cost"], rel=1e-6)
