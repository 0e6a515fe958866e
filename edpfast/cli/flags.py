"""The arguments and options that commands share. The library checks their values."""

from __future__ import annotations

from typing import Annotated, Any

import typer


def _option(names: str, metavar: str | None, text: str) -> Any:
    return typer.Option(names, metavar=metavar, help=text)


CaseName = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A .m, .mat, .xlsx, .csv or .json file, a folder of tables, or a name such as rts73.",
    ),
]
ProfileName = Annotated[
    str | None,
    typer.Argument(
        metavar="[PROFILE]",
        help="Loads by bus, by area or in total (.csv, .xlsx), or a MATPOWER change table (.m). "
        "By default the case's own, if it has one.",
    ),
]
Units = Annotated[str | None, _option("--units", "FILE", "A table that replaces the case's units.")]
Storage = Annotated[
    str | None, _option("--storage", "FILE", "A table that replaces the case's stores.")
]
_Values = list[str] | None
AddUnits = Annotated[_Values, _option("--add-units", "FILE", "A table of units to add.")]
AddBuses = Annotated[_Values, _option("--add-buses", "FILE", "A table of buses to add.")]
AddBranches = Annotated[_Values, _option("--add-branches", "FILE", "A table of branches to add.")]
AddStorage = Annotated[_Values, _option("--add-storage", "FILE", "A table of stores to add.")]
LossTable = Annotated[
    str | None, _option("--loss-table", "FILE", "Kron's losses, for a units table.")
]
UniformUnits = Annotated[
    bool, _option("--uniform-units", None, "Give the units the paper's limits and quadratic cost.")
]
Column = Annotated[
    list[str] | None,
    _option("--column", "HEADER=MEANING", 'What a header of yours means, as in "PMax MW=pmax".'),
]

Preset = Annotated[
    str, _option("--formulation", "NAME", "standard, dc, matpower, powermodels or egret.")
]
Losses = Annotated[bool | None, _option("--losses/--no-losses", None, "Model branch losses.")]
Susceptance = Annotated[str | None, _option("--susceptance", "NAME", "series or reactance.")]
Transformers = Annotated[
    bool | None, _option("--transformers/--no-transformers", None, "Model taps and phase shifts.")
]
Limits = Annotated[str | None, _option("--limits", "NAME", "Of branches: ends, midline or off.")]
DcLines = Annotated[bool | None, _option("--dclines/--no-dclines", None, "Dispatch DC lines.")]

Method = Annotated[
    str,
    _option(
        "--method",
        "NAME",
        "newton, jarratt, vy, grau, sharma, cordero6, hu or cordero8. auto picks newton.",
    ),
]
Backend = Annotated[str, _option("--backend", "NAME", "Linear solver: block, superlu or cholmod.")]
_OUTER_HELP = (
    "How binding limits are found: active-set or interior-point. auto tries active-set first if "
    "costs are strictly convex and no branch has a limit or r < 0, and else takes interior-point."
)
Outer = Annotated[str, _option("--outer", "NAME", _OUTER_HELP)]
Tol = Annotated[float, _option("--tol", "PU", "The largest power mismatch that is accepted.")]
ShedCost = Annotated[
    float | None, _option("--shed-cost", "PRICE", "Value of lost load, in $/MWh shed or spilled.")
]
_GAP_HELP = "Optimality gap that ends a search: 1e-7 for non-convex costs, 0.005 with --commit."
Gap = Annotated[float | None, _option("--gap", "SHARE", _GAP_HELP)]
TimeLimit = Annotated[float, _option("--time-limit", "SECONDS", "For each such search, or inf.")]
Secure = Annotated[bool, _option("--secure", None, "N-1 SCED: withstand any one branch outage.")]
Contingencies = Annotated[
    str | None,
    _option("--contingencies", "FILE", "Withstand these: a list of branches, or a change table."),
]
OverloadCost = Annotated[
    str | None,
    _option("--overload-cost", "PRICE", "$/MWh after an outage: 1000, or `none` for hard limits."),
]
Reserve = Annotated[float | None, _option("--reserve", "MW", "Hold this much spinning reserve.")]
ReserveDown = Annotated[
    float | None, _option("--reserve-down", "MW", "Hold this much downward reserve.")
]
Reserves = Annotated[str | None, _option("--reserves", "FILE", "A table of reserve zones.")]
Constraints = Annotated[str | None, _option("--constraints", "FILE", "A table of constraints.")]

