"""What given outputs cost, and which limits they break."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.labels import LabelIndex
from ..core.interior import AGGRESSIVE, CAUTIOUS
from ..errors import ConvergenceError
from ..kernels.model.problem import PRICE, Problem
from ..kernels.model.scenario import NO_OWNER, Scenarios
from ..kernels.results import readout
from ..network.cost_curves import CostCurves, cost_curves_for, kron_losses, nearest_points
from ..network.network import Network
from ..options import Options
from ..solving.attempt import Answer, SolveContext, retry
from ..solving.shedding import ExtraUnits, shed_by_bus, with_extra_units


class Evaluation(NamedTuple):
    cost: float
    losses: float
    imbalance: float
    violations: tuple[str, ...]


def evaluate(
    network: Network, options: Options, scenario: Scenarios, p: FloatArray, tolerance: float
) -> Evaluation:
    costs, on = cost_curves_for(network.case, network.formulation), scenario.unit_on[0]
    infinite = np.full_like(scenario.pmin, np.inf)
    zoneless = costs._replace(zones=costs.zones._replace(start=0 * costs.zones.start))
    unlimited = zoneless.fleet(scenario._replace(pmin=-infinite, pmax=infinite))
    points = nearest_points(unlimited, np.arange(len(p)), p)
    losses, short, on_lines = _flow(network, options, scenario, p, tolerance)
    if costs.losses is not None:
        losses = kron_losses(costs.losses, p)
        short = {0: short[0] + losses}
    violations = (
        *_of_balances(network, short, losses, tolerance),
        *_of_units(network, costs, scenario, p, abs(points["p"] - p), tolerance),
        *on_lines,
    )
    return Evaluation(float(points["cost"][on].sum()), losses, sum(short.values()), violations)


def _of_balances(
    network: Network, short: dict[int, float], losses: float, tolerance: float
) -> Iterator[str]:
    for bus, power in short.items():
        if abs(power) > tolerance:
            where = f" in the island of {network.case._label('bus', bus)}" * (len(short) > 1)
            side = "short of" if power > 0 else "above"
            need = "the load and the losses" if losses else "the load"
            yield f"The outputs{where} are {abs(power):,.6g} MW {side} {need}."


def _of_units(
    network: Network,
    costs: CostCurves,
    scenario: Scenarios,
    p: FloatArray,
    distance: FloatArray,
    tolerance: float,
) -> Iterator[str]:
    (zones, start), lo, hi = costs.zones, scenario.pmin[0], scenario.pmax[0]
    for unit, power in enumerate(p.tolist()):
        makes = f"U{network.case._label('gen', unit)[1:]} makes {power:,.10g} MW"
        if not scenario.unit_on[0, unit]:
            yield from [f"{makes}, but is off."] * (abs(power) > tolerance)
            continue
        for word, limit, beyond in (("below", lo[unit], -1), ("above", hi[unit], 1)):
            if (over := beyond * (power - limit)) > tolerance:
                yield f"{makes}, {over:,.6g} MW {word} the {limit:,.10g} MW that it may reach."
        if distance[unit] > tolerance:
            yield f"{makes}, which lies between two of its segments."
        for zone in zones[start[unit] : start[unit + 1]]:
            if zone.lo + tolerance < power < zone.hi - tolerance:
                yield f"{makes}, inside its prohibited zone from {zone.lo:g} to {zone.hi:g} MW."


def _flow(
    network: Network, options: Options, scenario: Scenarios, p: FloatArray, tolerance: float
) -> tuple[float, dict[int, float], list[str]]:
    """The branches' losses, the MW short by each island's reference bus, and the overloads."""
    problem, grid = network.problem(scenario), network.grid
    mw, own = grid.base_mva, len(grid.units.bus)
    if network.is_single_bus:
        return 0.0, {0: float(problem.load[0] * mw - p.sum())}, []
    references = np.unique(network.references(problem))
    fixed = _with_outputs(network, problem, p, references)
    answer = _power_flow(network, fixed, options, tolerance / mw)
    x, lines = answer.x, problem.lines
    power = lines.scale * (x[2 * lines.start] - x[2 * lines.end] - lines.shift)
    over = np.maximum(power - problem.hi[own:], problem.lo[own:] - power) * mw
    name = LabelIndex(network.case, "branch").label
    violations = [
        f"The flow on {name(row)} is {over[row]:,.6g} MW beyond its limit."
        for row in np.flatnonzero(over > 1.001 * tolerance).tolist()
    ]
    slack = shed_by_bus(fixed, own, x)[grid.rank[references]] * mw
    short = dict(zip(references.tolist(), slack.tolist(), strict=True))
    return readout.totals(grid, answer.problem, x).losses, short, violations


def _with_outputs(
    network: Network, problem: Problem, p: FloatArray, references: IndexArray
) -> Problem:
    """The outputs as negative loads, and a unit at each reference for what is lacking."""
    grid, infinite = network.grid, np.full(len(references), np.inf)
    slack = ExtraUnits(grid.rank[references], np.zeros(len(references)), -infinite, infinite)
    problem, own = with_extra_units(problem, problem.typical[PRICE], slack), len(grid.units.bus)
    real = np.flatnonzero(grid.pieces.owner != NO_OWNER)
    problem.lo[real] = problem.hi[real] = problem.units.c1[:] = problem.units.c2[:] = 0.0
    problem.units.c2[own:] = 1.0
    at = grid.rank[network.case._terminals.unit]
    return problem._replace(load=problem.load - np.bincount(at, p / grid.base_mva, len(grid.rank)))


def _power_flow(network: Network, problem: Problem, options: Options, margin: float) -> Answer:
    """DC lines may carry whatever keeps the branches within their limits, if anything does."""
    units, strategies = len(problem.units.bus), [("block", AGGRESSIVE), ("superlu", CAUTIOUS)]
    is_line = np.arange(len(problem.lo)) >= units
    answer = None
    for allowed in (np.inf, margin) if len(network.dcline_owner) else (np.inf,):
        widening = np.where(is_line, allowed, 0.0)
        wider = problem._replace(lo=problem.lo - widening, hi=problem.hi + widening)
        found = retry(wider, SolveContext(network.pattern, options), strategies)
        slack = shed_by_bus(problem, len(network.grid.units.bus), found.x)
        if found.solved and (answer is None or abs(slack).max() <= margin):
            answer = found
    if answer is None:
        raise ConvergenceError("No convergence: no flows were found that carry these outputs.")
    return answer
