"""A year of hours on 2,000 buses, and many loads on 118, on one thread and on two."""

import pytest
from workloads import read, waves_of_load, year_of_loads

import edpfast as edp


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", ["case118", "case_ACTIVSg2000"])
def test_study(benchmark, name, threads):
    load = waves_of_load() if name == "case118" else year_of_loads()
    solver, arguments = edp.Solver(read(name)), {"load": load, "pmin": 0, "threads": threads}
    solver.solve_many()
    benchmark.group = name
    assert benchmark.pedantic(solver.solve_many, kwargs=arguments, rounds=3).ok.all()
