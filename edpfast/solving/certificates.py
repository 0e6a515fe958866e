"""Proofs: that a KKT point is the global optimum, and that no dispatch exists."""

from __future__ import annotations

import numpy as np

from ..array_types import IndexArray
from ..kernels.algebra import block
from ..kernels.algebra.block import Pattern
from ..kernels.algebra.matrix import BOTH_PINNED, UNPINNED
from ..kernels.limits import optimality
from ..kernels.model import equations
from ..kernels.model.problem import PRICE, Problem, Vector


def is_convex_at(problem: Problem, pattern: Pattern, x: Vector, tol: float) -> bool:
    """Whether the Laplacian with weights g·(λ_start + λ_end) is positive semidefinite.

    Then the Lagrangian is convex at x's prices, so a KKT point x is the global optimum.
    """
    lines, n = problem.lines, len(problem.load)
    prices = x[1 : 2 * n : 2]
    weight = lines.g * (prices[lines.start] + prices[lines.end]) + tol * abs(lines.g)
    if (weight >= 0).all():
        return True
    weight += 1e-13 * abs(lines.b)  # a lossless line must not leave a zero pivot
    if (np.bincount(lines.start, weight, n) + np.bincount(lines.end, weight, n) < 0).any():
        return False
    blocks = np.zeros((len(pattern.row), 4))
    blocks[:, 0] = -np.bincount(lines.block, weight, len(blocks))
    blocks[:n, 3] = 1.0  # prices play no part
    last = problem.island == np.arange(n)
    block.factor(pattern, blocks, np.where(last, BOTH_PINNED, UNPINNED).astype(np.int8))
    return bool((blocks[:n, 0] > 0)[~last].all())


def cost_error(problem: Problem, x: Vector, cost: float, tol: float) -> float:
    """The $/h by which a convex optimum may lie below the cost of x, a KKT point to `tol`.

    That is the worth of its mismatches, and its error in the price of all its power. Without
    the side rows that x may have been solved with, only `tol` is known of that error.
    """
    n, level, f = len(problem.load), problem.typical[PRICE], np.empty(len(x))
    equations.residual(problem, np.zeros(len(problem.lo), np.int8), 1.0, x, f)
    mismatches = abs(x[1 : 2 * n : 2] * f[1 : 2 * n : 2]).sum()
    error = min(tol, 1e-12 + 10 * optimality.violation(problem, x, f))
    return float(level * mismatches + error * max(abs(cost), level * abs(problem.load).sum()))


def violation_bound(problem: Problem, pattern: Pattern, prices: Vector, x: Vector) -> float:
    """A lower bound on Σ price·(power short) over all dispatches. Above 0, none is feasible.

    This is weak duality, so it holds for any prices, and for any x of a problem with these lines:
    one that is far from a phase-one problem's solution only gives a poor bound. So does −∞, which
    is quick to find where lines could burn more than is amiss.
    """
    lines, n, own = problem.lines, len(problem.load), len(problem.units.bus)
    nu = x[len(x) - len(lines.b) :]
    x = np.concatenate((np.column_stack((x[: 2 * n : 2], prices)).ravel(), np.zeros(own), nu))
    free = problem._replace(units=problem.units._replace(c2=np.zeros(own), c1=np.zeros(own)))
    f = np.empty(len(x))
    equations.residual(free, np.zeros(len(problem.lo), np.int8), 1.0, x, f)
    # Each bounded variable adds the least of slope·step + curvature·step²/2 within its bounds.
    curvature = lines.g * (prices[lines.start] + prices[lines.end]) / lines.scale**2
    at, big_m = np.append(np.zeros(own), f[2 * n + own :]), _big_m(problem)
    lo = np.where(np.isinf(problem.lo), -big_m, problem.lo) - at
    hi = np.where(np.isinf(problem.hi), big_m, problem.hi) - at
    if (curvature < 0).any() and is_convex_at(problem, pattern, x, 0.0):
        curvature[:] = 0.0  # together they add nothing negative
    slope = f[2 * n :][:own]
    without_lines = prices @ f[1 : 2 * n : 2] + np.minimum(slope * lo[:own], slope * hi[:own]).sum()
    # Within its bounds, and whatever its slope, a concave line adds at most its chord's value at 0.
    chords = np.minimum(curvature, 0.0) @ (-lo * hi)[own:] / 2
    if without_lines + chords < 0 and np.maximum(lo, -hi)[own:].max(initial=0.0) < 1e-6:
        return -np.inf
    slope = np.append(slope, _along_a_tree(problem, f[: 2 * n : 2]) / lines.scale - nu)
    curvature = np.append(np.zeros(own), curvature)
    vertex = np.divide(-slope, curvature, out=lo.copy(), where=curvature > 0).clip(lo, hi)
    steps = np.array([lo, hi, vertex])
    least = (steps * (slope + curvature * steps / 2)).min(axis=0)
    terms = np.append(prices * f[1 : 2 * n : 2], least)
    return float(terms.sum() - 1e-12 * abs(terms).sum())


