"""Hard grids that are feasible by construction: the loads follow from chosen angles and outputs."""

import naive
import numpy as np
from grids import grid


def feasible_grid(seed):
    """A grid, and the cost of one dispatch of it.

    Some have limits that are exactly tight, r/x up to 3, or costs spread over twelve decades.
    """
    rng = np.random.default_rng(seed)

    def sometimes(chance, size=None):
        return rng.random(size) < chance

    def margins(size):
        return np.where(sometimes(tight, size), 0.0, 10 ** rng.uniform(-2, 0.3, size))

    n, tight = int(rng.choice([2, 3, 4, 6, 9, 14, 25, 40])), rng.choice([0, 0.1, 0.5])
    size, spread = 10 ** rng.choice([0, 0, 0, -1, -3]).astype(float), rng.choice([0.5, 0.5, 3, 6])
    pairs = [(int(rng.integers(1, j)), j) for j in range(2, n + 1) if not sometimes(0.02)]
    pairs += [tuple(rng.permutation(n)[:2] + 1) for _ in range(rng.integers(n))]
    m, count = len(pairs), int(rng.integers(1, n + 2))
    x = 10 ** rng.uniform(rng.choice([-1.5, -1.5, -3]), -0.5, m)
    r = x * rng.uniform(*[(0, 0.3), (0, 0.3), (0.5, 3)][rng.integers(3)], m) * ~sometimes(0.1, m)
    at, p = rng.integers(1, n + 1, count), size * rng.uniform(5, 100, count)
    c1 = 20 * 10 ** rng.uniform(-spread, spread, count) * ~sometimes(0.05, count)
    c2 = c1 / p * 10 ** rng.uniform(-3, 0, count) * sometimes(rng.choice([0, 0.5, 1]), count)
    units = zip(
        at, p - p * np.minimum(margins(count), 1), p + p * margins(count), c2, c1, strict=True
    )
    branches = [(*ends, r[k], x[k], 0) for k, ends in enumerate(pairs)]
    ppc = grid(np.zeros(n), list(units), branches)
    ppc["branch"][:, 9] = size * rng.uniform(-2, 2, m) * sometimes(0.03, m) * (x > 0.03)

    # The angles of a lossless flow to random loads, with no more than 0.25 rad across a branch.
    model, supply = naive.model(ppc), np.bincount(at - 1, p, n)
    incidence = np.eye(n)[model.i] - np.eye(n)[model.j]
    wanted = supply - supply.sum() * rng.dirichlet(np.ones(n))
    theta = np.linalg.lstsq(incidence.T * model.b @ incidence, wanted, rcond=None)[0]
    theta /= max(1, abs(incidence @ theta).max(initial=0) / 0.25)
    delta = incidence @ theta - model.shift
    flow, half_loss = model.b * delta, model.g * delta**2 / 2
    ppc["bus"][:, 2] = supply - flow @ incidence - half_loss @ abs(incidence)
    rated = sometimes(rng.choice([0, 0.3, 1]), m) & (abs(flow) > 1e-3 * size)
    ppc["branch"][:, 5] = rated * (abs(flow) + half_loss) * (1 + margins(m))
    return ppc, (c2 * p + c1) @ p
