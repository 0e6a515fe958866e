"""Algorithm 1 as one would write it with SciPy: Newton, sparse products and `splu`.

It is fair to SciPy: the outputs are eliminated, so it factors a matrix of the same size as ours,
and all that does not change between solves is prepared once. It needs quadratic costs, one
island and no line limits.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

import edpfast as edp


class ScipyDispatch:
    def __init__(self, case: edp.Case, tol: float = 1e-8) -> None:
        self.base, self.tol = case.base_mva, tol
        row = {number: i for i, number in enumerate(case.bus[:, 0])}
        buses = sparse.eye_array(len(row), format="csr")
        start, end, at = (
            buses[[row[b] for b in column]] for column in (*case.branch.T[:2], case.gen[:, 0])
        )
        self.difference, self.sum = (start - end).T.tocsr(), (start + end).T.tocsr()
        self.across = (start - end)[:, 1:].tocsr()  # the first bus keeps its angle
        self.across_t, self.prices_across = self.across.T.tocsr(), (start - end).tocsr()
        self.prices_added, self.at, self.supply = (start + end).tocsr(), at, at.T.tocsr()
        r, x = case.branch[:, 2], case.branch[:, 3]
        self.b, self.g = x / (r * r + x * x), r / (r * r + x * x)
        self.laplacian = self.difference @ sparse.diags_array(self.b) @ self.across
        self.load = case.bus[:, 2] / self.base
        self.hi, self.lo = case.gen[:, 8] / self.base, case.gen[:, 9] / self.base
        self.c2, self.c1, self.c0 = (case.gencost[:, 4:7] * [self.base**2, self.base, 1]).T

    def solve(self) -> tuple[float, NDArray[np.float64]]:
        """The cost in $/h, and the outputs in MW."""
        side, n = np.zeros(len(self.lo)), len(self.load)
        _, x = self._newton(np.zeros(2 * n - 1), side, 0 * self.g)
        for _ in range(60):
            p, x = self._newton(x, side, self.g)
            margin = 2 * self.c2 * p + self.c1 - self.at @ x[n - 1 :]
            new = np.where(side * margin > 0, 0, side) + (p > self.hi) - 1.0 * (p < self.lo)
            if (new == side).all():
                return float(((self.c2 * p + self.c1) * p + self.c0).sum()), p * self.base
            side = new
        raise RuntimeError("The binding set did not settle.")

    def _newton(self, x: NDArray[np.float64], side: NDArray[np.float64], g: NDArray[np.float64]):
        give, held = (side == 0) / (2 * self.c2), np.where(side > 0, self.hi, self.lo) * (side != 0)
        supply_slope = sparse.diags_array(-(self.supply @ give))
        for _ in range(30):
            theta, price = np.split(x, [len(self.load) - 1])
            p, delta = held + give * (self.at @ price - self.c1), self.across @ theta
            curvature = g * (self.prices_added @ price)
            pull = self.b * (self.prices_across @ price) + curvature * delta
            leaving = self.difference @ (self.b * delta) + self.sum @ (g * delta**2 / 2)
            f = np.concatenate((self.across_t @ pull, self.load + leaving - self.supply @ p))
            if abs(f).max() <= self.tol:
                return p, x
            hessian = self.across_t @ (sparse.diags_array(curvature) @ self.across)
            slopes = self.laplacian + self.sum @ (sparse.diags_array(g * delta) @ self.across)
            jacobian = sparse.block_array(
                [[hessian, slopes.T], [slopes, supply_slope]], format="csc"
            )
            x = x - splu(jacobian).solve(f)
        raise RuntimeError("Newton's method did not converge.")
