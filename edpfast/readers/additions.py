"""The tables of `Case.add`: read against the case, checked, and appended to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..case import Case
from ..case.appending import with_rows, with_stores
from ..case.columns import Branch, Bus
from ..case.input_labels import InputIndex
from ..case.labels import folded
from ..errors import warn
from .renaming import renaming
from .sheets.bus_ids import BusIds
from .sheets.case_schemas import BRANCHES, BUSES, STORAGE
from .sheets.cases import branch_rows, bus_rows, open_units
from .sheets.mpc import BASE_MVA, default_rows
from .sheets.numbers import is_bare_number
from .sheets.renames import Renames
from .sheets.schema import Field, Schema
from .sheets.sheet import quoted, text_of
from .sheets.storage_table import stores_of
from .sheets.table import Table, open_tables
from .sheets.table_source import as_entry, open_entry
from .sheets.units_table import units_of

_BUSES = BUSES._replace(
    fields={**BUSES.fields, "load": BUSES.fields["load"]._replace(required=False)}, needs="bus"
)
_BRANCHES = BRANCHES._replace(
    fields={**BRANCHES.fields, "emergency_rating": Field("rating", "ratec", fallbacks="sterating")}
)


def with_additions(
    case: Case, sources: Mapping[str, Sequence[Any]], columns: Mapping[Any, Any] | Renames | None
) -> Case:
    """`sources` lists the tables of "buses", "branches", "units" and "storage"."""
    adders = {"buses": _buses, "branches": _branches, "units": _units, "storage": _stores}
    count = len(case.bus)
    with renaming(columns) as renames:
        for title, add in adders.items():
            for source in sources[title]:
                case = add(case, source, renames or Renames())
    _warn_of_unconnected(case, count)
    return case


def _open(source: Any, schema: Schema, renames: Renames) -> Table:
    schema, title = schema._replace(renames=renames), schema.name
    sheet = open_entry(as_entry(title, source, f"the added {title} table"), schema)
    table = open_tables({title: sheet}, [schema], {})[title]
    if not table.rows:
        raise sheet.error(None, f"the {title} table has no rows under its header.")
    return table


def _alone(case: Case, **fields: Any) -> Case:
    """The new rows on the case's buses, so that an error names their own file and line."""
    tables = {"bus": case.bus, "gen": default_rows("gen", 0), "branch": default_rows("branch", 0)}
    fields = tables | fields
    return Case(name=case.name, base_mva=case.base_mva, **fields)


def _buses(case: Case, source: Any, renames: Renames) -> Case:
    table, own = _open(source, _BUSES, renames), case.bus[:, Bus.NUMBER]
    ids = BusIds.of(table)
    texts = tuple(map(text_of, table.cells("bus")))
    if ids.are_text and not case._text_ids and any(numbers := [*map(is_bare_number, texts)]):
        what = "the ids mix numbers and text. Give each bus a number, and put any text in name."
        raise table.error(what, numbers.index(True))
    if ids.are_text or case._text_ids:
        ids = BusIds(own.max() + np.arange(1, len(texts) + 1), texts, True)
    elif (known := np.isin(ids.numbers, own)).any():
        what = f"{case.name} has a bus {texts[known.argmax()]} already. Give this another number."
        raise table.error(what, known.argmax())
    _check_names(case, table, "bus", case.bus_names, ids.names)
    more = _alone(
        case, bus=bus_rows(table, ids), bus_names=ids.names, _origins={"bus": table.origin}
    )
    return with_rows(case, "bus", more)


def _branches(case: Case, source: Any, renames: Renames) -> Case:
    table = _open(source, _BRANCHES, renames)
    branch, names = branch_rows(table, BusIds.of_case(case)), table.names()
    branch[:, [Branch.R, Branch.X]] *= case.base_mva / BASE_MVA
    emergency = branch[:, Branch.RATE_C] = table.numbers("emergency_rating", 0, unbounded=True)
    if (low := (emergency != 0) & (emergency < branch[:, Branch.RATE_A])).any():
        what = "emergency_rating is below the rating. Raise it, or leave it empty."
        raise table.error(what, low.argmax())
    _check_names(case, table, "branch", case.branch_names, names)
    more = _alone(case, branch=branch, branch_names=names, _origins={"branch": table.origin})
    return with_rows(case, "branch", more)


def _units(case: Case, source: Any, renames: Renames) -> Case:
    table = open_units(source, renames)
    units = units_of(table, BusIds.of_case(case).bus_numbers(table))
    more = _alone(case, **units, _origins=dict.fromkeys(("gen", "gencost"), table.origin))
    _check_names(case, table, "unit", case.unit_names, more.unit_names)
    fuels = InputIndex(case, "gen").groups
    for row, name in enumerate(more.unit_names or ()):
        if folded(name) in fuels:
            what = f"{quoted(name)} is a fuel of {case.name}, but as a label will now mean this"
            table.warn(f"{what} unit alone. Give the unit another name.", row)
    return with_rows(case, "gen", more)


def _stores(case: Case, source: Any, renames: Renames) -> Case:
    table = _open(source, STORAGE, renames)
    stores = stores_of(table, case)
    assert stores
    _check_names(case, table, "store", case._storage.names if case._storage else None, stores.names)
    return with_stores(case, stores)


def _check_names(
    case: Case, table: Table, noun: str, own: Sequence[str] | None, new: Sequence[str] | None
) -> None:
    """A name that two rows share is a label of neither."""
    taken = dict.fromkeys(map(folded, own or ()), f"{case.name} has a {noun} of that name already")
    for row, name in enumerate(new or ()):
        if name and folded(name) in taken:
            what = f"{quoted(name)} cannot be added, as {taken[folded(name)]}. Choose another name."
            raise table.error(what, row)
        taken[folded(name)] = "an earlier row has that name"


def _warn_of_unconnected(case: Case, first: int) -> None:
    """Of the buses from that row on, those that hold something but have no branch."""
    at, rows = case._terminals, np.arange(first, len(case.bus))
    held = np.append(at.unit, case._storage.bus if case._storage else at.unit[:0])
    used = np.isin(rows, held) | (case.bus[rows, Bus.PD] != 0)
    for row in np.setdiff1d(rows[used], [at.branch_from, at.branch_to])[:1]:
        warn(f"{case.name}: no branch reaches the new {case._label('bus', row)}. Add one to it.")
