"""Reserve zones and constraints as fields of the struct: MATPOWER's own, where it has them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..array_types import FloatArray
from .columns import Gen
from .members import TERMS, Members, Term, unit_column
from .requirements import Constraint
from .tables import CaseTables

Sums = Sequence[tuple[Constraint, list[Term]]]


def reserve_field(case: CaseTables) -> dict[str, Any]:
    members, zones = Members(case), case._reserves
    matrix = np.zeros((len(zones), len(case.gen)))
    for row, zone in zip(matrix, zones, strict=True):
        row[members.of_zone(zone)] = 1
    field: dict[str, Any] = {
        "zones": matrix,
        "req": np.array([zone.requirement for zone in zones], dtype=float),
        "cost": unit_column(case, "reserve_cost", 0.0),
        "qty": unit_column(case, "reserve_max", np.inf),
        "name": [str(zone.name) for zone in zones],
    }
    if any(zone.shortage_cost is not None for zone in zones):
        field["shortage_cost"] = _numbers(zones, "shortage_cost", math.inf)
    if (ten_minute_ramps(case) < field["qty"])[matrix.any(axis=0)].any():
        field["ignore_ramp"] = 1
    return field


def ten_minute_ramps(case: CaseTables) -> FloatArray:
    """MATPOWER's limit on reserve, where 0 means none."""
    ramps = case.gen[:, Gen.RAMP_10] if case.gen.shape[1] > Gen.RAMP_10 else np.zeros(len(case.gen))
    return np.where((ramps == 0) | np.isnan(ramps), np.inf, ramps)


def constraint_fields(case: CaseTables) -> dict[str, Any]:
    members, groups = Members(case), dict[Any, list[Any]]()
    for one in case._constraints:
        terms = members.of_constraint(one)
        on_flows = [abs(term.weight) for term in terms if term.kind == "branches"]
        is_interface = bool(terms) and on_flows == [1] * len(terms)
        form = _interfaces if is_interface else _others if on_flows else _matrix
        groups.setdefault(form if one.cost is None else _others, []).append((one, terms))
    return {key: value for form, sums in groups.items() for key, value in form(case, sums).items()}


def _interfaces(case: CaseTables, sums: Sums) -> dict[str, Any]:
    signed = [(k, (t.row + 1) * t.weight) for k, (_, terms) in enumerate(sums, 1) for t in terms]
    names, lower, upper = _heads(sums)
    limits = np.column_stack((np.arange(1, len(sums) + 1), lower, upper))
    return {"if": {"map": np.array(signed), "lims": limits, "name": names}}


def _matrix(case: CaseTables, sums: Sums) -> dict[str, Any]:
    """With the columns [Va Vm Pg Qg], which MATPOWER takes for both its AC and its DC problem."""
    from scipy import sparse

    places = {"angles": (0, 180 / math.pi), "units": (2 * len(case.bus), case.base_mva)}
    matrix = sparse.lil_matrix((len(sums), 2 * (len(case.bus) + len(case.gen))))
    for k, (_, terms) in enumerate(sums):
        for kind, row, weight in terms:
            first, factor = places[kind]
            matrix[k, first + row] += weight * factor
    names, lower, upper = _heads(sums)
    return {"A": matrix.tocsr(), "l": lower, "u": upper, "A_name": names}


def _others(case: CaseTables, sums: Sums) -> dict[str, Any]:
    field: dict[str, Any] = dict(zip(("name", "lower", "upper"), _heads(sums), strict=True))
    field["cost"] = _numbers([one for one, _ in sums], "cost", math.inf)
    for kind in TERMS:
        entries = [
            (k, term.row + 1, term.weight)
            for k, (_, terms) in enumerate(sums, 1)
            for term in terms
            if term.kind == kind
        ]
        field |= {kind: np.array(entries)} if entries else {}
    return {"side_rows": field}


def _heads(sums: Sums) -> tuple[list[str], FloatArray, FloatArray]:
    ones = [one for one, _ in sums]
    names = [str(one.name) for one in ones]
    return names, _numbers(ones, "lower", -math.inf), _numbers(ones, "upper", math.inf)


def _numbers(items: Sequence[Any], attribute: str, none: float) -> FloatArray:
    values = (getattr(item, attribute) for item in items)
    return np.array([none if value is None else value for value in values], dtype=float)
