"""Time and memory against size: python benchmarks/scaling.py [CASE ...]

Each case is solved as it is, by edpfast and by its peers, and then on each back end. Then it gets
uniform units and no line limits, and Algorithm 1 alone solves it with each method. The peers run
up to 25,000 buses, and all back ends but the first up to 10,000. Times run from a `Case` in memory.
"""

from __future__ import annotations

import argparse
import math
import time
import tracemalloc
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import workloads  # isort: skip  # before NumPy starts any threads
import jobs
import numpy as np
import pandas as pd
import peers
from measuring import in_new_process, stopwatch, take_turns, timed
from racing import race
from tables import markdown

import edpfast as edp

CASES = (
    *("case14", "case118", "case300", "case1354pegase", "case_ACTIVSg2000"),
    *("case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k", "pglib_opf_case78484_epigrids"),
)
PHASES = ("ordering", "assembly", "factorization", "solves", "rest")
PEERS = {"Ipopt": "Ipopt (MUMPS)", "Clarabel": "Clarabel (relaxed)", "PIQP": "PIQP (no losses)"}
# In buses. Beyond these, the library back ends and the peers take minutes.
LARGEST_FOR_ALL, LARGEST_FOR_PEERS = 10_000, 25_000
ALGORITHM_1 = {"formulation": edp.Formulation(limits="off"), "outer": "active-set"}
Row = dict[str, Any]


def phase_shares(case: edp.Case, options: dict[str, Any]) -> dict[str, float]:
    """From a run with its loops in Python, where each kernel's call can be timed."""
    from edpfast.core import libraries
    from edpfast.core.backend import Block
    from edpfast.kernels.algebra import matrix
    from edpfast.kernels.model import equations
    from edpfast.network import build

    spent: Counter[str] = Counter()
    running = ["rest"]

    def counted(phase: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*args: Any) -> Any:
            running.append(phase)
            began = time.perf_counter()
            result = function(*args)
            seconds = time.perf_counter() - began
            spent[running.pop()] += seconds
            spent[running[-1]] -= seconds
            return result

        return run

    library = libraries._CsrBackend
    linear = (Block, library)
    places = {
        "ordering": [(build, "analyse"), (build, "find_blocks"), (library, "__init__")],
        "assembly": [
            *((equations, name) for name in ("residual", "jacobian")),
            *((owner, "assemble") for owner in (matrix, library)),
        ],
        "factorization": [(owner, "factor_into") for owner in linear],
        "solves": [(owner, "solve_with") for owner in linear],
    }

    def solve() -> None:
        solver = edp.Solver(case, **options)
        solver._model = solver._model.for_one_solve()
        solver.solve()

    solve()  # loads the kernels
    with ExitStack() as stack:
        for phase, functions in places.items():
            for owner, name in functions:
                stack.enter_context(
                    mock.patch.object(owner, name, counted(phase, getattr(owner, name)))
                )
        _, whole = stopwatch(solve)
    spent["rest"] += whole
    return {phase: spent[phase] / whole for phase in PHASES}


