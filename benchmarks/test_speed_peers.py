"""Whole solves beside general solvers. `targets.py` gives the ratios by each peer's own clock."""

import pytest
from peers import PEERS, check_cost, edpfast, too_slow
from workloads import LARGE, SMALL, read


@pytest.mark.parametrize("name", [*SMALL, *LARGE])
def test_edpfast(benchmark, name):
    benchmark.group, run = name, edpfast(read(name))
    first = run()
    assert benchmark(run).cost == pytest.approx(first.cost)


@pytest.mark.parametrize(
    ("name", "peer"),
    [(name, peer) for name in (*SMALL, *LARGE) for peer in PEERS if not too_slow(peer, name)],
)
def test_peer(benchmark, name, peer):
    benchmark.group, case = name, read(name)
    check_cost(peer, case, benchmark.pedantic(PEERS[peer][0](case), rounds=3).cost)
