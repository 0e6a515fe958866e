"""The result of one solve."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from .results.solution import Solution
from .results.solved import solved_ppc
from .results.tables import frame

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Dispatch(Solution):
    """A dispatch that has passed a check of the KKT conditions, in MW, $/h, $/MWh and degrees.

    Attributes:
        cost: In $/h, with that of any shedding.
        losses: In the AC branches, in MW.
        method: The method that Algorithm 1 used.
        outer: The outer loop that found the binding limits.
        interior_iterations: 0 if the interior-point stage did not run.
    """

    @property
    def units(self) -> pd.DataFrame:
        """A row for each unit, by name if the names tell them apart, else by row from 0."""
        return frame(self, "units")

    @property
    def buses(self) -> pd.DataFrame:
        """A row for each bus, by bus number."""
        return frame(self, "buses")

    @property
    def branches(self) -> pd.DataFrame:
        """A row for each branch, by row from 0."""
        return frame(self, "branches")

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write .json, .xlsx, .csv, or a solved MATPOWER case as .m or .mat, whole or not at all.

        `out.csv` gets the units; the other tables go to `out_buses.csv` and so on.

        Raises:
            CaseError: The suffix is none of these, or the path cannot be written.
        """
        from .writers import write_dispatch

        write_dispatch(self, path)

    def to_ppc(self) -> dict[str, Any]:
        """The case as it was solved, as a PYPOWER-style dict with MATPOWER's result columns."""
        return solved_ppc(self)

    def plot(self) -> Figure:
        """Units against their limits, prices with their parts, and the most loaded branches."""
        from .plots.panels import plot_dispatch

        return plot_dispatch(self)

    def __repr__(self) -> str:
        from .writers.text import amount

        return (
            f"<Dispatch of {self._network.case.name!r}: {amount(self.cost)} $/h, "
            f"{amount(self.p.sum())} MW generated, {amount(self.losses)} MW lost>"
        )

    def __str__(self) -> str:
        from .writers.report import report_text

        return report_text(self)

    def _repr_html_(self) -> str:
        from .writers.report import report_html

        return report_html(self)

    def __getstate__(self) -> dict[str, Any]:
        from .pickles.solvers import of_dispatch

        return of_dispatch(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from .pickles.solvers import restore_dispatch

        restore_dispatch(self, state)
