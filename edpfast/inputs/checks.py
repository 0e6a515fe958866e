"""Refusing changes that no dispatch can be computed for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..case.inputs import FACTORS, INPUTS
from ..case.labels import PLURALS
from ..errors import CaseError
from ..kernels.model.set_up import leaves_no_output
from ..network.network import Network
from ..readers.profiles.compact import Array
from ..text.strings import exact
from .arguments import describe
from .emission_price import check_emission_price
from .factors import with_factors

UserLabels = Mapping[str, Mapping[int, Any]]  # by input and row of the case: the caller's label


def check(network: Network, changes: Mapping[str, Array], labels: Any, names: UserLabels) -> None:
    """`labels` names the scenarios, for messages."""
    check_values(network, changes, labels, names)
    if "bound" in changes:
        _check_bounds(network, changes["bound"], labels)
    if "emission_price" in changes:
        check_emission_price(network, changes)
    for name in ("rating", "emergency_rating") if network.formulation.limits == "off" else ():
        if name in changes:
            raise CaseError(f"{name} has no effect under limits='off'. Drop one of the two.")
    if "load" in changes and changes["load"].shape[1] == 1:
        load_shares(network)
    if "load" not in changes and network.case._is_units_alone and (network.base.pmin >= 0).all():
        raise CaseError(f"{network.case.name} has units but no load. Pass load, in MW.")
    if not network.sound or "pmin" in changes or "pmax" in changes:
        _check_in_service(network, changes, labels, names)


def check_values(
    network: Network, changes: Mapping[str, Array], labels: Any, names: UserLabels
) -> None:
    for name, array in changes.items():
        if INPUTS[name].table.startswith("_") and not getattr(network.case, INPUTS[name].table):
            raise CaseError(f"{name} is given, but there are no {PLURALS[INPUTS[name].table]}.")
        if not (usable := INPUTS[name].usable(array)).all():
            s, row = divmod(int(usable.argmin()), array.shape[1])
            element = describe(network.case, INPUTS[name].table, row, names.get(name, {}).get(row))
            where = f" for {element}" if array.shape[1] > 1 else ""
            where += f" in scenario {labels[s]}" if len(array) > 1 else ""
            cell = exact(array[s, row])
            raise CaseError(f"{name} is {cell}{where}, but must be {INPUTS[name].wanted}.")


def load_shares(network: Network) -> Array:
    load = network.base.load[0] * network.grid.served
    if len(load) == 1:
        return np.ones(1)
    if abs(load.sum()) <= 1e-12 * abs(load).sum():
        raise CaseError(
            "The case's loads add up to 0, so no total can scale them. Give the load by bus."
        )
    return np.asarray(load / load.sum())


def _check_bounds(network: Network, bound: Array, labels: Any) -> None:
    assert network.constraints
    lower, upper = network.constraints.limits(bound)
    if (bad := leaves_no_output(lower, upper)).any():
        s, row = divmod(int(bad.argmax()), bad.shape[1])
        where = f" in scenario {labels[s]}" if len(bad) > 1 else ""
        raise CaseError(
            f"bound leaves {describe(network.case, '_constraints', row, None)} no value{where}: "
            f"its limits are then {exact(lower[s, row])} and {exact(upper[s, row])}."
        )


def _check_in_service(
    network: Network, changes: Mapping[str, Array], labels: Any, names: UserLabels
) -> None:
    values = network.base._replace(**{k: v for k, v in changes.items() if k not in FACTORS})
    case, on = network.case, (values.unit_on != 0) & network.unit_connected
    pmin, pmax, on = np.broadcast_arrays(values.pmin, values.pmax, on)
    bad = on & leaves_no_output(pmin, pmax)
    if bad.any():
        s, row = divmod(int(bad.argmax()), bad.shape[1])
        low, high = pmin[s, row], pmax[s, row]
        what = f"has pmin {exact(low)} MW above pmax {exact(high)} MW."
        if low == high:
            what = f"has {low:g} as both its limits, so no finite output."
        scenario = f"Scenario {labels[s]}: " if len(bad) > 1 else ""
        if (low, high) != (network.base.pmin[0, row], network.base.pmax[0, row]):
            label = names.get("pmin", {}).get(row, names.get("pmax", {}).get(row))
            unit = describe(case, "gen", row, label)
            raise CaseError(f"{scenario}With the limits given, {unit} {what}")
        raise CaseError(f"{scenario}{case._error('gen', row, what)}")
    if network.single_points:
        values = with_factors(values, changes)
        pmin, pmax, on = np.broadcast_arrays(values.pmin, values.pmax, on)
    for row, power in network.single_points.items():
        if (on[:, row] & ((pmin[:, row] != power) | (pmax[:, row] != power))).any():
            what = f"has a point at {exact(power)} MW only, but its limits allow another output."
            raise case._error("gencost", row, what)
    for row, fault in network.cost_faults.items():
        if on[:, row].any():
            raise case._error("gencost", row, fault)
    check_branches(network, values.branch_on)


def check_branches(network: Network, branch_on: Array) -> None:
    for row, fault in network.branch_faults.items():
        if network.branch_connected[row] and branch_on[:, row % branch_on.shape[1]].any():
            raise network.case._error("branch", row, fault)
