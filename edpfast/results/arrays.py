"""Each array of the results, declared once, and the unit of measure of every column."""

from __future__ import annotations

from typing import NamedTuple

from ..case import Case

SHARE = "%"  # held as a fraction of 1, and shown as a percentage


class Array(NamedTuple):
    by: str  # what it has one value for
    measure: str
    # "requirements" or "emissions" if it is all 0 without any; "schedule" if only that has it,
    # and "totals" or "commitment" if only a schedule with those. "request" if it takes a
    # linear solve, so that no table or file has it unasked.
    needs: str = ""


DECLARED = {
    "p": Array("unit", "MW"),
    **dict.fromkeys(("mu_pmin", "mu_pmax"), Array("unit", "$/MWh")),
    **dict.fromkeys(("unit_cost", "revenue"), Array("unit", "$/h")),
    "curtailment": Array("unit", "MW"),
    "emissions": Array("unit", "t/h", "emissions"),
    "angle": Array("bus", "degrees"),
    "shed": Array("bus", "MW"),
    **dict.fromkeys(("lmp", "lmp_energy", "lmp_loss", "lmp_congestion"), Array("bus", "$/MWh")),
    "loss_factor": Array("bus", "MW/MW", "request"),
    "marginal_emissions": Array("bus", "t/MWh", "request"),
    **dict.fromkeys(("flow_from", "flow_to"), Array("branch", "MW")),
    "mu_flow": Array("branch", "$/MWh"),
    "mu_angle": Array("branch", "$/h per degree"),
    "loading": Array("branch", SHARE),
    "rent": Array("branch", "$/h"),
    "dcline_flow": Array("dcline", "MW"),
    "reserve": Array("unit", "MW", "requirements"),
    "reserve_down": Array("unit", "MW", "requirements"),
    "reserve_revenue": Array("unit", "$/h", "requirements"),
    "overload": Array("branch", "MW", "requirements"),
    "reserve_price": Array("zone", "$/MWh", "requirements"),
    "mu_constraint": Array("constraint", "$/h for one more", "requirements"),
    **dict.fromkeys(("charge", "discharge"), Array("store", "MW", "schedule")),
    "stored": Array("store", "MWh", "schedule"),
    "spill": Array("store", "MW", "schedule"),
    "mu_stored": Array("store", "$/MWh", "schedule"),
    **dict.fromkeys(("mu_ramp_up", "mu_ramp_down"), Array("unit", "$/MWh", "schedule")),
    **dict.fromkeys(("mu_energy_max", "mu_energy_min"), Array("unit", "$/MWh", "schedule")),
    "constraint_value": Array("constraint", "its own unit", "totals"),
    "unit_on": Array("unit", "1 or 0", "commitment"),
    "start_cost": Array("unit", "$", "commitment"),
}
ARRAYS, SCHEDULE_ARRAYS, TOTAL_ARRAYS, COMMITMENT_ARRAYS = (
    tuple(name for name, array in DECLARED.items() if array.needs in needs)
    for needs in (("", "requirements", "emissions"), ("schedule",), ("totals",), ("commitment",))
)
# What `keep` and `frame` take.
KEEPABLE = (*ARRAYS, *(name for name, array in DECLARED.items() if array.needs == "request"))
BY_STORE = tuple(name for name, array in DECLARED.items() if array.by == "store")

_OTHER_COLUMNS = {
    "MW": "pmin pmax load generation loss losses rating flow requirement held",
    "h": "hours",
    "$": "total_cost penalty",
    "$/MWh": "price",
    "$/h": "cost bound",
    "share of the cost": "gap worst_gap",
}
MEASURES = {name: measure for measure, names in _OTHER_COLUMNS.items() for name in names.split()}
MEASURES |= {name: array.measure for name, array in DECLARED.items()}


def width(case: Case, name: str) -> int:
    """How many values the array has for one scenario."""
    rows = {"unit": case.gen, "bus": case.bus, "branch": case.branch, "dcline": case.dcline}
    others = {"zone": case._reserves, "constraint": case._constraints, "store": case._storage or ()}
    return len(rows[by] if (by := DECLARED[name].by) in rows else others[by])
