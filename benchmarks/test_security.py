"""A dispatch that is secure against the loss of any one branch, beside general solvers."""

import math

import pytest
from racing import race
from secure_peers import SECURE_PEERS
from workloads import read


@pytest.mark.parametrize(
    "name",
    [
        "pglib_opf_case1354_pegase",
        "case_ACTIVSg2000",
        pytest.param("case3120sp", marks=pytest.mark.slow),
        pytest.param("case_ACTIVSg10k", marks=pytest.mark.slow),
    ],
)
def test_secure_dispatch(name, samples, report):
    times = race(read(name), SECURE_PEERS, samples, contingencies="all")
    assert [peer for peer, seconds in times.items() if math.isnan(seconds)] == []
    row = {"Case": f"`{name}`"} | {who: 1e3 * seconds for who, seconds in times.items()}
    ratios = {f"Ratio to {peer}": times[peer] / times["edpfast"] for peer in SECURE_PEERS}
    report("A secure dispatch, ms", row | ratios, mean=[*ratios])
