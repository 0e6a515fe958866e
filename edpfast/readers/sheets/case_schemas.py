"""The tables of a case, and the columns that each may have."""

from __future__ import annotations

from .schema import Field, Schema

_STATUS = Field("status", "inservice")
_BUS_KEYS = "busi busid busno busnumber node"


def _limit_aliases(short: str, long: str) -> str:
    nouns = ("", "power", "output", "gen", "generation", "capacity", "cap", "pg", "limit")
    keys = (key for noun in nouns for word in (short, long) for key in (word + noun, noun + word))
    return " ".join(keys)


def _lenient(quantity: str, spellings: str) -> Field:
    return Field(quantity, fallbacks=spellings, spellchecked=False, lenient=True)


def _ramp_aliases(way: str) -> str:
    keys = "ramp{0}rate ramp{0}limit ramprate{0} maxramp{0} {0}ramp {0}ramprate {0}ramplimit"
    return f"{keys.format(way)} {way[0]}r r{way[0]}"


UNITS = Schema(
    "units",
    {
        "name": Field(
            "text", "unitname", fallbacks="nome nombre unit generator gen plant genuid uid"
        ),
        "bus": Field("id", _BUS_KEYS + " genbus", fallbacks="busname"),
        "pmin": Field(
            "power",
            "minp",
            fallbacks=_limit_aliases("min", "minimum")
            + " minload minimumload minstablelevel lowerlimit",
            spellchecked=False,
        ),
        "pmax": Field(
            "power",
            "maxp",
            required=True,
            fallbacks=_limit_aliases("max", "maximum")
            + " capacity installedcapacity nameplatecapacity pnom ratedpower upperlimit",
        ),
        "c2": Field(
            "c2", fallbacks="quadratic quadraticcost costquadratic marginalcostquadratic cp2"
        ),
        "c1": Field(
            "c1",
            fallbacks="linear linearcost costlinear marginalcost variablecost incrementalcost "
            "srmc mc cost price offerprice bidprice cp1",
        ),
        "c0": Field("c0", fallbacks="constant constantcost costconstant fixedcost noloadcost cp0"),
        "h2": Field("h2"),
        "h1": Field("h1", fallbacks="heatrate"),
        "h0": Field("h0"),
        "fuel_price": Field("price", "fuelcost"),
        "vom": Field("c1", fallbacks="variableom varom vomcost", spellchecked=False),
        "fuel": Field("label", fallbacks="genfuel fueltype carrier", spellchecked=False),
        "status": _STATUS,
        "valve_e": Field("c0", spellchecked=False),
        "valve_f": Field("frequency", spellchecked=False),
        "valve_from": Field("power", spellchecked=False),
        "zones": Field(
            "text", "poz pozs prohibitedzones prohibitedoperatingzones", spellchecked=False
        ),
        "segment": Field("text", spellchecked=False),
        "reserve_max": _lenient("power", "maxreserve reservelimit reservecapacity reserveqty"),
        "reserve_cost": _lenient("c1", "reserveprice reserveoffer"),
        "ramp_up": _lenient("ramp", _ramp_aliases("up")),
        "ramp_down": _lenient("ramp", _ramp_aliases("down") + " rampdn"),
        "ramp": _lenient("ramp", "ramprate ramplimit maxramp maxramprate"),
        "p0": _lenient("power", "po pinit pinitial initialoutput initialpower"),
        "energy_max": _lenient("energy", "maxenergy energylimit energybudget esummax"),
    },
    titles="unit generators gen gens",
    needs="pmax and a price: c1, or h1 with fuel_price",
    total_column="pmax",
    distinctive="pmin c1 h1",
)
BUSES = Schema(
    "buses",
    {
        "bus": Field("id", _BUS_KEYS),
        "load": Field("power", "pd demand", required=True),
        "name": Field("text", "busname", fallbacks="nome nombre"),
        "area": Field("whole"),
    },
    titles="bus busses nodes",
    needs="bus and load",
    total_column="load",
    distinctive="bus",
)
BRANCHES = Schema(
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
            "text", fallbacks="branchname linename nome nombre branch line uid", spellchecked=False
        ),
    },
    titles="branch lines",
    needs="from_bus, to_bus, r and x",
    total_column="x",
)
SCHEMAS = (UNITS, BUSES, BRANCHES)

STORAGE = Schema(
    "storage",
    {
        "name": Field("text", fallbacks="store storage battery unit", spellchecked=False),
        "bus": Field("id", _BUS_KEYS + " storagebus", fallbacks="busname"),
        "power": Field(
            "power", required=True, fallbacks="pmax pnom dischargepower dischargerating"
        ),
        "charge_power": Field("power", "chargerating"),
        "energy": Field("energy", required=True, fallbacks="emax enom energycapacity maxenergy"),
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
    total_column="energy",
)
RESERVES = Schema(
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
CONSTRAINTS = Schema(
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
    distinctive="unit branch angle",
)
