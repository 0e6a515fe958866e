"""What each column of a result is measured in."""

from __future__ import annotations

SHARE = "%"  # held as a fraction of 1, and shown as a percentage

_COLUMNS = {
    "MW": "p pmin pmax curtailment load generation shed flow_from flow_to loss losses rating "
    "dcline_flow reserve overload flow requirement held",
    "$/MWh": "mu_pmin mu_pmax lmp lmp_energy lmp_loss lmp_congestion mu_flow price reserve_price",
    "$/h": "cost unit_cost revenue rent",
    "degrees": "angle",
    "$/h per degree": "mu_angle",
    "$/h for one more": "mu_constraint",
    SHARE: "loading",
}
MEASURES = {name: measure for measure, names in _COLUMNS.items() for name in names.split()}
