"""How papers number their units."""

import re

_NUMBERED = re.compile(r"(?:(?:pg?|g|gen|unit|u)[ _-]?|[ _])?(\d{1,9})(?:[.,]0*)?(?:e\+?0+)?")


def number_in(label: str) -> int | None:
    """The number of a unit that is labelled 3, 3.0, P3, G3 or unit 3."""
    match = _NUMBERED.fullmatch(label.lower())
    return int(match[1]) if match else None
