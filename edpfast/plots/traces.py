"""Cost, losses and prices of a study: in the scenarios' order, by duration, or ranked."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..array_types import FloatArray
from ..kernels.model.problem import Flags
from ..results.chunk import OUTAGE, ResultChunk, worst_first
from ..text.strings import counted
from .figures import BLUE, GREEN, ORANGE, RED, literal, new_figure, say

_FEW = 200  # scenarios that are each worth a marker
_WORST, _WORST_FAILED = 20, 8  # outages that are named, and the most failures among them
_MEASURES = ("Cost, $/h", "Losses, MW", "Price, $/MWh")


def traces(chunk: ResultChunk) -> FloatArray:
    """By scenario: cost, losses and, if prices were kept, their lowest, median and highest."""
    prices = chunk.prices() if "lmp" in chunk.arrays else ()
    return np.column_stack((chunk.column("cost"), chunk.column("losses"), *prices))


def plot_series(name: str, index: pd.Index, values: FloatArray) -> Figure:
    """`values` are the `traces` of the scenarios with this index."""
    if index.name == OUTAGE:
        return _plot_outages(name, index, values)
    cost, losses, *prices = values.T
    figure = new_figure(10, 7.5 if prices else 5.5)
    axes = figure.subplots(3 if prices else 2, sharex=True)
    x = positions(index, axes[-1])
    style: dict[str, Any] = {"marker": ".", "linewidth": 1.2}
    if len(x) > _FEW:
        style = {"marker": ".", "markersize": 1, "linewidth": 0.5}
    axes[0].plot(x, cost, color=BLUE, **style)
    axes[1].plot(x, losses, color=ORANGE, **style)
    if prices:
        lowest, median, highest = prices
        axes[2].vlines(x, lowest, highest, color=GREEN, alpha=0.25, label="lowest to highest bus")
        axes[2].plot(x, median, color=GREEN, label="median bus", **style)
        legend_above(axes[2])
    mark_failures(axes[0], x, np.isnan(cost))
    for panel, label in zip(axes, _MEASURES, strict=False):
        measure(panel.yaxis, label)
    figure.suptitle(title_of(name, index))
    return figure


def plot_duration(name: str, index: pd.Index, values: FloatArray) -> Figure:
    """Each trace sorted by itself, so that a point reads "at least this in so many scenarios"."""
    figure = new_figure(10, 6.5)
    prices, costs = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    cost, _, lowest, median, highest = values.T
    solved = int(np.isfinite(cost).sum())
    for panel, trace, colour, label in (
        (prices, highest, RED, "highest bus"),
        (prices, median, GREEN, "median bus"),
        (prices, lowest, BLUE, "lowest bus"),
        (costs, cost, BLUE, "cost"),
    ):
        draw_duration(panel, trace, np.full(len(trace), 100 / max(solved, 1)), colour, label)
    if prices.patches:
        legend_above(prices)
    else:
        say(prices, "No scenario has a price")
    costs.set_xlim(0, 100)
    costs.set_xlabel(f"% of the {counted(solved, 'solved scenario')} at or above this level")
    measure(prices.yaxis, _MEASURES[2])
    measure(costs.yaxis, _MEASURES[0])
    figure.suptitle(title_of(name, index))
    return figure


def draw_duration(
    panel: Axes, trace: FloatArray, widths: FloatArray, colour: str, label: str
) -> None:
    """The values from the highest down, each over its width. NaN is left out."""
    if len(order := np.argsort(-trace)[: np.count_nonzero(~np.isnan(trace))]):
        edges = np.append(0, np.cumsum(widths[order]))
        panel.stairs(trace[order], edges, baseline=None, color=colour, linewidth=1.6, label=label)


def _plot_outages(name: str, index: pd.Index, values: FloatArray) -> Figure:
    """The worst by name and, if there are more, every one's cost by its rank."""
    order = worst_first(values[:, 0])
    failed = np.isnan(values[order, 0])
    skipped = slice(max(_WORST_FAILED, _WORST - int((~failed).sum())), int(failed.sum()))
    named = np.delete(order, skipped)[:_WORST]
    row = ["cost", "losses", "prices"][: 3 if values.shape[1] > 2 else 2]
    more, height = len(named) < len(order), 1.6 + 0.22 * len(named)
    figure = new_figure(11, height + 2.5 * more)
    mosaic: Any = [row, ["all"] * len(row)] if more else [row]
    panels = figure.subplot_mosaic(mosaic, height_ratios=[height - 1, 2][: len(mosaic)])
    _name_outages([panels[key] for key in row], index[named], values[named])
    if more:
        rank = np.arange(1, len(order) + 1)
        panels["all"].plot(rank, values[order, 0], ".", color=BLUE, markersize=4)
        panels["all"].set_xlabel("All outages, from the worst")
        mark_failures(panels["all"], rank, failed)
        measure(panels["all"].yaxis, _MEASURES[0])
    figure.suptitle(title_of(name, index))
    return figure


