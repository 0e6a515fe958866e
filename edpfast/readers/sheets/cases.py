"""Cases from tables of units, buses and branches, as CSV files or the sheets of a workbook."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...case import Case, Origin, Table
from ...case.columns import POLYNOMIAL, REFERENCE_BUS, Branch, Bus, Cost, Gen
from ...errors import CaseError
from .forms import BRANCHES, BUSES, FORMS, UNITS, find_sheets
from .headers import key_of, splits
from .measures import scale_of
from .records import Form, Records
from .renames import Renames
from .sheet import Sheet, quoted
from .sources import frame_sheet

if TYPE_CHECKING:
    import pandas as pd

BASE_MVA = 100.0

_COSTS, _HEAT = ("c2", "c1", "c0"), ("h2", "h1", "h0", "fuel_price")
_GENERATOR_BUS = 2
# MATPOWER's rows, with neutral values where the tables say nothing.
_BUS_ROW = (1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1.1, 0.9)
_GEN_ROW = (1, 0, 0, 0, 0, 1, BASE_MVA, 1) + (0,) * 13
_BRANCH_ROW = (0,) * 10 + (1, -360, 360)


def read_tables(path: Path, needs_units: bool = True, renames: Renames | None = None) -> Case:
    """The case in a folder of tables or a workbook. Units alone make one bus with no load."""
    forms = _with_renames(FORMS, renames)
    tables = _open(find_sheets(path, forms, needs_units), forms)
    if "buses" in tables:
        network = _network(path, tables["buses"], tables.get("branches"))
    elif "branches" in tables:
        raise CaseError(f"{path.name} has a branches table but no buses table ({BUSES.needs}).")
    else:
        network = {"bus": _rows(_BUS_ROW, 1), "branch": _rows(_BRANCH_ROW, 0), "_origins": {}}
    bus = network["bus"]
    units: dict[str, Any] = {"gen": _rows(_GEN_ROW, 0)}
    if table := tables.get("units"):
        places = _places(table, bus) if "buses" in tables else np.ones(len(table.rows))
        bus[np.isin(bus[:, Bus.NUMBER], places), Bus.TYPE] = _GENERATOR_BUS
        network["_origins"] |= _unit_origins(table)
        units = _units(table, places)
    bus[:1, Bus.TYPE] = REFERENCE_BUS
    name = path.resolve().name if path.is_dir() else path.stem
    return Case(name=name, base_mva=BASE_MVA, **network, **units)


def with_units(
    case: Case, units: str | os.PathLike[str] | pd.DataFrame, renames: Renames | None = None
) -> Case:
    """The case with its units and their costs replaced by those of a table."""
    forms = _with_renames((UNITS,), renames)
    if isinstance(units, str | os.PathLike):
        sheets = find_sheets(Path(units), forms)
    elif hasattr(units, "itertuples"):
        sheets = {"units": frame_sheet(units, "the units DataFrame")}
    else:
        raise CaseError(f"units must be a path or a pandas DataFrame, not {type(units).__name__}.")
    table = _open(sheets, forms)["units"]
    return replace(
        case,
        **_units(table, _places(table, case.bus)),
        # Fields such as genfuel follow the rows of the old table.
        _extras={key: value for key, value in case._extras.items() if not key.startswith("gen")},
        _origins={**case._origins, **_unit_origins(table)},
    )


def _with_renames(forms: tuple[Form, ...], renames: Renames | None) -> tuple[Form, ...]:
    return tuple(form._replace(renames=renames) for form in forms) if renames else forms


def _open(sheets: dict[str, Sheet], forms: tuple[Form, ...]) -> dict[str, Records]:
    tables = {form.name: Records(sheets[form.name], form) for form in forms if form.name in sheets}
    if "units" in tables:
        _check_cost_columns(tables["units"])
    # Tables that were saved alike share a decimal mark, which one of them may not show.
    shown = {(table.sheet.separator, table.body.mark) for table in tables.values()}
    for name, table in tables.items():
        marks = [mark for separator, mark in shown if mark and separator == table.sheet.separator]
        if table.body.mark is None and len(marks) == 1:
            table.body.mark = marks[0]
        table.report_unread()
        table.drop_summaries()
        if not table.rows and name != BRANCHES.name:
            raise table.sheet.fault(None, f"the {name} table has no rows under its header.")
    return tables


def _rows(row: tuple[float, ...], count: int) -> Table:
    return np.tile(np.array(row, dtype=np.float64), (count, 1))


def _network(path: Path, buses: Records, branches: Records | None) -> dict[str, Any]:
    if branches is None and len(buses.rows) > 1:
        raise CaseError(
            f"{path.name} has {len(buses.rows)} buses but no branches table ({BRANCHES.needs})."
        )
    bus = _rows(_BUS_ROW, len(buses.rows))
    bus[:, Bus.NUMBER] = buses.numbers("bus")
    bus[:, Bus.PD] = _loads(buses)
    bus[:, Bus.AREA] = buses.numbers("area", default=None if "area" in buses else 1)
    return {
        "bus": bus,
        "bus_names": buses.names(),
        "branch": _branches(branches) if branches else _rows(_BRANCH_ROW, 0),
        "_origins": {"bus": buses.origin} | ({"branch": branches.origin} if branches else {}),
    }


def _loads(buses: Records) -> Table:
    load = buses.numbers("load", default=np.nan)
    if (empty := np.isnan(load)).any():
        what = f"load is empty at {empty.sum()} of the buses, and is taken as 0 there."
        buses.sheet.warn(buses.rows[empty.argmax()].line, what)
    return np.where(empty, 0.0, load)


def _branches(table: Records) -> Table:
    branch = _rows(_BRANCH_ROW, len(table.rows))
    branch[:, Branch.FROM] = table.numbers("from_bus")
    branch[:, Branch.TO] = table.numbers("to_bus")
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


def _places(units: Records, bus: Table) -> Table:
    if "bus" not in units and len(bus) > 1:
        what = f"the units table needs a column bus, as the network has {len(bus):,} buses."
        raise units.sheet.fault(units.body.header.line, what)
    return units.numbers("bus", default=None if "bus" in units else bus[0, Bus.NUMBER])


def _unit_origins(units: Records) -> dict[str, Origin]:
    return dict.fromkeys(("gen", "gencost"), units.origin)


def _units(table: Records, places: Table) -> dict[str, Any]:
    gen = _rows(_GEN_ROW, len(table.rows))
    gen[:, Gen.BUS] = places
    gen[:, Gen.PMIN] = table.numbers("pmin", unbounded=True)
    gen[:, Gen.PMAX] = table.numbers("pmax", unbounded=True)
    gen[:, Gen.STATUS] = table.statuses()
    gencost = _rows((POLYNOMIAL, 0, 0, 3, 0, 0, 0), len(gen))
    gencost[:, Cost.FIRST :] = _coefficients(table)
    return {"gen": gen, "gencost": gencost, "unit_names": table.names()}


def _coefficients(table: Records) -> Table:
    """c2, c1 and c0 by unit."""
    names = _COSTS if "c1" in table else _HEAT[:3]
    curve = np.column_stack([table.numbers(name) for name in names])
    if table.columns["pmax"].scale.factor != 1 and not table.columns[names[1]].unit:
        what = f"pmax is not in MW, but {names[0]} and {names[1]} name no unit: taken as per MW."
        table.sheet.warn(table.body.header.line, what)
    if "c1" in table:
        return curve
    _check_fuel_units(table)
    with np.errstate(over="ignore"):
        return curve * table.numbers("fuel_price")[:, None]


def _check_cost_columns(table: Records) -> None:
    line = table.body.header.line
    for header in table.unknown_headers():
        if any(key_of(name) in ("c3", "h3") for name, _ in splits(header)):
            raise table.sheet.fault(
                line,
                f"there is a column {quoted(header)}, but coefficients are numbered by their power "
                "of MW: h2 or c2 is the quadratic term, and h0 or c0 the constant. Renumber them.",
            )
    costs, heat = (any(name in table for name in names[:3]) for names in (_COSTS, _HEAT))
    if costs and heat:
        what = "there are both cost (c2, c1, c0) and heat (h2, h1, h0) columns. Keep one set."
        raise table.sheet.fault(line, what)
    table.require(*(_HEAT if heat or (not costs and "fuel_price" in table) else _COSTS))
    if costs and "fuel_price" in table:
        table.sheet.warn(line, "fuel_price is ignored: it goes with h2, h1, h0, not c2, c1, c0.")


def _check_fuel_units(table: Records) -> None:
    """A heat curve and its price must count fuel alike."""
    columns = [table.columns[name] for name in _HEAT]
    stated = [column for column in columns if column.scale.fuel]
    # Beside Btu or kJ, a column with no unit could be in those or in millions of them.
    fuels = (c.unit.partition("/")[2 if c.quantity == "price" else 0] for c in stated)
    small = any((scale := scale_of(fuel, "h0")) and scale.factor != 1 for fuel in fuels)
    if len({c.scale.fuel for c in stated}) > 1 or (small and len(stated) < len(columns)):
        units = ", ".join(f"{c.title} in {quoted(c.unit.strip('()[]'))}" for c in stated)
        what = f"with {units}, the unit of fuel is unclear. Name the same one in all four columns."
        raise table.sheet.fault(table.body.header.line, what)
