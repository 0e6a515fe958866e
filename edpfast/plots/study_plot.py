"""A study's picture, gathered chunk by chunk. It keeps no array by bus or by branch."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..array_types import FloatArray
from ..case import Case
from ..formulation import check_choice
from ..kernels.model.problem import Flags
from ..results.chunk import ResultChunk
from . import BATCH_KINDS
from .stack import Outputs, plot_stack
from .timeline import Timeline, plot_timeline
from .traces import plot_duration, plot_series, traces


class StudyPlot:
    """`add` each chunk in order, with the arrays in `needs`; then `draw`."""

    def __init__(self, case: Case, kind: str) -> None:
        check_choice("kind of plot", kind, BATCH_KINDS)
        self.needs: tuple[str, ...] = BATCH_KINDS[kind]
        self._case, self._kind = case, kind
        self._traces: list[FloatArray] = []
        self._by_group: list[FloatArray] = []
        self._timelines: list[Timeline] = []
        self._unit_on: list[Flags] = []
        self._committable: Flags | None = None

    def add(self, chunk: ResultChunk) -> None:
        """The overview of a schedule's steps needs `p`."""
        self._traces.append(traces(chunk))
        if chunk.hours is not None:
            self._timelines.append(Timeline.of(chunk))
        if chunk.commitment:
            self._unit_on.append(chunk.arrays["unit_on"] == 1)
            self._committable = chunk.commitment.committable
        if self._kind == "stack" or (self._kind == "overview" and self._timelines):
            self._by_group.append(self._outputs.by_group(chunk.arrays["p"]))

    def draw(self, index: pd.Index) -> Figure:
        """`index` labels the scenarios that were added."""
        name, values = self._case.name, np.vstack(self._traces)
        if not self._by_group:
            return (plot_duration if self._kind == "duration" else plot_series)(name, index, values)
        output, groups = np.vstack(self._by_group), self._outputs.groups
        if not self._timelines:
            return plot_stack(name, index, values[:, 0], output, groups)
        line = Timeline(*np.hstack(self._timelines))
        if self._kind == "stack":
            return plot_stack(name, index, values[:, 0], output, groups, line.net)
        running = (
            None if self._committable is None else (np.vstack(self._unit_on), self._committable)
        )
        return plot_timeline(self._case, index, line, values, output, groups, running)

    @cached_property
    def _outputs(self) -> Outputs:
        return Outputs(self._case)
