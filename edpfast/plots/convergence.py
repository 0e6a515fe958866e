"""The paper's Figures 1 and 2: each method's mismatch against its iterations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .figures import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, PINK, RED, SKY, literal, new_figure

_FLOOR = 1e-17  # where a mismatch of exactly 0 is drawn
# Hollow markers and broken lines, since methods can coincide.
_STYLES = (
    (BLACK, "o-"),
    (BLUE, "s-"),
    (ORANGE, "^-"),
    (GREEN, "v--"),
    (SKY, "D-"),
    (RED, "x:"),
    (PINK, "+--"),
    (GREY, "*-."),
)


def plot_convergence(mismatch: Mapping[str, Sequence[float]], name: str, tol: float) -> Figure:
    figure = new_figure(8, 5)
    axes = figure.subplots()
    for (method, history), (colour, style) in zip(mismatch.items(), cycle(_STYLES)):
        values = np.maximum(history, _FLOOR)
        axes.semilogy(values, style, color=colour, fillstyle="none", markersize=8, label=method)
    axes.axhline(tol, color=GREY, linewidth=0.8, label=f"tol = {tol:g}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Iteration", ylabel="Mismatch, pu")
    axes.set_title(f"{literal(name, 40)}: the first round of Algorithm 1")
    axes.grid(color=PALE, linewidth=0.5)
    figure.legend(loc="outside right center", frameon=False)
    return figure
