"""Starting points: the interior-point method's, and the last solution's."""

from __future__ import annotations

import numpy as np

from ..compiling.jit import kernel, summing_kernel
from ..model.problem import POWER, PRICE, Problem, Sides, Vector, angle, price, sections


@kernel
def centre(problem: Problem, x: Vector, weight: Vector) -> None:
    """Put the units at mid-range, and weigh each element by its range.

    One lossless Newton step then balances the grid as near those centres as it can.
    """
    _, p, _ = sections(problem, x)
    whole = power = problem.typical[POWER]
    for bus in range(len(problem.load)):
        whole += abs(problem.load[bus])
    for u in range(len(p)):
        # A limit beyond the whole load says nothing about where the unit will run.
        lo, hi, radius = problem.lo[u], problem.hi[u], whole
        if problem.side_row[problem.units.bus[u]] and np.isinf(hi - lo):
            radius = power + min(abs(lo), abs(hi), whole)  # a row's one limit gives its size
        nearest = min(max(0.0, lo), hi)
        lo, hi = max(lo, nearest - radius), min(hi, nearest + radius)
        p[u], weight[u] = 0.5 * (lo + hi), 0.5 * (hi - lo)
    for k in range(len(p), len(weight)):
        weight[k] = 0.5 / max(problem.hi[k] - problem.lo[k], 1e-3 * problem.typical[POWER])


@kernel
def ignore_costs(problem: Problem, f: Vector) -> None:
    """Clear the units' rows of a residual."""
    _, f_unit, _ = sections(problem, f)
    for u in range(len(f_unit)):
        f_unit[u] = 0.0


@kernel
def set_angles(angles: Vector, x: Vector) -> None:
    for bus in range(len(angles)):
        x[angle(bus)] = angles[bus]


@kernel
def scale_prices(problem: Problem, factor: float, x: Vector) -> None:
    """Multiply the prices and the lines' multipliers in x."""
    _, _, nu = sections(problem, x)
    for bus in range(len(problem.load)):
        x[price(bus)] *= factor
    for k in range(len(nu)):
        nu[k] *= factor


@summing_kernel
def fingerprint(problem: Problem) -> float:
    """A number that changes with the price level, and with the lines that are on."""
    b, total = problem.lines.b, 0.0
    for k in range(len(b)):
        total += b[k] * np.float64(np.int32(k + 1))
    return float((1.0 + abs(total)) * problem.typical[PRICE])


@kernel
def subtract_from(x: Vector, step: Vector) -> None:
    """step = x − step, in a third of the time that Numba's own expression takes."""
    for k in range(len(x)):
        step[k] = x[k] - step[k]


@kernel
def copy(source: Vector | Sides, destination: Vector | Sides) -> None:
    """destination[:] = source, which would take Numba seconds to compile."""
    for k in range(len(source)):
        destination[k] = source[k]
