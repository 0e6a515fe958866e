"""PyPSA's storage units and stores, as one storage table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...array_types import FloatArray
from ...case.storage import Storage, ample_power
from .pypsa_components import Component, joined_names, side_by_side

Columns = dict[str, FloatArray]


def read_storage(
    where: str, units: Component, stores: Component, hours: FloatArray
) -> Storage | None:
    """Storage units, then stores. Only a cyclic one has a condition on its last level."""
    inflow = side_by_side([units.required("inflow") * units.active, np.zeros((1, len(stores)))])
    if not inflow.size:
        return None
    units.refuse((inflow[:, : len(units)] < 0).any(axis=0), "has an inflow below 0.")
    on = np.append(units.active, stores.active)
    parts = _storage_units(units), _stores(stores, hours)
    columns = {
        key: np.where(
            on, np.append(parts[0][key], parts[1][key]), np.nan if key.startswith("eff") else 0
        )
        for key in parts[0]
    }
    columns["initial"][columns["cyclic"] != 0] = 0
    known = {
        "names": joined_names(units, stores, "Store"),
        "bus": np.append(units.buses(), stores.buses()),
    }
    # PyPSA's initial level may lie below the least, and suffers no loss in the first snapshot.
    floor = columns["min_energy"]
    lowest = dict.fromkeys(("min_energy", "final"), np.minimum(floor, 0.0))
    storage = Storage.of(columns | known | lowest | {"inflow": inflow[0]}, where)
    levels = np.where(on, _levels(units, parts[0]["energy"], stores), 0.0)
    return replace(
        storage,
        initial=storage.initial / storage.retained(hours[0]),
        final=floor,
        min_energy=floor,
        inflows=inflow if np.ptp(inflow, axis=0).any() else None,
        levels=np.broadcast_to(levels, (len(hours), *levels.shape[1:])).copy()
        if (levels != [floor, storage.energy]).any()
        else None,
        unlimited=np.arange(len(on)) >= len(units),
    )


def _storage_units(units: Component) -> Columns:
    nominal = units.finite("p_nom")
    charge_power = nominal * -units.fixed("p_min_pu") + 0.0
    return {
        "power": nominal * units.fixed("p_max_pu"),
        "charge_power": charge_power,
        "energy": nominal * units.finite("max_hours"),
        "min_energy": np.zeros(len(units)),
        "eff_charge": np.where(charge_power == 0, 1.0, units.fixed("efficiency_store")),
        "eff_discharge": units.fixed("efficiency_dispatch"),
        "self_discharge": units.fixed("standing_loss"),
        "initial": units.fixed("state_of_charge_initial"),
        "cyclic": units.fixed("cyclic_state_of_charge"),
        "cost": units.fixed("marginal_cost"),
        "spill_cost": units.fixed("spill_cost"),
    }


def _stores(stores: Component, hours: FloatArray) -> Columns:
    least, most = _limits(stores)
    floor, energy, ones = least.min(axis=0), most.max(axis=0), np.ones(len(stores))
    power = ample_power(floor, energy, hours)
    return {
        "power": power,
        "charge_power": power,
        "energy": energy,
        "min_energy": floor,
        "eff_charge": ones,
        "eff_discharge": ones,
        "self_discharge": stores.fixed("standing_loss"),
        "initial": stores.fixed("e_initial"),
        "cyclic": stores.fixed("e_cyclic"),
        "cost": 0 * ones,
        "spill_cost": 0 * ones,
    }


def _limits(stores: Component) -> tuple[FloatArray, FloatArray]:
    nominal = np.where(stores.active, stores.finite("e_nom"), 0.0)
    return nominal * stores.required("e_min_pu"), nominal * stores.required("e_max_pu")


def _levels(units: Component, energy: FloatArray, stores: Component) -> FloatArray:
    """By snapshot, or one row: the least and the most MWh by store. A set point is both."""
    ends = []
    for table, attribute, (least, most) in (
        (units, "state_of_charge_set", (np.zeros(len(units)), energy)),
        (stores, "e_set", _limits(stores)),
    ):
        table.refuse(
            np.any(np.atleast_2d(least > most), axis=0), "has its least level above its most."
        )
        wanted = table.series(attribute)
        low, high = np.fmax(least, wanted), np.fmin(most, wanted)
        table.refuse((low > high).any(axis=0), f"has a {attribute} outside its limits.")
        ends.append(np.broadcast_arrays(low, high))
    return np.stack([side_by_side(list(end)) for end in zip(*ends, strict=True)], axis=1)
