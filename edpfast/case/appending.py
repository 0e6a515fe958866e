"""A case with more buses, branches, units or stores. Its own rows keep their places."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ..array_types import FloatArray
from ..errors import CaseError
from .columns import POLYNOMIAL, Branch, Bus, Cost, Gen
from .extra_fields import LOSSES, PROFILE, PROFILE_BUSES
from .inputs import INPUTS
from .storage import Storage
from .tables import LABELS, SCHEMAS, CaseTables, Origin, Snapshots

C = TypeVar("C", bound=CaseTables)

# The column of its table that gives an input, in the snapshots of a row that has no series.
_COLUMNS = {"load": Bus.PD, "pmin": Gen.PMIN, "pmax": Gen.PMAX, "rating": Branch.RATE_A}
_COLUMNS |= {"unit_on": Gen.STATUS, "branch_on": Branch.STATUS}


def with_rows(case: C, table: str, more: CaseTables) -> C:
    """With the rows of that table of `more` appended, and all that follows those rows."""
    own, new = getattr(case, table), getattr(more, table)
    changed: dict[str, Any] = {table: np.vstack([own, _widened(new, own.shape[1])])}
    for attribute in (name for name, of in LABELS.values() if of == table):
        noun = "" if attribute == "unit_fuels" or table == "bus" else SCHEMAS[table].noun
        texts = getattr(case, attribute), getattr(more, attribute)
        changed[attribute] = _joined(*texts, len(own), len(new), noun)
    if table == "gen":
        changed |= _unit_fields(case, more)
    origins = dict(case._origins)
    for name in origins.keys() & more._origins.keys() & changed.keys():
        origins[name] = Origin(f"{origins[name].source} with {more._origins[name].source}")
    snapshots = case._snapshots and _snapshots(case._snapshots, table, new)
    extras = _extras(case, table, new)
    return replace(case, **changed, _origins=origins, _snapshots=snapshots, _extras=extras)


def with_stores(case: C, more: Storage) -> C:
    if not (own := case._storage):
        return replace(case, _storage=more)
    joined: dict[str, Any] = {"names": _joined(own.names, more.names, len(own), len(more), "store")}
    if own.inflows is not None:
        joined["inflows"] = np.hstack([own.inflows, np.tile(more.inflow, (len(own.inflows), 1))])
    if own.levels is not None:
        limits = np.tile([more.min_energy, more.energy], (len(own.levels), 1, 1))
        joined["levels"] = np.dstack([own.levels, limits])
    for name in (field.name for field in fields(Storage)):
        if name not in joined and (values := getattr(own, name)) is not None:
            new = getattr(more, name)
            joined[name] = np.append(values, np.zeros(len(more), bool) if new is None else new)
    return replace(case, _storage=Storage(**joined))


def _joined(
    own: tuple[str, ...] | None, new: tuple[str, ...] | None, count: int, added: int, noun: str
) -> tuple[str, ...] | None:
    """Results go by name only if all names differ, so with a `noun` no new row stays without."""
    if own is None and new is None:
        return None
    texts = enumerate(new or [""] * added, count + 1)
    named = (text or (f"added {noun} {number}" if own and noun else "") for number, text in texts)
    return (*(own or [""] * count), *named)


def _widened(table: FloatArray, width: int) -> FloatArray:
    """Or narrowed: the columns that a case may lack hold only defaults in a new row."""
    return np.pad(table[:, :width], ((0, 0), (0, max(width - table.shape[1], 0))))


def _unit_fields(case: CaseTables, more: CaseTables) -> dict[str, Any]:
    columns = {
        name: np.concatenate(
            [one._unit_columns.get(name, np.full(len(one.gen), np.nan)) for one in (case, more)]
        )
        for name in {**case._unit_columns, **more._unit_columns}
    }
    matrices, count = dict(case._nonconvex), len(case.gen)
    for name, matrix in more._nonconvex.items():
        moved = np.column_stack([matrix[:, 0] + count, matrix[:, 1:]])
        matrices[name] = np.vstack([matrices.get(name, moved[:0]), moved])
    if LOSSES in matrices:  # the new units cause none
        at = [count] * len(more.gen)
        matrices[LOSSES] = np.insert(np.insert(matrices[LOSSES], at, 0, axis=0), at, 0, axis=1)
    return {"gencost": _costs(case, more), "_unit_columns": columns, "_nonconvex": matrices}


def _costs(case: CaseTables, more: CaseTables) -> FloatArray:
    count = len(case.gen)
    if len(case.gencost) < count:
        raise CaseError(
            f"{case._source('gencost')}: gencost lacks the costs of its own units, so none can be "
            "added. Give a table of all the units, with units= or --units."
        )
    parts = [case.gencost[:count], more.gencost, case.gencost[count:]]
    if count and len(case.gencost) == 2 * count:  # the second half prices reactive power
        free = np.zeros((len(more.gen), Cost.FIRST + 1))
        free[:, Cost.MODEL], free[:, Cost.NCOST] = POLYNOMIAL, 1
        parts.append(free)
    return np.vstack([_widened(part, max(one.shape[1] for one in parts)) for part in parts])


def _snapshots(own: Snapshots, table: str, new: FloatArray) -> Snapshots:
    inputs = dict(own.inputs)
    for name in (name for name in inputs if INPUTS[name].table == table):
        values = new[:, _COLUMNS[name]] if name in _COLUMNS else float(name == "cost_scale")
        constant = np.broadcast_to(values, (len(own.labels), len(new)))
        inputs[name] = np.hstack([inputs[name], constant.astype(inputs[name].dtype)])
    return own._replace(inputs=inputs)


def _extras(case: CaseTables, table: str, new: FloatArray) -> Mapping[str, Any]:
    """Fields such as gentype have an entry for each row, and are written back."""
    extras, count = dict(case._extras), len(getattr(case, table))
    for key, value in case._extras.items():
        if not key.startswith(table) or key == "gen_snapshot_hours":
            continue
        if isinstance(value, list) and len(value) == count:
            extras[key] = [*value, *[""] * len(new)]
        elif isinstance(value, np.ndarray) and value.shape[:1] == (count,):
            rows = np.full((len(new), *value.shape[1:]), key == "branch_circuits", value.dtype)
            extras[key] = np.concatenate([value, rows])
    if table == "bus" and PROFILE in extras and new[:, Bus.PD].any():
        extras.setdefault(PROFILE_BUSES, count)
    return extras
