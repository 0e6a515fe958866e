"""SCIP and differential evolution on the non-convex systems."""

from __future__ import annotations

import functools
from typing import Any

import nonconvex_cases
import numpy as np
from measuring import Contender, Run
from scipy.optimize import differential_evolution

TIME_LIMIT = 20.0  # seconds. Where SCIP reaches it, the true ratio is higher than the one shown


def scip(name: str) -> Contender:
    """SCIP with its default tolerances, on the better of two models: faster, or else nearer."""
    system, seconds, trials = nonconvex_cases.standard(name), TIME_LIMIT, {}
    run = functools.partial(nonconvex_cases.scip, system, feasibility=1e-6, seconds=TIME_LIMIT)
    for arches in (False, True):
        found = run(arches=arches, seconds=seconds)
        trials[arches] = (found.gap if found.gap > 2e-7 else 0.0), found.seconds
        seconds = min(seconds, found.seconds)

    def better() -> Run:
        found = run(arches=min(trials, key=trials.__getitem__))
        return Run(found.cost, found.seconds, found)

    return better


def evolve(name: str, seed: int, generations: int = 200) -> float:
    """The cost that SciPy's default strategy reaches. The widest unit takes up the balance.

    An output in a zone moves to the zone's nearer end, and a MW of imbalance costs 10,000 $/h.
    """
    system = nonconvex_cases.standard(name)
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
