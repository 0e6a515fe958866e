"""The results of a run of scenarios, as bare arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case import Table
from ..kernels.model.readout import Totals

STATUSES = ("solved", "infeasible", "not_converged")


class Part(NamedTuple):
    """The results of consecutive scenarios, NaN where one failed."""

    status: NDArray[np.int8]  # index into STATUSES
    reason: NDArray[np.object_]
    totals: Table  # the fields of `Totals`
    arrays: dict[str, Table]

    def column(self, name: str) -> Table:
        """One of the totals."""
        return self.totals[:, Totals._fields.index(name)]

    def rows(self, chosen: slice) -> Part:
        arrays = {name: array[chosen] for name, array in self.arrays.items()}
        return Part(self.status[chosen], self.reason[chosen], self.totals[chosen], arrays)
