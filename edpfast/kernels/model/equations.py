"""The KKT equations (the paper's 7 to 11) and their derivative.

With δ = θ_start − θ_end − shift, the Lagrangian is

    Σ (c2·p² + c1·p)  +  Σ λ·(load + flows leaving − outputs)  +  Σ ν·(scale·δ − limit).

The residual has the layout of x. Its row for a unit is cost less earnings at the margin: zero for
a free unit (7), and the multiplier of a fixed one (8), which stands at its limit (11). Its row for
a line is scale·δ, less the limit if that binds.

The Jacobian is affine in x. Its values are one vector, [curvature (m) | loss slope (m) | 1],
which are g·(λ_start + λ_end) and g·δ. The last entry multiplies all that is constant, so
a linear combination of these vectors stands for the same combination of Jacobians.
"""

from __future__ import annotations

import numpy as np

from ..compiling.jit import inline, kernel, part, summing_kernel
from ..compiling.quads import add_pair, quad
from ..compiling.skipping import next_nonzero
from .problem import (
    AT_MAX,
    Lines,
    Problem,
    Records,
    Sides,
    Units,
    Vector,
    angle,
    earnings,
    inject,
    price,
    sections,
)


@inline
def end_flows(b: float, g: float, delta: float) -> tuple[float, float]:
    """The power that enters a line at its start and at its end (equation 2)."""
    half_loss = 0.5 * g * delta * delta
    return b * delta + half_loss, half_loss - b * delta


@inline
def end_slopes(b: float, loss_slope: float) -> tuple[float, float]:
    """The derivatives of `end_flows` by δ."""
    return loss_slope + b, loss_slope - b


@inline
def across(lines: Lines, k: int, x: Vector) -> float:
    """θ_start − θ_end."""
    difference: float = x[angle(lines.start[k])] - x[angle(lines.end[k])]
    return difference


@inline
def is_lossy(lines: Lines) -> bool:
    return next_nonzero(lines.g, 0) < len(lines.g)


@inline
def marginal_cost(units: Units, u: int, p: float) -> float:
    cost: float = 2.0 * units.c2[u] * p + units.c1[u]
    return cost


@inline
def add_multiplier(lines: Lines, k: int, multiplier: float, rows: Vector) -> None:
    """Add a line's multiplier to the rows of its two angles."""
    rows[angle(lines.start[k])] += lines.scale[k] * multiplier
    rows[angle(lines.end[k])] -= lines.scale[k] * multiplier


@inline
def _add_line(rows: Vector, i: int, j: int, grad: float, at_i: float, at_j: float) -> None:
    add_pair(rows, i, quad(grad, at_i, grad, at_i))
    add_pair(rows, j, quad(-grad, at_j, -grad, at_j))


@part
def _add_terms(terms: Records, multiple: float, x: Vector, f: Vector) -> None:
    for k in range(len(terms)):
        row, bus, factor = price(terms[k]["row"]), angle(terms[k]["bus"]), terms[k]["factor"]
        f[row] += multiple * factor * x[bus]
        f[bus] += multiple * factor * x[row]


@inline
def limit_at(problem: Problem, k: int, side: int) -> float:
    """The binding limit of element k."""
    limit: float = problem.hi[k] if side == AT_MAX else problem.lo[k]
    return limit


@inline
def add_limits(problem: Problem, side: Sides, multiple: float, f: Vector) -> None:
    """Add a multiple of each binding line's limit to its row."""
    by_element = f[2 * len(problem.load) :]
    k = next_nonzero(side, len(problem.units.bus))
    while k < len(side):
        by_element[k] += multiple * limit_at(problem, k, side[k])
        k = next_nonzero(side, k + 1)


@inline
def set_loads(problem: Problem, begin: int, end: int, f: Vector) -> None:
    for i in range(np.uint64(begin), np.uint64(end)):
        f[angle(i)] = 0.0
        f[price(i)] = problem.load[i]


