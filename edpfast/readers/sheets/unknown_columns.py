"""What a column that was not understood could be. One rule serves every kind of table."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .case_schemas import MONEY
from .headers import close_match, says, split_unit
from .renames import as_option
from .schema import Field
from .unit_conversion import EXPECTED, is_unit, scale_of

# The terms of a units table that count as 0 if absent, in the order in which they are tried.
_TERMS = ("pmin", "vom", "c2", "h2", "h0", "c0")
# Words that show a column to be about something else than any field, or than any of those terms.
_UNRELATED = (
    r"q|q[dg]|qload|(?:qg?|v)m(?:in|ax)|[mk]var|reactive|vm?|volt\w*|capital|capex|inv|invest\w*|"
    r"mu|shadow|clearing|temp|temperature|life\w*|years?|\w*yr|annual|start ?(?:up)? ?costs?"
)
_NO_TERM = r"start\w*|shut\w*|stop|\w*time|up|down|ramp\w*|emission\w*|reserves?"
# Words that imply a unit of measure, wherever they stand in a header.
_IMPLIED_UNITS = {
    "%": r"percent\w*|pct|perc|frac\w*|share|p ?u|per ?unit|soc\d?",
    "h": r"(?<!per )hours|duration",
    "ohm": r"ohms?|km|miles?",
    "kA": r"ka|amps?|ampacity|imax",
    "$": MONEY,
}


def likely_field(header: str, absent: Mapping[str, Field]) -> str | None:
    """The absent field that a header suggests by its words, its spelling or its unit."""
    if says(header, _UNRELATED):
        return None
    terms = [] if says(header, _NO_TERM) else [name for name in _TERMS if name in absent]
    names = terms + [name for name in absent if name not in _TERMS]
    found = [name for name in names if says(header, absent[name].keywords)]
    long = (n for n in names if len(n) > 2 or absent[n].required)  # c2 resembles too much
    found += [n for n in long if absent[n].spellchecked and close_match(header, [n])]
    found += [n for n in terms if any(scale_of(u, absent[n].quantity) for u in _units(header))]
    found += [name for name in reversed(terms) if name != "pmin" and says(header, MONEY)]
    return min(found, key=lambda name: not is_readable(header, absent[name]), default=None)


def is_readable(header: str, field: Field) -> bool:
    """Whether nothing in the header speaks against reading its column, as it is, as the field."""
    if says(header, _UNRELATED):
        return False
    if field.quantity not in EXPECTED or field.quantity == "id":
        return True
    if named := _units(header):
        return any(field.takes(unit, is_fallback=True) for unit in named)
    implied = (unit for unit, words in _IMPLIED_UNITS.items() if says(header, words))
    return all(scale_of(unit, field.quantity) for unit in implied)


def remedy(header: str, name: str, field: Field) -> str:
    """How to have the column read as the field. The option is offered only if it may be right."""
    unit = re.split(",| or ", EXPECTED.get(field.quantity, "no unit"))[0]
    if not is_readable(header, field):
        return f"If it is, convert it to {unit} and head it {name}."
    given = "" if unit == "no unit" or _units(header) else f", and its numbers are in {unit}"
    return f"If it is{given}, pass {as_option({header: name})}."


def _units(header: str) -> list[str]:
    return [unit for _, unit in split_unit(header) if len(unit) > 1 and is_unit(unit)]
