"""Names and numbers as text that a terminal, a plot or a spreadsheet shows and does not obey."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

_UNSTORABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Also line ends, the second block of control codes, and marks that reverse the text after them.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, width: int | None = None) -> str:
    """One line with control characters spelt out, cut to `width` characters."""
    text = _UNPRINTABLE.sub(_spelt_out, text)
    return text if width is None or len(text) <= width else text[: width - 3] + "..."


def storable(text: str) -> str:
    """The text with the characters that XML or UTF-8 cannot hold spelt out."""
    return _UNSTORABLE.sub(_spelt_out, text)


def csv_text(text: str) -> str:
    """A CSV file has no types, so only an apostrophe keeps a spreadsheet from running a cell."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * risky + storable(text)


def decimals_for(size: float, least: int = 2) -> int:
    """Enough decimals to show four digits of a number of this size."""
    return min(12, max(least, 3 - math.floor(math.log10(size)))) if 0 < size < math.inf else least


def amount(value: float) -> str:
    """A cost or a power with thousands marked, and six digits however small it is."""
    return f"{value:z,.2f}" if abs(value) >= 1000 else f"{value:z.6g}"


def exact(value: float) -> str:
    """A refused number, or its limit, with every digit: rounded, it could look allowed."""
    return repr(float(value)).removesuffix(".0").replace("nan", "NaN")


def from_to(*ends: str) -> str:
    """As "2 to 5", or just "2" if both read the same."""
    return " to ".join(dict.fromkeys(ends))


def first_of(count: int, names: Sequence[str]) -> str:
    """As "a, b and 3 more", from the first names of so many."""
    return ", ".join(names) + f" and {count - len(names):,} more" * (count > len(names))


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def percent(share: float) -> str:
    """A gap, as "0.42%"."""
    return f"{100 * round(share, 9):z.2g}%" if abs(share) < 0.1 else f"{100 * share:,.0f}%"


def _spelt_out(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()
