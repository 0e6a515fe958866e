"""From a storage table to a case's stores."""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import Bus
from ...case.storage import STORE_COLUMNS, Storage, store_label
from ...case.tables import find_rows
from ...text.strings import exact
from .bus_ids import BusIds
from .sheet import text_of
from .table import Table

_SAME_SIZE = 0.01  # `hours` beside `energy` is often rounded


def check_size(table: Table) -> None:
    if "energy" not in table and table.position("hours") is None:
        raise table.missing_error(["energy"])


def stores_of(table: Table, case: Case) -> Storage | None:
    if not table.rows:
        return None
    columns = {
        name: table.numbers(name, None if name == "power" else np.nan, unbounded=True)
        for name in STORE_COLUMNS
        if name != "cyclic"
    }
    names = table.names()
    columns["energy"] = _energy(table, columns["energy"], columns["power"], names)
    for row in np.flatnonzero(columns["min_energy"] < 0).tolist():
        what = (
            f"has {exact(columns['min_energy'][row])} as its min_energy, which must be 0 or more."
        )
        raise table.error(f"{store_label(names, row)} {what}", row)
    for name in ("initial", "final", "min_energy", "charge_power"):
        table.warn_of_shares(name, columns["power" if name == "charge_power" else "energy"])
    known = {"names": names, "bus": _bus_rows(table, case, names), "cyclic": table.flags("cyclic")}
    return Storage.of(columns | known, [table.sheet.where(row.line) for row in table.rows])


def _energy(
    table: Table, energy: FloatArray, power: FloatArray, names: tuple[str, ...] | None
) -> FloatArray:
    """`hours` serves where `energy` is absent or empty."""
    if "energy" in table and not np.isnan(energy).any():
        hours = table.lenient_numbers().get("hours", np.nan * energy)
    else:
        hours = table.strict_numbers("hours")
    for row in np.flatnonzero(np.isnan(energy) & ~((hours >= 0) & (hours < np.inf))).tolist():
        what = "has neither an energy nor hours. Give one"
        if not np.isnan(hours[row]):
            what = f"has {exact(hours[row])} as its hours, which must be finite and at least 0"
        raise table.error(f"{store_label(names, row)} {what}.", row)
    with np.errstate(invalid="ignore"):  # an infinite power is refused later
        lasts = hours * power
        differs = abs(lasts - energy) > _SAME_SIZE * energy
    for row in np.flatnonzero(differs)[:1].tolist():
        what = f"holds its energy of {exact(energy[row])} MWh, but its hours make {lasts[row]:.6g}"
        table.warn(f"{store_label(names, row)} {what}. Give only one of the two.", row)
    return np.where(np.isnan(energy), lasts, energy)


def _bus_rows(table: Table, case: Case, names: tuple[str, ...] | None) -> list[int]:
    numbers = case.bus[:, Bus.NUMBER]
    subjects = [store_label(names, row) for row in range(len(table.rows))]
    rows = find_rows(numbers, BusIds.of_case(case).bus_numbers(table, subjects))
    if (rows < 0).any():
        row = int(rows.argmin())
        bus = text_of(table.cells("bus")[row])
        what = f"{subjects[row]} stands at bus {bus}, which is not in the bus table."
        raise table.error(what, row)
    return list(rows)
