"""Users' limits on weighted sums of outputs, flows and angles."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import Bus
from ...case.members import Members
from ...case.requirements import Constraint, caps_emissions
from ...errors import CaseError
from ...kernels.model.problem import AT_MAX, AT_MIN, Problem
from ...kernels.model.scenario import Scenarios
from ...text.strings import exact
from ..network import Network
from ..requirements import LinearConstraints
from ..side_rows import Entries, LimitInput, SideRows, joined, ones, priced
from .checks import number, penalty
from .emission_caps import emission_weights
from .flows import on_flows

_TYPICAL_B = 10.0  # pu a radian: makes an angle comparable with a power


def check_linear_constraints(case: Case) -> LinearConstraints:
    members, mw = Members(case), case.base_mva
    lower, upper, cost = np.array([_limits(one) for one in case._constraints]).T
    weights = (
        _weights(case, members, "units", mw),
        _weights(case, members, "branches", mw),
        _weights(case, members, "angles", 180 / math.pi),
    )
    size = np.zeros(len(cost))
    for entries, typical in zip(weights, (1.0, 1.0, _TYPICAL_B), strict=True):
        np.maximum.at(size, entries.row, abs(entries.value) / typical)
    caps = np.array(list(map(caps_emissions, case._constraints)))
    size[caps & (size == 0)] = mw  # no unit emits more as its output rises
    for row in np.flatnonzero(size == 0):
        name = case._constraints[row].name
        raise CaseError(f"The constraint {name!r} has no weights. Give it units or branches.")
    scaled = (entries._replace(value=entries.value / size[entries.row]) for entries in weights)
    total = np.array([_is_total(one) for one in case._constraints])
    return LinearConstraints(lower, upper, cost, size, total, caps / size, *scaled)


def constraint_rows(
    network: Network, scenario: Scenarios, problem: Problem, constraints: LinearConstraints
) -> SideRows:
    """A row a constraint. The variables are the priced ones' excesses, then their shortfalls.

    A total's row is free. It only gives the period's value, which a horizon adds up.
    """
    bound, outputs = scenario.bound[0], network.on_pieces(constraints.units)
    (lower, upper), count = constraints.step_limits(bound), len(bound)
    angles, constant = on_flows(network, problem, constraints.branches, count)
    if len(constraints.angles.row):
        own, offset = _on_angles(network, problem, constraints.angles, count)
        angles, constant = joined(angles, own), constant + offset
    if np.count_nonzero(weight := constraints.emissions):
        e1, (row, piece, value) = network.grid.emissions[1], outputs
        outputs = Entries(row, piece, np.where(weight[row], weight[row] * e1[piece], value))
        e0 = network.emissions.terms[2, network.emissions.first]
        constant = constant + weight * (e0 @ scenario.unit_on[0])
    soft = np.flatnonzero((constraints.cost < np.inf) & ~constraints.total)
    each = np.arange(len(soft))
    return SideRows(
        lower / constraints.size,
        upper / constraints.size,
        constant,
        angles,
        outputs,
        joined(ones(soft, each, -1.0), ones(soft, len(soft) + each)),
        priced(np.tile((constraints.cost * constraints.size)[soft], 2)),
    )


def constraint_inputs(constraints: LinearConstraints) -> list[LimitInput]:
    each = np.arange(len(constraints.size))
    follows = np.isnan(constraints.limits(np.full(len(each), np.nan)))
    return [
        LimitInput("bound", side, Entries(each, each, flags / constraints.size))
        for side, flags in zip((AT_MIN, AT_MAX), follows, strict=True)
    ]


def _on_angles(
    network: Network, problem: Problem, weights: Entries, count: int
) -> tuple[Entries, FloatArray]:
    """An angle is the reference's own, plus a difference that turning all angles leaves alone."""
    (row, bus, value), rank = weights, network.grid.rank
    reference = network.references(problem)[bus]
    fixed = np.radians(network.case.bus[reference, Bus.VA])
    entries = joined(Entries(row, rank[bus], value), Entries(row, rank[reference], -value))
    return entries, np.bincount(row, value * fixed, count).astype(float)


def _limits(one: Constraint) -> tuple[float, float, float]:
    subject = f"The constraint {one.name!r}"
    lower, upper = (
        number(subject, f"its {what} limit", none if value is None else value, "a number", usable)
        for what, value, none, usable in (
            ("lower", one.lower, -math.inf, lambda v: v < math.inf),
            ("upper", one.upper, math.inf, lambda v: v > -math.inf),
        )
    )
    if lower > upper:
        raise CaseError(
            f"{subject} has its lower limit, {exact(lower)}, above its upper, {exact(upper)}."
        )
    return lower, upper, penalty(subject, "its cost", one.cost)


def _is_total(one: Constraint) -> bool:
    if not (isinstance(one.total, Real | np.bool_) and one.total in (0, 1)):
        raise CaseError(
            f"The constraint {one.name!r} has total={one.total!r:.40}, but that must be True or "
            "False. Give its limits as lower and upper."
        )
    return bool(one.total)


def _weights(case: Case, members: Members, kind: str, factor: float) -> Entries:
    found: dict[tuple[int, int], float] = {}
    for row, one in enumerate(case._constraints):
        subject, given = f"The constraint {one.name!r}", getattr(one, kind)
        if kind == "units" and caps_emissions(one):
            found |= {(row, unit): e1 * factor for unit, e1 in emission_weights(case, one).items()}
            continue
        if given is not None and not hasattr(given, "items"):
            other = ", or as 'emissions'" * (kind == "units")
            raise CaseError(f"{subject} must give its {kind} as a dict of weights by label{other}.")
        for label, value, column in members.weighted(one, kind):
            weight = number(subject, f"the weight of {label!r}", value, "finite", math.isfinite)
            if (row, column) in found:
                raise CaseError(f"{subject} has a second weight under {label!r}. Keep one.")
            found[row, column] = weight * factor
    places = np.array(list(found), np.intp).reshape(-1, 2)
    return Entries(places[:, 0], places[:, 1], np.array(list(found.values())))
