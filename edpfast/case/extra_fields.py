"""What a case holds beyond MATPOWER's six tables, as further fields of its struct."""

from __future__ import annotations

from typing import Any

import numpy as np

from .columns import Bus, Store
from .requirement_fields import constraint_fields, reserve_field
from .storage import RARE_COLUMNS, Storage
from .tables import CaseTables

COMMITMENT_COLUMNS = (
    *("committable", "must_run", "min_up", "min_down", "start_cost", "stop_cost"),
    *("warm_after", "warm_start_cost", "cold_after", "cold_start_cost"),
    *("start_ramp", "stop_ramp", "hours_on"),
)
EMISSION_COLUMNS = ("e2", "e1", "e0")
UNIT_COLUMNS = (
    *("reserve_max", "reserve_cost", "ramp_up", "ramp_down", "p0", "energy_max", "energy_min"),
    *COMMITMENT_COLUMNS,
    *EMISSION_COLUMNS,
)
# The field of a case whose horizons commit units by default. It goes when its units are replaced.
COMMITS = "gen_commit"
# The field that names a built-in profile. If buses with load were added, the other counts the rest.
PROFILE, PROFILE_BUSES = "gen_profile", "gen_profile_buses"
# The matrices that `nonconvex.py` describes.
NONCONVEX = ("gen_segments", "gen_zones", "gen_losses", "gen_emissions")
SEGMENTS, ZONES, LOSSES, EMISSIONS = NONCONVEX

# The columns of the storage table that PowerModels' matrix holds, and those that it does not.
IN_STORAGE_MATRIX = {
    "initial": Store.ENERGY,
    "energy": Store.ENERGY_RATING,
    "charge_power": Store.CHARGE_RATING,
    "power": Store.DISCHARGE_RATING,
    "eff_charge": Store.CHARGE_EFFICIENCY,
    "eff_discharge": Store.DISCHARGE_EFFICIENCY,
}
BESIDE_STORAGE_MATRIX = ("self_discharge", "final", "cyclic", "inflow", "cost", *RARE_COLUMNS)


def commits_by_default(case: CaseTables) -> bool:
    return COMMITS in case._extras and bool(np.any(case._extras[COMMITS]))


def extension_fields(case: CaseTables) -> dict[str, Any]:
    fields = constraint_fields(case)
    columns = {name: np.array(values) for name, values in case._unit_columns.items()}
    if case._reserves:
        fields["reserves"] = reserve_field(case)
        columns = {name: v for name, v in columns.items() if not name.startswith("reserve_")}
    if columns:
        fields["gen_columns"] = columns
    fields |= {name: np.array(rows) for name, rows in case._nonconvex.items()}
    if case._storage:
        fields |= _storage_fields(case, case._storage)
    return fields


def _storage_fields(case: CaseTables, storage: Storage) -> dict[str, Any]:
    matrix = np.zeros((len(storage), Store.STATUS + 1))
    matrix[:, Store.BUS], matrix[:, Store.STATUS] = case.bus[storage.bus, Bus.NUMBER], 1
    matrix[:, Store.THERMAL_RATING] = np.maximum(storage.power, storage.charge_power)
    for name, column in IN_STORAGE_MATRIX.items():
        matrix[:, column] = storage.column(name)
    fields: dict[str, Any] = {"storage": matrix}
    if storage.names:
        fields["storage_name"] = list(storage.names)
    defaults = {"final": storage.column("initial")}
    beside = {
        name: values
        for name in BESIDE_STORAGE_MATRIX
        if ((values := storage.column(name)) != defaults.get(name, 0)).any()
    }
    return fields | ({"storage_columns": beside} if beside else {})
