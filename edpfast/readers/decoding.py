"""The one place where a file's bytes become text."""

from __future__ import annotations

import stat
from pathlib import Path

from ..errors import CaseError

MAX_FILE_BYTES = 10**9

# Left to choose among all that it knows, chardet may pick EBCDIC, which would spoil the digits.
_ENCODINGS = (
    "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252 cp1250 "
    "cp1254 cp850 mac_roman cp1251 cp1253 cp949 gbk cp932 cp950"
)


def read_text(path: Path) -> str:
    """The file's text, whatever its encoding, with every line ending in a line feed."""
    import chardet

    data = read_bytes(path)
    encoding = chardet.detect(
        data.rstrip(b"\x1a"),  # DOS programs end a file with Ctrl-Z
        max_bytes=MAX_FILE_BYTES,  # the only accent may be in the last name
        include_encodings=_ENCODINGS.split(),
        compat_names=False,
    )["encoding"]
    if encoding is None or "\0" in (text := data.decode(encoding, errors="replace")):
        raise CaseError(f"{path.name} is not a text file, or holds control characters such as NUL.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_bytes(path: Path) -> bytes:
    """The file's bytes, or a `CaseError` that says why they cannot be had."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_FILE_BYTES:
            return path.read_bytes()
    except FileNotFoundError:
        raise CaseError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CaseError(f"{path} cannot be read: {reason}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise CaseError(f"{path} is a folder or a device, where a file is needed.")
    size, limit = status.st_size / 1e9, MAX_FILE_BYTES / 1e9
    raise CaseError(f"{path} is {size:.1f} GB, above the limit of {limit:g} GB for a file.")
