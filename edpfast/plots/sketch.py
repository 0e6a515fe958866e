"""A study's picture, gathered part by part. It keeps no array by bus or by branch."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..case import Case, Table
from ..formulation import check_choice
from ..results.part import Part
from . import BATCH_KINDS
from .stack import Outputs, plot_stack
from .traces import plot_duration, plot_series, traces


class Sketch:
    """`add` each part in order, with the arrays in `needs`; then `draw`."""

    def __init__(self, case: Case, kind: str) -> None:
        check_choice("kind of plot", kind, BATCH_KINDS)
        self.needs: tuple[str, ...] = BATCH_KINDS[kind]
        self._name, self._kind = case.name, kind
        self._outputs = Outputs(case) if kind == "stack" else None
        self._rows: list[Table] = []

    def add(self, part: Part) -> None:
        if self._outputs is None:
            self._rows.append(traces(part))
        else:
            by_group = self._outputs.by_group(part.arrays["p"])
            self._rows.append(np.column_stack((part.column("cost"), by_group)))

    def draw(self, index: pd.Index) -> Figure:
        """`index` labels the scenarios that were added."""
        values = np.vstack(self._rows)
        if self._outputs is not None:
            return plot_stack(self._name, index, values[:, 0], values[:, 1:], self._outputs.groups)
        return (plot_duration if self._kind == "duration" else plot_series)(
            self._name, index, values
        )
