"""Algorithm 1 on the paper's systems, by method and back end; and its kernels alone."""

import numpy as np
import pytest
from baseline import ScipyDispatch
from workloads import BACKENDS, SYSTEMS, kernels, read

import edpfast as edp
from edpfast.core.methods import METHODS

COSTS = dict(zip(SYSTEMS, (0.657674, 1.189313, 4.826616), strict=True))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SYSTEMS)
def test_cold_solve(benchmark, name, method, backend):
    solver = edp.Solver(read(name), method=method, backend=backend, outer="active-set")
    solver.solve()
    benchmark.group = name
    assert benchmark(solver.solve, warm=False).cost == pytest.approx(COSTS[name], abs=1e-6)


@pytest.mark.parametrize("name", SYSTEMS)
def test_scipy_baseline(benchmark, name):
    benchmark.group = name
    cost, _ = benchmark(ScipyDispatch(read(name)).solve)
    assert cost == pytest.approx(COSTS[name], abs=1e-6)


@pytest.mark.parametrize(
    ("step", "backend"),
    [("residual", "block"), ("jacobian", "block")]
    + [(step, backend) for step in ("factor", "solve") for backend in BACKENDS],
)
@pytest.mark.parametrize("name", ["silva118", "case_ACTIVSg10k"])
def test_kernel(benchmark, name, step, backend):
    steps = kernels(name, backend)
    benchmark.group = f"{step} on {name}"
    benchmark(steps[step])
    assert np.isfinite(steps["solve"]()).all()
