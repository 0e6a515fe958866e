"""Numbers as people write them in any locale."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .sheet import Cell

_TO_ASCII = str.maketrans(
    "０１２３４５６７８９٠١٢٣٤٥٦٧٨٩．，٫＋－−–\xa0\u202f\u2009’",
    "01234567890123456789.,.+---   '",
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<money>[A-Z]{0,2}[$€£¥₹])? ?(?P<inner>-?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]))*)(?P<exponent>[eE][-+]?[0-9]+)?"
    r"(?P<after>-?) ?(?P<unit>(?:[^\W\d]|[$€£¥₹%°]).*)?"
)
_WELL_GROUPED = {
    mark: re.compile(
        # Groups of three, or India's groups of two before the last three.
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+"
        rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
# How Excel's accounting formats save 0: a dash with a currency sign, or padded with blanks.
_DASHED_ZERO = re.compile(r"[A-Z]{0,2}[$€£¥₹]\s*-\s*|-\s*[$€£¥₹]\s*|-\s{2,}")
_MARK_NAMES = {".": "point", ",": "comma"}
_LONGEST = 100  # characters


class NotANumber(ValueError):
    """Its message finishes the sentence "pmax is 'abc', ..."."""


def is_number(cell: Cell) -> bool:
    """Whether the cell could be a number, in some locale and with some unit."""
    if isinstance(cell, str):
        return _match(cell) is not None
    return isinstance(cell, float | tuple)


def is_bare_number(text: str) -> bool:
    """Whether the text is a number with no unit beside it."""
    match = _match(text)
    return match is not None and not (match["unit"] or match["money"])


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and (match := _match(cell)):
            candidates = _candidates(match)
            if len(candidates) == 1:
                return next(iter(candidates))
    return None


def parse_number(text: str, mark: str | None, point_is_decimal: bool = False) -> tuple[float, str]:
    """The value and the unit written beside it.

    Args:
        text: One cell.
        mark: The table's decimal mark, if it is known.
        point_is_decimal: Whether 1.234 needs no other evidence, as between commas.
    """
    match = _match(text)
    if match is None:
        if infinity := _INFINITY.fullmatch(text.strip().translate(_TO_ASCII)):
            return float(infinity[1] + "inf"), ""
        if _DASHED_ZERO.fullmatch(text.lstrip()):
            return 0.0, ""
        raise NotANumber(_reason(text.strip()))
    if mark is None and point_is_decimal and "," not in match["digits"]:
        mark = "."
    value = _choose(_candidates(match), mark)
    signs = match["sign"] + match["inner"] + match["after"]
    if len(signs) > 1:
        raise NotANumber("which has two signs.")
    return -value if signs == "-" else value, (match["money"] or "") + (match["unit"] or "")


def _match(text: str) -> re.Match[str] | None:
    text = text.strip()
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    return _NUMBER.fullmatch(text)


def _candidates(match: re.Match[str]) -> dict[str, float]:
    """The value under each decimal mark with which the digits make sense."""
    digits, exponent = match["digits"], match["exponent"] or ""
    if digits.isdigit():
        return dict.fromkeys(".,", float(digits + exponent))
    candidates = {}
    for mark, other in (".,", ",."):
        if _WELL_GROUPED[mark].fullmatch(digits) and not (exponent and other in digits):
            bare = digits.replace(other, "").replace(" ", "").replace("'", "")
            candidates[mark] = float(bare.replace(",", ".") + exponent)
    return candidates


def _choose(candidates: dict[str, float], mark: str | None) -> float:
    if not candidates:
        raise NotANumber("which is not a number.")
    if mark in candidates:
        return candidates[mark]
    if mark is not None:
        raise NotANumber(
            f"but other numbers here have a decimal {_MARK_NAMES[mark]}. Use one mark throughout."
        )
    low, high = min(candidates.values()), max(candidates.values())
    if low != high:
        raise NotANumber(
            f"which could mean {low:g} or {high:g}, and no other number shows the decimal mark. "
            "Write it without a thousands separator, or with a fourth decimal."
        )
    return low


def _reason(text: str) -> str:
    if text.startswith("="):
        return (
            "a formula with no saved result. "
            "Open the file in a spreadsheet program and save it, or type the value."
        )
    if text.startswith("#"):
        return "a spreadsheet error. Mend the formula, or type the value."
    return "which is not a number."
