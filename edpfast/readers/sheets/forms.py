"""The tables of a case, and the columns that each may have."""

from __future__ import annotations

from .schema import Field, Form

_STATUS = Field("status", "inservice")
_BUS_KEYS = "busi busid busno busnumber node"


def _limit_spellings(short: str, long: str) -> str:
    nouns = ("", "power", "output", "gen", "generation", "capacity", "cap", "pg", "limit")
    keys = (key for noun in nouns for word in (short, long) for key in (word + noun, noun + word))
    return " ".join(keys)


def _spare(quantity: str, spellings: str) -> Field:
    return Field(quantity, stand_ins=spellings, checked=False, spare=True)


def _ramp_spellings(way: str) -> str:
    keys = "ramp{0}rate ramp{0}limit ramprate{0} maxramp{0} {0}ramp {0}ramprate {0}ramplimit"
    return f"{keys.format(way)} {way[0]}r r{way[0]}"


UNITS = Form(
    "units",
    {
        "name": Field(
            "text", "unitname", stand_ins="nome nombre unit generator gen plant genuid uid"
        ),
        "bus": Field("id", _BUS_KEYS + " genbus", stand_ins="busname"),
        "pmin": Field(
            "power",
            "minp",
            stand_ins=_limit_spellings("min", "minimum")
            + " minload minimumload minstablelevel lowerlimit",
            checked=False,
        ),
        "pmax": Field(
            "power",
            "maxp",
            required=True,
            stand_ins=_limit_spellings("max", "maximum")
            + " capacity installedcapacity nameplatecapacity pnom ratedpower upperlimit",
        ),
        "c2": Field(
            "c2", stand_ins="quadratic quadraticcost costquadratic marginalcostquadratic cp2"
        ),
        "c1": Field(
            "c1",
            stand_ins="linear linearcost costlinear marginalcost variablecost incrementalcost "
            "srmc mc cost price offerprice bidprice cp1",
        ),
        "c0": Field("c0", stand_ins="constant constantcost costconstant fixedcost noloadcost cp0"),
        "h2": Field("h2"),
        "h1": Field("h1", stand_ins="heatrate"),
        "h0": Field("h0"),
        "fuel_price": Field("price", "fuelcost"),
        "vom": Field("c1", stand_ins="variableom varom vomcost", checked=False),
        "fuel": Field("label", stand_ins="genfuel fueltype carrier", checked=False),
        "status": _STATUS,
        "valve_e": Field("c0", checked=False),
        "valve_f": Field("frequency", checked=False),
        "valve_from": Field("power", checked=False),
        "zones": Field("text", "poz pozs prohibitedzones prohibitedoperatingzones", checked=False),
        "segment": Field("text", checked=False),
        "reserve_max": _spare("power", "maxreserve reservelimit reservecapacity reserveqty"),
        "reserve_cost": _spare("c1", "reserveprice reserveoffer"),
        "ramp_up": _spare("ramp", _ramp_spellings("up")),
        "ramp_down": _spare("ramp", _ramp_spellings("down") + " rampdn"),
        "ramp": _spare("ramp", "ramprate ramplimit maxramp maxramprate"),
        "p0": _spare("power", "po pinit pinitial initialoutput initialpower"),
        "energy_max": _spare("energy", "maxenergy energylimit energybudget esummax"),
    },
    titles="unit generators gen gens",
    needs="pmax and a price: c1, or h1 with fuel_price",
    summed="pmax",
    telling="pmin c1 h1",
)
BUSES = Form(
    "buses",
    {
        "bus": Field("id", _BUS_KEYS),
        "load": Field("power", "pd demand", required=True),
        "name": Field("text", "busname", stand_ins="nome nombre"),
        "area": Field("whole"),
    },
    titles="bus busses nodes",
    needs="bus and load",
    summed="load",
    telling="bus",
)
BRANCHES = Form(
    "branches",
    {
        "from_bus": Field("id", "from fbus busfrom", required=True),
        "to_bus": Field("id", "to tbus busto", required=True),
        "r": Field("impedance", "resistance", required=True),
        "x": Field("impedance", "reactance", required=True),
        "rating": Field("rating", "ratea rate limit"),
        "tap": Field("ratio", "ratio tapratio"),
        "shift": Field("angle", "angle phaseshift"),
        "status": _STATUS,
        "name": Field(
            "text", stand_ins="branchname linename nome nombre branch line uid", checked=False
        ),
    },
    titles="branch lines",
    needs="from_bus, to_bus, r and x",
    summed="x",
)
FORMS = (UNITS, BUSES, BRANCHES)

STORAGE = Form(
    "storage",
    {
        "name": Field("text", stand_ins="store storage battery unit", checked=False),
        "bus": Field("id", _BUS_KEYS + " storagebus", stand_ins="busname"),
        "power": Field(
            "power", required=True, stand_ins="pmax pnom dischargepower dischargerating"
        ),
        "charge_power": Field("power", "chargerating"),
        "energy": Field("energy", required=True, stand_ins="emax enom energycapacity maxenergy"),
        "eff_charge": Field("ratio", "chargeefficiency chargeeff efficiencystore"),
        "eff_discharge": Field("ratio", "dischargeefficiency dischargeeff efficiencydispatch"),
        "self_discharge": Field("decay", "standingloss"),
        "initial": Field("energy", "initialenergy"),
        "final": Field("energy", "finalenergy"),
        "cyclic": Field("status"),
        "inflow": Field("power"),
        "cost": Field("c1", "marginalcost"),
    },
    titles="stores mpcstorage",
    needs="bus, power and energy",
    summed="energy",
)
RESERVES = Form(
    "reserves",
    {
        "name": Field("text", "zone", required=True),
        "requirement": Field("power", "req", required=True),
        "units": Field("text", "unit members"),
        "shortage_cost": Field("c1"),
    },
    titles="mpcreserves",
    needs="name and requirement",
)
CONSTRAINTS = Form(
    "constraints",
    {
        "name": Field("text", "constraint", required=True),
        "unit": Field("text", "units fuel"),
        "branch": Field("text", "branches line"),
        "angle": Field("text", "angles"),
        "weight": Field("unused", "coefficient factor"),
        "lower": Field("unused", "min minimum lowerlimit lowerbound"),
        "upper": Field("unused", "max maximum upperlimit upperbound"),
        "cost": Field("unused", "penalty"),
    },
    titles="mpcconstraints",
    needs="name, a column of labels (unit, branch or angle), and lower or upper",
    telling="unit branch angle",
)
