"""A series of scenarios for one case, from a table of loads or a MATPOWER change table."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from ...case import Case

if TYPE_CHECKING:
    import pandas as pd

Scenarios = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """Scenarios, kept as compact as their file and expanded a few at a time."""

    index: pd.Index  # timestamps, labels, or the numbers from 1
    _expand: Callable[[int, int], Scenarios]

    def __len__(self) -> int:
        return len(self.index)

    def __repr__(self) -> str:
        return f"<Profile: {len(self):,} scenarios>"

    def scenarios(self, start: int, stop: int) -> Scenarios:
        """The inputs of `solve_many` for the rows `start:stop`.

        Of `load` (MW by bus), `unit_on` and `branch_on`, it has those that the profile changes
        anywhere, each with one row a scenario.
        """
        start, stop, _ = slice(start, stop).indices(len(self))
        return self._expand(start, max(start, stop))


def read_profile(path: str | os.PathLike[str], case: Case) -> Profile:
    """Read loads in MW by bus, by area or in total (CSV or xlsx), or a change table (.m)."""
    path = Path(path)
    if path.suffix.lower() == ".m":
        import pandas as pd

        from ..matlab import read_change_table
        from .change_table import Changes

        changes = Changes(read_change_table(path), case, path.name)
        return Profile(pd.Index(changes.labels, name="label"), changes.expand)
    from .loads import read_loads

    index, loads = read_loads(path, case)
    return Profile(index, loads.expand)
