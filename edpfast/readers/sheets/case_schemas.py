"""The tables of a case, and the columns that each may have."""

from __future__ import annotations

from ...case.extra_fields import UNIT_COLUMNS
from .schema import Field, Schema, Unmodelled

MONEY = r"\w*(?:cost|custo|cout|kost|price|preco|precio|prix|preis)\w*|usd|eur"
_TERM = r"[abc]i?|[abckh]\d|alpha|alfa|beta|gamma|[αβγ]|coef\w*|term"
_SQUARE = rf"[qc]uad\w*|squar\w*|second|slope|{_TERM}"
_CONSTANT = rf"fix\w*|fij[oa]|const\w*|no ?load\w*|intercept|idle|standing|standby|{_TERM}"
_MINIMUM = r"min\w*|\w*min|low\w*|floor|stable|must ?run|base ?load|lb|lsl|msl|msg|мин\w*"
_PENALTY = rf"{MONEY}|penalt\w*|voll|shortage|shortfall|violation"
_EFFICIENCY = r"(?:eff|effic\w*|eta|η)"
_COUNTED = "(?:unit|line|ckt|circuit|circuito|system)s?"
_COUNT = rf"^(?:{_COUNTED} )?(?:count|quantity|qty)$|(?:n|no|nr|nb|num|number)(?: of)? ?{_COUNTED}"
_WHOLE = r"(?:1|100)(?:[.,]0*)? ?%?|\D*"  # one, or all of it
_ZERO = r"0(?:[.,]0*)? ?%?|\D*"
_STATUS = Field(
    "status",
    "inservice",
    keywords=r"^(?:is |in |unit |line )?"
    r"(?:active|on|on off|online|enabled|available|closed|state|service|use|operation)$",
)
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


def _time_aliases(way: str, state: str) -> str:
    keys = "min{0}time minimum{0}time min{1}time minimum{1}time min{1} time{0}minimum t{0}min"
    return f"{keys.format(way, state)} tmin{way} m{way[0]}t {way[0]}t"


def _start_aliases(kind: str, noun: str) -> str:
    keys = "{0}start{1} {0}startup{1} start{1}{0} startup{1}{0}"
    return keys.format(kind, noun)


def _emission_aliases() -> str:
    """Of CO2, or of no gas in particular. Any other gas must be renamed."""
    gases = ("co2", "co2e", "co2eq", "carbon", "ghg")
    nouns = ("emission", "emissions")
    subjects = [*gases, *nouns, *(a + b for g in gases for n in nouns for a, b in ((g, n), (n, g)))]
    keys = [key + end for key in subjects for end in ("", "rate", "factor", "intensity")]
    keys += [f"{noun}{end}co2" for noun in nouns for end in ("rate", "factor")]
    return " ".join([*keys, "co2content", "specificemissions"])


