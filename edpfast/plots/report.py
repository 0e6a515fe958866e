"""The pictures of a report's page: output by fuel, and prices by duration and by hour."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..array_types import FloatArray
from ..results.columns import Arrays, rows_of
from ..text.scales import in_words, scale_for
from ..writers.report_page import Picture
from ..writers.report_view import ReportView
from .colouring import Groups
from .figures import BLACK, BLUE, PALE, as_svg, literal, new_figure
from .stack import stacked_layers
from .traces import draw_duration, measure

# What a period is, and how an axis shows it.
_HOUR, _DAY, _MONTH = ("hour", "%H:00\n%d %b"), ("day", "%d\n%b"), ("month", "%b\n%Y")
_PERIODS = {13: _HOUR, 10: _DAY, 7: _MONTH, 0: ("", "")}  # by the length of its name
_BASE = "#BBBBBB"
_DAYS_NAMED = 62
_NOISE = 1e-3  # MWh, or $/MWh
_SPIKE = 2  # prices far beyond so many times the usual ones are cut off there


def pictures(view: ReportView) -> Iterator[Picture]:
    ties = view.signed and all(one.figures["curtailment"] > 1 for one in view.sides.values())
    note = "Where free energy is left over, it is arbitrary which fuel is curtailed." * ties
    yield from _output(view.shown.tables["output"], view.signed, note)
    yield from _duration(view)
    yield from _by_hour_and_day(view)


def _panel() -> tuple[Figure, Axes]:
    """Small, so that its letters can still be read on a telephone."""
    figure = new_figure(5.0, 3.0)
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    return figure, axes


def _output(table: Arrays, signed: bool, note: str) -> Iterator[Picture]:
    if not (shown := abs(table["energy"]) > _NOISE).any():
        return
    size = min(map(len, table["period"]))  # two studies may differ in it
    starts = np.array([name[:size] or "1970" for name in table["period"]], "M8")
    periods, period = np.arange(starts.min(), starts.max() + 1), (starts - starts.min()).astype(int)
    table, period = rows_of(table, shown), period[shown]
    made, noun = table["kind"] != "store", "fuel" if "fuel" in table["kind"] else "unit"
    source, sources = pd.factorize(table["source"][made])
    output = np.zeros((len(periods), len(sources)))
    np.add.at(output, (period[made], source), table["energy"][made])
    stores = np.bincount(period[~made], table["energy"][~made], len(periods)).astype(float)
    names = [f"unit {k + 1}" if isinstance(k, int) else k or f"no {noun} given" for k in sources]
    groups = Groups(np.arange(len(names)), names, noun)
    stack = stacked_layers(output, np.ones(len(periods), bool), groups, stores)
    scale = scale_for("MWh", abs(stack.layers).sum(axis=0).tolist(), largest=2000)
    (figure, axes), layers = _panel(), stack.layers / scale.size
    word, form = _PERIODS[size if len(periods) > 1 else 0]
    if word:
        _draw_bars(axes, layers, stack.colours)
        _name_periods(
            axes, np.arange(len(periods)), pd.DatetimeIndex(periods.astype("M8[s]")), form
        )
    else:
        axes.bar(np.arange(len(layers)), layers[:, 0], color=stack.colours)
        axes.set_xticks([])
    measure(axes.yaxis, f"{'Change in output' if signed else 'Output'}, {scale.unit}")
    axes.xaxis.grid(False)
    axes.axhline(0, color=BLACK, linewidth=0.8)
    title = f"Output by {noun}{f' and {word}' * bool(word)}{': change' * signed}"
    yield Picture(title, as_svg(figure), list(zip(stack.names, stack.colours, strict=True)), note)


def _draw_bars(axes: Axes, layers: FloatArray, colours: list[str]) -> None:
    """What is negative is stacked below zero."""
    edges = (np.arange(layers.shape[1])[:, None] + [-0.42, 0.42]).ravel()
    for parts in (np.maximum(layers, 0), np.minimum(layers, 0)):
        for part, top, colour in zip(parts, np.cumsum(parts, axis=0), colours, strict=True):
            top, bottom = (np.kron(heights, [1, 0])[:-1] for heights in (top, top - part))
            layer = axes.stairs(top, edges, baseline=bottom, fill=True, linewidth=0, color=colour)
            layer.sticky_edges.y[:] = [0]
    axes.margins(x=0.01)


def _name_periods(axes: Axes, places: Any, starts: pd.DatetimeIndex, form: str) -> None:
    """Each has two lines, and the second stands only where it changes."""
    step = -(-len(starts) // (6 if ":" in form else 12))
    lines = [name.split("\n") for name in starts[::step].strftime(form)]
    before = [["", ""], *lines]
    labels = [a + f"\n{b}" * (b != last) for (a, b), (_, last) in zip(lines, before, strict=False)]
    axes.set_xticks(places[::step], labels, fontsize=9)


def _duration(view: ReportView) -> Iterator[Picture]:
    sides = {side: one.tables["scenarios"] for side, one in view.sides.items()}
    prices = np.concatenate([scenarios["price"] for scenarios in sides.values()])
    if not len(prices := prices[~np.isnan(prices)]):
        return
    (figure, axes), legend, note = _panel(), [], "The mean price over the buses, weighted by load."
    for side, scenarios in sides.items():
        colour, hours = _BASE if side == "Base" else BLUE, scenarios["hours"]
        share = 100 * hours / (hours[~np.isnan(scenarios["price"])].sum() or 1.0)
        draw_duration(axes, scenarios["price"].round(2), share, colour, side)
        if side == "Base" and axes.patches:  # so that it shows where the two agree
            axes.patches[-1].set_linewidth(4.5)
        legend += [(side, colour)] if side else []
    low, high = _usual_range(prices)
    if low > prices.min() or high < prices.max():
        ends = (in_words(price, "$/MWh") for price in (prices.min(), prices.max()))
        note += " It runs off the scale: from {} to {}.".format(*ends)
    margin = 0.05 * (high - min(low, 0)) or 1.0
    axes.set(xlim=(0, 100), ylim=(low - margin if low < margin else 0, high + margin))
    axes.set_xlabel("% of the time at or above this price")
    measure(axes.yaxis, "Price, $/MWh")
    yield Picture("Price duration curve", as_svg(figure), legend, note)


def _usual_range(prices: FloatArray) -> tuple[float, float]:
    """A few hours at a penalty would flatten all the others."""
    reach = _SPIKE * abs(np.percentile(prices, (5, 95))).max() or np.inf
    low, high = prices.min(), prices.max()
    return low if low > -2 * reach else -reach, high if high < 2 * reach else reach


def _by_hour_and_day(view: ReportView) -> Iterator[Picture]:
    grids = [_hourly(one.tables["scenarios"]) for one in view.sides.values()]
    prices = grids[-1] - grids[0] if view.signed else grids[0]
    if not len(known := prices.dropna().to_numpy()) or prices.index.hour.nunique() < 2:
        return
    start, end = prices.index[0].floor("D"), prices.index[-1].floor("D") + pd.Timedelta(days=1)
    edges = pd.date_range(start, end, freq="h")
    cells, days = prices.reindex(edges[:-1]).to_numpy().reshape(-1, 24).T, edges[:-1:24]
    low, high = np.percentile(known, (1, 99)).round(2)
    high = max(high, low + 0.01)
    if view.signed:  # by the hours that change, which may be few
        high = np.percentile(np.append(abs(known)[abs(known) > 0.01], 0.01), 95)
        low = -high
    beyond = bool(known.min() < low - 0.01), bool(known.max() > high + 0.01)
    figure, axes = _panel()
    style: dict[str, Any] = {"cmap": "RdBu_r" if view.signed else "YlOrRd", "rasterized": True}
    mesh = axes.pcolormesh(
        np.arange(len(days) + 1), np.arange(25), cells, vmin=low, vmax=high, **style
    )
    extend = ("neither", "min", "max", "both")[beyond[0] + 2 * beyond[1]]
    label = literal(f"{'Change in price' if view.signed else 'Price'}, $/MWh")
    figure.colorbar(mesh, label=label, extend=extend, format="{x:,.6g}", ticks=MaxNLocator(5))
    axes.set(facecolor=PALE, ylabel="Hour of the day", yticks=range(0, 25, 6))
    named = np.flatnonzero((days.day == 1) | (len(days) <= _DAYS_NAMED))
    _name_periods(axes, named + 0.5, days[named], (_DAY if len(days) <= _DAYS_NAMED else _MONTH)[1])
    note = "Grey hours have no result." * bool(np.isnan(cells).any())
    yield Picture(f"Prices by hour and day{': change' * view.signed}", as_svg(figure), (), note)


def _hourly(scenarios: Arrays) -> pd.Series:
    """The mean price of each hour of the clock. A step of up to a day fills the hours it spans."""
    dated = rows_of(scenarios, ~np.isnan(scenarios["time"]))
    hour, of_scenario = np.unique(dated["time"] // 3600, return_inverse=True)
    weight = dated["hours"] * ~np.isnan(dated["price"])
    paid, hours = (
        np.bincount(of_scenario, k, len(hour))
        for k in (np.nan_to_num(dated["price"]) * weight, weight)
    )
    gaps = np.diff(hour, append=2 * hour[-1:] - hour[-2:][:1])
    spans = np.where(gaps <= 24, gaps.clip(1), 1).astype(int)
    filled = np.repeat(hour - np.cumsum(spans) + spans, spans) + np.arange(spans.sum())
    price = paid / np.where(hours > 0, hours, np.nan)
    return pd.Series(np.repeat(price, spans), pd.to_datetime(filled.astype(np.int64), unit="h"))
