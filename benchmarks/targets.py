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
from first_wait import first_wait
from measuring import clocked, medians, on_one_core, peak_megabytes, print_table
from workloads import read

import edpfast as edp

SAMPLES = 5
QUICK_SAMPLES = 51  # where the slowest contender takes a few hundredths of a second


def paper() -> None:
    from baseline import ScipyDispatch

    def row(name: str) -> tuple[Any, ...]:
        solver = edp.Solver(read(name), outer="active-set")
        runs = {"ours": lambda: solver.solve(warm=False), "scipy": ScipyDispatch(read(name)).solve}
        times = medians({k: clocked(run) for k, run in runs.items()}, QUICK_SAMPLES)
        return name, 1e3 * times["ours"], 1e3 * times["scipy"], times["scipy"] / times["ours"]

    header = ("System", "edpfast, ms", "SciPy, ms", "Ratio")
    print_table("Algorithm 1, prepared and cold", header, map(row, workloads.SYSTEMS))


def backends() -> None:
    steps = {name: workloads.kernels("case_ACTIVSg10k", name) for name in workloads.BACKENDS}
    factor, solve = (
        medians({name: clocked(run[step]) for name, run in steps.items()}, QUICK_SAMPLES)
        for step in ("factor", "solve")
    )
    rows = [(k, 1e3 * factor[k], factor[k] / factor["block"], 1e3 * solve[k]) for k in steps]
    print_table("case_ACTIVSg10k", ("Back end", "Factor, ms", "Ratio", "Solve, ms"), rows)


def assembly() -> None:
    libraries = [name for name in workloads.BACKENDS if name != "block"]

    def row(case: str) -> tuple[Any, ...]:
        runs = {name: clocked(workloads.kernels(case, name)["assemble"]) for name in libraries}
        return case, *(1e3 * seconds for seconds in medians(runs, QUICK_SAMPLES).values())

    cases = ("case118", "case_ACTIVSg2000", "case_ACTIVSg10k")
    print_table("Assembling the CSR Jacobian, ms", ("Case", *libraries), map(row, cases))


def general_solvers() -> None:
    from peers import PEERS, too_slow
    from racing import race, with_losses
    from scipy.stats import gmean

    def rows() -> Iterator[tuple[Any, ...]]:
        ratios = []
        for name in (*workloads.SMALL, *workloads.LARGE):
            samples = QUICK_SAMPLES if name in workloads.SMALL else SAMPLES
            times = race(read(name), [peer for peer in PEERS if not too_slow(peer, name)], samples)
            ours = times["edpfast"]
            ratios.append((with_losses(times) / ours, times["PIQP"] / ours))
            yield name, *(1e3 * times.get(k, math.nan) for k in ("edpfast", *PEERS)), *ratios[-1]
        blanks = [math.nan] * (1 + len(PEERS))
        yield "geometric mean of the last six", *blanks, *gmean(ratios[len(workloads.SMALL) :])

    header = ("Case", "edpfast", *PEERS, "Ratio to Ipopt or Clarabel", "Ratio to PIQP")
    print_table("One solve, ms", header, rows())


def studies() -> None:
    import many

    many.report()


def _secure_solves() -> None:
    from racing import race
    from scipy.stats import gmean
    from secure_peers import SECURE_PEERS

    def rows() -> Iterator[tuple[Any, ...]]:
        ratios = []
        for name in workloads.SECURED:
            times = race(read(name), [*SECURE_PEERS], SAMPLES, SECURE_PEERS, contingencies="all")
            ratios.append([times[peer] / times["edpfast"] for peer in SECURE_PEERS])
            yield name, *(1e3 * seconds for seconds in times.values()), *ratios[-1]
        yield "geometric mean", *[math.nan] * (1 + len(SECURE_PEERS)), *gmean(ratios)

    header = ("Case", "edpfast", *SECURE_PEERS, *(f"Ratio to {peer}" for peer in SECURE_PEERS))
    print_table("One secure solve, ms", header, rows())


