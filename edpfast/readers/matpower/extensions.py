"""MATPOWER's reserves, interfaces and user constraints, as reserve zones and constraints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import ISOLATED_BUS, Bus
from ...case.labels import bus_labels
from ...case.members import TERMS, Term
from ...case.requirement_fields import ten_minute_ramps
from ...case.requirements import ALL_EMISSIONS, Constraint, Reserve
from ...errors import CaseError
from ...text.strings import exact
from .fields import is_empty, to_entries, to_labels, to_names, to_struct, to_table, to_vector

Fields = Mapping[str, Any]


class LinearRow(NamedTuple):
    name: str
    lower: float
    upper: float
    terms: list[Term]
    cost: float = math.inf
    total: float = 0.0


def with_extensions(case: Case, fields: Fields, where: str) -> Case:
    """`where` goes before a field's name, as "grid.m: mpc." does."""
    if not is_empty(fields.get("reserves")):
        case = _with_reserves(case, fields["reserves"], f"{where}reserves")
    linear_rows: list[LinearRow] = []
    if not is_empty(fields.get("if")):
        linear_rows += _interfaces(case, fields["if"], f"{where}if")
    if not all(is_empty(fields.get(key)) for key in "Alu"):
        linear_rows += _rows_of_matrix(case, fields, where)
    if not is_empty(fields.get("side_rows")):
        linear_rows += _side_rows(case, fields["side_rows"], f"{where}side_rows")
    for names in (
        [zone.name for zone in case._reserves],
        [linear_row[0] for linear_row in linear_rows],
    ):
        if len(set(names)) < len(names) or "" in names:
            raise CaseError(f"{where}reserves, if, A and side_rows need names that differ.")
    buses = bus_labels(case)
    return replace(
        case, _constraints=tuple(_constraint(linear_row, buses) for linear_row in linear_rows)
    )


def _with_reserves(case: Case, value: Any, where: str) -> Case:
    field = to_struct(value, where, "zones", "req", "cost")
    zones = to_table(field["zones"], f"{where}.zones")
    if zones.shape[1] != len(case.gen) or not np.isin(zones, (0, 1)).all():
        raise CaseError(
            f"{where}.zones must hold 0 or 1 for each of the {len(case.gen)} units, a row a zone."
        )
    count = len(zones)
    options: dict[str, Iterable[Any]] = {
        "units": [np.flatnonzero(row).tolist() for row in zones],
        "shortage_cost": map(
            _finite, _vector(field, "shortage_cost", count, math.inf, f"{where}.")
        ),
        "within_ramp": map(bool, _vector(field, "within_ramp", count, 0, f"{where}.")),
        "direction": _texts(field, "direction", count, "up", f"{where}."),
        "product": _texts(field, "product", count, None, f"{where}."),
        "minutes": map(_finite, _vector(field, "minutes", count, math.inf, f"{where}.")),
    }
    reserves = tuple(
        Reserve(name, need, **dict(zip(options, values, strict=True)))
        for name, need, *values in zip(
            _names(field.get("name"), "zone", range(1, count + 1), f"{where}.name"),
            to_vector(field["req"], f"{where}.req", count).tolist(),
            *options.values(),
            strict=True,
        )
    )
    eligible, columns = zones.any(axis=0), dict(case._unit_columns)
    limits = [columns.get("reserve_max", np.inf), np.full(len(case.gen), np.inf)]
    if not is_empty(field.get("qty")):
        limits.append(_by_unit(field["qty"], eligible, f"{where}.qty"))
    if not _vector(field, "ignore_ramp", 1, 0, f"{where}.")[0]:
        limits.append(ten_minute_ramps(case))
    columns["reserve_max"] = np.fmin.reduce(np.broadcast_arrays(*limits))
    columns["reserve_cost"] = _by_unit(field["cost"], eligible, f"{where}.cost")
    return replace(case, _reserves=reserves, _unit_columns=columns)


def _by_unit(value: Any, eligible: Any, where: str) -> FloatArray:
    """MATPOWER takes a number for each unit, or for each that is in a zone."""
    given, values = (
        to_vector(value, where, len(eligible), int(eligible.sum())),
        np.full(len(eligible), np.nan),
    )
    values[eligible if len(given) < len(eligible) else ...] = given
    if np.isnan(values[eligible]).any():
        raise CaseError(f"{where} holds NaN.")
    return values


def _interfaces(case: Case, value: Any, where: str) -> Iterator[LinearRow]:
    field = to_struct(value, where, "map", "lims")
    signed = _matrix(field["map"], 2, f"{where}.map")
    limits = _matrix(field["lims"], 3, f"{where}.lims")
    rows = _rows(abs(signed[:, 1]), len(case.branch), "branch", f"{where}.map")
    names = _names(field.get("name"), "interface", limits[:, 0].tolist(), f"{where}.name")
    for name, (number, lower, upper) in zip(names, limits.tolist(), strict=True):
        own = np.flatnonzero(signed[:, 0] == number)
        if not len(own) or (limits[:, 0] == number).sum() > 1:
            raise CaseError(
                f"{where}: interface {number:g} needs one row in lims, and its branches in map."
            )
        terms = [Term("branches", rows[k], math.copysign(1, signed[k, 1])) for k in own]
        yield LinearRow(name, lower, upper, terms)