Load = Annotated[float | None, _option("--load", "MW", "A total that scales the case's loads.")]

Loads = Annotated[
    _Values, _option("--load", "MW", "A total that scales the case's loads, or the load by bus.")
]
LoadScale = Annotated[
    _Values, _option("--load-scale", "FACTOR", "Multiplies the loads: all, or by bus or area.")
]
Pmin = Annotated[_Values, _option("--pmin", "MW", "The units' lower limits.")]
Pmax = Annotated[_Values, _option("--pmax", "MW", "The units' upper limits.")]
Availability = Annotated[
    _Values, _option("--availability", "SHARE", "The share of each unit's pmax that is left.")
]
CostScale = Annotated[_Values, _option("--cost-scale", "FACTOR", "Multiplies the units' costs.")]
CostAdder = Annotated[_Values, _option("--cost-adder", "PRICE", "$/MWh added to the units' costs.")]
EmissionPrice = Annotated[
    _Values, _option("--emission-price", "PRICE", "$/t on the units' emission curves.")
]
UnitOn = Annotated[_Values, _option("--unit-on", "0|1", "Which units run.")]
BranchOn = Annotated[_Values, _option("--branch-on", "0|1", "Which branches are on.")]
Rating = Annotated[_Values, _option("--rating", "MW", "The branches' ratings. 0 is no limit.")]
EmergencyRating = Annotated[
    _Values, _option("--emergency-rating", "MW", "Their limits after an outage.")
]
Requirement = Annotated[_Values, _option("--requirement", "MW", "What reserve zones must hold.")]
Bound = Annotated[_Values, _option("--bound", "LIMIT", "The constraints' limits.")]

VALUES_HELP = (
    "Each option from --load to --bound takes a number for all, LABEL=NUMBER for one, as in "
    '--rating "branch 6=100", or a profile\'s file. Repeat it to give several. '
    "A fuel is a label for all its units."
)

Hours = Annotated[
    str | None,
    _option("--hours", "H", "A step's length, or each one's. By default from the times, or 1."),
]
Inflow = Annotated[
    _Values, _option("--inflow", "MW", "What flows into the stores. It takes the forms of --load.")
]
RampUp = Annotated[_Values, _option("--ramp-up", "MW/H", "The units' ramp-up limits.")]
RampDown = Annotated[_Values, _option("--ramp-down", "MW/H", "Their ramp-down limits.")]
P0 = Annotated[_Values, _option("--p0", "MW", "Their outputs before the first step.")]
EnergyMax = Annotated[_Values, _option("--energy-max", "MWH", "Each unit's energy budget.")]
EnergyMin = Annotated[_Values, _option("--energy-min", "MWH", "The least that each must give.")]
Window = Annotated[
    int | None, _option("--window", "STEPS", "Steps kept from each solve. By default all.")
]
Lookahead = Annotated[int, _option("--lookahead", "STEPS", "Further steps that each solve sees.")]
Commit = Annotated[
    bool | None,
    _option(
        "--commit/--no-commit", None, "Decide which units run. PGLib-UC's cases do by default."
    ),
]
CommitTable = Annotated[
    str | None,
    _option("--commit-table", "FILE", "Do so with this table of minimum times and start costs."),
]

INTERTEMPORAL_HELP = (
    " Those from --ramp-up to --energy-min take the first two forms, and nan for none. "
    "`--ramp-up case` takes both ramps from a MATPOWER case's RAMP_30."
)

Json = Annotated[bool, _option("--json", None, "Print one JSON object and nothing else.")]
Plot = Annotated[str | None, _option("--plot", "FILE", "Draw to a .png, .svg, .pdf or .jpg file.")]
Threads = Annotated[int | None, _option("--threads", "N", "By default, one for each core.")]
