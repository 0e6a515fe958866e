"""Output by fuel or by unit, stacked over the scenarios of a study."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import sparse

from ..array_types import FloatArray
from ..case import Case
from ..case.columns import Gen
from ..kernels.model.problem import Flags
from ..results.chunk import OUTAGE, worst_first
from .colouring import Groups, unit_groups
from .figures import legend_beside, new_figure
from .traces import mark_failures, positions, title_of

STORAGE = "#7B3294"  # a colour that no group has
_FOLLOWED = 200  # groups, by capacity: those that are drawn are picked from them at the end


class Stack(NamedTuple):
    """The layers that are drawn, from the bottom up."""

    layers: FloatArray  # by layer and scenario
    names: list[str]
    colours: list[str]
    unit_colours: list[str]


class Outputs:
    """Sums the units' outputs into a bounded number of groups."""

    def __init__(self, case: Case) -> None:
        count = len(case.gen)
        capacity = np.clip(abs(case.gen[:, Gen.PMAX]), 0, 1e9)
        self.groups = unit_groups(count, case.unit_names, case.unit_fuels).largest(
            capacity * np.where(case.gen[:, Gen.STATUS] > 0, 1.0, 1e-3), _FOLLOWED
        )
        places, shape = (np.arange(count), self.groups.of_unit), (count, len(self.groups.names))
        self._members = sparse.csr_matrix((np.ones(count), places), shape)

    def by_group(self, p: FloatArray) -> FloatArray:
        return np.asarray(p @ self._members)


def plot_stack(
    name: str,
    index: pd.Index,
    cost: FloatArray,
    output: FloatArray,
    groups: Groups,
    stores: FloatArray | None = None,
) -> Figure:
    """`output` is in MW, by scenario and group. What a group draws stands below zero.

    `stores` is the MW that they give in all.
    """
    figure = new_figure(11, 5.5)
    axes = figure.subplots()
    if index.name == OUTAGE:
        order = worst_first(cost)
        index, cost, output = index[order], cost[order], output[order]
    x = positions(index, axes)
    draw_stack(figure, axes, edges_around(x), cost, output, groups, stores)
    figure.suptitle(title_of(name, index))
    return figure


def draw_stack(
    figure: Figure,
    axes: Axes,
    edges: FloatArray,
    cost: FloatArray,
    output: FloatArray,
    groups: Groups,
    stores: FloatArray | None,
) -> list[str]:
    """Returns the colour of each unit."""
    layers, names, colours, of_unit = stacked_layers(output, ~np.isnan(cost), groups, stores)
    for parts in (np.maximum(layers, 0), np.minimum(layers, 0)):
        for k, (part, top) in enumerate(zip(parts, np.cumsum(parts, axis=0), strict=True)):
            if part.any():
                layer = axes.stairs(top, edges, baseline=top - part, fill=True, linewidth=0)
                layer.set(color=colours[k], label=names[k])
    if names:
        legend_beside(figure, [Patch(color=colour) for colour in colours[::-1]], names[::-1])
    mark_failures(axes, (edges[:-1] + edges[1:]) / 2, np.isnan(cost))
    axes.set_ylabel("Output, MW")
    axes.yaxis.set_major_formatter("{x:,.8g}")
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    return of_unit


def stacked_layers(
    output: FloatArray, solved: Flags, groups: Groups, stores: FloatArray | None
) -> Stack:
    layers, fewer = _layers(np.nan_to_num(output), groups)
    shown, colours, names = _from_the_bottom(layers[:, solved], fewer), fewer.colours(), fewer.names
    of_unit = [colours[k] for k in fewer.of_unit[groups.of_unit]]
    if stores is not None and (net := np.nan_to_num(stores)).any():
        shown.append(len(layers))
        layers, colours, names = np.vstack((layers, net)), [*colours, STORAGE], [*names, "stores"]
    return Stack(layers[shown], [names[k] for k in shown], [colours[k] for k in shown], of_unit)


def _layers(output: FloatArray, groups: Groups) -> tuple[FloatArray, Groups]:
    """By group and scenario, for as many groups as colours can tell apart."""
    size = abs(output).sum(axis=0)
    if groups.has_others:
        size[-1] = -1.0  # so that the others are one layer
    fewer = groups._replace(of_unit=np.arange(len(size))).largest(size)
    return (fewer.of_unit == np.arange(len(fewer.names))[:, None]) @ output.T, fewer


def _from_the_bottom(layers: FloatArray, groups: Groups) -> list[int]:
    """The layers that are not empty: the steadiest first, as base load is, and the others last."""
    size = abs(layers).sum(axis=1)
    swing = abs(np.diff(layers)).sum(axis=1)
    if groups.has_others:
        swing[-1] = np.inf
    running = np.flatnonzero(size > 1e-9 * size.max(initial=0.0))
    return sorted(running.tolist(), key=lambda k: swing[k] / size[k])


def edges_around(x: FloatArray) -> FloatArray:
    """Halfway between the scenarios."""
    x = np.asarray(x, float)
    half = np.diff(x) / 2 if len(x) > 1 else np.array([0.5])
    return np.concatenate((x[:1] - half[0], x[:-1] + half[: len(x) - 1], x[-1:] + half[-1]))
