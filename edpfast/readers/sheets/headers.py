"""Column headers: a name in any spelling, and perhaps a unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher

from .unit_conversion import is_unit

HEADER_ROWS = 100  # how far down a header is looked for

LONGEST_HEADER = 200  # characters
_CAMEL_CASE_UNIT = re.compile(r"(?<=[a-z])(?=[kMG](?:W|VA)|Per[kMG])|(?<=^MW)(?=[A-Z][a-z])")
_WORDS = re.compile(r"(?!.*[ _]per[ _])[\w .-]+", re.IGNORECASE)  # with no rest of a unit
_COMMENT_HEADERS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


def normalize(text: str) -> str:
    """The letters and digits alone, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")
    return "".join(filter(str.isalnum, letters))


def split_unit(header: str) -> Iterator[tuple[str, str]]:
    """The ways to read a header as a name and a unit, longest name first.

    "Pmax (MW)", "Pmax, MW", "Pmax in MW", "pmax_mw", "PmaxMW" and "MW Pmax" all yield Pmax and MW.
    """
    header = unicodedata.normalize("NFKC", header)
    if len(header) > LONGEST_HEADER or header.startswith("#"):
        return
    if not re.search("[%Ω$€£]", header):  # which a key would lose
        yield header, ""
    header = _CAMEL_CASE_UNIT.sub(" ", header)
    for gap in reversed(list(re.finditer(r"[\s_,/:-]+|(?=[(\[%])", header))):
        name, unit = header[: gap.start()], header[gap.end() :]
        if name and unit and not re.search(r"(?i)[(\[%$€£]|[ _]per$", name):
            if unit[0] in "([" or is_unit(unit):
                yield name, unit
            if "/" in gap[0] and is_unit(f"/{unit}"):  # Pmax/MW is in MW, but Price/MWh is per MWh
                yield name, f"/{unit}"
    for word in re.finditer(r"[^\s_]+(?=[\s_])", header):
        name = header[: word.start()] + header[word.end() :]
        if re.search("(?i)[kmg](?:w|va)", word[0]) and is_unit(word[0]) and _WORDS.fullmatch(name):
            yield name.strip(" _"), word[0]


def says(header: str, pattern: str) -> bool:
    """Whether the pattern matches whole words of the header, in lower case with blanks between."""
    header = header[:LONGEST_HEADER].replace("%", " percent ")
    spellings = header, re.sub("(?<=[a-z])(?=[A-Z])", " ", header)  # SoC is one word, MinLoad two
    texts = (" ".join(map(normalize, re.findall(r"[^\W_]+", text))) for text in spellings)
    return bool(pattern) and any(re.search(rf"\b(?:{pattern})\b", text) for text in texts)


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
    if key[:1] != name[:1]:  # the first letter is the quantity: Qmax is no misspelt pmax
        return sorted(key) == sorted(name)
    one_letter_off = len(key) == len(name) > 1 and sum(map(str.__ne__, key, name)) == 1
    transposed = sorted(key) == sorted(name)
    return one_letter_off or transposed or SequenceMatcher(None, key, name).ratio() >= 0.8