_COMMITMENT = {
    "committable": _lenient("status", ""),
    "must_run": _lenient("status", "mustrununits"),
    "min_up": _lenient("time", _time_aliases("up", "on") + " minruntime minimumruntime"),
    "min_down": _lenient("time", _time_aliases("down", "off") + " mindn mindntime"),
    "start_cost": _lenient(
        "money", _start_aliases("hot", "cost") + " startupcost nonfuelstartcost suc hsc"
    ),
    "stop_cost": _lenient("money", "shutdowncost nonfuelshutdowncost sdc"),
    "warm_after": _lenient("time", "starttimewarm"),
    "warm_start_cost": _lenient("money", _start_aliases("warm", "cost")),
    "cold_after": _lenient("time", "starttimecold"),
    "cold_start_cost": _lenient("money", _start_aliases("cold", "cost") + " csc"),
    "start_ramp": _lenient("power", "startupramp startuplimit startupramplimit rampstartuplimit"),
    "stop_ramp": _lenient(
        "power", "shutdownramp shutdownlimit shutdownramplimit rampshutdownlimit"
    ),
    "hours_on": _lenient("time", "initialstatus initialstate inistate initstatus initialhours"),
    # Other forms of those, which `commitment_columns.py` converts.
    "up_time_before": _lenient("time", "timeupt0 initialhoursup"),
    "down_time_before": _lenient("time", "timedownt0 initialhoursdown"),
    "ramp_limit_start_up": _lenient("ratio", ""),
    "ramp_limit_shut_down": _lenient("ratio", ""),
    "start_heat": _lenient("fuel", _start_aliases("hot", "heat") + " startupheat startfuel"),
    "warm_start_heat": _lenient("fuel", _start_aliases("warm", "heat")),
    "cold_start_heat": _lenient("fuel", _start_aliases("cold", "heat")),
}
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
            keywords=_MINIMUM,
        ),
        "pmax": Field(
            "power",
            "maxp",
            required=True,
            fallbacks=_limit_aliases("max", "maximum")
            + " capacity installedcapacity nameplatecapacity pnom ratedpower upperlimit",
        ),
        "c2": Field(
            "c2",
            fallbacks="quadratic quadraticcost costquadratic marginalcostquadratic cp2",
            keywords=_SQUARE,
        ),
        "c1": Field(
            "c1",
            fallbacks="linear linearcost costlinear marginalcost variablecost incrementalcost "
            "srmc mc cost price offerprice bidprice cp1",
        ),
        "c0": Field(
            "c0",
            fallbacks="constant constantcost costconstant fixedcost noloadcost cp0",
            keywords=_CONSTANT,
        ),
        "h2": Field("h2", keywords=_SQUARE),
        "h1": Field("h1", fallbacks="heatrate"),
        "h0": Field("h0", keywords=_CONSTANT),
        "fuel_price": Field("price", "fuelcost"),
        "vom": Field(
            "c1",
            fallbacks="variableom varom vomcost varomcost variableomcost",
            spellchecked=False,
            keywords=r"\w*vom\w*|o ?m|opex|var\w*|operat\w*|maintenance",
        ),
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
        "energy_min": _lenient("energy", "minenergy minimumenergy esummin"),
        **_COMMITMENT,
        "e2": _lenient("e2", ""),
        "e1": _lenient("e1", _emission_aliases()),
        "e0": _lenient("e0", ""),
    },
    titles="unit generators gen gens",
    needs="pmax and a price: c1, or h1 with fuel_price",
    total_column="pmax",
    distinctive="pmin c1 h1",
    # A list of plants often counts their units beside the capacity of them all.
    unmodelled=(Unmodelled(_COUNT, _WHOLE, "A row's pmax is not multiplied by it.", False),),
)
BUSES = Schema(
    "buses",
    {
        "bus": Field("id", _BUS_KEYS),
        "load": Field("power", "pd demand", required=True, fallbacks="pload activeload busload"),
        "name": Field("text", "busname", fallbacks="nome nombre"),
        "area": Field("whole"),
    },
    titles="bus busses nodes",
    needs="bus and load",
    total_column="load",
    distinctive="bus",
    unmodelled=(Unmodelled("gs|shunt g|g shunt|conductance", _ZERO, "Add its MW to the load."),),
)
BRANCHES = Schema(
    "branches",
    {
        "from_bus": Field("id", "from fbus busfrom", required=True),
        "to_bus": Field("id", "to tbus busto", required=True),
        "r": Field("impedance", "resistance", required=True),
        "x": Field("impedance", "reactance", required=True),
        "rating": Field(
            "rating",
            "ratea rate limit",
            fallbacks="capacity linecapacity pmax smax fmax snom maxflow flowlimit linelimit "
            "thermallimit thermalrating linerating contrating normalrating",
            keywords=r"^(?!.*\b(?:ang|tap|loading|max pu|capacitan)).*\b"
            r"(?:cap|capa[cb]\w*|kapaz\w*|rating\w*|rated|rate ?[abc123]|lim|limit\w*|thermal|"
            r"[ps] ?nom|[ant]tc|ampacity|[fips]?max(?:imum)?)|^(?:line ?)?(?:mw|mva)$",
        ),
        "tap": Field(
            "ratio",
            "ratio tapratio",
            fallbacks="trratio",
            keywords=r"turns|(?:tra\w*|xf\w*|nominal|winding) ratio",
        ),
        "shift": Field("angle", "angle phaseshift"),
        "status": _STATUS,
        "name": Field(
            "text", fallbacks="branchname linename nome nombre branch line uid", spellchecked=False
        ),
    },
    titles="branch lines",
    needs="from_bus, to_bus, r and x",
    total_column="x",
    unmodelled=(
        Unmodelled(
            rf"{_COUNT}|circuits|ckts|\w*parallel\w*(?! id| index| no)",
            _WHOLE,
            "A row is one circuit, so give each circuit its own.",
        ),
        Unmodelled(
            r"derat\w*|df|[ps] max pu|max loading percent", _WHOLE, "Multiply the rating by it."
        ),
    ),
)
SCHEMAS = (UNITS, BUSES, BRANCHES)

# It was given for these columns alone, so one that is misspelt or cannot be read is an error.
COMMIT = Schema(
    "commit",
    {
        "name": UNITS.fields["name"],
        **{
            name: UNITS.fields[name]._replace(lenient=False, spellchecked=name in UNIT_COLUMNS)
            for name in (*_COMMITMENT, "ramp_up", "ramp_down", "ramp", "p0", "fuel_price")
        },
    },
    titles="commitment units unit generators gen gens",
    needs="one or more of the commitment's columns, such as min_up or start_cost",
)

