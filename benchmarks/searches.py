"""The non-convex search beside SCIP and differential evolution, and on systems far too large."""

from __future__ import annotations

import functools
import statistics
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from measuring import clocked, medians, print_table
from workloads import read

import edpfast as edp

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import nonconvex  # the tests' own model for SCIP

SAMPLES = 3
TIME_LIMIT = 20.0  # seconds. Where SCIP reaches it, the true ratio is higher than the one shown


def scip(name: str) -> functools.partial[nonconvex.Reference]:
    """SCIP with its default tolerances, on the better of two models: faster, or else nearer."""
    system, seconds, trials = nonconvex.standard(name), TIME_LIMIT, {}
    run = functools.partial(nonconvex.scip, system, feasibility=1e-6, seconds=TIME_LIMIT)
    for arches in (False, True):
        found = run(arches=arches, seconds=seconds)
        trials[arches] = (found.gap if found.gap > 2e-7 else 0.0), found.seconds
        seconds = min(seconds, found.seconds)
    return functools.partial(run, arches=min(trials, key=trials.__getitem__))


def evolve(name: str, seed: int, generations: int = 200) -> float:
    """The cost that SciPy's default strategy reaches. The widest unit takes up the balance.

    An output in a zone moves to the zone's nearer end, and a MW of imbalance costs 10,000 $/h.
    """
    import numpy as np
    from scipy.optimize import differential_evolution

    system = nonconvex.standard(name)
    units = system.units()
    slack = max(range(len(units)), key=lambda k: units[k][-1][1] - units[k][0][0])
    free = units[:slack] + units[slack + 1 :]

    def allowed(unit: Any, p: Any) -> Any:
        ends = np.array([np.clip(p, lo, hi) for lo, hi, _ in unit])
        return np.take_along_axis(ends, abs(ends - p).argmin(axis=0)[None], 0)[0]

    def cost(x: Any) -> Any:
        x = x.reshape(len(free), -1)
        p = np.insert([allowed(u, row) for u, row in zip(free, x, strict=True)], slack, 0, axis=0)
        for _ in range(8 if system.losses else 1):
            p[slack] += system.load + system.loss(p) - p.sum(axis=0)
        wanted, p[slack] = p[slack].copy(), allowed(units[slack], p[slack])
        return system.cost(p) + 1e4 * abs(wanted - p[slack])

    bounds = [(unit[0][0], unit[-1][1]) for unit in free]
    options = {"vectorized": True, "updating": "deferred", "maxiter": generations, "tol": 0}
    options["polish"] = False  # by gradients, which these costs lack
    return float(np.squeeze(differential_evolution(cost, bounds, seed=seed, **options).fun))


def congested(name: str = "case_ACTIVSg2000", lines: int = 30) -> edp.Case:
    """A grid with three arches on each thermal unit, and less room on its most loaded lines."""
    import numpy as np

    ppc, plain = read(name).to_ppc(), edp.solve(read(name))
    for row in np.argsort(-np.nan_to_num(plain.loading))[:lines]:
        rating, ppc["branch"][row, 5] = ppc["branch"][row, 5], 0.9 * abs(plain.flow_from[row])
        try:
            edp.solve(ppc)
        except edp.InfeasibleError:
            ppc["branch"][row, 5] = rating
    return edp.read_case(nonconvex.with_ripples(ppc))


def _standard_rows(peers: dict[str, float]) -> Iterator[tuple[Any, ...]]:
    ratios = []
    for name in nonconvex.OPTIMA:
        case, peer = read(name), scip(name)
        d = edp.solve(case)
        ours = medians({0: clocked(functools.partial(edp.solve, case))}, SAMPLES)[0]
        found = sorted((peer() for _ in range(SAMPLES)), key=lambda run: run.seconds)[SAMPLES // 2]
        if not found.bound - 1e-6 * d.cost <= d.cost <= found.cost + 1e-6 * d.cost:
            raise RuntimeError(f"On {name}, SCIP's {found} rules out our {d.cost} $/h.")
        peers[name] = found.seconds
        ratios.append(found.seconds / ours)
        against = 1e3 * found.seconds, f"{found.gap:.0e}", ratios[-1]
        yield name, d.nodes, 1e3 * ours, *against, *_evolution(name, d.cost)
    yield "geometric mean", "", "", "", "", statistics.geometric_mean(ratios), "", ""


def _evolution(name: str, optimum: float) -> tuple[float, float]:
    """The median milliseconds, and the median $/h above the optimum, over as many seeds."""
    times, costs = [], []
    for seed in range(SAMPLES):
        began = time.perf_counter()
        costs.append(evolve(name, seed))
        times.append(time.perf_counter() - began)
    return 1e3 * statistics.median(times), statistics.median(costs) - optimum


def _large_rows(scip_on_13: float) -> Iterator[tuple[Any, ...]]:
    def row(title: str, case: edp.Case, samples: int) -> tuple[Any, ...]:
        seconds = []
        for _ in range(samples):
            began, d = time.perf_counter(), edp.solve(case, time_limit=TIME_LIMIT)
            seconds.append(time.perf_counter() - began)
        spent = statistics.median(seconds)
        return title, spent, spent / scip_on_13, d.nodes, f"{d.gap:.1e}", str(d.proven_global)

    for copies, share, samples in ((4, 0.01, SAMPLES), (16, 0.01, 1), (16, 0.001, 1)):
        case = edp.read_case(nonconvex.perturbed(copies, share).source())
        yield row(f"{40 * copies} units within {share:.1%}", case, samples)
    edp.solve(nonconvex.with_ripples(read("case9").to_ppc()))  # compiles the search on a network
    yield row("case_ACTIVSg2000, congested", congested(), 1)


def report() -> None:
    peers: dict[str, float] = {}
    header = ("System", "Nodes", "edpfast", "SCIP", "Its gap", "Ratio", "DE", "Its excess, $/h")
    print_table("Non-convex systems, ms from a Case to a Dispatch", header, _standard_rows(peers))
    header = ("System", "s", "Ratio to SCIP on valve13", "Nodes", "Gap", "Proven")
    with warnings.catch_warnings(action="ignore", category=edp.EdpWarning):
        title = f"Large non-convex systems, with a limit of {TIME_LIMIT:g} s"
        print_table(title, header, _large_rows(peers["valve13"]))
