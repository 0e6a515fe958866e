"""Who gives, takes, pays and earns what in solved scenarios, at the prices of their buses."""

from __future__ import annotations

import numpy as np

from ..array_types import FloatArray
from ..case.columns import Bus
from ..network.network import Network
from .columns import Arrays
from .tables import dcline_losses

_BY_UNIT = {"energy": "p", "cost": "unit_cost"} | {k: k for k in ("curtailment", "emissions")}
NEEDS = (*_BY_UNIT.values(), "lmp", "shed")


def by_element(network: Network, arrays: Arrays, load: FloatArray) -> Arrays:
    """By scenario and unit, store, bus or DC line, in MW, $/h and t/h.

    Where a bus has no price, nobody pays or earns, so the books still balance.
    """
    case, priced = network.case, ~np.isnan(arrays["lmp"])
    lmp, weight = np.where(priced, arrays["lmp"], 0.0), np.maximum(load, 0.0) * priced
    store_bus = case._storage.bus if case._storage else np.empty(0, np.intp)
    idle = np.zeros((len(load), len(store_bus)))
    charge, discharge = arrays.get("charge", idle), arrays.get("discharge", idle)
    link = arrays.get("dcline_flow", np.zeros((len(load), len(case.dcline))))
    return {name: arrays[array] for name, array in _BY_UNIT.items()} | {
        "revenue": arrays["p"] * lmp[:, case._terminals.unit],
        "charged": charge,
        "discharged": discharge,
        "store_revenue": (discharge - charge) * lmp[:, store_bus],
        "load": load,
        "shed": arrays["shed"],
        "load_payment": (load - arrays["shed"]) * lmp,
        "weight": weight,  # of a bus's price in a mean
        "weighted_price": weight * lmp,
        "unpriced": abs(load) * ~priced,
        "dcline_flow": link,
        "dcline_losses": dcline_losses(network, link),
    }


def by_scenario(network: Network, rates: Arrays, cost: FloatArray, losses: FloatArray) -> Arrays:
    """The sums of those, with the scenarios' own cost and the losses of their branches.

    The grid buys what it loses, so its rent is what is left of the loads' payment.
    """
    sums = {name: values.sum(axis=1) for name, values in rates.items()}
    shunts = network.case.bus[network.grid.served, Bus.GS].sum()
    revenue, unserved = sums["revenue"] + sums["store_revenue"], rates["shed"].clip(0).sum(axis=1)
    return sums | {
        "hours": np.ones(len(cost)),
        "cost": cost,
        "output_cost": sums["cost"],
        "other_cost": cost - sums["cost"],
        "generation": sums["energy"],
        "losses": losses + sums["dcline_losses"] + shunts,
        "unserved": unserved,
        "spilled": unserved - sums["shed"],
        "revenue": revenue,
        "rent": sums["load_payment"] - revenue,
    }
