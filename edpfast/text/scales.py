"""Large sums in readable units: GWh, kt and millions of dollars."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

# By measure: its units, each a thousand times the one before.
_UNITS = {
    "MWh": ("MWh", "GWh", "TWh"),
    "t": ("t", "kt", "Mt"),
    "$": ("$", "$ thousand", "$ million", "$ billion"),
}
_LARGEST = 10_000  # a column's figures stay below this, if a unit allows


class Scale(NamedTuple):
    """Figures that share one show rounding noise as 0."""

    unit: str
    size: float  # of the unit, in the measure
    decimals: int

    def number(self, value: float, signed: bool = False) -> str:
        if not math.isfinite(value):
            return "–"
        text = f"{abs(value) / self.size:,.{self.decimals}f}"
        if not text.strip("0."):
            return "0"
        return ("−" if value < 0 else "+" * signed) + text


def scale_for(
    measure: str, values: Iterable[float], beside: Iterable[float] = (), largest: float = _LARGEST
) -> Scale:
    """The unit also suits the figures that stand `beside` these."""
    if measure == "%":
        return Scale(measure, 0.01, 1)
    known = [abs(value) for value in values if math.isfinite(value)]
    units, power = _UNITS.get(measure, (measure,)), 0
    widest = max(filter(math.isfinite, map(abs, (*known, *beside))), default=0.0)
    while widest >= largest * 1000**power and power + 1 < len(units):
        power += 1
    most = max(known, default=0.0) / 1000**power
    decimals = 2 if most < 100 or measure == "$/MWh" else 1 if most < 1000 or power else 0
    decimals += bool(power) and most < 1
    whole = not power and measure != "$/MWh" and all(value % 1 == 0 for value in known)
    return Scale(units[power], 1000.0**power, 0 if whole else decimals)


def in_words(value: float, measure: str, signed: bool = False) -> str:
    """One figure with its unit, as "12.30 GWh" or "−$1.25 million"."""
    scale = scale_for(measure, [value], largest=1000)
    if measure == "$" and 100 <= abs(value) < 1e6:
        scale = Scale("$", 1.0, 0)
    number = scale.number(value, signed)
    if not math.isfinite(value):
        return number
    if not scale.unit.startswith("$"):
        return f"{number}{' ' * (measure != '%')}{scale.unit}"
    digits = number.lstrip("+−")
    return f"{number.removesuffix(digits)}${digits}{scale.unit[1:]}"