def describe(case: edp.Case, options: dict[str, Any]) -> Row:
    """All but the time."""
    edp.solve(case, **options)  # compiles
    tracemalloc.start()
    solver = edp.Solver(case, **options)
    d = solver.solve()
    arrays = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    heights = np.diff(solver._model.network.pattern.start).astype(np.int64)
    return {
        "case": case.name,
        "buses": len(case.bus),
        "backend": options["backend"],
        "method": d.method,
        "iterations": d.interior_iterations + sum(r.iterations for r in d.rounds),
        "factorizations": int(solver._model._solver.backend.counter[0]),
        "work": int(len(heights) + heights @ (heights + 3) // 2),  # 2×2 products a factorization
        "arrays_mb": arrays,
    } | phase_shares(case, options)


def compare(case: edp.Case, choices: list[dict[str, Any]], samples: int) -> Iterator[Row]:
    rows, runs = {}, {}
    for options in choices:
        try:
            rows[str(options)] = describe(case, options)
            runs[str(options)] = timed(lambda chosen: edp.solve(case, **chosen).cost, options)
        except (edp.ConvergenceError, edp.InfeasibleError) as error:
            print(f"{case.name}, {options.get('method', 'auto')}, {options['backend']}: {error}")
    for key, run in take_turns(runs, samples).items():
        yield rows[key] | {"ms": 1e3 * run.seconds, "cost": run.cost}


def ns_a_product(row: Row) -> float:
    """The whole time over the 2×2 products in all the factorizations."""
    return 1e6 * row["ms"] / row["factorizations"] / row["work"]


def study(source: str, backends: list[str], methods: list[str], samples: int) -> Iterator[Row]:
    case = edp.read_case(source)
    backends = backends if len(case.bus) <= LARGEST_FOR_ALL else backends[:1]
    for row in compare(case, [{"backend": name} for name in backends], samples):
        _, megabytes = in_new_process(jobs.solve, source, {"backend": row["backend"]})
        yield row | {"units": "own", "process_mb": megabytes}
    uniform = edp.with_uniform_units(case)
    for name in backends:
        choices = [ALGORITHM_1 | {"backend": name, "method": method} for method in methods]
        for row in compare(uniform, choices, samples):
            yield row | {"units": "uniform"}


def beside_peers(source: str, names: list[str], samples: int) -> Row:
    case = edp.read_case(source)
    chosen = {name: peers.PEERS[name] for name in names if len(case.bus) <= LARGEST_FOR_PEERS}
    times = race(case, chosen, samples)
    return {"case": case.name, "buses": len(case.bus)} | {k: 1e3 * t for k, t in times.items()}


def report(table: Any) -> None:
    own = table[table.units == "own"]
    header = ("Case", "Back end", "ms", "Iterations", *(f"{k}, %" for k in PHASES))
    rows = (
        (
            *(r.case, r.backend, r.ms, r.iterations, *(round(100 * getattr(r, k)) for k in PHASES)),
            *(ns_a_product(r._asdict()), r.process_mb),
        )
        for r in own.itertuples()
    )
    print(markdown("Own units", (*header, "ns a factorization and product", "Process, MB"), rows))
    for backend, runs in table[table.units == "uniform"].groupby("backend", sort=False):
        times = runs.pivot_table("ms", "case", "method", sort=False)
        rows = ((case, t.iloc[0], *(t / t.iloc[0]).iloc[1:]) for case, t in times.iterrows())
        header = ("Case", f"{times.columns[0]}, ms", *times.columns[1:])
        print(markdown(f"Uniform units on {backend}, relative to the first method", header, rows))


def draw_peers(table: Any, path: Path) -> None:
    from edpfast.plots.figures import BLUE, GREEN, ORANGE, RED, new_figure, save_figure

    figure = new_figure(7.5, 4.5)
    panel = figure.subplots()
    styles = {
        "Ipopt": ("s-", RED),
        "Clarabel": ("^-", ORANGE),
        "PIQP": ("d--", GREEN),
        "edpfast": ("o-", BLUE),
    }
    for name, (style, colour) in styles.items():
        if name in table:
            runs = table.dropna(subset=name).sort_values("buses")
            label, width = PEERS.get(name, name), 1.5 if name in PEERS else 3
            panel.loglog(runs.buses, runs[name], style, color=colour, lw=width, label=label)
    panel.set(title="One dispatch, on one thread", xlabel="buses", ylabel="median time, ms")
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter("")
    panel.grid(alpha=0.3)
    panel.legend()
    save_figure(figure, path)


def draw_details(table: Any, path: Path) -> None:
    from edpfast.plots.figures import new_figure, save_figure

    figure = new_figure(11, 8)
    (whole, phases), (methods, memory) = figure.subplots(2, 2, sharex=True)
    table = table.sort_values("buses", kind="stable")
    own, first = table[table.units == "own"], table.backend.iloc[0]
    for backend, runs in own.groupby("backend", sort=False):
        whole.plot(runs.buses, runs.ms, "o-", label=backend)
        memory.plot(runs.buses, runs.process_mb, "o-", label=f"process, {backend}")
    runs = own[own.backend == first]
    memory.plot(runs.buses, runs.arrays_mb, "k.--", label=f"arrays alone, {first}")
    for phase in PHASES:
        phases.plot(runs.buses, runs.ms * runs[phase], ".-", label=phase)
    uniform = table[(table.units == "uniform") & (table.backend == first)]
    reference = uniform.groupby("case").ms.transform("first")
    for method, runs in uniform.assign(ratio=uniform.ms / reference).groupby("method", sort=False):
        methods.plot(runs.buses, runs.ratio, ".-", label=method)
    methods.set(
        title=f"Algorithm 1 with uniform units, {first}", ylabel="relative time", xlabel="buses"
    )
    whole.set(title="One solve, with ordering", ylabel="ms", yscale="log")
    phases.set(title=f"Its parts, {first}", ylabel="ms", yscale="log")
    memory.set(title="Peak memory", ylabel="MB", yscale="log", xlabel="buses", xscale="log")
    for panel in (whole, phases, methods, memory):
        panel.grid(alpha=0.3)
        if panel.lines:
            panel.legend(fontsize="small", ncols=1 + (panel is methods))
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE", help="files or names")
    parser.add_argument("--backends", nargs="+", default=workloads.BACKENDS)
    parser.add_argument("--methods", nargs="+", default=workloads.METHODS)
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=PEERS)
    parser.add_argument("--samples", type=int, default=5, help="timings, whose median counts")
    parser.add_argument("--out", default="scaling", help="the start of the written files' names")
    options, rows, races = parser.parse_args(), [], []
    warnings.simplefilter("ignore", edp.EdpWarning)
    for source in options.cases:
        print(source, flush=True)
        try:
            rows.extend(study(source, options.backends, options.methods, options.samples))
            races.append(beside_peers(source, options.peers, options.samples))
        except edp.EdpError as error:
            print(error)
    if not rows:
        parser.exit(2, "No case could be solved.\n")
    table = pd.DataFrame([{"process_mb": math.nan} | row for row in rows])
    beside = pd.DataFrame(races)
    beside.to_csv(f"{options.out}.csv", index=False)
    table.to_csv(f"{options.out}-details.csv", index=False)
    print(markdown("Beside the peers, ms", beside.columns, beside.itertuples(index=False)))
    report(table)
    draw_peers(beside, Path(f"{options.out}.png"))
    draw_details(table, Path(f"{options.out}-details.png"))


if __name__ == "__main__":
    main()