def _big_m(problem: Problem) -> float:
    """A finite value for an infinite limit: a hundred times all the power that is forced."""
    shifts = problem.lines.b * problem.lines.shift
    forced = problem.load, np.clip(0.0, problem.lo, problem.hi), shifts
    return 100 * float(sum(abs(power).sum() for power in forced))


def _along_a_tree(problem: Problem, at_bus: Vector) -> Vector:
    """By line: flows from start to end that carry these injections to each island's last bus."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    lines, n = problem.lines, len(at_bus)
    live, roots = np.flatnonzero(lines.b), np.unique(problem.island)
    i, j = np.append(lines.start[live], roots), np.append(lines.end[live], np.full(len(roots), n))
    graph = csr_array((np.ones(len(i)), (i.astype(np.int32), j.astype(np.int32))), (n + 1, n + 1))
    order, parent = breadth_first_order(graph, n, directed=False)
    below, above = [*at_bus.tolist(), 0.0], parent.tolist()
    for bus in order[:0:-1].tolist():
        below[above[bus]] += below[bus]
    flow = np.zeros(len(lines.b))
    for child, other, sign in ((lines.start, lines.end, 1.0), (lines.end, lines.start, -1.0)):
        links = live[parent[child[live]] == other[live]]
        buses, first = np.unique(child[links], return_index=True)  # one of any parallel lines
        flow[links[first]] = sign * np.array(below)[buses]
    return flow


def contradictory_lines(problem: Problem) -> IndexArray:
    """A loop of lines whose limits no angles can meet together, or no lines.

    The limits bound differences of angles, so Bellman and Ford's method finds such a loop.
    """
    lines, own, n = problem.lines, len(problem.units.bus), len(problem.load)
    tail, head = np.append(lines.end, lines.start), np.append(lines.start, lines.end)
    most = problem.hi[own:] / lines.scale + lines.shift
    least = problem.lo[own:] / lines.scale + lines.shift
    length = np.append(most, -least) + 1e-12
    angle, arc = np.zeros(n), np.full(n, -1)
    while len(shorter := np.flatnonzero(angle[tail] + length < angle[head])):
        angle[head[shorter]] = angle[tail[shorter]] + length[shorter]
        arc[head[shorter]] = shorter
        ancestor = np.append(np.where(arc < 0, n, tail[arc]), n)
        for _ in range(n.bit_length()):
            ancestor = ancestor[ancestor]
        if (bus := ancestor.min()) < n:  # n steps back and no root: a loop
            loop = [arc[bus]]
            while tail[loop[-1]] != bus:
                loop.append(arc[tail[loop[-1]]])
            return np.unique(np.array(loop) % len(lines.b))
    return np.empty(0, np.intp)
