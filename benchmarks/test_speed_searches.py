"""The non-convex search on the standard systems, and its peers on the smallest."""

import pytest
from searches import evolve, nonconvex, scip
from workloads import read

import edpfast as edp


@pytest.mark.parametrize("name", nonconvex.OPTIMA)
def test_search(benchmark, name):
    benchmark.group, case = name, read(name)
    edp.solve(case)
    assert benchmark(edp.solve, case).cost == pytest.approx(nonconvex.OPTIMA[name], rel=1e-7)


@pytest.mark.parametrize("name", ["valve3", "gaing6"])
def test_scip(benchmark, name):
    benchmark.group = name
    assert benchmark.pedantic(scip(name), rounds=3).cost == pytest.approx(nonconvex.OPTIMA[name])


def test_differential_evolution(benchmark):
    benchmark.group = "valve3"
    cost = benchmark.pedantic(evolve, ("valve3", 0), rounds=3)
    assert nonconvex.OPTIMA["valve3"] - 1e-6 <= cost <= 1.05 * nonconvex.OPTIMA["valve3"]