_OF_A_STORE = (
    "A row is one store. It has eff_charge and eff_discharge (each the root of a round trip's), "
    "self_discharge per hour, and min_energy, initial and final in MWh."
)
STORAGE = Schema(
    "storage",
    {
        "name": Field("text", fallbacks="store storage battery unit", spellchecked=False),
        "bus": Field("id", _BUS_KEYS + " storagebus", fallbacks="busname"),
        "power": Field(
            "power",
            required=True,
            fallbacks="pmax pnom dischargepower dischargerating",
            keywords="capacity|size|rating",
        ),
        "charge_power": Field(
            "power",
            "chargerating",
            keywords=r"^(?:max |p )?(?:charg|pump)\w*"
            r"(?: rate| limit| capacity| max| load| power| [kmg]w)*$",
        ),
        "energy": Field(
            "energy",
            fallbacks="emax enom energycapacity maxenergy",
            keywords="hours|duration|volume|capacity|size",
        ),
        "hours": _lenient("time", "maxhours duration"),
        "min_energy": Field("energy", "emin energymin minimumenergy", spellchecked=False),
        "eff_charge": Field(
            "ratio",
            "chargeefficiency chargeeff efficiencystore",
            keywords=rf"{_EFFICIENCY} (?:ch\w*|in|up)|charg\w* {_EFFICIENCY}",
        ),
        "eff_discharge": Field(
            "ratio",
            "dischargeefficiency dischargeeff efficiencydispatch",
            keywords=rf"{_EFFICIENCY} (?:dis\w*|out|down)|disch\w* {_EFFICIENCY}",
        ),
        "self_discharge": Field("decay", "standingloss", keywords=r"self|decay|leak\w*"),
        "initial": Field(
            "energy", "initialenergy", keywords=r"\w*init\w*|start(?:ing)?|(?:e|soc) ?0"
        ),
        "final": Field("energy", "finalenergy", keywords="final|end|terminal|target"),
        "cyclic": Field("status", keywords="periodic"),
        "inflow": Field("power", keywords="inflows"),
        "cost": Field("c1", "marginalcost", keywords=r"vom|var\w* o ?m|degradation cost"),
        "final_value": Field("c1", spellchecked=False),
        "spill_cost": Field("c1", spellchecked=False),
    },
    titles="stores mpcstorage",
    needs="bus, power in MW, and energy in MWh or hours",
    total_column="energy power",
    distinctive="energy hours",
    unmodelled=(
        Unmodelled(rf"{_EFFICIENCY}|rte|round ?trip\w*|dod|depth|{_COUNT}", _WHOLE, _OF_A_STORE),
        Unmodelled(r"loss\w*", _ZERO, _OF_A_STORE),
        Unmodelled(r"so[ce]\w?|socm..|state of charge|level|[ep]?min|minimum", r"\D*", _OF_A_STORE),
    ),
)
RESERVES = Schema(
    "reserves",
    {
        "name": Field("text", "zone", required=True),
        "requirement": Field("power", "req", required=True),
        "units": Field(
            "text", "unit members", keywords="gens?|generators?|plants?|eligible|providers"
        ),
        "shortage_cost": Field("c1", keywords=_PENALTY),
        "within_ramp": Field("status"),
        "direction": Field("label", spellchecked=False),
        "product": Field("label", spellchecked=False),
        "minutes": _lenient("minutes", ""),
    },
    titles="mpcreserves",
    needs="name and requirement",
    unmodelled=(
        Unmodelled("direction|down", r"up\w*|raise|0?", "Write up or down in a column direction."),
    ),
)
CONSTRAINTS = Schema(
    "constraints",
    {
        "name": Field("text", "constraint", required=True),
        "unit": Field("text", "units fuel", keywords="gens?|generators?|plants?"),
        "branch": Field("text", "branches line"),
        "angle": Field("text", "angles"),
        "weight": Field(
            "unused",
            "coefficient factor",
            keywords=r"coef\w*|factors?|rate|intensity|multiplier|ptdf|sign",
        ),
        "lower": Field(
            "unused", "min minimum lowerlimit lowerbound", keywords=r"min\w*|low\w*|floor|lb"
        ),
        "upper": Field(
            "unused",
            "max maximum upperlimit upperbound",
            keywords=r"max\w*|high|cap|ceiling|ub|limit|rhs",
        ),
        "cost": Field("unused", "penalty", keywords=_PENALTY),
        "total": _lenient("status", ""),
    },
    titles="mpcconstraints",
    needs="name, a column of labels (unit, branch or angle), and lower or upper",
    distinctive="unit branch angle",
)