def _name_outages(panels: list[Axes], labels: pd.Index, values: FloatArray) -> None:
    (cost, losses, *prices), y = values.T, np.arange(len(labels))
    panels[0].plot(cost, y, "o", color=BLUE)
    panels[1].plot(losses, y, "o", color=ORANGE)
    if prices:
        panels[2].hlines(y, prices[0], prices[2], color=GREEN, alpha=0.35, linewidth=3)
        panels[2].plot(prices[1], y, "o", color=GREEN)
        panels[2].set_title("lowest, median and highest bus", fontsize=9)
    for row in np.flatnonzero(np.isnan(cost)).tolist():
        where = panels[0].get_yaxis_transform()
        panels[0].text(0.98, row, "not solved", color=RED, ha="right", va="center", transform=where)
    for panel, label in zip(panels, _MEASURES, strict=False):
        panel.set_yticks(y, [literal(str(k), 36) if panel is panels[0] else "" for k in labels])
        panel.set_ylim(max(len(y), 1) - 0.4, -0.6)
        panel.xaxis.set_major_locator(MaxNLocator(3))
        measure(panel.xaxis, label)


def title_of(name: str, index: pd.Index) -> str:
    size = counted(len(index), "outage" if index.name == OUTAGE else "scenario")
    return f"{literal(name, 70)}: {size}"


def mark_failures(panel: Axes, x: Any, failed: Flags) -> None:
    if failed.any():
        where, label = panel.get_xaxis_transform(), f"{failed.sum():,} not solved"
        marks = panel.plot(x[failed], 0.03 * failed[failed], "|", color=RED, transform=where)
        marks[0].set_label(label)
        legend_above(panel, handles=marks)


def measure(axis: Axis, label: str) -> None:
    axis.set_label_text(literal(label))
    axis.set_major_formatter("{x:,.8g}")
    axis.axes.grid(alpha=0.3)


def legend_above(panel: Axes, **chosen: Any) -> None:
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0}
    panel.legend(ncols=3, frameon=False, **above, **chosen)


def positions(index: pd.Index, panel: Any) -> Any:
    """Times and numbers in order are an axis. Any other labels name evenly spaced points."""
    ordered = index.is_monotonic_increasing and index.is_unique
    if ordered and isinstance(index, pd.DatetimeIndex):
        panel.xaxis.set_major_locator(locator := AutoDateLocator())
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return date2num(index.tz_localize(None).to_numpy())
    noun = "Outages, from the worst" if index.name == OUTAGE else str(index.name or "scenario")
    panel.set_xlabel(literal(noun, 40))
    if ordered and pd.api.types.is_numeric_dtype(index):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return index.to_numpy(float)

    def label(position: float, _: int) -> str:
        known = position % 1 == 0 and 0 <= position < len(index)
        return literal(str(index[int(position)]), 19) if known else ""

    panel.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    if any(len(str(name)) > 8 for name in index[:_FEW]):
        panel.tick_params("x", labelrotation=90)
    panel.xaxis.set_major_formatter(FuncFormatter(label))
    return np.arange(len(index))
