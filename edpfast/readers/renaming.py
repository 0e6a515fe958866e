"""One call's `columns`, shared by the case and the profiles that it reads."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .sheets.renames import Renames


def renaming(columns: Mapping[Any, Any] | Renames | None) -> AbstractContextManager[Renames | None]:
    """Read within. At the end, a header that no table had is an error."""
    return nullcontext() if columns is None else _checked_at_the_end(columns)


@contextmanager
def _checked_at_the_end(columns: Mapping[Any, Any] | Renames) -> Iterator[Renames]:
    from .sheets.renames import Renames

    if isinstance(columns, Renames):  # it serves other tables too, so its owner checks it
        yield columns
        return
    renames = Renames(columns)
    yield renames
    renames.check()
