"""Time and memory against size: python benchmarks/scaling.py [CASE ...]

Each case is solved as it is, on each back end. Then it gets uniform units and no line limits, and
Algorithm 1 alone solves it with each method: on each back end up to 10,000 buses, and on the first
beyond. Times run from a `Case` in memory.
"""

from __future__ import annotations

import argparse
import functools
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

import workloads
from measuring import clocked, fastest, peak_megabytes, print_table

import edpfast as edp

CASES = (
    *("case14", "case118", "case300", "case1354pegase", "case_ACTIVSg2000"),
    *("case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k", "pglib_opf_case78484_epigrids"),
)
PHASES = ("ordering", "assembly", "factorization", "solves", "rest")
LARGEST_FOR_ALL = 10_000  # buses: eight methods on a library back end take minutes beyond it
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

    def timed(phase: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*args: Any) -> Any:
            running.append(phase)
            began = time.perf_counter()
            result = function(*args)
            seconds = time.perf_counter() - began
            spent[running.pop()] += seconds
            spent[running[-1]] -= seconds
            return result

        return run

    linear = (Block, libraries._CsrBackend)
    places = {
        "ordering": [(build, "analyse"), (build, "find_blocks"), (libraries, "_csr_pattern")],
        "assembly": [
            *((equations, name) for name in ("residual", "jacobian")),
            *((matrix, name) for name in ("assemble", "fill_csr")),
        ],
        "factorization": [(owner, "factor_into") for owner in linear],
        "solves": [(owner, "solve_with") for owner in linear],
    }

    def solve() -> None:
        solver = edp.Solver(case, **options)
        solver._options = solver._options._replace(compile_loops=False)
        solver.solve()

    solve()  # loads the kernels
    with ExitStack() as stack:
        for phase, functions in places.items():
            for owner, name in functions:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(phase, getattr(owner, name)))
                )
        whole = clocked(solve)()
    spent["rest"] += whole
    return {phase: spent[phase] / whole for phase in PHASES}


def describe(case: edp.Case, options: dict[str, Any]) -> Row:
    """All but the time."""
    import numpy as np

    edp.solve(case, **options)  # compiles
    tracemalloc.start()
    solver = edp.Solver(case, **options)
    d = solver.solve()
    arrays = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    heights = np.diff(solver._network.pattern.start).astype(np.int64)
    return {
        "case": case.name,
        "buses": len(case.bus),
        "backend": options["backend"],
        "method": d.method,
        "iterations": d.interior_iterations + sum(r.iterations for r in d.rounds),
        "factorizations": int(solver._engine.backend.tally[0]),
        "work": int(len(heights) + heights @ (heights + 3) // 2),  # 2×2 products a factorization
        "arrays_mb": arrays,
    } | phase_shares(case, options)


def compare(case: edp.Case, choices: list[dict[str, Any]], turns: int) -> Iterator[Row]:
    rows, runs = {}, {}
    for options in choices:
        try:
            rows[str(options)] = describe(case, options)
            runs[str(options)] = clocked(functools.partial(edp.solve, case, **options))
        except (edp.ConvergenceError, edp.InfeasibleError) as error:
            print(f"{case.name}, {options.get('method', 'auto')}, {options['backend']}: {error}")
    for key, seconds in fastest(runs, turns).items():
        yield rows[key] | {"ms": 1e3 * seconds}


def study(source: str, backends: list[str], methods: list[str], turns: int) -> Iterator[Row]:
    case = edp.read_case(source)
    for row in compare(case, [{"backend": name} for name in backends], turns):
        code = f"import workloads, edpfast; edpfast.solve({source!r}, backend={row['backend']!r})"
        yield row | {"units": "own", "process_mb": peak_megabytes(code)}
    alone = {"formulation": edp.Formulation(limits="off"), "outer": "active-set"}
    uniform = edp.with_uniform_units(case)
    for name in backends if len(case.bus) <= LARGEST_FOR_ALL else backends[:1]:
        choices = [alone | {"backend": name, "method": method} for method in methods]
        for row in compare(uniform, choices, turns if name == "block" else 1):
            yield row | {"units": "uniform"}


def report(table: Any) -> None:
    own = table[table.units == "own"]
    header = ("Case", "Back end", "ms", "Iterations", *(f"{k}, %" for k in PHASES))
    rows = (
        (
            *(r.case, r.backend, r.ms, r.iterations, *(round(100 * getattr(r, k)) for k in PHASES)),
            *(1e6 * r.ms / r.factorizations / r.work, r.process_mb),
        )
        for r in own.itertuples()
    )
    print_table("Own units", (*header, "ns a factorization and product", "Process, MB"), rows)
    for backend, runs in table[table.units == "uniform"].groupby("backend", sort=False):
        times = runs.pivot_table("ms", "case", "method", sort=False)
        rows = ((case, t.iloc[0], *(t / t.iloc[0]).iloc[1:]) for case, t in times.iterrows())
        header = ("Case", f"{times.columns[0]}, ms", *times.columns[1:])
        print_table(f"Uniform units on {backend}, relative to the first method", header, rows)


def draw(table: Any, path: Path) -> None:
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
    import pandas as pd

    from edpfast.core.methods import METHODS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE", help="files or names")
    parser.add_argument("--backends", nargs="+", default=workloads.BACKENDS)
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--turns", type=int, default=5, help="timings, of which the best counts")
    parser.add_argument("--out", type=Path, default="scaling", help="names the .csv and .png")
    options, rows = parser.parse_args(), []
    warnings.simplefilter("ignore", edp.EdpWarning)
    for source in options.cases:
        print(source, flush=True)
        try:
            rows.extend(study(source, options.backends, options.methods, options.turns))
        except edp.CaseError as error:
            print(error)
    if not rows:
        parser.exit(2, "No case could be solved.\n")
    table = pd.DataFrame([{"process_mb": math.nan} | row for row in rows])
    table.to_csv(options.out.with_suffix(".csv"), index=False)
    report(table)
    draw(table, options.out.with_suffix(".png"))


if __name__ == "__main__":
    main()
