"""PyPSA's emissions, and its limits on sums over the snapshots: by generator, and global."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case.requirements import Constraint
from ...errors import CaseError
from .pypsa_components import Component, name_of

_CO2 = "co2_emissions"
_SENSES = {"<=": ("upper",), ">=": ("lower",), "==": ("lower", "upper")}
# These bind only what is extendable, so PyPSA leaves them out of a dispatch.
_OF_EXPANSION = (
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


def emission_columns(n: Any, generators: Component, sign: FloatArray) -> dict[str, FloatArray]:
    """`e1`, unless nothing emits or some rate is not one number."""
    rates = _per_output(generators, _carrier_values(n, _CO2, generators.static["carrier"])) / sign
    is_usable = np.isfinite(rates).all() and (rates == rates[0]).all()
    return {"e1": rates[0]} if is_usable and rates.any() else {}


def energy_columns(
    n: Any, generators: Component, sign: FloatArray, pmin: FloatArray, hours: FloatArray
) -> dict[str, FloatArray]:
    """Infinite where there is no limit."""
    columns = {}
    for end in ("max", "min"):
        energy = generators.fixed(f"e_sum_{end}")
        is_set = np.isfinite(energy) & generators.active
        what = f"has e_sum_{end} with a negative sign, which edpfast does not model."
        generators.refuse(is_set & (sign < 0), what)
        columns[f"energy_{end}"] = energy * sign / (_weighting(n, hours) if is_set.any() else 1.0)
    least = columns["energy_min"]
    generators.refuse(
        np.isfinite(least) & (least < 0) & (pmin < 0).any(axis=0),
        "may take power and has an e_sum_min below 0, which edpfast does not model.",
    )
    return columns | {"energy_min": np.where(generators.active & (least >= 0), least, -np.inf)}


def global_constraints(
    n: Any, tables: dict[str, Component], sign: FloatArray, hours: FloatArray
) -> tuple[Constraint, ...]:
    """As in PyPSA, one that counts no component is left out."""
    found, table = [], Component(n, "global_constraints")
    if not len(table):
        return ()
    kinds, senses = table.static["type"], table.static["sense"]
    numeric = n.components["carriers"].static.infer_objects().select_dtypes("number").columns
    is_read = kinds.isin(("primary_energy", "operational_limit")).to_numpy()
    for bad, what in (
        (~is_read & ~kinds.isin(_OF_EXPANSION), "has a type that edpfast does not model."),
        (
            is_read & table.static["investment_period"].notna(),
            "has an investment_period. Unset it.",
        ),
        (is_read & ~senses.isin(_SENSES), "needs the sense <=, >= or ==."),
        (is_read & table.static["constant"].isna(), "has NaN as its constant."),
        (
            (kinds == "primary_energy") & ~table.static["carrier_attribute"].isin(numeric),
            "has a carrier_attribute that is no column of numbers among the carriers'.",
        ),
    ):
        table.refuse(np.asarray(bad), what)
    for row in np.flatnonzero(is_read).tolist():
        name, limit = table.names[row], table.static.iloc[row]
        if not (weights := _weights(n, tables, name, limit) / sign).any():
            continue
        factor = _weighting(n, hours)
        units: Any = {k: w * factor for k, w in enumerate(weights.tolist()) if w}
        if (limit["type"], limit["carrier_attribute"], factor) == ("primary_energy", _CO2, 1):
            units = "emissions"
        bounds: dict[str, Any] = dict.fromkeys(_SENSES[limit["sense"]], float(limit["constant"]))
        found.append(Constraint(name, units=units, total=True, **bounds))
    return tuple(found)


def _weights(n: Any, tables: dict[str, Component], name: str, limit: Any) -> FloatArray:
    """By generator, on PyPSA's p. A store would count with its first level less its last."""
    attribute, generators = limit["carrier_attribute"], tables["generators"]
    is_primary, subject = limit["type"] == "primary_energy", f"the GlobalConstraint {name!r:.80}"

    def counted(carriers: Any) -> FloatArray:
        if is_primary:
            return _carrier_values(n, attribute, carriers)
        return np.asarray(carriers == attribute, float)

    units, stores = tables["storage_units"], tables["stores"]
    at_bus, own = tables["buses"].static["carrier"].iloc[stores.buses()], stores.static["carrier"]
    for table, carriers, cyclic in (
        (units, units.static["carrier"], "cyclic_state_of_charge"),
        (stores, own.where(own != "", at_bus.to_numpy()), "e_cyclic"),
    ):
        table.refuse(
            (counted(carriers) != 0) & (table.fixed(cyclic) == 0),
            f"is not cyclic, so {subject} counts its last level, which edpfast does not model.",
        )
    weights = counted(generators.static["carrier"])[None] * generators.active
    weights = _per_output(generators, weights[0]) if is_primary else weights
    generators.refuse(
        ~np.isfinite(weights).all(axis=0) | (weights != weights[0]).any(axis=0),
        f"counts in {subject}, so it needs a finite {attribute}, and one efficiency for all "
        "snapshots that is not 0.",
    )
    return np.asarray(weights[0])


def _carrier_values(n: Any, attribute: str, carriers: Any) -> FloatArray:
    """0 for a carrier that is not in the table, or has no value."""
    values = n.components["carriers"].static[attribute]
    return np.asarray(values.reindex(carriers.to_numpy()).astype(float).fillna(0.0))


def _per_output(generators: Component, per_fuel: FloatArray) -> FloatArray:
    """By snapshot, or one row. It is 0 for a generator that is off and has no usable rate."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.where(per_fuel == 0, 0.0, per_fuel / generators.series("efficiency"))
    is_usable = (np.isfinite(rates) & (rates == rates[0])).all(axis=0)
    return np.where(generators.active | is_usable, rates, 0.0)


def _weighting(n: Any, hours: FloatArray) -> float:
    """The one factor from the snapshots' hours to their weightings for generators."""
    factors = n.snapshot_weightings["generators"].to_numpy(float) / hours
    if not (0 < factors[0] < np.inf and np.allclose(factors, factors[0], 1e-12, 0)):
        raise CaseError(
            f"{name_of(n)} has snapshot_weightings that differ between objective and generators by "
            "more than one factor, which edpfast does not model. Give both the snapshots' lengths "
            "in hours."
        )
    return float(factors[0])
