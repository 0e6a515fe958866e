"""Reserve zones and constraints as fields of the struct: MATPOWER's own, where it has them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..array_types import FloatArray
from .columns import Gen
from .members import TERMS, Members, Term, unit_column
from .requirements import ALL_EMISSIONS, Constraint, caps_emissions
from .tables import CaseTables

LinearRows = Sequence[tuple[Constraint, list[Term]]]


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
    if any(zone.within_ramp for zone in zones):
        field["within_ramp"] = _numbers(zones, "within_ramp", 0.0)
    if any(zone.direction != "up" for zone in zones):
        field["direction"] = [zone.direction for zone in zones]
    if any(zone.product for zone in zones):
        field["product"] = [zone.product or "" for zone in zones]
    if any(zone.minutes is not None for zone in zones):
        field["minutes"] = _numbers(zones, "minutes", math.inf)
    if (ten_minute_ramps(case) < field["qty"])[matrix.any(axis=0)].any():
        field["ignore_ramp"] = 1
    return field


def ten_minute_ramps(case: CaseTables) -> FloatArray:
    """MATPOWER's limit on reserve, where 0 means none."""
    ramps = case.gen[:, Gen.RAMP_10] if case.gen.shape[1] > Gen.RAMP_10 else np.zeros(len(case.gen))
    return np.where((ramps == 0) | np.isnan(ramps), np.inf, ramps)


def constraint_fields(case: CaseTables) -> dict[str, Any]:
    members, groups = Members(case), dict[Any, list[Any]]()
    for item in case._constraints:
        terms = members.of_constraint(item)
        on_flows = [abs(term.weight) for term in terms if term.kind == "branches"]
        is_interface = bool(terms) and on_flows == [1] * len(terms)
        writer = _interfaces if is_interface else _side_rows if on_flows else _matrix
        is_matpowers = item.cost is None and not (item.total or caps_emissions(item))
        groups.setdefault(writer if is_matpowers else _side_rows, []).append((item, terms))
    return {
        key: value for write, rows in groups.items() for key, value in write(case, rows).items()
    }


def _interfaces(case: CaseTables, rows: LinearRows) -> dict[str, Any]:
    signed = [(k, (t.row + 1) * t.weight) for k, (_, terms) in enumerate(rows, 1) for t in terms]
    names, lower, upper = _limits(rows)
    limits = np.column_stack((np.arange(1, len(rows) + 1), lower, upper))
    return {"if": {"map": np.array(signed), "lims": limits, "name": names}}


def _matrix(case: CaseTables, rows: LinearRows) -> dict[str, Any]:
    """With the columns [Va Vm Pg Qg], which MATPOWER takes for both its AC and its DC problem."""
    from scipy import sparse

    places = {"angles": (0, 180 / math.pi), "units": (2 * len(case.bus), case.base_mva)}
    matrix = sparse.lil_matrix((len(rows), 2 * (len(case.bus) + len(case.gen))))
    for k, (_, terms) in enumerate(rows):
        for kind, row, weight in terms:
            first, factor = places[kind]
            matrix[k, first + row] += weight * factor
    names, lower, upper = _limits(rows)
    return {"A": matrix.tocsr(), "l": lower, "u": upper, "A_name": names}


def _side_rows(case: CaseTables, rows: LinearRows) -> dict[str, Any]:
    field: dict[str, Any] = dict(zip(("name", "lower", "upper"), _limits(rows), strict=True))
    field["cost"] = _numbers([item for item, _ in rows], "cost", math.inf)
    if any(item.total for item, _ in rows):
        field["total"] = _numbers([item for item, _ in rows], "total", 0.0)
    for kind in TERMS:
        entries = [
            (k, term.row + 1, term.weight)
            for k, (_, terms) in enumerate(rows, 1)
            for term in terms
            if term.kind == kind
        ]
        field |= {kind: np.array(entries)} if entries else {}
    if any(caps := [caps_emissions(item) for item, _ in rows]):
        field[ALL_EMISSIONS] = np.array(caps, dtype=float)
    return {"side_rows": field}


def _limits(rows: LinearRows) -> tuple[list[str], FloatArray, FloatArray]:
    constraints = [item for item, _ in rows]
    names = [str(item.name) for item in constraints]
    return (
        names,
        _numbers(constraints, "lower", -math.inf),
        _numbers(constraints, "upper", math.inf),
    )


def _numbers(items: Sequence[Any], attribute: str, none: float) -> FloatArray:
    values = (getattr(item, attribute) for item in items)
    return np.array([none if value is None else value for value in values], dtype=float)
