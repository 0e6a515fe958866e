"""Units of measure in headers and cells: converted where that is safe, else refused."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple


class Scale(NamedTuple):
    factor: float = 1.0  # to the unit that edpfast uses
    fuel: str | None = None  # the family of the fuel unit, for heat curves and prices


_WATTS = {"mw": 1.0, "kw": 1e-3, "gw": 1e3, "w": 1e-6}
_POWER = _WATTS | {"mwe": 1.0, "mwmed": 1.0, "mwh/h": 1.0, "мвт": 1.0, "квт": 1e-3}
_PER_UNIT = {"pu": 1.0, "perunit": 1.0, "%": 0.01}
_PER_HOUR = {"h": 1, "hr": 1, "hour": 1, "min": 60, "minute": 60, "s": 3600, "sec": 3600}
_PER_HOUR |= {f"{minutes}min": 60 // minutes for minutes in (5, 10, 15, 30)}
_HOURS = ("h", "hr", "hrs", "hour", "hours")
_SIMPLE = {
    "energy": {f"{watt}h": size for watt, size in _WATTS.items()},
    "ramp": _WATTS
    | {f"{w}/{span}": size * n for w, size in _WATTS.items() for span, n in _PER_HOUR.items()}
    | {f"/{span}": n for span, n in _PER_HOUR.items()},
    "time": dict.fromkeys(_HOURS, 1.0)
    | dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60)
    | dict.fromkeys(("d", "day", "days"), 24.0),
    "minutes": dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0)
    | dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60)
    | dict.fromkeys(_HOURS, 60.0),
    "decay": _PER_UNIT | {"1/h": 1.0, "pu/h": 1.0, "%/h": 0.01},
    "frequency": {f"{top}/{w}": 1 / size for w, size in _WATTS.items() for top in ("rad", "1")},
    "power": _POWER,
    "rating": _POWER | {"mva": 1.0, "kva": 1e-3},
    "impedance": _PER_UNIT | {"puon100mva": 1.0, "pu100mva": 1.0, "%on100mva": 0.01},
    "ratio": _PER_UNIT | {"ratio": 1.0},
    "angle": dict.fromkeys(("°", "o", "deg", "degree", "degrees"), 1.0)
    | dict.fromkeys(("rad", "radians"), 180 / math.pi),
}
# As in the literature on dispatch, MBtu is a million Btu.
_FUELS = {
    "MMBtu": {"mmbtu": 1.0, "mbtu": 1.0, "btu": 1e-6},
    "GJ": {"gj": 1.0, "mj": 1e-3, "kj": 1e-6},
    "Gcal": {"gcal": 1.0, "mcal": 1e-3, "kcal": 1e-6},
    "MWh": {"mwh": 1.0, "mwhth": 1.0},
    "t": {"t": 1.0, "ton": 1.0, "tonne": 1.0},
    "kg": {"kg": 1.0},
    "l": {"l": 1.0},
    "m3": {"m3": 1.0},
}
GIGAJOULES = {"MMBtu": 1.05505585262, "GJ": 1.0, "Gcal": 4.1868, "MWh": 3.6}  # in one of each
_POUND = 0.45359237e-3
_TONNES = dict.fromkeys(("t", "tonne", "ton", "metricton", "metrictonne"), 1.0)
_TONNES |= {"kg": 1e-3, "g": 1e-6, "lb": _POUND, "pound": _POUND}
_TONNES |= dict.fromkeys(("shortton", "uston"), 2000 * _POUND)
_MASS = re.compile(rf"({'|'.join(_TONNES)})s?(?:(?:of)?co2(?:-?eq?)?)?")
_MONEY = re.compile(
    r"(?:r|us|a|au|c|ca|nz)?\$|[€£¥₹₽₩₺₦₱元円]|usd|eur|euro|gbp|brl|inr|rs|cny|rmb|jpy|chf|cad|aud|rub|pln"
    r"|zar|mxn|sek|nok|dkk|krw|try|руб|r|rp|rm|tl|zł|kr|kč|czk|huf|idr|pkr|ngn|cop|clp|ars|vnd"
    r"|dollars?|euros"
)
WHOLE = ("whole", "id")  # an id may be text instead
EXPECTED = {
    "frequency": "rad/MW",
    "power": "MW, kW or GW",
    "energy": "MWh, kWh or GWh",
    "ramp": "MW/h or MW/min",
    "decay": "pu or % per hour",
    "rating": "MW or MVA",
    "impedance": "pu or % on 100 MVA (ohms times 100, over the square of the voltage in kV)",
    "ratio": "pu",
    "angle": "degrees or radians",
    "c0": "$/h",
    "c1": "$/MWh",
    "c2": "$/MW²h",
    "h0": "MMBtu/h or the like (h0 is the constant term)",
    "h1": "MMBtu/MWh or the like (h1 is the linear term)",
    "h2": "MMBtu/MW²h or the like (h2 is the quadratic term)",
    "e0": "t/h, kg/h or lb/h",
    "e1": "t/MWh, kg/MWh or lb/MWh, or per MMBtu or GJ of fuel",
    "e2": "t/MW²h, kg/MW²h or lb/MW²h",
    "emission_price": "$/t",
    "price": "$/MMBtu or the like",
    "time": "hours or minutes",
    "minutes": "minutes, seconds or hours",
    "money": "$",
    "fuel": "MMBtu or the like",
    **dict.fromkeys((*WHOLE, "plain"), "no unit"),
}


def scale_of(unit: str, quantity: str) -> Scale | None:
    """How to convert from this unit, or None if it is no known unit of the quantity."""
    unit = _bare(unit)
    if not unit or quantity == "unused":
        return Scale()
    if quantity in _SIMPLE:
        factor = _SIMPLE[quantity].get(unit)
        return Scale(factor) if factor else None
    above, _, below = unit.partition("/")
    if quantity in ("money", "fuel") and below in ("", "start", "startup", "stop", "shutdown"):
        return _fuel(above) if quantity == "fuel" else Scale() if _MONEY.fullmatch(above) else None
    if re.fullmatch("e[012]", quantity):
        return _emission(above, below, quantity)
    if quantity == "emission_price":
        mass = _tonnes(below) if _MONEY.fullmatch(above or "$") else None
        return Scale(1 / mass) if mass else None
    if not above and re.search("h|btu|j|cal", below):  # "per MWh" leaves the currency unsaid
        above = "$"
    if quantity == "price":
        return _price(above, below)
    if re.fullmatch("[ch][012]", quantity):
        return _coefficient(above, below, quantity)
    return None


def is_unit(text: str) -> bool:
    """Whether the text is a unit of measure, even one that cannot be converted."""
    quantities = (name for name in EXPECTED if name not in ("time", "minutes"))  # "P min"
    known = any(scale_of(text, quantity) for quantity in quantities)
    return known or _bare(text) in ("ohm", "ohms", "ω", "mvar", "a", "ka", "kv", *_HOURS[:3])


def _bare(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).casefold()
    unit = re.sub(r"(?:(?<=\S)[ _]|^\W?)per[ _](?!unit)", "/", unit)
    unit = re.sub(r"^(usd|eur|gbp)[ _](?=[kmg]wh|mmbtu|gj)", r"\1/", unit)  # price_eur_mwh
    unit = re.sub(r"^(/\w+) ?([(\[].+)", r"\2\1", unit)  # per MWh ($)
    unit = re.sub(r"^in[ _]|(?<=[w2])-(?=h)|[\s.,·⋅*^_()\[\]]", "", unit)
    return "" if unit in ("-", "–", "—") else unit


def _fuel(unit: str) -> Scale | None:
    return next((Scale(sizes[unit], name) for name, sizes in _FUELS.items() if unit in sizes), None)


def _price(above: str, below: str) -> Scale | None:
    fuel = _fuel(below) if below else Scale()
    return Scale(1 / fuel.factor, fuel.fuel) if fuel and _MONEY.fullmatch(above) else None


def _tonnes(unit: str) -> float | None:
    return _TONNES[match[1]] if (match := _MASS.fullmatch(unit)) else None


def _emission(above: str, below: str, quantity: str) -> Scale | None:
    """A mass, per hour and per the term's power of MW. The linear term may be per fuel instead."""
    if (mass := _tonnes(above)) is None:
        return None
    if quantity == "e1" and below != "mwh" and (fuel := _fuel(below)):
        return Scale(mass / fuel.factor, fuel.fuel)
    below = re.sub("(?<=wh)el?$", "", below)  # MWhe is of electricity
    scale = _coefficient("$", below, f"c{quantity[1]}")
    is_whole = "h" in below if quantity == "e0" else "w" in below  # t and t/h are no rates
    return Scale(mass * scale.factor) if scale and is_whole else None


def _coefficient(above: str, below: str, quantity: str) -> Scale | None:
    """Money or fuel, per hour and per a power of MW, in any of the ways to write that."""
    amount = _fuel(above) if quantity[0] == "h" else Scale() if _MONEY.fullmatch(above) else None
    if amount is None or not re.fullmatch(r"(?:[kmg]w|hour|hr|h|2|/)*", below):
        return None
    powers = [_WATTS[watt] for watt in re.findall("[kmg]w", below)]
    if "2" in below:
        powers += powers
    if powers and len(powers) != int(quantity[1]):
        return None
    return Scale(amount.factor / math.prod(powers), amount.fuel)
