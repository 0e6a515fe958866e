"""What `measuring.in_new_process` runs. It uses only the public API, so any checkout can serve."""

from __future__ import annotations

import inspect
import json
import math
import os
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import workloads  # isort: skip  # before NumPy starts any threads
from measuring import Run, on_one_core, take_turns, timed
from workloads import read

import edpfast as edp

FIRST_CALLS = (
    "The first solve, from the start of Python",
    "Then the first batch",
    "Then the first comparison of all methods",
)


def solve(name: str, options: dict[str, Any] | None = None) -> float:
    return edp.solve(read(name), **options or {}).cost


def secure(name: str) -> float:
    return solve(name, {"contingencies": "all"})


def year(name: str) -> list[float]:
    """Each hour's cost, for a grid that comes with a year of loads."""
    profile = name.replace("case", "scenarios")
    return edp.Solver(read(name)).solve_many(load=profile, pmin=0, threads=1).cost.tolist()


def horizon(name: str, hours: int = 24, seed: int = workloads.TIGHT) -> float:
    case, given = workloads.horizon(name, hours, seed)
    if "threads" in inspect.signature(edp.Solver.solve_horizon).parameters:  # a baseline's may not
        given = given | {"threads": 1}
    return edp.Solver(case).solve_horizon(**given).total_cost


def command(*arguments: str) -> None:
    from edpfast.cli import app

    assert not app(arguments, standalone_mode=False)


def repeat(job: str, name: str, samples: int) -> Run:
    """A job's cost and median time, once its case and its kernels are loaded."""
    contender = on_one_core(timed(globals()[job], name))
    contender()
    run = take_turns({job: contender}, samples)[job]
    return run._replace(cost=run.cost.tolist())


def first_calls(name: str) -> Run:
    """The cost and the CPU seconds of each of FIRST_CALLS, with an empty cache."""
    calls = (
        lambda: edp.solve(name).cost,
        lambda: edp.Solver(name).solve_many(cost_scale=[1 + k / 240 for k in range(24)]).cost[0],
        lambda: edp.compare(name)["cost"].max(),
    )
    costs, seconds = [], []
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # Numba is not imported yet
        for call in calls:
            costs.append(float(call()))
            seconds.append(time.process_time() - sum(seconds))
    return Run(costs, seconds)


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return math.nan
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's size
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    job, arguments = json.loads(sys.argv[1])
    result = globals()[job](*arguments)
    print(json.dumps([edp.__path__[0], result, _peak_megabytes()]))
