"""From a units table to MATPOWER's gen and gencost."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case.columns import POLYNOMIAL, Cost, Gen
from .commitment_columns import START_HEATS, as_unit_columns
from .cost_columns import refuse_missing_price, refuse_unread_nonconvex
from .cost_segments import has_cost_segments, merge_segments, share_unit_cells, unit_capacities
from .emission_columns import with_emission_curves
from .headers import normalize, split_unit
from .mpc import default_rows
from .prohibited_zones import add_zone_columns
from .renames import as_option
from .sheet import quoted
from .table import Table
from .unit_conversion import scale_of

_COSTS, _HEAT = ("c2", "c1", "c0"), ("h2", "h1", "h0")
_MAX_HEAT_RATE = 1000  # in MMBtu/MWh; heat rates in Btu/kWh or kJ/kWh are above it


def units_of(table: Table, bus_numbers: FloatArray) -> dict[str, Any]:
    """The fields of a `Case` that follow the rows of its units."""
    gen = default_rows("gen", len(table.rows))
    gen[:, Gen.BUS] = bus_numbers
    gen[:, Gen.PMIN] = table.numbers_or("pmin", 0, unbounded=True)
    gen[:, Gen.PMAX] = table.numbers("pmax", unbounded=True)
    gen[:, Gen.STATUS] = table.statuses()
    if not np.isin(gen[:, Gen.PMIN], (0, 1)).all():  # a round minimum of 1 MW is common
        table.warn_of_shares("pmin", gen[:, Gen.PMAX])
    gencost = np.tile([float(POLYNOMIAL), 0, 0, 3, 0, 0, 0], (len(gen), 1))
    gencost[:, Cost.FIRST :] = _coefficients(table)
    labels = {"unit_names": table.names(), "unit_fuels": table.texts("fuel")}
    by_row = {"gen": gen, "gencost": gencost, "_unit_columns": _extra_columns(table)} | labels
    return merge_segments(table, by_row) if has_cost_segments(table) else by_row


def _extra_columns(table: Table) -> dict[str, FloatArray]:
    """Reserves, ramps, budgets, the commitment's data and emissions."""
    columns, pmax = table.lenient_numbers(), table.numbers("pmax", unbounded=True)
    of_power = (n for n in columns if table.columns[n].quantity in ("power", "ramp", "energy"))
    bare = [name for name in of_power if not table.columns[name].unit]
    if bare and table.columns["pmax"].scale.factor != 1:
        table.warn(f"pmax is not in MW, but {bare[0]} names no unit: taken as in MW.")
    columns = as_unit_columns(table, columns, unit_capacities(table, pmax))
    return with_emission_curves(table, columns)


def check_columns(table: Table) -> None:
    """Settle which columns give the costs, and refuse a table where that is ambiguous."""
    _refuse_cubic_terms(table)
    curve = _choose_curve(table)
    if curve[1] not in table:
        refuse_missing_price(table, curve)
    add_zone_columns(table)
    refuse_unread_nonconvex(table)
    if "segment" in table:
        share_unit_cells(table)
    if curve == _HEAT:
        table.require("fuel_price")
    table.unused_fields = {*_HEAT, "vom"} if curve == _COSTS else {"c2", "c1"}
    prices_starts = any(table.position(name) is not None for name in START_HEATS)
    for name in ("vom",) if prices_starts else ("fuel_price", "vom"):
        if curve == _COSTS and name in table:
            table.warn(f"{name} is ignored: it goes with h2, h1, h0, not c2, c1, c0.")


def _refuse_cubic_terms(table: Table) -> None:
    for header in table.unknown_headers():
        if any(normalize(name) in ("c3", "h3") for name, _ in split_unit(header)):
            raise table.error(
                f"there is a column {quoted(header)}, but coefficients are numbered by their power "
                "of MW: h2 or c2 is the quadratic term, and h0 or c0 the constant. Renumber them."
            )


def _choose_curve(table: Table) -> tuple[str, str, str]:
    """Costs or heat. Columns under our own headers win over those under a usual spelling."""
    costs, heat = ([name for name in curve if name in table] for curve in (_COSTS, _HEAT))
    if costs == ["c0"] and not ("h0" in table and "c0" in table.fallbacks):
        costs = []  # a no-load cost in money goes with either, but beside h0 it may repeat that
    if not (costs and heat):
        return _HEAT if heat or (not costs and "fuel_price" in table) else _COSTS
    exact_costs, exact_heat = (not table.fallbacks.issuperset(names) for names in (costs, heat))
    if exact_costs == exact_heat:
        ignoring = as_option({table.header_of(name): "#" for name in heat})
        raise table.error(
            "there are both cost (c2, c1, c0) and heat (h2, h1, h0) columns. Keep one set: "
            f"to use the costs, pass {ignoring}."
        )
    rate = scale_of(table.lenient_unit("e1"), "e1")
    for name in heat if exact_costs else costs:
        if exact_costs and rate and rate.fuel:
            table.make_lenient(name)  # the emissions follow it
        else:
            del table.columns[name]
    return _COSTS if exact_costs else _HEAT


def _coefficients(table: Table) -> FloatArray:
    """c2, c1 and c0 by unit."""
    names = _COSTS if "c1" in table else _HEAT
    # Offer blocks have a constant in their first row only.
    empty = np.nan if "segment" in table else None
    c0, h0 = (table.numbers(name, empty if name in table else 0) for name in ("c0", "h0"))
    curve = np.column_stack([*(table.numbers_or(name, 0) for name in names[:2]), c0])
    if table.columns["pmax"].scale.factor != 1 and not table.columns[names[1]].unit:
        table.warn(f"pmax is not in MW, but {names[1]} names no unit: taken as per MW.")
    if names == _COSTS:
        return curve
    _check_fuel_units(table)
    _check_heat_rate(table, curve[:, 1])
    with np.errstate(over="ignore"):
        price = table.numbers("fuel_price")
        curve[:, :2] *= price[:, None]
        curve[:, 2] += h0 * price
        curve[:, 1] += table.numbers_or("vom", 0)
    return curve


def _check_fuel_units(table: Table) -> None:
    """A heat curve and its price must count fuel alike."""
    columns = [table.columns[name] for name in (*_HEAT, "fuel_price") if name in table]
    stated = [column for column in columns if column.scale.fuel]
    # Beside Btu or kJ, a column with no unit could be in those or in millions of them.
    fuels = (c.unit.partition("/")[2 if c.quantity == "price" else 0] for c in stated)
    small = any((scale := scale_of(fuel, "h0")) and scale.factor != 1 for fuel in fuels)
    if len({c.scale.fuel for c in stated}) > 1 or (small and len(stated) < len(columns)):
        units = ", ".join(f"{c.title} in {quoted(c.unit.strip('()[]'))}" for c in stated)
        example = as_option({table.header_of("fuel_price"): "fuel_price ($/MMBtu)"})
        raise table.error(
            f"with {units}, the unit of fuel is unclear. Name the same one in each column of heat "
            f"and in fuel_price, as with {example}."
        )


def _check_heat_rate(table: Table, rates: FloatArray) -> None:
    """Heat rates are published per kWh and fuel prices per million, so the two do not multiply."""
    is_curve = all(name in table for name in _HEAT)
    if not is_curve and not table.columns["h1"].unit and rates.max() >= _MAX_HEAT_RATE:
        header = table.header_of("h1")
        raise table.error(
            f"{quoted(header)} names no unit, and {rates.max():g} is too large for MMBtu/MWh. "
            f"Name its unit, as with {as_option({header: 'h1 (Btu/kWh)'})}."
        )
