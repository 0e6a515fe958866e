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

    yield (renames := columns if isinstance(columns, Renames) else Renames(columns))
    if renames is not columns:  # one that was passed in is checked by its owner
        renames.check()
