"""SCIP and differential evolution on a day with valve points, one segment a unit and no p0."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np
from dynamic_cases import Day
from nonconvex_cases import scip_stretch
from scipy.optimize import differential_evolution

TIME_LIMIT = 60.0  # seconds
_POPULATION = 60  # SciPy's default, 15 for each variable, would get through few generations


class Found(NamedTuple):
    p: Any  # by step and unit, or None if it found no feasible schedule
    bound: float = math.nan


def scip(day: Day, seconds: float, arches: bool) -> Found:
    """A ripple is two inequalities on the sine, or with `arches` an integer and one arch."""
    import pyscipopt as opt

    model, costs, units = opt.Model(), [], day.system.units()
    model.hideOutput()
    p = [[scip_stretch(model, *one, 1, costs, arches) for (one,) in units] for _ in day.load]
    for t, load in enumerate(day.load):
        model.addCons(opt.quicksum(p[t]) - day.system.loss(p[t]) == load)
        for k in range(len(units)) if t else ():
            model.addCons(p[t][k] - p[t - 1][k] <= day.up[k])
            model.addCons(p[t - 1][k] - p[t][k] <= day.down[k])
    model.setObjective(opt.quicksum(costs))
    model.setParams({"limits/time": seconds})
    model.optimize()
    best = np.array([[*map(model.getVal, step)] for step in p]) if model.getNSols() else None
    return Found(best, model.getDualbound())


def evolve(day: Day, seconds: float, **options: Any) -> Found:
    """Each candidate is repaired step by step, and a MW of imbalance that is left costs 10,000 $.

    Outputs are clipped to their ramps, and share out the imbalance by the room that they have.
    """
    lo, hi = (np.array([[row[end]] for row in day.system.rows]) for end in ("pmin", "pmax"))
    columns = ("c2", "c1", "c0", "valve_e", "valve_f")
    c2, c1, c0, e, f = (np.array([[row[k]] for row in day.system.rows]) for k in columns)
    kron, shape = day.system.losses, (len(day.load), len(lo))
    b = np.array(kron["B"]) / kron["base_mva"] if kron else None  # these days have no B0 or B00

    def short(load: float, p: Any) -> Any:
        return load - p.sum(axis=0) + (0 if b is None else (p * (b @ p)).sum(axis=0))

    def repaired(x: Any) -> tuple[Any, Any]:
        p, left, low, high = x.reshape(*shape, -1).copy(), 0.0, lo, hi
        for load, step in zip(day.load, p, strict=True):
            step[:] = step.clip(low, high)
            for _ in range(6 if kron else 1):
                need = short(load, step)
                room = np.where(need > 0, high - step, step - low)
                step += room * (need / np.maximum(room.sum(axis=0), 1e-9)).clip(-1, 1)
            left = left + abs(short(load, step))
            low = np.maximum(lo, step - day.down[:, None])
            high = np.minimum(hi, step + day.up[:, None])
        return p, left

    def cost(x: Any) -> Any:
        p, left = repaired(x)
        return ((c2 * p + c1) * p + c0 + abs(e * np.sin(f * (p - lo)))).sum(
            axis=(0, 1)
        ) + 1e4 * left

    bounds, end = np.tile(np.hstack((lo, hi)), (shape[0], 1)), time.perf_counter() + seconds
    first = np.random.default_rng(0).uniform(*bounds.T, (_POPULATION, len(bounds)))
    options |= {"vectorized": True, "updating": "deferred", "maxiter": 10**9, "tol": 0}
    options |= {"polish": False, "callback": lambda *_, **__: time.perf_counter() > end}
    p, left = repaired(differential_evolution(cost, bounds, seed=0, init=first, **options).x)
    return Found(p[..., 0] if left[0] < 1e-6 else None)
