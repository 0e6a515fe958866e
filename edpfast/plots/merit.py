"""The merit order: what the running units offer from the cheapest up, and what is taken."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..array_types import FloatArray
from ..results import tables
from ..results.offers import Offers, merit_order
from .captions import headline
from .colouring import Groups, unit_groups
from .figures import BLACK, GREY, legend_beside, literal, new_figure, say

if TYPE_CHECKING:
    from ..results.solution import Solution

Legend = list[tuple[Artist, str]]

_OUTLINED = 60  # the most blocks that get an edge each
_UNUSED = 0.25  # opacity


def plot_dispatch(d: Solution) -> Figure:
    figure, offers = new_figure(11, 5.5), merit_order(d)
    axes = figure.subplots()
    axes.set_title(headline(d), fontweight="bold")
    if not len(offers.unit):
        say(axes, "No unit is running")
        return figure
    legend = _blocks(axes, d, offers) + _prices(axes, d)
    legend_beside(figure, *zip(*legend, strict=True))
    axes.set_xlabel("Capacity of the running units, MW")
    axes.set_ylabel(literal("Marginal cost, $/MWh"))
    axes.xaxis.set_major_formatter("{x:,.8g}")
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _blocks(axes: Axes, d: Solution, offers: Offers) -> Legend:
    table, width = tables.units(d), offers.power[:, 3] - offers.power[:, 0]
    groups = unit_groups(len(d.p), list(table["name"]), list(table.get("fuel", ())))
    groups = groups.largest(np.bincount(offers.unit, width, len(d.p)).astype(float))
    if groups.noun == "unit" and groups.has_others:  # a few among many would only distract
        groups = Groups(0 * groups.of_unit, ["used"], groups.noun)
    group, colours = groups.of_unit[offers.unit], groups.colours()
    x = offers.power - offers.power[:, [0]] + (np.cumsum(width) - width)[:, None]
    # The blocks start a little below the cheapest, so that free energy has a height too.
    lowest = min(offers.price.min(), 0.0)
    floor = lowest - 0.05 * (offers.price.max() - lowest or 1.0)
    for label, sides, alpha in (("offered", [0, 3], _UNUSED), ("used", [1, 2], 1.0)):
        blocks = PolyCollection(
            list(_corners(x[:, sides], offers.price[:, sides], floor)),
            facecolors=[colours[k] for k in group],
            edgecolors="white",
            linewidths=0.6 if len(width) <= _OUTLINED else 0,
            antialiaseds=len(width) <= _OUTLINED,
            alpha=alpha,
            label=label,
        )
        blocks.sticky_edges.y.append(floor)
        axes.add_collection(blocks)
    shown = [(Patch(color=colours[k]), groups.names[k]) for k in dict.fromkeys(group.tolist())]
    return [*shown, (Patch(color=GREY, alpha=_UNUSED, linewidth=0), "pale: not used")]


def _corners(x: FloatArray, top: FloatArray, floor: float) -> FloatArray:
    y = np.column_stack((top, np.full((len(top), 2), floor)))
    return np.stack((x[:, [0, 1, 1, 0]], y), axis=2)


def _prices(axes: Axes, d: Solution) -> Legend:
    lmp = d.lmp[np.isfinite(d.lmp)]
    if not len(lmp):
        return []
    if np.ptp(lmp) <= 1e-6 * tables.price_scale(d):
        return [(axes.axhline(lmp[0], color=BLACK, linewidth=1), "price")]
    lines = (
        ("highest", lmp.max(), "--"),
        ("median", np.median(lmp), "-"),
        ("lowest", lmp.min(), ":"),
    )
    return [
        (axes.axhline(price, color=BLACK, linewidth=1, linestyle=style), f"{word} price")
        for word, price, style in lines
    ]
