"""The network, with prices on its buses and loading on its branches."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..array_types import FloatArray, IndexArray
from ..results import tables
from ..results.columns import Arrays
from .bus_layout import place_buses
from .captions import bus_caption, headline
from .figures import BLACK, GREY, PINK, RED, literal, new_figure

if TYPE_CHECKING:
    from ..results.solution import Solution

_NAMED, _LABELLED = 30, 130  # the most buses that show their names, and their labels
_AS_PIXELS = 3000  # buses, beyond which an SVG or PDF would be slow to open
_LOADING = LinearSegmentedColormap.from_list("loading", ["#D5D5D5", "#A0A0A0", BLACK])
_BOX = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}


def plot_dispatch(d: Solution) -> Figure:
    figure = new_figure(11, 8)
    panels = figure.subplot_mosaic("np\nn.\nnl", width_ratios=(50, 1), height_ratios=(8, 1, 8))
    axes = panels["n"]
    ends = np.concatenate(tables.ends(d))
    # Those that are off count too, so that an outage leaves every bus in its place.
    places = place_buses(len(d.lmp), ends)
    scale = float(np.clip((75 / len(places)) ** 0.3, 0.2, 1.6))
    keys = _lines(axes, panels["l"], d, _paths(places, ends), scale)
    keys += _buses(axes, panels["p"], d, places, scale)
    _label_buses(axes, tables.buses(d), places, scale)
    for collection in axes.collections:
        collection.set_rasterized(len(places) > _AS_PIXELS)
    axes.update_datalim([places.min(axis=0) - 0.4, places.max(axis=0) + 0.4])
    axes.margins(0.02)
    axes.set_axis_off()
    axes.set_title(headline(d), fontweight="bold")
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _paths(places: FloatArray, ends: IndexArray) -> FloatArray:
    """Three points for each connection. Parallel ones bow out, so that each shows."""
    ends = np.sort(ends, axis=1)
    _, pair, size = np.unique(ends @ [len(places), 1], return_inverse=True, return_counts=True)
    turn = np.argsort(np.argsort(pair, kind="stable")) - (np.cumsum(size) - size)[pair]
    start, end = places[ends[:, 0]], places[ends[:, 1]]
    aside = (end - start)[:, ::-1] * [1, -1] * ((turn - (size[pair] - 1) / 2) / size[pair])[:, None]
    return np.stack((start, (start + end) / 2 + 0.3 * aside, end), axis=1)


def _lines(axes: Axes, bar: Axes, d: Solution, paths: FloatArray, scale: float) -> list[Line2D]:
    on, dc_on = tables.branches(d)["status"], tables.dclines(d)["status"]
    ac, dc, rated = paths[: len(on)], paths[len(on) :], on & np.isfinite(d.loading)
    values = 100 * d.loading if rated.any() else d._carried
    rows = np.flatnonzero(rated if rated.any() else on)
    bar.set_visible(bool(len(rows)))
    if len(rows):
        rows = rows[np.argsort(values[rows], kind="stable")]  # the fullest on top
        norm = Normalize(0, 100 if rated.any() else values.max() or 1.0)
        widths = scale * (1 + 2.5 * np.minimum(norm(values[rows]), 1))
        lines = LineCollection(list(ac[rows]), array=values[rows], cmap=_LOADING, norm=norm)
        lines.set(linewidth=widths, label="loading", zorder=1)
        axes.add_collection(lines)
        label = "Loading, % of rating" if rated.any() else "Flow, MW (no branch has a rating)"
        axes.figure.colorbar(lines, bar, label=label)
    kinds = (
        ("no rating", ac[on & ~rated & rated.any()], "#9ECAE1", "-", 1.2 * scale),
        ("off", np.concatenate((ac[~on], dc[~dc_on])), GREY, ":", max(1.5 * scale, 1)),
        ("DC line", dc[dc_on], PINK, "--", max(2 * scale, 1.2)),
        ("binding", ac[d.mu_flow + d.mu_angle > 0], RED, "-", max(4.5 * scale, 3)),
    )
    keys = []
    for label, chosen, colour, style, width in kinds:
        if len(chosen):
            look: dict[str, Any] = {"color": colour, "linestyle": style, "label": label}
            level = 3 if label == "binding" and len(d.lmp) > _LABELLED else 1
            axes.add_collection(LineCollection(list(chosen), linewidth=width, zorder=level, **look))
            keys.append(Line2D([], [], linewidth=2, **look))
    return keys


def _buses(axes: Axes, bar: Axes, d: Solution, places: FloatArray, scale: float) -> list[Line2D]:
    priced, table = np.isfinite(d.lmp), tables.buses(d)
    exports = table["generation"] > np.maximum(table["load"], 0.0) + 1e-6
    norm, beyond = _price_range(d.lmp[priced], 5e-4 * tables.price_scale(d))
    kinds = (
        ("bus", priced & ~exports, "o"),
        ("bus that exports", priced & exports, "s"),
        ("bus without a price", ~priced, "X"),
    )
    keys: list[Line2D] = []
    bar.set_visible(bool(priced.any()))
    for label, chosen, marker in kinds:
        if chosen.any():
            fill: dict[str, Any] = {"c": d.lmp[chosen], "norm": norm, "cmap": "viridis"}
            fill = fill if priced[chosen].all() else {"color": GREY}
            size = (9.5 * scale) ** 2
            x, y = places[chosen].T
            dots = axes.scatter(x, y, size, marker=marker, lw=0, label=label, zorder=2, **fill)
            if not keys and priced.any():
                axes.figure.colorbar(dots, bar, extend=beyond, label=literal("Price, $/MWh"))
                bar.ticklabel_format(axis="y", useOffset=False, scilimits=(-7, 7))
            keys.append(Line2D([], [], marker=marker, linestyle="", color=GREY, label=label))
    return keys


def _price_range(lmp: FloatArray, noise: float) -> tuple[Normalize, str]:
    """The colours' range, and which of its ends some prices pass.

    Among many buses, a few extreme prices would leave all the rest one colour.
    """
    if not len(lmp):
        return Normalize(0, 1), "neither"
    low, high = np.percentile(lmp, [1, 99] if len(lmp) > _LABELLED else [0, 100])
    if high - low < noise:
        low, high = low - noise, high + noise
    beyond = int(lmp.min() < low - noise) + 2 * int(lmp.max() > high + noise)
    return Normalize(low, high), ("neither", "min", "max", "both")[beyond]


def _label_buses(axes: Axes, table: Arrays, places: FloatArray, scale: float) -> None:
    if len(places) > _LABELLED:
        return
    few = len(places) <= _NAMED
    for label, name, (x, y) in zip(table["bus"], table["name"], places, strict=True):
        text = literal(bus_caption(label, name) if few else str(label), 16)
        offset: dict[str, Any] = {"xytext": (0, 6.5 * scale), "textcoords": "offset points"}
        axes.annotate(text, (x, y), ha="center", fontsize=9 if few else 7, bbox=_BOX, **offset)
