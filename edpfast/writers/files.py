"""Files that are written whole or not at all."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import CaseError


def check_target(target: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """The path, if its suffix (in any letter case) is among these and it can be written."""
    if not isinstance(target, str | os.PathLike):
        raise CaseError(f"A file to write is given by its path, not a {type(target).__name__}.")
    path = Path(os.path.expanduser(target))  # noqa: PTH111  (pathlib's raises for an unknown user)
    if path.suffix.lower() not in suffixes:
        raise CaseError(f"{path}: the suffix picks the format. Use one of {', '.join(suffixes)}.")
    _destination(path)
    return path


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    final = _destination(path)
    # Not from tempfile, whose files only their owner can read.
    draft = final.with_name(f".edpfast-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if final.exists():
                shutil.copymode(final, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(final)
    except OSError as error:
        raise _refusal(path, error.strerror or str(error)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _destination(path: Path) -> Path:
    """Where the bytes go: a link is written through, and stays a link."""
    try:
        final = path.resolve()
        with suppress(FileNotFoundError):
            final.stat()  # raises for a name that is too long, or a loop of links
    except (OSError, RuntimeError, ValueError) as error:
        raise _refusal(path, getattr(error, "strerror", None) or str(error)) from None
    if not final.parent.is_dir():
        raise _refusal(path, f"there is no folder {final.parent}")
    if final.exists() and not final.is_file():
        raise _refusal(path, "it is a folder or a device")
    if final.exists() and not os.access(final, os.W_OK):
        raise _refusal(path, "it is read-only")
    if not os.access(final.parent, os.W_OK | os.X_OK):
        raise _refusal(path, "its folder is read-only")
    return final


def _refusal(path: Path, reason: str) -> CaseError:
    return CaseError(f"{path} cannot be written: {reason}.")
