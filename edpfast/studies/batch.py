"""The results of a study."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case import Case, Table
from ..network.changes import Study
from ..results.part import STATUSES, Part
from ..results.quantities import ARRAYS
from .task import Task

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Batch:
    """Results by scenario, NaN where one failed. Each array named in `keep` is an attribute too.

    Attributes:
        status: `solved`, `infeasible` or `not_converged`.
        ok: Whether it was solved.
        reason: Why it failed, or "".
        cost: In $/h.
        losses: In MW.
    """

    def __init__(self, case: Case, index: Any, whole: Part) -> None:
        self._case, self._index, self._whole = case, index, whole
        self.status = np.array(STATUSES)[whole.status]
        self.ok = whole.status == 0
        self.reason = whole.reason
        self.cost, self.losses = whole.column("cost").copy(), whole.column("losses").copy()
        vars(self).update(whole.arrays)

    @cached_property
    def index(self) -> pd.Index:
        """The index of the pandas inputs, or else the numbers from 0."""
        import pandas as pd

        return pd.RangeIndex(len(self)) if self._index is None else self._index

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write one row a scenario. The suffix picks Parquet, CSV, xlsx or JSON."""
        from ..writers.batches import write_whole

        write_whole(path, self._case, self.index, self._whole)

    def plot(self) -> Figure:
        """Cost, losses and, if `lmp` was kept, prices over the scenarios."""
        from ..plots.traces import plot_series, traces

        return plot_series(self._case.name, self.index, traces(self._whole))

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        counts = np.bincount(self._whole.status, minlength=len(STATUSES))
        tally = "".join(f", {n:,} {word}" for n, word in zip(counts, STATUSES, strict=True) if n)
        return f"<Batch of {self._case.name!r}: {len(self):,} scenarios{tally}>"

    def __getstate__(self) -> dict[str, Any]:
        from ..pickles.solvers import of_batch

        return of_batch(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from ..pickles.solvers import restore_batch

        restore_batch(self, state)

    def __getattr__(self, name: str) -> Table:
        advice = f": name it in solve_many(keep=[..., {name!r}])" if name in ARRAYS else ""
        raise AttributeError(f"This Batch has no {name!r}{advice}.")


def collect(task: Task, study: Study, parts: Iterable[Part]) -> Batch:
    whole, start = task.blank_part(study.size), 0
    for part in parts:
        rows = slice(start, start + len(part.status))
        whole.status[rows], whole.reason[rows], whole.totals[rows] = part[:3]
        for name, array in part.arrays.items():
            whole.arrays[name][rows] = array
        start = rows.stop
    return Batch(task.network.case, study.labels, whole)
