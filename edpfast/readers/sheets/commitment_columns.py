"""The commitment's columns from other tools' forms of them, and the table that `commit` takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import Gen
from ...case.input_labels import InputIndex
from ...case.members import unit_column
from ...errors import CaseError
from .case_schemas import COMMIT
from .renames import Renames, as_option
from .sheet import quoted
from .sources import is_table
from .table import Table, open_tables
from .table_source import as_entry, open_entry

Columns = dict[str, FloatArray]  # by row of a table, with NaN where it is empty

START_HEATS = ("start_heat", "warm_start_heat", "cold_start_heat")


def as_unit_columns(table: Table, columns: Columns, pmax: FloatArray) -> Columns:
    """With each column that a case lacks turned into those that it has."""
    for name in (name for name in columns if not table.columns[name].unit):
        if table.columns[name].quantity in ("power", "ramp"):
            table.warn_of_shares(name, pmax)
    if (both := columns.pop("ramp", None)) is not None:
        _fill(columns, "ramp_up", both)
        _fill(columns, "ramp_down", both)
    for name, share in ("start_ramp", "ramp_limit_start_up"), ("stop_ramp", "ramp_limit_shut_down"):
        if share in columns:
            _fill(columns, name, columns.pop(share) * pmax)
    if "up_time_before" in columns or "down_time_before" in columns:
        _fill(columns, "hours_on", _hours_on(table, columns))
    if any(name in columns for name in START_HEATS):
        _add_start_fuel(table, columns)
    return columns


def with_commit_table(case: Case, source: Any, renames: Renames | None) -> Case:
    """The case with the table's cells in place of its own. An empty one changes nothing."""
    if isinstance(source, Mapping) and source and not is_table(source):
        if "name" not in source:  # one value stands for all units
            source = [source] * len(case.gen)
    elif not (isinstance(source, str | PathLike) or is_table(source)):
        raise CaseError(f"commit is {source!r:.80}, but must be True, False, a table or its path.")
    schema = COMMIT._replace(renames=renames or Renames())
    sheet = open_entry(as_entry("commit", source, "the commit table"), schema)
    table = open_tables({"commit": sheet}, [schema], {})["commit"]
    given = [name for name in table.columns if name not in ("name", "fuel_price")]
    if not given:
        raise table.error(f"a commit table needs {schema.needs}.")
    if not table.rows and isinstance(source, str | PathLike):
        raise table.error("the commit table has no rows under its header.")
    index = InputIndex(case, "gen")
    listed = _by_name(table, index) if "name" in table else _in_order(table, case, source)
    rows, position = index.spread(listed)
    table.rows = [table.rows[k] for k in position]  # a fuel's row serves each of its units
    columns = {name: table.optional_numbers(name) for name in given}
    if "hours_on" in table and table.holds_flags("hours_on"):
        header = quoted(table.header_of("hours_on"))
        raise table.error(f"{header} holds only 1 and 0. Give hours_on, with hours off negative.")
    merged = dict(case._unit_columns)
    for name, values in as_unit_columns(table, columns, case.gen[rows, Gen.PMAX]).items():
        own = merged[name] = unit_column(case, name, np.nan)
        own[rows] = np.where(np.isnan(values), own[rows], values)
    return replace(case, _unit_columns=merged)


def _by_name(table: Table, index: InputIndex) -> list[int]:
    rows, names = dict[int, None](), table.names() or ()
    for k, name in enumerate(names):
        if (row := index.row(name, table.sheet.where(table.rows[k].line))) in rows:
            raise table.error(f"{quoted(name)} has a second row here. Keep one.", k)
        rows[row] = None
    if warning := index.numbering_warning(names):
        table.sheet.warn(None, warning)
    return list(rows)


def _in_order(table: Table, case: Case, source: Any) -> list[int]:
    rows = list(range(count := len(table.rows)))
    if not isinstance(source, str | PathLike):  # in memory, a row of empty cells is a unit's too
        columns = source.values() if isinstance(source, Mapping) else [source]
        count = max(len(cells) for cells in columns if is_table({"": cells}))
        rows = [row.line - 1 for row in table.rows]
    if count != len(case.gen):
        raise table.error(
            f"there are {count:,} rows, but {case.name} has {len(case.gen):,} units. Give a row "
            "for each unit, or add a column name to say which are meant."
        )
    return rows


def _fill(columns: Columns, name: str, values: FloatArray) -> None:
    """Where the column has no number of its own."""
    own = columns.get(name, values)
    columns[name] = np.where(np.isnan(own), values, own)


def _hours_on(table: Table, columns: Columns) -> FloatArray:
    """A unit with 0 hours of one kind, and none of the other, has been in the other state long."""
    none = np.full(len(table.rows), np.nan)
    up, down = (columns.pop(f"{way}_time_before", none) for way in ("up", "down"))
    if (bad := ((up > 0) & (down > 0)) | (up < 0) | (down < 0)).any():
        what = "the hours up and down before the first step must be from 0 up, and one of them 0."
        table.warn(f"{what} Until then, this unit's are ignored.", bad.argmax())
    states = [bad, up > 0, down > 0, up == 0, down == 0]
    return np.select(states, [np.nan, up, -down, -np.inf, np.inf], np.nan)


def _add_start_fuel(table: Table, columns: Columns) -> None:
    """A start costs its fuel, beside its own cost in money or else a hot start's."""
    heats = {name: columns.pop(name) for name in START_HEATS if name in columns}
    fuels = {table.columns[name].scale.fuel for name in (*heats, "fuel_price") if name in table}
    if "fuel_price" not in table or len(fuels - {None}) > 1:
        header, option = table.header_of(next(iter(heats))), as_option({"HEADER": "fuel_price"})
        what = f"{quoted(header)} needs a fuel_price in the same unit of fuel, as with {option}."
        table.warn(f"{what} Until then, the fuel for starts is ignored.")
        return
    price = table.numbers("fuel_price", np.nan)
    money = columns.get("start_cost", np.full(len(price), np.nan))
    for name, heat in heats.items():
        own = columns.get(cost := name.replace("heat", "cost"), np.full(len(price), np.nan))
        beside = np.nan_to_num(np.where(np.isnan(own), money, own))
        columns[cost] = np.where(np.isnan(heat), own, beside + heat * price)
        if (bad := np.isnan(price) & (heat > 0)).any():
            raise table.error(f"fuel_price is empty, but {name} needs it.", bad.argmax())
