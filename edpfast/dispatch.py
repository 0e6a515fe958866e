"""The result of one solve."""

from __future__ import annotations

import os
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from .attempt import Answer
from .certificates import is_convex_at
from .columns import Bus
from .core.optimise import OUTERS
from .errors import CaseError
from .kernels.report import Totals
from .kernels.scenario import NO_OWNER, Scenarios
from .network import Network
from .options import Options
from .quantities import Quantities
from .rounds import Round, read_log
from .sensitivity import Linearisation, Sensitivity, linearise

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Dispatch(Quantities):
    """A dispatch that has passed a check of the KKT conditions, in MW, $/h, $/MWh and degrees.

    Attributes:
        cost: In $/h, with that of any shedding.
        losses: In the AC branches, in MW.
        method: The method that Algorithm 1 used.
        outer: The outer loop that found the binding limits.
        interior_iterations: 0 if the interior-point stage did not run.
    """

    def __init__(
        self,
        network: Network,
        scenario: Scenarios,
        answer: Answer,
        totals: Totals,
        options: Options,
    ) -> None:
        super().__init__(network, scenario, answer.problem, answer.x, answer.side)
        self.cost, self.losses, self._totals = totals.cost, totals.losses, totals
        self.method = options.method
        self.outer = list(OUTERS)[answer.outcome.outer]
        self.interior_iterations = answer.outcome.interior_iterations
        self._log, self._tol = answer.log, options.tol

    @cached_property
    def proven_global(self) -> bool:
        """Whether no dispatch can be cheaper. If not, this one is an optimum at least locally."""
        return is_convex_at(self._problem, self._network.pattern, self._x, self._tol)

    @cached_property
    def rounds(self) -> tuple[Round, ...]:
        """The rounds of Algorithm 1 that led to this answer."""
        return read_log(self._network, self._log)

    def sensitivity(self, bus: int) -> Sensitivity:
        """How outputs and prices move per MW of load at this bus number, with the binding set held.

        NaN if the binding limits leave no unit free to serve it.
        """
        case, grid = self._network.case, self._network.grid
        rows = np.flatnonzero(case.bus[:, Bus.NUMBER] == (bus if isinstance(bus, Real) else np.nan))
        if not len(rows):
            raise CaseError(f"{case.name} has no bus {bus!r}.")
        n, owner = len(grid.rank), grid.pieces.owner
        f = np.zeros(len(self._x))
        # Where shedding caps the price, more load is shed and nothing else moves.
        capped = abs(self.lmp - self._balance_price) > 0
        f[2 * grid.rank[rows[0]] + 1] = 0.0 if capped[rows[0]] else -1.0
        d = self._linearisation.solve(f)
        owned = owner != NO_OWNER
        p = np.bincount(owner[owned], d[2 * n :][: len(owner)][owned], len(case.gen))
        lmp = d[2 * grid.rank + 1] * self._to_dollars_per_mwh / grid.base_mva
        # A price that is NaN stays NaN.
        return Sensitivity(p.astype(float), np.where(capped, 0.0, lmp + 0 * self.lmp))

    @property
    def units(self) -> pd.DataFrame:
        """A row for each unit, by name if the names tell them apart, else by row from 0."""
        from .writers.tables import frame

        return frame(self, "units")

    @property
    def buses(self) -> pd.DataFrame:
        """A row for each bus, by bus number."""
        from .writers.tables import frame

        return frame(self, "buses")

    @property
    def branches(self) -> pd.DataFrame:
        """A row for each branch, by row from 0."""
        from .writers.tables import frame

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
        from .writers.solved import solved_ppc

        return solved_ppc(self)

    def plot(self) -> Figure:
        """Units against their limits, prices with their parts, and the most loaded branches."""
        from .plots.dispatch import plot_dispatch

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

    @cached_property
    def _linearisation(self) -> Linearisation:
        return linearise(self._problem, self._network.pattern, self._x, self._side)

    def __getstate__(self) -> dict[str, Any]:
        # A library's factors do not pickle.
        return {name: value for name, value in vars(self).items() if name != "_linearisation"}
