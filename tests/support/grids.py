"""Grids for tests: built from a few rows, or drawn at random with every awkward feature."""

from pathlib import Path

import numpy as np

TESTS = Path(__file__).parents[1]
CASES = TESTS / "cases"


def grid(loads, units, branches=(), dclines=(), base=100.0):
    """Buses are numbered from 1.

    A unit is (bus, pmin, pmax, c2, c1), a branch (from, to, r, x, rating), and a DC line
    (from, to, pmin, pmax, loss0, loss1).
    """
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 138, 1, 1.1, 0.9], (len(loads), 1))
    bus[:, 0], bus[:, 2], bus[0, 1] = np.arange(1, len(loads) + 1), loads, 3
    gen = [[at, 0, 0, 0, 0, 1, 100, 1, pmax, pmin] for at, pmin, pmax, _, _ in units]
    branch = [[i, j, r, x, 0, rating, 0, 0, 0, 0, 1, -360, 360] for i, j, r, x, rating in branches]
    dcline = [
        [i, j, 1, 0, 0, 0, 0, 1, 1, lo, hi, 0, 0, 0, 0, a, b] for i, j, lo, hi, a, b in dclines
    ]
    costs = [[2, 0, 0, 3, c2, c1, 0, 0, 0, 0] for *_, c2, c1 in units]
    return {
        "version": "2",
        "baseMVA": base,
        "bus": bus,
        "gen": np.array(gen, dtype=float).reshape(-1, 10),
        "branch": np.array(branch, dtype=float).reshape(-1, 13),
        "gencost": np.array(costs, dtype=float).reshape(-1, 10),
        "dcline": np.array(dcline, dtype=float).reshape(-1, 17),
    }


def random_grid(seed, *, strictly_convex=False):
    """Islands, ties, parallel and radial binding lines, negative prices, badly scaled data."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, size=None):
        return rng.random(size) < chance

    n = int(rng.choice([1, 2, 3, 5, 8, 14, 30]))
    loads = rng.choice([0, 10, 25, 40, 37.3], n) * np.where(sometimes(0.04, n), -1, 1)
    pairs = [(int(rng.integers(1, j)), j) for j in range(2, n + 1) if not sometimes(0.03)]
    pairs += [tuple(rng.permutation(n)[:2] + 1) for _ in range(rng.integers(n))]
    spread, tight = rng.choice([0.3, 0.3, 3]), rng.choice([0, 0.3, 0.8])
    branches = []
    for i, j in pairs:
        x = 0.1 * 10 ** rng.uniform(-spread, 0.2)
        rating = rng.choice([25, 40, 60, 100]) * sometimes(tight)
        branches += [(i, j, x * rng.choice([0, 0.05, 0.3]), x, rating)] * (1 + sometimes(0.15))
    count = int(rng.integers(1, n + 3))
    prices = [10, 20, 20, 35] + [0, -15] * sometimes(0.3) + [1e-3, 3e4] * sometimes(0.15)
    curved = 1 if strictly_convex else rng.choice([0, 0.5, 1])
    units = []
    for _ in range(count):
        pmax = rng.choice([1, 2, 4]) * max(abs(loads).sum(), 10) / count
        pmin = pmax * rng.choice([0, 0.1, -0.3, 1], p=[0.6, 0.3, 0.07, 0.03])
        c2 = 10 ** rng.uniform(-3, -1) * sometimes(curved)
        c1 = rng.uniform(10, 40) if strictly_convex else rng.choice(prices)
        units.append((rng.integers(1, n + 1), pmin, np.inf if sometimes(0.05) else pmax, c2, c1))
    links = int(n > 2 and not strictly_convex and sometimes(0.2))
    dclines = [(*rng.permutation(n)[:2] + 1, -20, 30, *rng.choice([0, 0.03], 2))] * links
    ppc = grid(loads, units, branches, dclines)
    m = len(branches)
    ppc["bus"][:, 4] = sometimes(0.1, n)
    ppc["branch"][:, 8] = 0.97 * sometimes(0.1, m)
    ppc["branch"][:, 9] = 1.5 * sometimes(0.05 * (spread < 1), m)
    ppc["branch"][sometimes(0.1 * tight, m), 11:13] = -2, 1.5
    ppc["branch"][:, 10] = ~sometimes(0.03, m)
    ppc["gen"][:, 7] = ~sometimes(0.05, count)
    for u in np.flatnonzero(sometimes(0.15 * (not strictly_convex), count)):
        ppc["gencost"][u] = 1, 0, 0, 3, 0, 5, 10, 105, 30, rng.choice([305, 505, 805])
    return ppc


def meshed():
    """Dense enough for the factor's last columns to form panels of every width."""
    rng = np.random.default_rng(1)
    pairs = [(j, j + 1) for j in range(1, 90)] + list(rng.integers(1, 91, (200, 2)))
    branches = [(i, j, 0.02, rng.uniform(0.05, 0.2), 50) for i, j in pairs]
    units = [(bus, 0, 300, 0.01, 20) for bus in (1, 30, 60)]
    return grid(np.full(90, 5.0), units, branches, [(5, 80, -20, 20, 0.1, 0.02)])


def rebased(ppc, factor):
    """The same grid on another baseMVA."""
    branch = ppc["branch"].copy()
    branch[:, 2:4] *= factor
    return ppc | {"baseMVA": ppc["baseMVA"] * factor, "branch": branch}


def in_other_currency(ppc, rate):
    costs = ppc["gencost"].copy()
    costs[costs[:, 0] == 2, 4:] *= rate
    costs[costs[:, 0] == 1, 5::2] *= rate
    return ppc | {"gencost": costs}
