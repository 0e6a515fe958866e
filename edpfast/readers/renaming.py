"""One call's `columns`, shared by the case and the profiles that it reads."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .sheets.renames import Renames


@contextmanager
def renaming(columns: Mapping[Any, Any] | Renames | None) -> Iterator[Renames | None]:
    """Read within. At the end, a header that no table had is an error."""
    if columns is None:
        yield None
        return
    from .sheets.renames import Renames

    if isinstance(columns, Renames):  # it serves other tables too, so its owner checks it
        yield columns
        return
    renames = Renames(columns)
    yield renames
    renames.check()
