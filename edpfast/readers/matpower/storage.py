"""Stores from `mpc.storage`, in PowerModels' columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...case import Case
from ...case.columns import Bus, Store
from ...case.extra_fields import BESIDE_STORAGE_MATRIX, IN_STORAGE_MATRIX
from ...case.storage import Storage, store_label
from ...case.tables import find_rows
from ...errors import CaseError
from .fields import to_columns, to_labels, to_table

_LOSSES = {Store.R: "a resistance (r", Store.P_LOSS: "a standby loss (p_loss"}
_ZERO_WHEN_OFF = (
    "power",
    "charge_power",
    "self_discharge",
    "inflow",
)  # all 0 in a store that is off


def read_stores(fields: Mapping[str, Any], case: Case, where: str) -> Storage:
    """`where` is as "grid.m: mpc.storage"."""
    matrix = to_table(fields["storage"], where)
    if matrix.shape[1] != Store.STATUS + 1:
        raise CaseError(
            f"{where} has {matrix.shape[1]} columns, but PowerModels' table has 17: storage_bus, "
            "ps, qs, energy, energy_rating, charge_rating, discharge_rating, charge_efficiency, "
            "discharge_efficiency, thermal_rating, qmin, qmax, r, x, p_loss, q_loss and status."
        )
    names = to_labels(fields.get("storage_name"), len(matrix), f"{where}_name")
    bus = find_rows(case.bus[:, Bus.NUMBER], matrix[:, Store.BUS])
    _check(matrix, bus, names, where)
    columns = {name: matrix[:, column] for name, column in IN_STORAGE_MATRIX.items()}
    columns |= to_columns(
        fields.get("storage_columns"), BESIDE_STORAGE_MATRIX, len(matrix), f"{where}_columns"
    )
    for name in ("power", "charge_power"):
        columns[name] = np.minimum(columns[name], matrix[:, Store.THERMAL_RATING])
    on = matrix[:, Store.STATUS] > 0
    for name in (*_ZERO_WHEN_OFF, "final", "min_energy"):
        if name in columns:
            columns[name] = np.where(on, columns[name], 0.0)
    return Storage.of(columns | {"bus": bus, "names": names}, where)


def _check(matrix: Any, bus: Any, names: tuple[str, ...] | None, where: str) -> None:
    for row, store in enumerate(matrix):
        subject = f"{where}: {store_label(names, row)}"
        if gaps := [column.name for column in Store if np.isnan(store[column])]:
            raise CaseError(f"{subject} has NaN as its {gaps[0].lower()}.")
        if bus[row] < 0:
            bus_number = f"{store[Store.BUS]:.16g}"
            raise CaseError(f"{subject} stands at bus {bus_number}, which is not in the bus table.")
        for column, what in _LOSSES.items():
            if store[column] and store[Store.STATUS] > 0:
                raise CaseError(
                    f"{subject} has {what}, column {column + 1}), which edpfast does not model. "
                    "Set it to 0, and count that loss in the efficiencies."
                )
