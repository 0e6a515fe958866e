"""What all the functions and files of one case share."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...case.tables import Origin
from .budget import Budget, FatalError
from .syntax import Program
from .values import Array, Value, is_cell


class Context:
    """The budget, the lines that tables came from, and who may change an array in place.

    MATLAB copies on assignment. Here values are shared, and an indexed assignment copies its array
    unless the variable is known to be the only holder. So a loop over rows stays linear.
    """

    def __init__(self, load: Callable[[Context, str, bool], tuple[Value, ...] | None]) -> None:
        self.budget = Budget()
        self.depth = 0
        self.has_saved = False  # whether a savecase was skipped
        self.programs: dict[Path, Program] = {}
        self._load = load
        self._unshared: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()
        self._origins: dict[int, tuple[weakref.ref[Array], Origin]] = {}

    def load(self, name: str, as_loadcase: bool) -> tuple[Value, ...] | None:
        """The outputs of another case file, or None if there is none of that name."""
        found = self._load(self, name, as_loadcase)
        if found and self.has_saved:
            raise FatalError(
                f"{name} is read after a savecase, which may have been meant to change it."
            )
        return found

    def is_unshared(self, array: Array) -> bool:
        return id(array) in self._unshared

    def mark_unshared(self, array: Array) -> None:
        self._unshared[id(array)] = array

    def share(self, value: Value) -> None:
        """Note that a value is about to get another holder."""
        if isinstance(value, dict) or is_cell(value):
            self._unshared.clear()
        elif isinstance(value, np.ndarray):
            self._unshared.pop(id(value if value.base is None else value.base), None)

    def origin_of(self, value: object) -> Origin | None:
        reference, origin = self._origins.get(id(value), (None, None))
        return origin if reference is not None and reference() is value else None

    def set_origin(self, array: Array, origin: Origin | None) -> None:
        if origin is None:
            self._origins.pop(id(array), None)
        else:
            self._origins[id(array)] = weakref.ref(array), origin
