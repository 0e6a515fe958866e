"""The rows of totals: lower ≤ Σ h·value ≤ upper, but for what is paid to pass those.

A row on every unit of every step would tie the steps at all their buses. So each step has a free
row of its own for the value, and the total is a budget on that one variable.
"""

from __future__ import annotations

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...inputs.total_limits import TotalLimits
from ...kernels.model.problem import Flags
from ...network.network import Network
from ...network.side_rows import Entries, SideRows, Variables


class TotalRows:
    def __init__(self, network: Network, totals: TotalLimits, hours: FloatArray) -> None:
        constraints = network.constraints
        self.size = constraints.size[totals.rows] if constraints else totals.cost
        """By total: its own unit, in one pu."""
        self.limited = np.flatnonzero(np.isfinite(totals.lower) | np.isfinite(totals.upper))
        """Those that have a row."""
        self._totals, self._hours = totals, hours

    @property
    def is_hard(self) -> Flags:
        """By row."""
        return np.isinf(self._totals.cost[self.limited])

    def amounts(self, by_row: FloatArray) -> FloatArray:
        """By total and in its own unit, from the rows' pu."""
        by_total = np.bincount(self.limited, by_row, len(self.size))
        return np.asarray(by_total * self.size * self._hours.max())

    def limits(self) -> SideRows:
        """The rows without the steps' values."""
        totals, size, blocks = self._totals, self.size * self._hours.max(), self._totals.blocks()
        lo, hi = ((limit / size)[self.limited] for limit in (totals.lower, totals.upper))
        row, each = self.limited.searchsorted(blocks.total), np.arange(len(blocks.total))
        ends = (end / size[blocks.total] for end in (blocks.lo, blocks.hi))
        variables = Variables(blocks.price * self.size[blocks.total], *ends)
        uses = Entries(row, each, -blocks.sign)
        return SideRows(lo, hi, np.zeros(len(lo)), uses=uses, variables=variables)

    def rows(self, values: IndexArray) -> SideRows:
        """`values` has the units that hold them, by step and total."""
        t, row = np.indices(values[:, self.limited].shape).reshape(2, -1)
        weights = self._hours[t] / self._hours.max()
        return self.limits()._replace(outputs=Entries(row, values[t, self.limited[row]], weights))
