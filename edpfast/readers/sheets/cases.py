"""Cases from tables of units, buses and branches, in files or in memory."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import REFERENCE_BUS, Branch, Bus
from ...case.members import refuse_units_by_row
from ...errors import CaseError
from . import units_table
from .bus_ids import BusIds
from .case_schemas import BRANCHES, BUSES, SCHEMAS, UNITS
from .kron import split_off_losses, take_losses, with_losses
from .mpc import BASE_MVA, PREFIX, default_rows, holds_mpc, read_mpc
from .optional_tables import take_optional_tables, with_optional_tables
from .renames import Renames
from .schema import Schema
from .sheet import Sheet, quoted
from .table import Table, open_tables
from .table_source import TableSource

_GENERATOR_BUS = 2
_UNIT_TABLES = ("gen", "gencost")  # what a units table becomes
_OTHER_WORKBOOKS = {  # by the titles of sheets that only their exports have
    ("network", "snapshots", "buses"): ("PyPSA", "pypsa.Network"),
    ("parameters", "dtypes", "bus"): ("pandapower", "pandapower.from_excel"),
}
_MULTIPLIERS = {"mu_pmin", "mu_flow"}  # headers that mark a table of results


def read_tables(given: Any, needs_units: bool = True, renames: Renames | None = None) -> Case:
    """The case in a folder, a workbook or a dict. Units alone make one bus with no load."""
    given, losses = split_off_losses(given)
    source, name, renames = TableSource.of(given), _name_of(given), renames or Renames()
    for titles, (package, loader) in _OTHER_WORKBOOKS.items():
        if not source.is_dict and all(map(source.has, titles)):
            raise CaseError(
                f"{source.name} holds the tables of a {package} network. Load it with "
                f"{loader}({str(given)!r}), and pass the network that this gives."
            )
    losses = take_losses(source) if losses is None else losses
    is_mpc = holds_mpc(source, renames)
    optional = take_optional_tables(source, renames, strict=is_mpc or source.is_dict)
    if is_mpc:
        case = read_mpc(source, name, renames)
    else:
        case = _read_plain_tables(source, name, needs_units, renames)
    case = with_optional_tables(case, optional, renames)
    return case if losses is None else with_losses(case, losses)


def _read_plain_tables(source: TableSource, name: str, needs_units: bool, renames: Renames) -> Case:
    tables = _open(source, SCHEMAS, renames, needs_units)
    network, ids = _network(source.name, tables.get("buses"), tables.get("branches"))
    bus = network["bus"]
    units: dict[str, Any] = {"gen": default_rows("gen", 0)}
    if table := tables.get("units"):
        bus_numbers = ids.bus_numbers(table) if "buses" in tables else np.ones(len(table.rows))
        bus[np.isin(bus[:, Bus.NUMBER], bus_numbers), Bus.TYPE] = _GENERATOR_BUS
        units = units_table.units_of(table, bus_numbers)
        network["_origins"] |= dict.fromkeys(_UNIT_TABLES, table.origin)
    bus[:1, Bus.TYPE] = REFERENCE_BUS
    return Case(name=name, base_mva=BASE_MVA, **network, **units)


def with_units(case: Case, units: Any, renames: Renames | None = None) -> Case:
    """The case with its units and their costs replaced by those of a table."""
    table = open_units(units, renames or Renames())
    refuse_units_by_row(case)
    return case._with_units(
        **units_table.units_of(table, BusIds.of_case(case).bus_numbers(table)),
        _origins={**case._origins, **dict.fromkeys(_UNIT_TABLES, table.origin)},
    )


def open_units(units: Any, renames: Renames) -> Table:
    return _open(TableSource.of(units), (UNITS,), renames, needs_units=True)["units"]


def _name_of(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return "case"
    return Path(source).resolve().name if Path(source).is_dir() else Path(source).stem


def _open(
    source: TableSource, schemas: Sequence[Schema], renames: Renames, needs_units: bool
) -> dict[str, Table]:
    schemas = [schema._replace(renames=renames) for schema in schemas]
    sheets = source.find(schemas)
    if "units" not in sheets and (needs_units or not sheets):
        raise CaseError(
            f"{source.name} has no units table: a file, sheet or key named units, "
            f"with the columns {UNITS.needs}."
        )
    for schema in schemas:
        if schema.name in sheets:
            _refuse_results(sheets[schema.name], schema)
    if len(schemas) > 1:
        source.report_unused(schemas, sheets)
    tables = open_tables(sheets, schemas, {"units": units_table.check_columns})
    for name, table in tables.items():
        if not table.rows and name != BRANCHES.name:
            raise table.sheet.error(None, f"the {name} table has no rows under its header.")
    return tables


def _refuse_results(sheet: Sheet, schema: Schema) -> None:
    first = next(sheet.rows(), None)
    is_result = first and _MULTIPLIERS & set(first.filled())
    if is_result and not schema._replace(distinctive="c1 h1 x").fits(sheet):
        raise sheet.error(
            None,
            "these are the results of a dispatch, without its costs and impedances. A written "
            f"workbook reads back, as a whole case, only if it has the sheets {PREFIX}bus, "
            f"{PREFIX}gen and so on. If it lacks them, solve the original case and write it again.",
        )


def _network(
    where: str, buses: Table | None, branches: Table | None
) -> tuple[dict[str, Any], BusIds]:
    network: dict[str, Any] = {"branch": default_rows("branch", 0), "_origins": {}}
    if buses is None:
        if branches:
            raise CaseError(f"{where} has a branches table but no buses table ({BUSES.needs}).")
        return network | {"bus": default_rows("bus", 1)}, BusIds(np.ones(1), None, False)
    if branches is None and len(buses.rows) > 1:
        raise CaseError(
            f"{where} has {len(buses.rows)} buses but no branches table ({BRANCHES.needs})."
        )
    ids = BusIds.of(buses)
    network |= {"bus": bus_rows(buses, ids), "bus_names": ids.names, "_text_ids": ids.are_text}
    network["_origins"]["bus"] = buses.origin
    if branches:
        network |= {"branch": branch_rows(branches, ids), "branch_names": branches.names()}
        network["_origins"]["branch"] = branches.origin
    return network, ids


def bus_rows(buses: Table, ids: BusIds) -> FloatArray:
    bus = default_rows("bus", len(buses.rows))
    bus[:, Bus.NUMBER] = ids.numbers
    bus[:, Bus.PD] = _loads(buses) if "load" in buses else 0.0
    bus[:, Bus.AREA] = buses.numbers_or("area", 1)
    return bus


def _loads(buses: Table) -> FloatArray:
    load = buses.numbers("load", default=np.nan)
    if (empty := np.isnan(load)).any():
        what = f"load is empty at {empty.sum()} of the buses, and is taken as 0 there."
        buses.warn(what, empty.argmax())
    return np.where(empty, 0.0, load)


def branch_rows(table: Table, ids: BusIds) -> FloatArray:
    branch = default_rows("branch", len(table.rows))
    branch[:, Branch.FROM] = ids.read(table, "from_bus")
    branch[:, Branch.TO] = ids.read(table, "to_bus")
    branch[:, Branch.R] = table.numbers("r")
    branch[:, Branch.X] = table.numbers("x")
    rating = table.numbers("rating", default=0, unbounded=True)
    if (rating < 0).any():
        raise table.error("rating is negative. For no limit, leave it empty.", rating.argmin())
    if "rating" in table.fallbacks and (zero := table.numbers("rating", 1, True) == 0).any():
        what = f"{quoted(table.header_of('rating'))} is 0, which is read as no limit."
        table.warn(f"{what} For a branch that carries nothing, give a status of 0.", zero.argmax())
    branch[:, Branch.RATE_A] = np.where(np.isinf(rating), 0, rating)
    branch[:, Branch.TAP] = table.numbers("tap", default=0)
    branch[:, Branch.SHIFT] = table.numbers("shift", default=0)
    branch[:, Branch.STATUS] = table.statuses()
    return branch
