"""From a units table's emission rates, by output or by fuel, to e2, e1 and e0 in t/h."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...case.extra_fields import EMISSION_COLUMNS
from ...errors import CaseError, warn
from .headers import says
from .numbers import is_number
from .renames import as_option
from .sheet import quoted
from .table import Table
from .unit_conversion import GIGAJOULES

Columns = dict[str, FloatArray]  # by row of a table, with NaN where it is empty

_MAX_RATE = 5.0  # in t/MWh; rates of CO2 in kg or lb are above it


def with_emission_curves(table: Table, columns: Columns) -> Columns:
    """From the lenient columns. Rates that are unclear cost a warning, and not the table."""
    own = {name: columns.pop(name) for name in EMISSION_COLUMNS if name in columns}
    heat_rate = columns.pop("h1", None)  # beside costs in money
    if not own:
        return columns
    try:
        _check_cells(table, own)
        if follows_heat(table) and "e1" in own:
            own = _along_heat_curve(table, own, heat_rate)
        _check_units(table, own)
    except CaseError as error:
        warn(f"{error} Until then, the emissions are ignored.")
        return columns
    return columns | own


def follows_heat(table: Table) -> bool:
    return "e1" in table and table.columns["e1"].scale.fuel is not None


def _check_cells(table: Table, own: Columns) -> None:
    for name in EMISSION_COLUMNS:
        if name in own and (infinite := np.isinf(own[name])).any():
            raise table.error(f"{name} is infinite. Give it a finite number.", infinite.argmax())
        at = None if name in own else table.position(name)
        if at is not None and any(is_number(row.at(at)) for row in table.rows):
            raise table.error(f"the emission curves lack their {name}. Mend that column.")


def _along_heat_curve(table: Table, own: Columns, heat_rate: FloatArray | None) -> Columns:
    """The rate times h2, h1 and h0. Any e2 and e0 of the table's own are added."""
    header, fuel = table.header_of("e1"), table.columns["e1"].scale.fuel
    if "h1" not in table:
        raise table.error(
            f"{quoted(header)} is per {fuel} of fuel, but there is no heat rate h1. Add one, or "
            "give the emissions per MWh."
        )
    rate = own.pop("e1")
    if heat_rate is not None and (lacking := np.isnan(heat_rate) & (abs(rate) > 0)).any():
        raise table.error(f"h1 is empty, but {quoted(header)} needs it.", lacking.argmax())
    heats = [name for name in ("h2", "h1", "h0") if name in table]
    stated = (table.columns[name].scale.fuel for name in (*heats, "fuel_price") if name in table)
    if (burnt := next(filter(None, stated), fuel)) != fuel:
        if not (burnt in GIGAJOULES and fuel in GIGAJOULES):
            what = f"{quoted(header)} is per {fuel} of fuel, but the heat curve counts {burnt}."
            raise table.error(f"{what} Give both in the same unit.")
        rate = rate * (GIGAJOULES[burnt] / GIGAJOULES[fuel])
    for heat in heats:
        name = heat.replace("h", "e")
        own[name] = np.nan_to_num(own.get(name, 0)) + np.nan_to_num(rate * table.numbers(heat, 0))
    return own


def _check_units(table: Table, own: Columns) -> None:
    columns = [table.columns[name] for name in EMISSION_COLUMNS if name in table]
    name, example = ("h1", "Btu/kWh") if follows_heat(table) else ("e1", "kg/MWh")
    is_guess = "e1" in own and name in table.fallbacks and not table.columns[name].unit
    if is_guess and (most := np.nanmax(own["e1"])) > _MAX_RATE:
        header = table.header_of(name)
        raise table.error(
            f"{quoted(header)} names no unit, and {most:g} t/MWh is too much. Name its unit, as "
            f"with {as_option({header: f'{header} ({example})'})}."
        )
    if short := [c for c in columns if says(c.unit, r"(?<!short )(?<!metric )(?<!us )tons?")]:
        table.warn(
            f"{quoted(table.header_of(short[0].title))} is taken as in metric tons. Write t for "
            "those, or short ton for 2,000 lb."
        )
    bare = [column.title for column in columns if not column.unit]
    if bare and (other := [column.title for column in columns if column.scale.factor != 1]):
        table.warn(
            f"{other[0]} is not in t and MW, but {bare[0]} names no unit: taken as in those."
        )
    elif bare and "pmax" in table and table.columns["pmax"].scale.factor != 1:
        table.warn(f"pmax is not in MW, but {bare[0]} names no unit: taken as in t and MW.")