def _secure_year() -> None:
    from racing import race
    from secure_peers import SECURE_PEERS, after_an_hour_of

    case, year = read("case_ACTIVSg2000"), workloads.year_of_loads()
    solver, hours = edp.Solver(case, contingencies="all"), range(1100, len(year), 2190)

    def study() -> None:
        if not solver.solve_many(load=year, pmin=0, threads=1).ok.all():
            sys.exit("edpfast left an hour of the secure year unsolved.")

    def ipopt(hour: int, kept: bool) -> float:
        entries = after_an_hour_of(year[hour - 1]) if kept else SECURE_PEERS
        changes = {"contingencies": "all", "load": year[hour], "pmin": 0}
        return race(case, ["Ipopt"], SAMPLES, entries, **changes)["Ipopt"]

    def row(name: str, kept: bool) -> tuple[Any, ...]:
        peer = statistics.fmean(ipopt(hour, kept) for hour in hours)
        return name, 1e3 * ours, 1e3 * peer, peer / ours

    ours = medians({"edpfast": on_one_core(study)}, SAMPLES)["edpfast"] / len(year)
    rows = map(row, ("no rows", "the rows and solution of the hour before"), (False, True))
    header = ("Ipopt starts with", "edpfast", "Ipopt", "Ratio")
    print_table("A secure hour of the year of case_ACTIVSg2000, ms", header, rows)


def security() -> None:
    _secure_solves()  # which also compiles what the last job needs
    _secure_year()
    _print_peaks({"secure case_ACTIVSg25k": "edp.solve('case_ACTIVSg25k', contingencies='all')"})


def horizons() -> None:
    import horizon_peers as days

    def against_peers(name: str) -> tuple[Any, ...]:
        # Ipopt takes a minute for one sample of a large grid.
        times = days.race(read(name), SAMPLES if name in workloads.SMALL else 3)
        ours, ipopt = times.pop("edpfast"), times.pop("Ipopt")
        lossless = min(times, key=lambda peer: (math.isnan(times[peer]), times[peer]))
        return name, ours, ipopt, ipopt / ours, lossless, times[lossless], times[lossless] / ours

    def growth(name: str) -> Iterator[tuple[Any, ...]]:
        runs = {hours: days.edpfast(read(name), hours) for hours in (24, 48, 168)}
        times = medians({hours: clocked(run) for hours, run in runs.items()}, 3)
        for hours, seconds in times.items():
            iterations = days.iterations(read(name), hours)
            yield name, hours, seconds, iterations, 1e3 * seconds / hours / iterations

    header = ("Case", "edpfast", "Ipopt", "Ratio", "Fastest without losses", "Its time", "Ratio")
    print_table("A day with tight ramps and stores, s", header, map(against_peers, workloads.DAYS))
    header = ("Case", "Hours", "s", "Iterations", "ms an hour and iteration")
    rows = (row for name in ("case118", "case_ACTIVSg2000") for row in growth(name))
    print_table("Longer horizons", header, rows)


def rolling_year() -> None:
    import horizon_peers as days

    days.edpfast(read("case118"), 24)()  # so that the job has nothing to compile
    peaks: list[float] = []
    job = "import horizon_peers; horizon_peers.rolling_year()"
    seconds = clocked(lambda: peaks.append(peak_megabytes(job)))()
    title = "The year of case_ACTIVSg2000, keeping 24 hours of 36, as a whole process"
    print_table(title, ("s", "Peak MB"), [(seconds, *peaks)])


def other_packages() -> None:
    from pypsa_race import race_pypsa

    times = race_pypsa(SAMPLES)
    rows = [(k, 1e3 * seconds, seconds / times["edpfast"]) for k, seconds in times.items()]
    print_table("scigrid-de, from the pypsa.Network", ("Solver", "ms", "Ratio"), rows)


def nonconvex() -> None:
    import searches

    searches.report()


def reading() -> None:
    from matpowercaseframes import CaseFrames

    from edpfast.readers import locate

    path = str(locate("case_ACTIVSg70k"))
    readers = {"edpfast": edp.read_case, "matpowercaseframes": CaseFrames}
    times = medians(
        {k: clocked(functools.partial(run, path)) for k, run in readers.items()}, SAMPLES
    )
    rows = [(k, 1e3 * seconds, seconds / times["edpfast"]) for k, seconds in times.items()]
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
    _print_peaks(jobs)


def _print_peaks(jobs: dict[str, str]) -> None:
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
    times = medians({name: clocked(run) for name, run in runs.items()}, SAMPLES)
    rows = [
        (name, seconds, seconds / next(iter(times.values()))) for name, seconds in times.items()
    ]
    print_table("Start-up", ("Process", "s", "Ratio"), rows)
    first_wait()


PARTS = {
    part.__name__: part
    for part in (
        general_solvers,
        paper,
        backends,
        assembly,
        studies,
        security,
        horizons,
        rolling_year,
        other_packages,
        nonconvex,
        reading,
        memory,
        start_up,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"among {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    for name in chosen:
        PARTS[name]()
