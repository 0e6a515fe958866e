"""Each unit's cost curve, with its output on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..results.cost_curves import SampledCurve, sampled_curves
from .captions import headline
from .figures import BLUE, PALE, RED, literal, new_figure, say

if TYPE_CHECKING:
    from ..results.solution import Solution

_MOST = 40  # units


def plot_dispatch(d: Solution) -> Figure:
    shown, running = sampled_curves(d, _MOST)
    columns = int(np.ceil(np.sqrt(1.4 * len(shown)))) or 1
    rows = max(-(-len(shown) // columns), 1)
    figure = new_figure(max(2.3 * columns, 10), 1.2 + max(1.8 * rows, 3))
    some = f" ({len(shown)} of {running} running units)" if len(shown) < running else ""
    figure.suptitle(headline(d) + some, fontweight="bold")
    if not shown:
        say(figure.subplots(), "No unit is running")
        return figure
    for k, curve in enumerate(shown):
        axes = figure.add_subplot(rows, columns, k + 1)
        _panel(axes, curve)
        if k + columns >= len(shown):
            axes.set_xlabel("Output, MW")
    figure.supylabel(literal("Cost, $/h"), fontsize="medium")
    legend: dict[str, Artist] = {
        "cost": Line2D([], [], color=BLUE),
        "dispatch": Line2D([], [], color=RED, marker="o", ls=""),
    }
    if any(curve.gaps for curve in shown):
        legend["prohibited"] = Patch(color=PALE)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _panel(axes: Axes, curve: SampledCurve) -> None:
    for power, cost in curve.samples:
        axes.plot(power, cost, color=BLUE, linewidth=1.2, marker="." if np.ptp(power) == 0 else "")
    for lo, hi in curve.gaps:
        axes.axvspan(lo, hi, color=PALE, linewidth=0)
    axes.plot(curve.p, curve.cost, "o", color=RED, markersize=5, label="dispatch")
    axes.set_title(f"{literal(curve.name, 18)}: {curve.p:,.5g} MW", fontsize="medium")
    axes.tick_params(labelsize="small")
    axes.locator_params(nbins=4)
    axes.yaxis.set_major_formatter("{x:,.8g}")
    axes.spines[["top", "right"]].set_visible(False)
