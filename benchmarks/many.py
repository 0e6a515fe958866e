"""Studies: a year beside general solvers, warm starts beside cold ones, and the cost of details."""

from __future__ import annotations

import math
import platform
import statistics
import sys
from collections.abc import Callable, Iterator
from typing import Any

import workloads  # isort: skip  # before NumPy starts any threads
from measuring import clocked, medians, on_one_core, print_table, with_memory_held
from racing import race, with_losses
from scipy.stats import gmean
from workloads import read

import edpfast as edp

SAMPLES, DETAIL_SAMPLES = 3, 9
GRID = "case_ACTIVSg2000"
DETAILS = (
    *("p", "lmp", "flow_from", "flow_to", "mu_flow", "mu_pmin", "mu_pmax"),
    *("lmp_energy", "lmp_loss", "lmp_congestion"),
)


def _study(solver: edp.Solver, threads: int = 1, **arguments: Any) -> Callable[[], None]:
    def run() -> None:
        if "not_converged" in solver.solve_many(threads=threads, **arguments).status:
            sys.exit(f"edpfast left a scenario of {solver} unsolved.")

    return run


def years() -> Iterator[tuple[Any, ...]]:
    ratios = []
    for name in workloads.YEARS:
        case, year = read(name), workloads.shaped_year(name)
        solver, hours = edp.Solver(case), len(year["load"])
        every = {"load": year["load"], "pmin": year["pmin"][None]}
        runs = {1: on_one_core(_study(solver, **every)), 2: clocked(_study(solver, 2, **every))}
        one, two = (seconds / hours for seconds in medians(runs, SAMPLES).values())
        peer = statistics.fmean(
            with_losses(race(case, ["Ipopt", "Clarabel"], SAMPLES, **year | {"load": load}))
            for load in year["load"][::1100]
        )
        ratios.append((peer / one, one / two))
        yield name, 1e3 * one, 1e3 * peer, *ratios[-1]
    yield "geometric mean", math.nan, math.nan, *gmean(ratios)


def warm_starts() -> Iterator[tuple[Any, ...]]:
    solver, noisy = edp.Solver(read(GRID)), workloads.noisy_loads(GRID)
    studies = {
        "5% noise on every load": (len(noisy), {"load": noisy}),
        "each branch lost": (len(read(GRID).branch), {"outages": "branches"}),
    }
    for name, (count, arguments) in studies.items():
        runs = {warm: on_one_core(_study(solver, warm=warm, **arguments)) for warm in (True, False)}
        warm, cold = (seconds / count for seconds in medians(runs, SAMPLES).values())
        yield name, count, 1e3 * warm, 1e3 * cold, cold / warm


def _few_and_every() -> tuple[float, float, float]:
    """The ms an hour with p and lmp alone, with the details too, and their ratio."""
    solver, load = edp.Solver(read(GRID)), workloads.year_of_loads()
    runs = {
        keep: on_one_core(_study(solver, load=load, pmin=0, keep=keep))
        for keep in (DETAILS[:2], DETAILS)
    }
    few, every = (1e3 * seconds / len(load) for seconds in medians(runs, DETAIL_SAMPLES).values())
    return few, every, every / few


def details() -> Iterator[tuple[Any, ...]]:
    yield "New from the system", *_few_and_every()
    if platform.libc_ver()[0] == "glibc":
        yield "Held by the process", *with_memory_held(_few_and_every)


def report() -> None:
    header = ("Case", "edpfast", "Ipopt or Clarabel", "Ratio", "Gain from a second thread")
    print_table("An hour of a year on one thread, ms", header, years())
    header = (GRID, "Scenarios", "Warm", "Cold", "Ratio")
    print_table("A scenario on one thread, ms", header, warm_starts())
    header = ("The results' memory", "`p` and `lmp`", "With the details", "Ratio")
    print_table(f"An hour of the year of {GRID}, ms", header, details())
