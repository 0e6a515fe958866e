"""A problem with two more units at each bus: one for unserved load, one for spilled output."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..array_types import IndexArray
from ..kernels.model.problem import FIXED_COST, POWER, PRICE, Flags, Index, Problem, Vector
from ..kernels.model.scenario import NO_OWNER
from ..network.links import appended, incidence_of, plain_units
from ..network.network import Network

Limits = tuple[Vector, Vector]  # by node: the most that it may shed, and spill
ShedLimits = Callable[[Problem], Limits]

_WIDEST_SPREAD = 1e3  # of the price of shedding over the price level
_ROUNDING = 1e-12  # pu


class ExtraUnits(NamedTuple):
    """Units to append, for shedding, stores or slack buses. Costs are in price levels."""

    bus: IndexArray | Index
    cost: Vector
    lo: Vector
    hi: Vector


def forced_power(problem: Problem, owner: IndexArray | None = None) -> Limits:
    """What each bus must draw and inject, with every unit as near zero as it can be.

    The pieces of one `owner` are consecutive, and count as one unit.
    """
    units = problem.units
    lo, hi = problem.lo[: len(units.bus)], problem.hi[: len(units.bus)]
    least = nearest_zero(lo, hi)
    if owner is not None and (owner[1:] == owner[:-1]).any():
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        total = nearest_zero(np.add.reduceat(lo, first), np.add.reduceat(hi, first))
        least[:], least[first] = 0.0, np.where(abs(total) > _ROUNDING, total, 0.0)
    incidence = incidence_of(units)
    drawn, injected = np.maximum(problem.load, 0.0), np.maximum(-problem.load, 0.0)
    power = incidence.gain * least[incidence.unit]
    np.add.at(drawn, incidence.bus, np.maximum(-power, 0.0))
    np.add.at(injected, incidence.bus, np.maximum(power, 0.0))
    drawn[problem.side_row] = injected[problem.side_row] = 0.0
    return drawn, injected


def nearest_zero(lo: Vector, hi: Vector) -> Vector:
    return np.minimum(np.maximum(lo, 0.0), hi)


def unlimited_at(nodes: Flags) -> Limits:
    limit = np.where(nodes, np.inf, 0.0)
    return limit, limit


def at_any_bus(problem: Problem) -> Limits:
    return unlimited_at(~problem.side_row)


def at_side_rows(problem: Problem) -> Limits:
    return unlimited_at(problem.side_row)


def shed_limits(network: Network, problem: Problem, anywhere: bool) -> Limits:
    """Under shed_cost, a bus sheds no more than it must draw, and spills no more than it must
    inject. `anywhere` lifts those limits."""
    owner = network.grid.pieces.owner.copy()
    owner[owner == NO_OWNER] = len(network.case.gen) + network.dcline_owner
    return at_any_bus(problem) if anywhere else forced_power(problem, owner)


def level_with_shedding(level: float, price: float) -> float:
    """The price level of a problem that may shed at this price."""
    return max(level, price / _WIDEST_SPREAD)


def with_shedding(problem: Problem, price: float, limits: Limits) -> Problem:
    """The problem with shedding at a price in $/h per pu, as units after its own."""
    drawn, injected = limits
    (short,), (spare,) = (drawn > 0).nonzero(), (injected > 0).nonzero()
    sign = np.array((1.0, -1.0)).repeat((len(short), len(spare)))
    level = level_with_shedding(problem.typical[PRICE], price)
    lo = np.concatenate((np.zeros(len(short)), -injected[spare]))
    hi = np.concatenate((drawn[short], np.zeros(len(spare))))
    shedding = ExtraUnits(np.concatenate((short, spare)), sign * price / level, lo, hi)
    return with_extra_units(problem, level, shedding)


def with_extra_units(problem: Problem, level: float, shedding: ExtraUnits) -> Problem:
    """The problem at this price level, with these units after its own."""
    own, bus, (_, cost, lo, hi) = len(problem.units.bus), shedding.bus.astype(np.uint32), shedding
    problem = at_level(problem, level)
    added = plain_units(bus, np.ones(len(bus)), np.zeros(len(bus)), cost)
    return problem._replace(
        units=appended(problem.units, added),
        lo=np.concatenate((problem.lo[:own], lo, problem.lo[own:])),
        hi=np.concatenate((problem.hi[:own], hi, problem.hi[own:])),
    )


def least_violation(
    problem: Problem, limits: ShedLimits, *, output: float = 0.0, spill: float = 1.0
) -> Problem:
    """The phase-one problem: a pu of unserved load costs 1, and output and spill this much."""
    costless = _repriced(problem, 1.0, 0.0)
    costless.typical[FIXED_COST] = 0.0
    own = len(problem.units.bus)
    at_row, linked = problem.side_row[problem.units.bus], np.diff(problem.units.first) > 0
    lo, hi = problem.lo[:own], problem.hi[:own]
    # Not for what may run backwards without end, nor for the energy that a store holds.
    costless.units.c1[np.where(at_row, (lo == 0) & (~linked | (hi == np.inf)), ~linked)] = output
    # With a cost on running either way, a store moves no shortfall from one step to another.
    one_way = ~at_row & linked & ((lo == 0) | (hi == 0))
    costless.units.c1[one_way] = np.where(lo == 0, output, -output)[one_way]
    elastic = with_shedding(costless, 1.0, limits(problem))
    elastic.units.c1[own:][elastic.units.c1[own:] < 0] = -spill
    return elastic


def shed_by_bus(problem: Problem, own: int, x: Vector) -> Vector:
    """Unserved load less spilled output, in pu by rank, for a problem with `own` real units."""
    n, bus = len(problem.load), problem.units.bus
    return np.bincount(bus[own:], x[2 * n + own : 2 * n + len(bus)], n).astype(float)


def margin_of(problem: Problem, tol: float) -> float:
    """The most that a bus may shed or spill, in pu, and still count as served."""
    return float(tol * min(1.0, problem.typical[POWER]))


def at_level(problem: Problem, level: float) -> Problem:
    """The same problem, with its costs relative to another price level."""
    factor = problem.typical[PRICE] / level
    return problem if factor == 1.0 else _repriced(problem, level, factor)


def _repriced(problem: Problem, level: float, factor: float) -> Problem:
    units, typical = problem.units, problem.typical.copy()
    typical[PRICE] = level
    units = units._replace(c2=factor * units.c2, c1=factor * units.c1)
    return problem._replace(units=units, typical=typical)
