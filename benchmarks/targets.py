"""The headline figures, as ratios within one run: python benchmarks/targets.py [PART ...]"""

from __future__ import annotations

import argparse
import functools
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

import workloads
from measuring import clocked, fastest, peak_megabytes, print_table
from workloads import read

import edpfast as edp


def paper() -> None:
    from baseline import ScipyDispatch

    def row(name: str) -> tuple[Any, ...]:
        solver = edp.Solver(read(name), outer="active-set")
        runs = {"ours": lambda: solver.solve(warm=False), "scipy": ScipyDispatch(read(name)).solve}
        best = fastest({k: clocked(run) for k, run in runs.items()}, 10)
        return name, 1e3 * best["ours"], 1e3 * best["scipy"], best["scipy"] / best["ours"]

    header = ("System", "edpfast, ms", "SciPy, ms", "Ratio")
    print_table("Algorithm 1, prepared and cold", header, map(row, workloads.SYSTEMS))


def backends() -> None:
    steps = {name: workloads.kernels("case_ACTIVSg10k", name) for name in workloads.BACKENDS}
    factor, solve = (
        fastest({name: clocked(run[step]) for name, run in steps.items()}, 10)
        for step in ("factor", "solve")
    )
    rows = [(k, 1e3 * factor[k], factor[k] / factor["block"], 1e3 * solve[k]) for k in steps]
    print_table("case_ACTIVSg10k", ("Back end", "Factor, ms", "Ratio", "Solve, ms"), rows)


def _race(case: edp.Case, names: list[str], turns: int, **changes: Any) -> dict[str, float]:
    import peers

    runs = {name: peers.PEERS[name][0](case, **changes) for name in names}
    for name, run in runs.items():
        peers.check_cost(name, case, run().cost, **changes)
    runs["edpfast"] = peers.edpfast(case, **changes)
    return fastest({k: functools.partial(_seconds, run) for k, run in runs.items()}, turns)


def _seconds(run: Any) -> float:
    return float(run().seconds)


def general_solvers() -> None:
    from peers import PEERS, too_slow

    def rows() -> Iterator[tuple[Any, ...]]:
        ratios = []
        for name in (*workloads.SMALL, *workloads.LARGE):
            best = _race(read(name), [peer for peer in PEERS if not too_slow(peer, name)], 6)
            ours = best["edpfast"]
            ratios.append((min(best["Ipopt"], best["Clarabel"]) / ours, best["PIQP"] / ours))
            yield name, *(1e3 * best.get(k, math.nan) for k in ("edpfast", *PEERS)), *ratios[-1]
        large = zip(*ratios[len(workloads.SMALL) :], strict=True)
        blanks = [math.nan] * (1 + len(PEERS))
        yield "geometric mean of the last six", *blanks, *map(statistics.geometric_mean, large)

    header = ("Case", "edpfast", *PEERS, "Ratio to Ipopt or Clarabel", "Ratio to PIQP")
    print_table("One solve, ms", header, rows())


def studies() -> None:
    import numpy as np

    case, year = read("case_ACTIVSg2000"), workloads.year_of_loads()
    peer = statistics.mean(
        min(best["Ipopt"], best["Clarabel"])
        for best in (
            _race(case, ["Ipopt", "Clarabel"], 4, load=load, pmin=0) for load in year[::1100]
        )
    )

    def row(name: str, load: Any, peer: float) -> tuple[Any, ...]:
        many = functools.partial(edp.Solver(read(name)).solve_many, load=load, pmin=0)
        best = fastest(
            {k: clocked(functools.partial(many, threads=int(k))) for k in "12"}, 4, least=2.0
        )
        one, two = best["1"] / len(load), best["2"] / len(load)
        return name, len(load), 1e3 * one, 1e3 * two, one / two, 1e3 * peer, peer / two

    waves = 4242 * (1 + 0.3 * np.sin(np.arange(20_000) / 4))
    header = ("Case", "Scenarios", "1 thread", "2 threads", "Speed-up", "Faster peer", "Ratio")
    rows = [row("case_ACTIVSg2000", year, peer), row("case118", waves, math.nan)]
    print_table("Studies, ms a scenario", header, rows)


def reading() -> None:
    from matpowercaseframes import CaseFrames

    from edpfast.readers import locate

    path = str(locate("case_ACTIVSg70k"))
    readers = {"edpfast": edp.read_case, "matpowercaseframes": CaseFrames}
    best = fastest({k: clocked(functools.partial(run, path)) for k, run in readers.items()}, 7)
    rows = [(k, 1e3 * seconds, seconds / best["edpfast"]) for k, seconds in best.items()]
    print_table("Reading case_ACTIVSg70k", ("Reader", "ms", "Ratio"), rows)


def memory() -> None:
    jobs = {
        "solve silva14": "edp.solve('silva14')",
        "read case_ACTIVSg70k": "edp.read_case('case_ACTIVSg70k')",
        "solve pglib_opf_case78484_epigrids": "edp.solve('pglib_opf_case78484_epigrids')",
        "the year, keeping p and lmp": "edp.Solver('case_ACTIVSg2000')"
        ".solve_many(load=workloads.year_of_loads(), pmin=0, threads=2)",
    }
    edp.solve("silva14"), edp.Solver("silva14").solve_many()  # so that no job has to compile
    rows = (
        (k, peak_megabytes(f"import workloads, edpfast as edp; {code}")) for k, code in jobs.items()
    )
    print_table("Peak memory of a whole process", ("Job", "MB"), rows)


def start_up() -> None:
    def process(*arguments: str, **environment: str) -> None:
        command = [sys.executable, *arguments]
        subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)

    def first_run() -> None:
        with tempfile.TemporaryDirectory() as empty:
            solve(NUMBA_CACHE_DIR=empty)

    solve = functools.partial(process, "-m", "edpfast", "solve", "silva118")
    runs = {
        "import numba, scipy.sparse.linalg, pandas": functools.partial(
            process, "-c", "import numba, scipy.sparse.linalg, pandas"
        ),
        "edpfast solve silva118": solve,
        "the same, with an empty cache": first_run,
    }
    best = fastest({name: clocked(run) for name, run in runs.items()}, 3, least=2.0)
    rows = [(name, seconds, seconds / next(iter(best.values()))) for name, seconds in best.items()]
    print_table("Start-up", ("Process", "s", "Ratio"), rows)


PARTS = {
    part.__name__: part
    for part in (general_solvers, paper, backends, studies, reading, memory, start_up)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"among {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    for name in chosen:
        PARTS[name]()
