"""A schedule over time: outputs, the units that run, the energy in its stores, and prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..array_types import FloatArray
from ..case import Case
from ..kernels.model.problem import Flags
from ..results.chunk import ResultChunk
from ..text.strings import amount, counted
from .colouring import MOST, Groups
from .figures import GREEN, GREY, literal, new_figure
from .stack import STORAGE, draw_stack, edges_around
from .traces import legend_above, measure, positions


class Timeline(NamedTuple):
    """By step."""

    hours: FloatArray
    net: FloatArray  # MW from all stores
    stored: FloatArray  # MWh in all
    start_cost: FloatArray  # $

    @classmethod
    def of(cls, chunk: ResultChunk) -> Timeline:
        assert chunk.hours is not None
        none = np.zeros((len(chunk.hours), 0))
        names = "charge", "discharge", "stored", "start_cost"
        charge, discharge, *others = (chunk.arrays.get(name, none).sum(axis=1) for name in names)
        return cls(chunk.hours, discharge - charge, *others)


def plot_timeline(
    case: Case,
    index: pd.Index,
    line: Timeline,
    values: FloatArray,
    output: FloatArray,
    groups: Groups,
    running: tuple[Flags, Flags] | None,
) -> Figure:
    """`values` are the steps' `traces`, and `output` is in MW by step and group.

    With commitment, `running` says which units are on in each step, and which are committable.
    """
    cost, _, *prices = values.T
    heights = [3.0] + [1.3] * (bool(case._storage) + bool(prices))
    if running:
        from .running_units import draw_running_units, height_for, shown_units

        units = shown_units(*running, groups)
        heights.insert(1, height_for(len(units)) / 1.2)
    figure = new_figure(11, 1.2 + 1.2 * sum(heights))
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    x = positions(index, axes[-1])
    edges = edges_around(x)
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing and index.is_unique:
        edges = np.append(x, x[-1] + line.hours[-1] / 24)  # a time is the start of its step
    colours = draw_stack(figure, axes[0], edges, cost, output, groups, line.net)
    if running:
        if groups.noun == "unit" and len(units) > MOST:  # most would have the others' pale grey
            colours = [GREY] * len(colours)
        draw_running_units(axes[1], case, edges, running[0], units, colours)
        figure.align_ylabels(axes)
    if case._storage:
        _draw_stores(axes[2 if running else 1], edges, line.stored, case._storage.energy.sum())
    if prices:
        _draw_prices(axes[-1], edges, *prices)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    axes[0].set_xlim(edges[0], edges[-1])
    total = (
        "" if np.isnan(cost).any() else f", {amount(cost @ line.hours + line.start_cost.sum())} $"
    )
    figure.suptitle(f"{literal(case.name, 70)}: {counted(len(index), 'step')}{literal(total)}")
    return figure


def _draw_stores(panel: Axes, edges: FloatArray, stored: FloatArray, capacity: float) -> None:
    panel.plot(edges[1:], stored, ".-", color=STORAGE, markersize=2, label="in all stores")
    panel.fill_between(edges[1:], stored, color=STORAGE, alpha=0.2, linewidth=0)
    panel.axhline(capacity, color=GREY, linestyle=":", label="capacity")
    measure(panel.yaxis, "Stored, MWh")
    legend_above(panel)


def _draw_prices(
    panel: Axes, edges: FloatArray, lowest: FloatArray, median: FloatArray, highest: FloatArray
) -> None:
    band = panel.fill_between(
        edges, np.append(lowest, lowest[-1]), np.append(highest, highest[-1]), step="post"
    )
    band.set(color=GREEN, alpha=0.25, linewidth=0, label="lowest to highest bus")
    panel.stairs(median, edges, baseline=None, color=GREEN, linewidth=1.2, label="median bus")
    measure(panel.yaxis, "Price, $/MWh")
    legend_above(panel)
