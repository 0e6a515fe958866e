"""What the benchmarks time. Importing this first holds every library to one thread."""

from __future__ import annotations

import functools
import importlib.util
import os
from collections.abc import Callable
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import edpfast as edp  # noqa: E402

SYSTEMS = ("silva14", "silva118", "silva300")
SMALL = ("case118", "case300")
LARGE = (
    "pglib_opf_case1354_pegase",
    "case_ACTIVSg2000",
    "pglib_opf_case2869_pegase",
    "pglib_opf_case9241_pegase",
    "case_ACTIVSg10k",
    "case_ACTIVSg25k",
)
YEARS = (*LARGE[:3], "case_ACTIVSg10k")
SECURED = ("pglib_opf_case1354_pegase", "case_ACTIVSg2000", "case3120sp", "case_ACTIVSg10k")
DAYS = ("case118", "pglib_opf_case1354_pegase", "case_ACTIVSg2000")
BACKENDS = ("block", "superlu", *(["cholmod"] if importlib.util.find_spec("sksparse") else []))
_LOAD, _AREA, _PMIN = 2, 6, 9  # MATPOWER's columns

read = functools.cache(edp.read_case)


@functools.cache
def year_of_loads() -> Any:
    """8,784 hours by bus, for case_ACTIVSg2000."""
    from edpfast.readers import locate
    from edpfast.readers.profiles.profile import read_profile

    year = read_profile(locate("scenarios_ACTIVSg2000"), read("case_ACTIVSg2000"))
    return year.scenarios(0, len(year))["load"]


def shaped_year(name: str) -> dict[str, Any]:
    """That year on any grid: each eighth of the buses follows one area's shape, over its peak."""
    import numpy as np

    case, year, area = read(name), year_of_loads(), read("case_ACTIVSg2000").bus[:, _AREA]
    shapes = np.stack([year[:, area == one].sum(axis=1) for one in np.unique(area)], axis=1)
    eighth = np.arange(len(case.bus)) * 8 // len(case.bus)
    load = (shapes / shapes.max(axis=0)).take(eighth, axis=1) * case.bus[:, _LOAD]
    return {"load": load, "pmin": np.minimum(case.gen[:, _PMIN], 0.0)}


def noisy_loads(name: str, count: int = 1000) -> Any:
    """Every load with its own normal noise of 5%."""
    import numpy as np

    load = read(name).bus[:, _LOAD]
    return load * np.random.default_rng(0).normal(1.0, 0.05, (count, len(load)))


def waves_of_load() -> Any:
    """20,000 total loads, for case118."""
    import numpy as np

    return 4242 * (1 + 0.3 * np.sin(np.arange(20_000) / 4))


def kernels(name: str, backend: str) -> dict[str, Callable[[], Any]]:
    """The steps of one Newton iteration, at the solution with uniform units and no line limits."""
    from edpfast.core.libraries import new_backend
    from edpfast.core.system import Kkt
    from edpfast.kernels.limits import binding

    d = edp.solve(edp.with_uniform_units(read(name)), formulation=edp.Formulation(limits="off"))
    problem, x = d._problem, d._x
    linear = new_backend(backend, d._network.pattern, problem, 1)
    system = Kkt(problem, linear, d._side, d._side * 0.0)
    binding.hold(problem, system.side, x, system.weight)
    values, f = system.jacobian(x), system.residual(1.01 * x)
    factors = system.factor(values)
    return {
        "residual": lambda: system.residual(x),
        "jacobian": lambda: system.jacobian(x),
        "assemble": lambda: linear.assemble(problem, values, system.weight),  # libraries only
        "factor": lambda: system.factor(values),  # with its assembly
        "solve": lambda: factors.solve(f),
    }
