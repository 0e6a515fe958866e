"""From a storage table to a case's stores."""

from __future__ import annotations

import numpy as np

from ...case import Case
from ...case.columns import Bus
from ...case.storage import STORE_COLUMNS, Storage, store_label
from ...case.tables import find_rows
from .bus_ids import BusIds
from .sheet import text_of
from .table import Table

_REQUIRED = ("power", "energy")


def stores_of(table: Table, case: Case) -> Storage | None:
    if not table.rows:
        return None
    columns = {
        name: table.numbers(name, None if name in _REQUIRED else np.nan, unbounded=True)
        for name in STORE_COLUMNS
        if name != "cyclic"
    }
    for name, capacity in ("initial", "energy"), ("final", "energy"), ("charge_power", "power"):
        table.warn_of_shares(name, columns[capacity])
    names = table.names()
    known = {"names": names, "bus": _bus_rows(table, case, names), "cyclic": table.flags("cyclic")}
    return Storage.of(columns | known, [table.sheet.where(row.line) for row in table.rows])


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
