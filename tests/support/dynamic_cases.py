"""Days with non-convex costs: a plain checker, random days, and the optimum on a grid."""

import csv
import itertools
from typing import NamedTuple

import numpy as np
from nonconvex_cases import System, random_system, standard, unit_cost

import edpfast as edp
from edpfast.readers import locate

SLACK = 2e-6  # MW, in a balance or a ramp


class Day(NamedTuple):
    system: System  # its own load, p0 and ramps are not used
    load: np.ndarray  # by step
    hours: np.ndarray
    up: np.ndarray  # by unit, in MW/h
    down: np.ndarray
    p0: np.ndarray  # NaN for none
    known: np.ndarray | None = None  # a feasible schedule

    def solve(self, settings=(), **more):
        own = {"load": list(self.load), "hours": list(self.hours), "p0": self.p0}
        solver = edp.Solver(self.system.source(), **dict(settings))
        return solver.solve_horizon(**own, ramp_up=self.up, ramp_down=self.down, **more)

    def cost(self, p, shed=0.0, slack=SLACK):
        """In $, without what is shed. It fails unless the schedule meets every limit."""
        rise, hours = np.diff(p, axis=0, prepend=self.p0[None]), self.hours[:, None]
        assert not (rise > hours * self.up + slack).any()
        assert not (-rise > hours * self.down + slack).any()
        delivered = p.sum(axis=1) - self.system.loss(p.T)
        np.testing.assert_allclose(delivered + shed, self.load, rtol=0, atol=slack)
        cost = self.hours @ self.system.cost(p.T)
        assert cost < np.inf
        return cost


def standard_day(name):
    """A built-in system with its day, read without edpfast."""
    system = standard(name)
    with (locate(name).parents[1] / f"{name}.load.csv").open() as file:
        load = np.array([float(row["load"]) for row in csv.DictReader(file)])
    ramp = np.array([row["ramp"] for row in system.rows])
    return Day(system, load, np.ones(len(load)), ramp, ramp, np.nan * ramp)


def random_day(seed, count, steps, losses=None):
    """Its load and its tight ramps come from random outputs, so it is feasible."""
    system, rng = random_system(seed, count, losses), np.random.default_rng([seed, 1])
    walks = []
    for stretches in system.units():
        lo, hi = stretches[0][0], stretches[-1][1]
        walk = rng.uniform(lo, hi) + rng.normal(0, 0.2 * (hi - lo), steps + 1).cumsum()
        allowed = np.array([np.clip(walk, a, b) for a, b, _ in stretches])
        walks.append(allowed[abs(allowed - walk).argmin(axis=0), range(steps + 1)])
    p, hours = np.transpose(walks), rng.choice([0.5, 1, 1, 2], steps)
    rise = np.diff(p, axis=0) / hours[:, None]
    up, down = (way.max(axis=0).clip(0) * rng.uniform(1, 1.2, count) for way in (rise, -rise))
    p0 = np.where((rng.random(count) < 0.7) & (p[0] > 0), p[0], np.nan)
    return Day(system, p[1:].sum(axis=1) - system.loss(p[1:].T), hours, up, down, p0, p[1:])


def grid_optimum(day, states=900):
    """The least cost on a grid of all units but the last, which takes up the balance."""
    units, value, before = day.system.units(), np.zeros(1), day.p0[None]
    points = round(states ** (1 / (len(units) - 1)))
    axes = [np.linspace(unit[0][0], unit[-1][1], points) for unit in units[:-1]]
    for load, hours, known in zip(day.load, day.hours, day.known, strict=True):
        p = np.pad(list(itertools.product(*axes)), ((0, 0), (0, 1)))
        with np.errstate(all="ignore"):
            for _ in range(30):
                p[:, -1] += load + day.system.loss(p.T) - p.sum(axis=1)
            is_balanced = abs(load + day.system.loss(p.T) - p.sum(axis=1)) < 1e-9
        p = np.vstack((p[is_balanced], known))
        cost = sum(unit_cost(unit, x) for unit, x in zip(units, p.T, strict=True))
        p, cost = p[cost < np.inf], cost[cost < np.inf]
        rise = p[:, None] - before
        breaks = ((rise > hours * day.up) | (-rise > hours * day.down)).any(axis=2)
        value, before = hours * cost + np.where(breaks, np.inf, value).min(axis=1), p
    return value.min()
