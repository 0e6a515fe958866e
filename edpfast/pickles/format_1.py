"""From format 1, which was each object's own attributes, to the plain data of format 2.

Named tuples are read by position, since their fields are those of that time.
"""

from __future__ import annotations

from typing import Any

import numpy as np

State = dict[str, Any]

_OPTIONS = ("method", "backend", "outer", "tol", "shed_cost")
_INPUTS = ("load", "pmin", "pmax", "cost_scale", "unit_on", "branch_on")
_TOTALS = ("cost", "losses", "ohmic", "peak_price")
_LOG = ("sides", "iterations", "factorizations", "mismatch")
_RANK = 7  # in the grid


def solver(old: State) -> State:
    return _network(old) | {"options": dict(zip(_OPTIONS, old["_options"], strict=False))}


def dispatch(old: State) -> State:
    network, x = old["_network"], old["_x"]
    _, (bus, _, _, _, _, c1), _, _, _, lo, hi, typical = old["_problem"]
    rank, starts, own = network.grid[_RANK], network.grid[1][0], len(network.grid[5][0])
    n, units = len(rank), len(bus)
    direction = np.where(starts == rank[network.case._terminals.branch_from], 1, -1)
    return _network(old) | {
        "scenario": dict(zip(_INPUTS, old["_scenario"], strict=True)),
        "scales": typical,
        "shedding": {
            "bus": np.argsort(rank)[bus[own:]],
            **{"cost": c1[own:], "lo": lo[own:units], "hi": hi[own:units]},
        },
        "buses": x[: 2 * n].reshape(n, 2)[rank],
        "pieces": (x[2 * n :][:units], old["_side"][:units]),
        "branches": (x[2 * n + units :] * direction, old["_side"][units:] * direction),
        "totals": dict(zip(_TOTALS, old["_totals"], strict=True)),
        "log": dict(zip(_LOG, old["_log"], strict=False)),
        "tol": old["_tol"],
        **{name: old[name] for name in ("method", "outer", "interior_iterations")},
        "attributes": {name: value for name, value in old.items() if name[0] != "_"},
    }


def batch(old: State) -> State:
    status, reason, totals, arrays = old["_whole"][:4]
    return {
        "case": old["_case"],
        "index": old["_index"],
        "status": status,
        "reason": reason,
        "totals": dict(zip(_TOTALS, totals.T, strict=True)),
        "arrays": arrays,
        "attributes": {name: value for name, value in old.items() if name[0] != "_"},
    }


def _network(old: State) -> State:
    return {"network": (old["_network"].case, old["_network"].formulation)}


MIGRATIONS = {"solver": solver, "dispatch": dispatch, "batch": batch}
