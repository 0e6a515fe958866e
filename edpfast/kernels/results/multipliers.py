"""What a looser limit would save, by the user's rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...array_types import IndexArray
from ..compiling.jit import inline, kernel
from ..compiling.skipping import next_nonzero
from ..model.admittance import RADIAN, Branches, max_delta
from ..model.equations import marginal_cost
from ..model.problem import AT_MAX, AT_MIN, POWER, PRICE, Flags, Problem, Sides, Vector, sections
from ..model.scenario import NO_OWNER, Grid, Scenarios, row_of


class Market(NamedTuple):
    """The units' outputs and prices, in MW and $/MWh."""

    p: Vector  # by the user's unit
    bus: IndexArray  # by the user's unit: its row in `price`
    price: Vector  # the multipliers of the balances
    shed_price: float
    charge: Vector  # by piece, or empty: what side rows take off the price


@inline
def _extends_into(grid: Grid, u: int, side: int, limit: float) -> bool:
    """Whether piece u is the one that a looser limit would extend into."""
    outward = side * limit * (1.0 / grid.base_mva)
    outward += 1e-14 * abs(outward)
    lo, hi = grid.pieces.lo[u], grid.pieces.hi[u]
    inside: bool = lo <= outward < hi if side == AT_MAX else -hi <= outward < -lo
    return inside


@kernel
def of_units(
    grid: Grid,
    scenarios: Scenarios,
    s: int,
    problem: Problem,
    x: Vector,
    market: Market,
    side: int,
    mu: Vector,
) -> None:
    """mu = the $/h that loosening each unit's pmin or its pmax by a MW saves."""
    limit = row_of(scenarios.pmin if side == AT_MIN else scenarios.pmax, s)
    on, owner, output = row_of(scenarios.unit_on, s), grid.pieces.owner, sections(problem, x)[1]
    near = 1e-6 * grid.base_mva * min(1.0, problem.typical[POWER])
    level = problem.typical[PRICE] / grid.base_mva
    for row in range(len(mu)):
        mu[row] = 0.0
    for u in range(len(owner)):
        if owner[u] == NO_OWNER:
            continue
        row = np.uint64(owner[u])  # type: ignore[assignment]
        at_limit = on[row] & (abs(market.p[row] - limit[row]) <= near)
        if at_limit and _extends_into(grid, u, side, limit[row]):
            worth = side * market.price[market.bus[row]]
            # A limit that forces output also sets how much of it can be spilled.
            if side * limit[row] < 0.0 and worth > market.shed_price:
                worth = market.shed_price
            charge = market.charge[u] if len(market.charge) else 0.0
            saved = worth - side * (charge + marginal_cost(problem.units, u, output[u]) * level)
            mu[row] = saved if saved > 0.0 else 0.0


@kernel
def of_branches(
    grid: Grid,
    branches: Branches,
    direction: Vector,
    rating: Vector,
    problem: Problem,
    x: Vector,
    side: Sides,
    mu_flow: Vector,
    mu_angle: Vector,
) -> None:
    """The $/h that a MW more of rating saves, or else a degree more of an angle limit."""
    lines, nu = problem.lines, x[len(x) - len(rating) :]
    side = side[len(side) - len(rating) :]
    for k in range(len(nu)):
        mu_flow[k] = mu_angle[k] = 0.0
    k = next_nonzero(side, 0)
    while k < len(side):
        per_radian = abs(nu[k]) * lines.scale[k] * problem.typical[PRICE]
        most = max_delta(branches.b[k], branches.g[k], rating[k], grid.rules, grid.base_mva)
        if (branches.hi[k] if nu[k] * direction[k] > 0.0 else -branches.lo[k]) >= most:
            slope = abs(lines.b[k]) + (abs(lines.g[k]) * most if grid.rules.at_ends else 0.0)
            mu_flow[k] = per_radian / slope / grid.base_mva
        else:
            mu_angle[k] = per_radian * RADIAN
        k = next_nonzero(side, k + 1)


@kernel
def limiting_pieces(grid: Grid, limit: Vector, at: int, side: Sides, out: Flags) -> None:
    """By piece: whether it is held at this side, and a looser limit of its unit would move it."""
    for u in range(len(out)):
        owner = grid.pieces.owner[u]
        out[u] = owner != NO_OWNER and side[u] == at and _extends_into(grid, u, at, limit[owner])
