"""Column headers: a name in any spelling, and perhaps a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher

from .unit_conversion import is_unit

HEADER_ROWS = 100  # how far down a header is looked for

LONGEST_HEADER = 200  # characters
_COMMENT_HEADERS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


def normalize(text: str) -> str:
    """The letters and digits alone, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")
    return "".join(filter(str.isalnum, letters))


def split_unit(header: str) -> Iterator[tuple[str, str]]:
    """The ways to read a header as a name and a unit, longest name first.

    "Pmax (MW)", "Pmax [MW]", "Pmax, MW", "Pmax in MW" and "pmax_mw" all yield ("Pmax", "MW").
    """
    header = unicodedata.normalize("NFKC", header)
    if len(header) > LONGEST_HEADER or header.startswith("#"):
        return
    if not re.search("[%Ω$€£]", header):  # which a key would lose
        yield header, ""
    for gap in reversed(list(re.finditer(r"[\s_,/:-]+|(?=[(\[%])", header))):
        name, unit = header[: gap.start()], header[gap.end() :]
        is_plain_name = name and not re.search(r"[(\[%$€£]", name)
        if is_plain_name and unit and (unit[0] in "([" or is_unit(unit)):
            yield name, unit


def is_comment(header: str) -> bool:
    """Whether the column is plainly not meant to be read."""
    marked = header.startswith("#") and not re.fullmatch(r"#(N/A|\S+[!?])", header)  # as #REF!
    return marked or normalize(header) in _COMMENT_HEADERS


def close_match(header: str, names: Iterable[str]) -> str | None:
    """The name of which the header may be a misspelling, or a longer form."""
    header = header[:LONGEST_HEADER]
    keys = {normalize(name) for name, _ in split_unit(header)}
    words = set(map(normalize, re.split(r"[\W_]+", header)))
    for name in names:
        if any(_is_near(key, normalize(name)) for key in keys) or (
            name in words and name != "name"
        ):
            return name
    return None


def _is_near(key: str, name: str) -> bool:
    one_letter_off = len(key) == len(name) > 1 and sum(map(str.__ne__, key, name)) == 1
    transposed = sorted(key) == sorted(name)
    return one_letter_off or transposed or SequenceMatcher(None, key, name).ratio() >= 0.8