@inline
def add_units(problem: Problem, x: Vector, f: Vector) -> None:
    """The units' and the side rows' part of the residual."""
    units, p, f_unit = problem.units, sections(problem, x)[1], sections(problem, f)[1]
    for u in range(len(p)):
        f_unit[u] = marginal_cost(units, u, p[u]) - earnings(units, u, x)
        inject(units, u, -p[u], f)
    _add_terms(problem.terms, 1.0, x, f)


@inline
def add_lines(problem: Problem, lossy: float, x: Vector, begin: int, end: int, f: Vector) -> None:
    lines, nu, f_line = problem.lines, sections(problem, x)[2], sections(problem, f)[2]
    for k in range(np.uint64(begin), np.uint64(end)):
        i, j, b, g = lines.start[k], lines.end[k], lines.b[k], lossy * lines.g[k]
        delta = across(lines, k, x) - lines.shift[k]
        at_i, at_j = x[price(i)], x[price(j)]
        grad = b * (at_i - at_j) + g * delta * (at_i + at_j) + lines.scale[k] * nu[k]
        flow_i, flow_j = end_flows(b, g, delta)
        _add_line(f, i, j, grad, flow_i, flow_j)
        f_line[k] = lines.scale[k] * delta


@kernel
def residual(problem: Problem, side: Sides, lossy: float, x: Vector, f: Vector) -> None:
    """f = the residual at x. `lossy` is 1, or 0 for the lossless model."""
    set_loads(problem, 0, len(problem.load), f)
    add_units(problem, x, f)
    add_lines(problem, lossy, x, 0, len(problem.lines.b), f)
    add_limits(problem, side, -1.0, f)


@inline
def set_slopes(
    lines: Lines, x: Vector, concave: float, begin: int, end: int, values: Vector
) -> None:
    curvature, loss_slope = values[: len(lines.b)], values[len(lines.b) :]
    for k in range(np.uint64(begin), np.uint64(end)):
        g, delta = lines.g[k], across(lines, k, x) - lines.shift[k]
        exact = g * (x[price(lines.start[k])] + x[price(lines.end[k])])
        curvature[k], loss_slope[k] = concave * exact if exact < 0.0 else exact, g * delta


@kernel
def jacobian(lines: Lines, x: Vector, concave: float, values: Vector) -> None:
    """values (2m + 1) = the Jacobian at x, with each negative curvature multiplied by `concave`."""
    set_slopes(lines, x, concave, 0, len(lines.b), values)
    values[-1] = 1.0


@kernel
def product(problem: Problem, values: Vector, v: Vector, out: Vector) -> None:
    """out = J·v, for the Jacobian J with these values."""
    lines, units, constant = problem.lines, problem.units, values[-1]
    _, p, nu = sections(problem, v)
    out_bus, out_unit, out_line = sections(problem, out)
    curvature, loss_slope = values[: len(nu)], values[len(nu) :]
    for row in range(len(out_bus)):
        out_bus[row] = 0.0
    for u in range(len(p)):
        out_unit[u] = constant * (2.0 * units.c2[u] * p[u] - earnings(units, u, v))
        inject(units, u, -constant * p[u], out)
    _add_terms(problem.terms, constant, v, out)
    for k in range(len(nu)):
        i, j, scale = lines.start[k], lines.end[k], constant * lines.scale[k]
        delta = across(lines, k, v)
        slope_i, slope_j = end_slopes(constant * lines.b[k], loss_slope[k])
        grad = curvature[k] * delta + slope_i * v[price(i)] + slope_j * v[price(j)] + scale * nu[k]
        _add_line(out, i, j, grad, slope_i * delta, slope_j * delta)
        out_line[k] = scale * delta


@summing_kernel
def variable_cost(problem: Problem, x: Vector) -> float:
    """Σ c2·p² + c1·p, in price levels times pu."""
    _, p, _ = sections(problem, x)
    cost = 0.0
    for u in range(len(p)):
        cost += (problem.units.c2[u] * p[u] + problem.units.c1[u]) * p[u]
    return cost
