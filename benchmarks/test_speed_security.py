"""The screen alone, and secure solves beside general solvers."""

import numpy as np
import pytest
from peers import edpfast, reaches_our_cost
from secure_peers import SECURE_PEERS, Generation
from workloads import SECURED, read

import edpfast as edp
from edpfast.network.screening import Screen

TURNS = {"rounds": 5, "warmup_rounds": 1}
SMALL = ("pglib_opf_case118_ieee", "pglib_opf_case1354_pegase")


@pytest.mark.parametrize("step", ["first", "again"])
@pytest.mark.parametrize("name", SECURED)
def test_screen(benchmark, name, step):
    benchmark.group, case = f"screen {name}", read(name)
    made, d = Generation(case, losses=True), edp.solve(case)
    network, problem = made.base.network, made.base.problem
    flow = network.direction * (d.flow_from - d.flow_to) / 2 / case.base_mva

    def run():
        fresh = step == "first"
        screen = Screen(network, problem, made.limit, made.base.on) if fresh else made.screen
        return screen.worst(flow)

    worst = benchmark.pedantic(run, **TURNS)
    assert len(worst.branch)
    assert np.all(abs(worst.flow) > made.limit[worst.branch])


@pytest.mark.parametrize("name", [SMALL[0], *SECURED])
def test_secure_edpfast(benchmark, name):
    benchmark.group, case = f"secure {name}", read(name)
    run = edpfast(case, contingencies="all")
    assert benchmark.pedantic(run, **TURNS).cost > edp.solve(case).cost


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    ("peer", "setting"),
    [
        (peer, setting)
        for peer, entry in SECURE_PEERS.items()
        for setting in entry.settings or ["default"]
    ],
)
def test_secure_peer(benchmark, name, peer, setting):
    benchmark.group, case = f"secure {name}", read(name)
    run = SECURE_PEERS[peer].contenders(case, contingencies="all")[setting]
    assert reaches_our_cost(peer, case, benchmark.pedantic(run, **TURNS).cost, contingencies="all")
