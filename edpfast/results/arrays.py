"""What each column of a result is measured in."""

from __future__ import annotations

SHARE = "%"  # held as a fraction of 1, and shown as a percentage

# The arrays that only a schedule has.
BY_STORE = ("charge", "discharge", "stored", "spill", "mu_stored")
BY_TIED_UNIT = ("mu_ramp_up", "mu_ramp_down", "mu_energy_max")

_COLUMNS = {
    "MW": "p pmin pmax curtailment load generation shed flow_from flow_to loss losses rating "
    "dcline_flow reserve overload flow requirement held charge discharge spill",
    "MWh": "stored",
    "h": "hours",
    "$": "total_cost",
    "$/MWh": "mu_pmin mu_pmax lmp lmp_energy lmp_loss lmp_congestion mu_flow price reserve_price "
    "mu_stored mu_ramp_up mu_ramp_down mu_energy_max",
    "$/h": "cost bound unit_cost revenue rent",
    "degrees": "angle",
    "share of the cost": "gap",
    "$/h per degree": "mu_angle",
    "$/h for one more": "mu_constraint",
    SHARE: "loading",
}
MEASURES = {name: measure for measure, names in _COLUMNS.items() for name in names.split()}