def _rows_of_matrix(case: Case, fields: Fields, where: str) -> Iterator[LinearRow]:
    if is_empty(fields.get("A")):
        raise CaseError(f"{where}A is missing, but l and u are the limits of its rows.")
    (count, width), entries = to_entries(fields["A"], f"{where}A")
    terms: list[list[Term]] = [[] for _ in range(count)]
    buses, units = len(case.bus), len(case.gen)
    if width not in (buses + units, 2 * (buses + units)):
        raise CaseError(
            f"{where}A has {width} columns, but needs {buses + units} for [Va Pg] or "
            f"{2 * (buses + units)} for [Va Vm Pg Qg]. Extra variables are not modelled."
        )
    first_unit = buses if width == buses + units else 2 * buses
    for row, column, weight in entries:
        if first_unit <= column < first_unit + units:
            terms[row].append(Term("units", column - first_unit, weight / case.base_mva))
        elif column >= buses:
            raise CaseError(
                f"{where}A has an entry on {'Vm' if column < first_unit else 'Qg'} in row "
                f"{row + 1}, column {column + 1}, which edpfast does not model. Remove that row."
            )
        elif case.bus[column, Bus.TYPE] != ISOLATED_BUS:
            terms[row].append(Term("angles", column, math.radians(weight)))
    names = _names(fields.get("A_name"), "row", range(1, count + 1), f"{where}A_name")
    lower = _vector(fields, "l", count, -math.inf, where)
    upper = _vector(fields, "u", count, math.inf, where)
    for name, low, high, own in zip(names, lower, upper, terms, strict=True):
        if own or not low <= 0 <= high:  # an empty row that holds says nothing
            yield LinearRow(name, low, high, own)


def _side_rows(case: Case, value: Any, where: str) -> Iterator[LinearRow]:
    """Our own field, for the constraints that MATPOWER has none for."""
    field = to_struct(value, where, "lower", "upper")
    lower = to_vector(field["lower"], f"{where}.lower").tolist()
    count = len(lower)
    terms: list[list[Term]] = [[] for _ in lower]
    for kind, table in TERMS.items():
        entries = _matrix(field.get(kind), 3, place := f"{where}.{kind}")
        owners = _rows(entries[:, 0], count, "constraint", place)
        rows = _rows(entries[:, 1], len(getattr(case, table)), f"{table} row", place)
        for owner, row, weight in zip(owners, rows, entries[:, 2].tolist(), strict=True):
            terms[owner].append(Term(kind, row, weight))
    for own, flag in zip(terms, _vector(field, ALL_EMISSIONS, count, 0, f"{where}."), strict=True):
        if flag not in (0, 1) or (flag and any(term.kind == "units" for term in own)):
            raise CaseError(f"{where}.emissions must hold 0, or 1 for a row with no other units.")
        own += [Term(ALL_EMISSIONS, 0, 1.0)] * int(flag)
    names = _names(field.get("name"), "constraint", range(1, count + 1), f"{where}.name")
    upper, cost = (_vector(field, key, count, math.inf, f"{where}.") for key in ("upper", "cost"))
    total = _vector(field, "total", count, 0, f"{where}.")
    if not set(total) <= {0, 1}:
        raise CaseError(f"{where}.total must hold 0 or 1 for each constraint.")
    return map(LinearRow, names, lower, upper, terms, cost, total)


def _constraint(linear_row: LinearRow, buses: Sequence[Any]) -> Constraint:
    name, lower, upper, terms, cost, total = linear_row
    weights: dict[str, Any] = {kind: {} for kind in TERMS}
    for kind, row, weight in terms:
        if kind == ALL_EMISSIONS:
            weights["units"] = kind
            continue
        label = buses[row] if kind == "angles" else row
        weights[kind][label] = weights[kind].get(label, 0.0) + weight
    limits: dict[str, Any] = {"lower": lower, "upper": upper, "cost": _finite(cost)}
    return Constraint(name, **weights, **limits, total=total == 1)


def _finite(value: float) -> float | None:
    """A field holds Inf for none."""
    return None if value == math.inf else value


def _names(value: Any, noun: str, numbers: Sequence[float], where: str) -> Sequence[str]:
    return to_labels(value, len(numbers), where) or [f"{noun} {k:.16g}" for k in numbers]


def _vector(field: Fields, key: str, count: int, absent: float, where: str) -> list[float]:
    if is_empty(field.get(key)):
        return [absent] * count
    return list(to_vector(field[key], where + key, count).tolist())


def _texts(field: Fields, key: str, count: int, absent: str | None, where: str) -> list[str | None]:
    if is_empty(field.get(key)):
        return [absent] * count
    if (texts := to_names(field[key], count)) is None:
        raise CaseError(f"{where}{key} must hold a text for each of the {count} zones.")
    return [text or absent for text in texts]


def _matrix(value: Any, width: int, where: str) -> FloatArray:
    matrix = np.empty((0, width)) if is_empty(value) else to_table(value, where)
    if matrix.shape[1] != width:
        raise CaseError(f"{where} must have {width} columns, not {matrix.shape[1]}.")
    return matrix


def _rows(numbers: FloatArray, count: int, noun: str, where: str) -> list[int]:
    """From MATLAB's count to rows from 0."""
    if (bad := ~np.isin(numbers, np.arange(1, count + 1))).any():
        at = int(bad.argmax())
        what = f"there is no {noun} {exact(numbers[at])} among {count}."
        raise CaseError(f"{where}, row {at + 1}: {what}")
    return [int(number) - 1 for number in numbers]
