"""PyPSA's example scigrid-de, from the network in memory to its optimum."""

import logging

import pypsa
import pytest
from measuring import take_turns, timed
from workloads import TESTS

import edpfast as edp


def _solved(n, **options):
    return edp.Solver(n, formulation="dc").solve_horizon(**options, threads=1)


def _written(n):
    keep = ("p", "lmp", "angle", "flow_from", "flow_to", "dcline_flow")
    _solved(n, keep=keep).write_to(n)
    return float(n.objective)


def _optimized(n, **options):
    quiet = {"log_to_console": False, "progress": False, "include_objective_constant": False}
    n.optimize(threads=1, **quiet, **options)
    return float(n.objective)


CONTENDERS = {
    "edpfast": lambda n: _solved(n).total_cost,
    "edpfast, with `write_to`": _written,
    "`n.optimize()`": _optimized,
    "`n.optimize(io_api='direct')`": lambda n: _optimized(n, io_api="direct"),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::pypsa")
def test_pypsa(samples, quick, report, caplog):
    caplog.set_level(logging.ERROR)
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(TESTS / "cases" / "scigrid-de")
    if quick:
        network.set_snapshots(network.snapshots[:2])
    # Each run gets a fresh copy of the network, which is not timed.
    runs = take_turns(
        {name: lambda f=f: timed(f, network.copy())() for name, f in CONTENDERS.items()}, samples
    )
    for name, run in runs.items():
        assert run.cost == pytest.approx(runs["`n.optimize()`"].cost, rel=1e-8)
        ratio = run.seconds / runs["edpfast"].seconds
        report("Beside PyPSA", {"Solver": name, "ms": 1e3 * run.seconds, "Ratio": ratio})
