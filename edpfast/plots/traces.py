"""Cost, losses and prices over the scenarios of a study."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..case import Table
from ..results.part import Part
from .figures import BLUE, GREEN, ORANGE, RED, literal, new_figure

_FEW = 200  # scenarios that are each worth a marker


def traces(part: Part) -> Table:
    """By scenario: cost, losses and, if prices were kept, their lowest, median and highest."""
    columns = [part.column("cost"), part.column("losses")]
    if "lmp" in part.arrays:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN
            columns += [f(part.arrays["lmp"], axis=1) for f in (np.nanmin, np.nanmedian, np.nanmax)]
    return np.column_stack(columns)


def plot_series(name: str, index: pd.Index, values: Table) -> Figure:
    """`values` are the `traces` of the scenarios with this index."""
    cost, losses, *prices = values.T
    figure = new_figure(10, 7.5 if prices else 5.5)
    axes = figure.subplots(3 if prices else 2, sharex=True)
    x, failed = _positions(index, axes[-1]), np.isnan(cost)
    style: dict[str, Any] = {"marker": ".", "linewidth": 1.2}
    if len(x) > _FEW:
        style = {"marker": ".", "markersize": 1, "linewidth": 0.5}
    axes[0].plot(x, cost, color=BLUE, **style)
    axes[1].plot(x, losses, color=ORANGE, **style)
    if prices:
        lowest, median, highest = prices
        axes[2].vlines(x, lowest, highest, color=GREEN, alpha=0.25, label="lowest to highest bus")
        axes[2].plot(x, median, color=GREEN, label="median bus", **style)
        _legend(axes[2])
    if failed.any():
        where, label = axes[0].get_xaxis_transform(), f"{failed.sum():,} not solved"
        axes[0].plot(x[failed], 0.03 * failed[failed], "|", color=RED, transform=where, label=label)
        _legend(axes[0])
    for panel, label in zip(axes, ("Cost, $/h", "Losses, MW", "Price, $/MWh"), strict=False):
        panel.set_ylabel(literal(label))
        panel.yaxis.set_major_formatter("{x:,.8g}")
        panel.grid(alpha=0.3)
    figure.suptitle(literal(f"{name}: {len(x):,} scenarios", 100))
    return figure


def _legend(panel: Any) -> None:
    panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)


def _positions(index: pd.Index, panel: Any) -> Any:
    """Times and numbers in order are an axis. Any other labels name evenly spaced points."""
    ordered = index.is_monotonic_increasing and index.is_unique
    if ordered and isinstance(index, pd.DatetimeIndex):
        panel.xaxis.set_major_locator(locator := AutoDateLocator())
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    panel.set_xlabel(literal(str(index.name or "scenario"), 40))
    if ordered and pd.api.types.is_numeric_dtype(index):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        return index.to_numpy(float)

    def label(position: float, _: int) -> str:
        known = position % 1 == 0 and 0 <= position < len(index)
        return literal(str(index[int(position)]), 19) if known else ""

    panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    panel.xaxis.set_major_formatter(FuncFormatter(label))
    return np.arange(len(index))
