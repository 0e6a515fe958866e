"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from ..errors import CaseError, warn

MAX_FILE_BYTES = 10**9

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# The letters beyond ASCII that one language uses, by code page. Ties go to the earlier page.
_LATIN = {
    "cp1252": ("áàâãçéêíóôõúü", "áéíñóúü¿¡", "àâçéèêëîïôùûüœ", "äöüßé", "àèéìòù", "åäæöøé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşüâ",),
    "cp850": ("áàâãçéêíóôõúüñ", "àâçéèêëîïôùûü", "äöüßåæø"),
    "mac_roman": ("áàâãçéêíóôõúüñ", "àâçéèêëîïôùûü", "äöüßåæø"),
}
_OTHER_ALPHABETS = {"cp1251": "[А-яЁёІіЇїЄєЎў]", "cp1253": "[Ά-ώ]"}
# The bytes of the characters in everyday use. Korean's lie within those of Chinese.
_DOUBLE_BYTE = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
_SIGNS = "\xa0€£¥°²³µ·×±§©®ºª–—‘’“”…«»№"
_SAMPLE_BYTES = 20_000


def read_text(path: Path) -> str:
    """The file's text, whatever its encoding, with every line ending in a line feed."""
    text = _decode(read_bytes(path), path.name)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise CaseError(
            f"{path.name} is not a text file, or is damaged: line {line} holds a NUL character."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z


def read_bytes(path: Path) -> bytes:
    """The file's bytes, or a `CaseError` that says why they cannot be had."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise CaseError(f"{path} is a folder or a device, where a file is needed.")
        if status.st_size > MAX_FILE_BYTES:
            raise CaseError(
                f"{path} is {status.st_size / 1e9:.1f} GB, "
                f"above the limit of {MAX_FILE_BYTES / 1e9:g} GB for a file."
            )
        return path.read_bytes()
    except CaseError:
        raise
    except FileNotFoundError:
        raise CaseError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CaseError(f"{path} cannot be read: {reason}.") from None


def _decode(data: bytes, name: str) -> str:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise CaseError(
                f"{name} starts as {wide.upper()} text but is damaged at byte {error.start}. "
                "Save it again as UTF-8."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _decode_legacy(data, name)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = tuple(head[start::4].count(0) > len(head) / 12 for start in range(4))
    by_zeros: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return by_zeros.get(zeros)


def _decode_legacy(data: bytes, name: str) -> str:
    """Text in the code page that spells its words most plausibly.

    Digits, signs, quotes, commas, semicolons, blanks and line ends are the same bytes in all of
    these pages and never half of a character, so a wrong guess can only misspell a name.
    """
    sample = _foreign_stretches(data)
    as_utf8 = sample.decode(errors="replace")
    strays = as_utf8.count("\ufffd")
    if len(re.findall("[\xa0-\u017f\u0400-\u045f\u2000-\ud7ff]", as_utf8)) > 2 * strays:
        # UTF-8, into which an editor has put a few bytes of its own.
        escaped = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", _stray_letter, escaped)
    pages = [*_LATIN, *_OTHER_ALPHABETS, *_DOUBLE_BYTE]
    merit = {page: _plausibility(sample, page) for page in pages}
    pages.sort(key=lambda page: -merit[page])
    if pages[0] in ("gbk", "cp949") and abs(merit["gbk"] - merit["cp949"]) < 0.02:
        warn(
            f"{name} could be in the Chinese or the Korean code page, and is read as {pages[0]}. "
            "If its names look wrong, save it as UTF-8."
        )
    for page in pages:
        try:
            return data.decode(page)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def _stray_letter(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _foreign_stretches(data: bytes) -> bytes:
    """The first stretches of the file that are not ASCII, each with the byte before it."""
    sample = bytearray()
    for match in re.finditer(rb"[\x80-\xff][\x40-\xff]{0,400}", data):
        sample += data[max(match.start() - 1, 0) : match.end()] + b"\n"
        if len(sample) > _SAMPLE_BYTES:
            break
    return bytes(sample)


def _plausibility(sample: bytes, page: str) -> float:
    """About the share of the characters beyond ASCII that a writer on this page would use."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return -1.0
    foreign = [letter for letter in text if not letter.isascii()]
    if page in _DOUBLE_BYTE:
        common = sum(bool(re.fullmatch(_DOUBLE_BYTE[page], _bytes(c, page))) for c in foreign)
        # A few Chinese characters can all fall in Korean's range by chance.
        weight = 0.99 if page == "cp949" and len(foreign) < 6 else 1.0
        return weight * common / len(foreign)
    if page in _LATIN:
        # Accented letters stand among plain ones, and do not come in long runs.
        text = re.sub(r"[^\0-\x7f]{4,}|(?<![^\W\d])[^\0-\x7f]{2,}(?![^\W\d])", "", text)
        text = re.sub(r"(?<=[a-z])[^\0-\x7f]", lambda m: "" if m[0].isupper() else m[0], text)
        text = re.sub(r"[£¥³±](?=[a-z]{2})", "", text)  # Polish letters, read as signs
        alphabets = (letters + letters.upper() + _SIGNS for letters in _LATIN[page])
        common = max(sum(c in known for c in text if not c.isascii()) for known in alphabets)
        return common / len(foreign)
    letter = _OTHER_ALPHABETS[page]
    words = re.findall(rf"(?<!\w){letter}+(?![^\W\d_])", text)
    common = sum(len(word) for word in words if word.isupper() or word[1:] == word[1:].lower())
    return 0.995 * (common + sum(c in _SIGNS for c in foreign)) / len(foreign)


def _bytes(character: str, page: str) -> bytes:
    return character.encode(page, errors="replace")
