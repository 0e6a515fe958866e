"""Whole solves beside general solvers. `targets.py` gives the ratios by each peer's own clock."""

import pytest
from peers import PEERS, edpfast, reaches_our_cost, too_slow
from workloads import LARGE, SMALL, read

TURNS = {"rounds": 5, "warmup_rounds": 1}


@pytest.mark.parametrize("name", [*SMALL, *LARGE])
def test_edpfast(benchmark, name):
    benchmark.group, run = name, edpfast(read(name))
    first = run()
    assert benchmark.pedantic(run, **TURNS).cost == pytest.approx(first.cost)


@pytest.mark.parametrize(
    ("name", "peer", "setting"),
    [
        (name, peer, setting)
        for name in (*SMALL, *LARGE)
        for peer, entry in PEERS.items()
        for setting in entry.settings or ["default"]
        if not too_slow(peer, name)
    ],
)
def test_peer(benchmark, name, peer, setting):
    benchmark.group, case = name, read(name)
    run = PEERS[peer].contenders(case)[setting]
    assert reaches_our_cost(peer, case, benchmark.pedantic(run, **TURNS).cost)
