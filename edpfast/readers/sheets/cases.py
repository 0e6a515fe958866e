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
from ...case.tables import Origin
from ...errors import CaseError
from . import fleet
from .forms import BRANCHES, BUSES, FORMS, UNITS
from .ids import BusIds
from .kron import apart_from_losses, take_losses, with_losses
from .mpc import BASE_MVA, PREFIX, holds_mpc, neutral_rows, read_mpc
from .optional_tables import take_annexes, with_annexes
from .records import Records, open_tables
from .renames import Renames
from .schema import Form
from .sheet import Sheet
from .table_source import Shelf

_GENERATOR_BUS = 2
_MULTIPLIERS = {"mu_pmin", "mu_flow"}  # headers that mark a table of results


def read_tables(source: Any, needs_units: bool = True, renames: Renames | None = None) -> Case:
    """The case in a folder, a workbook or a dict. Units alone make one bus with no load."""
    source, losses = apart_from_losses(source)
    shelf, name, renames = Shelf.of(source), _name_of(source), renames or Renames()
    losses = take_losses(shelf) if losses is None else losses
    is_mpc = holds_mpc(shelf, renames)
    annexes = take_annexes(shelf, renames, strict=is_mpc or shelf.by_hand)
    case = read_mpc(shelf, name, renames) if is_mpc else _plain(shelf, name, needs_units, renames)
    case = with_annexes(case, annexes, renames)
    return case if losses is None else with_losses(case, losses)


def _plain(shelf: Shelf, name: str, needs_units: bool, renames: Renames) -> Case:
    tables = _open(shelf, FORMS, renames, needs_units)
    network, ids = _network(shelf.name, tables.get("buses"), tables.get("branches"))
    bus = network["bus"]
    units: dict[str, Any] = {"gen": neutral_rows("gen", 0)}
    if table := tables.get("units"):
        places = ids.places(table) if "buses" in tables else np.ones(len(table.rows))
        bus[np.isin(bus[:, Bus.NUMBER], places), Bus.TYPE] = _GENERATOR_BUS
        units = fleet.units_of(table, places)
        network["_origins"] |= _unit_origins(table)
    bus[:1, Bus.TYPE] = REFERENCE_BUS
    return Case(name=name, base_mva=BASE_MVA, **network, **units)


def with_units(case: Case, units: Any, renames: Renames | None = None) -> Case:
    """The case with its units and their costs replaced by those of a table."""
    table = _open(Shelf.of(units), (UNITS,), renames or Renames(), needs_units=True)["units"]
    refuse_units_by_row(case)
    return case._with_units(
        **fleet.units_of(table, BusIds.of_case(case).places(table)),
        _origins={**case._origins, **_unit_origins(table)},
    )


def _name_of(source: Any) -> str:
    if not isinstance(source, str | os.PathLike):
        return "case"
    return Path(source).resolve().name if Path(source).is_dir() else Path(source).stem


def _open(
    shelf: Shelf, forms: Sequence[Form], renames: Renames, needs_units: bool
) -> dict[str, Records]:
    forms = [form._replace(renames=renames) for form in forms]
    sheets = shelf.find(forms)
    if "units" not in sheets and (needs_units or not sheets):
        raise CaseError(
            f"{shelf.name} has no units table: a file, sheet or key named units, "
            f"with the columns {UNITS.needs}."
        )
    for form in forms:
        if form.name in sheets:
            _refuse_results(sheets[form.name], form)
    if len(forms) > 1:
        shelf.report_rest(forms, sheets)
    tables = open_tables(sheets, forms, {"units": fleet.check_columns})
    for name, table in tables.items():
        if not table.rows and name != BRANCHES.name:
            raise table.sheet.fault(None, f"the {name} table has no rows under its header.")
    return tables


def _refuse_results(sheet: Sheet, form: Form) -> None:
    first = next(sheet.rows(), None)
    is_result = first and _MULTIPLIERS & set(first.filled())
    if is_result and not form._replace(telling="c1 h1 x").fits(sheet):
        raise sheet.fault(
            None,
            "these are the results of a dispatch, without its costs and impedances. A written "
            f"workbook reads back, as a whole case, only if it has the sheets {PREFIX}bus, "
            f"{PREFIX}gen and so on. If it lacks them, solve the original case and write it again.",
        )


def _network(
    where: str, buses: Records | None, branches: Records | None
) -> tuple[dict[str, Any], BusIds]:
    network: dict[str, Any] = {"branch": neutral_rows("branch", 0), "_origins": {}}
    if buses is None:
        if branches:
            raise CaseError(f"{where} has a branches table but no buses table ({BUSES.needs}).")
        return network | {"bus": neutral_rows("bus", 1)}, BusIds(np.ones(1), None, False)
    if branches is None and len(buses.rows) > 1:
        raise CaseError(
            f"{where} has {len(buses.rows)} buses but no branches table ({BRANCHES.needs})."
        )
    ids, bus = BusIds.of(buses), neutral_rows("bus", len(buses.rows))
    bus[:, Bus.NUMBER] = ids.numbers
    bus[:, Bus.PD] = _loads(buses)
    bus[:, Bus.AREA] = buses.given("area", absent=1)
    network |= {"bus": bus, "bus_names": ids.names, "_text_ids": ids.are_text}
    network["_origins"]["bus"] = buses.origin
    if branches:
        network |= {"branch": _branches(branches, ids), "branch_names": branches.names()}
        network["_origins"]["branch"] = branches.origin
    return network, ids


def _loads(buses: Records) -> FloatArray:
    load = buses.numbers("load", default=np.nan)
    if (empty := np.isnan(load)).any():
        what = f"load is empty at {empty.sum()} of the buses, and is taken as 0 there."
        buses.sheet.warn(buses.rows[empty.argmax()].line, what)
    return np.where(empty, 0.0, load)


def _branches(table: Records, ids: BusIds) -> FloatArray:
    branch = neutral_rows("branch", len(table.rows))
    branch[:, Branch.FROM] = ids.read(table, "from_bus")
    branch[:, Branch.TO] = ids.read(table, "to_bus")
    branch[:, Branch.R] = table.numbers("r")
    branch[:, Branch.X] = table.numbers("x")
    rating = table.numbers("rating", default=0, unbounded=True)
    if (rating < 0).any():
        line = table.rows[(rating < 0).argmax()].line
        raise table.sheet.fault(line, "rating is negative. For no limit, leave it empty.")
    branch[:, Branch.RATE_A] = np.where(np.isinf(rating), 0, rating)
    branch[:, Branch.TAP] = table.numbers("tap", default=0)
    branch[:, Branch.SHIFT] = table.numbers("shift", default=0)
    branch[:, Branch.STATUS] = table.statuses()
    return branch


def _unit_origins(units: Records) -> dict[str, Origin]:
    return dict.fromkeys(("gen", "gencost"), units.origin)
