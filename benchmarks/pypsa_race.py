"""PyPSA's example scigrid-de, from the network in memory to its optimum."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pypsa
from measuring import clocked, medians

import edpfast as edp

SCIGRID = Path(__file__).parents[1] / "tests" / "cases" / "scigrid-de"


def _solved(n: Any, **options: Any) -> Any:
    return edp.Solver(n, formulation="dc").solve_horizon(**options)


def _written(n: Any) -> float:
    keep = ("p", "lmp", "angle", "flow_from", "flow_to", "dcline_flow")
    _solved(n, keep=keep).write_to(n)
    return float(n.objective)


def _optimized(n: Any, **options: Any) -> float:
    quiet = {"log_to_console": False, "progress": False, "include_objective_constant": False}
    n.optimize(threads=1, **quiet, **options)
    return float(n.objective)


CONTENDERS: dict[str, Callable[[Any], float]] = {
    "edpfast": lambda n: _solved(n).total_cost,
    "edpfast, with write_to": _written,
    "n.optimize()": _optimized,
    "n.optimize(io_api='direct')": lambda n: _optimized(n, io_api="direct"),
}


def race_pypsa(samples: int) -> dict[str, float]:
    """Median seconds. Each run gets a fresh copy of the network, which is not timed."""
    logging.disable(logging.WARNING)
    with pypsa.option_context("general.allow_network_requests", False):
        network, costs = pypsa.Network(SCIGRID), []

    def run(contender: Callable[[Any], float]) -> float:
        n = network.copy()
        return clocked(lambda: costs.append(contender(n)))()

    times = medians({name: lambda f=f: run(f) for name, f in CONTENDERS.items()}, samples)
    if not all(math.isclose(cost, costs[0], rel_tol=1e-8) for cost in costs):
        sys.exit(f"The objectives differ: {sorted(set(costs))}.")
    return times
