"""One dispatch: units against their limits, prices with their parts, the most loaded branches.

Few units or buses stand in the case's order, each with its label. Many are sorted instead.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..array_types import FloatArray, IndexArray
from ..results import tables
from ..results.columns import Arrays
from ..text.strings import amount, counted
from .captions import branch_caption, bus_caption, headline
from .figures import BLACK, BLUE, GREEN, GREY, PALE, RED, SKY, literal, new_figure, say

if TYPE_CHECKING:
    from ..results.solution import Solution

_LABELLED = 40  # the most units or buses that get a label each
_BRANCHES = 15
_STATES = {"fixed": GREY, "at min": GREEN, "at max": RED, "free": BLUE}  # the last is on top


def plot_dispatch(d: Solution) -> Figure:
    meshed = bool(tables.branches(d)["status"].any())
    rows = [["units", "branches"], ["prices", "parts"]] if meshed else [["units", "prices"]]
    present = tables.present(d)
    further = [name for name in _FURTHER if name in present]
    rows += [(further[k : k + 2] * 2)[:2] for k in range(0, len(further), 2)]
    figure = new_figure(12, max(4.5, 4 * len(rows)))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    for name in further:
        _FURTHER[name](panels[name], present[name], present["branches"])
    _units(panels["units"], d)
    _prices(panels["prices"], d)
    if meshed:
        _parts(panels["parts"], d)
        _branches(panels["branches"], d)
    for axes in panels.values():
        _finish(axes)
    figure.suptitle(headline(d), fontweight="bold")
    return figure


def _units(axes: Axes, d: Solution) -> None:
    table, states = tables.units(d), tables.unit_states(d)
    rows = np.flatnonzero(table["status"])
    _title(axes, "Units against their limits", "MW")
    if not len(rows):
        say(axes, "No unit is running")
        return
    if len(rows) > _LABELLED:
        rows = rows[np.lexsort((-d.p[rows], -table["pmax"][rows]))]
    x, p = np.arange(len(rows)), d.p[rows]
    bottom, top = _range(p, table["pmin"][rows], table["pmax"][rows])
    low, high = (np.clip(table[limit][rows], bottom, top) for limit in ("pmin", "pmax"))
    if len(rows) > _LABELLED:
        edges = np.arange(len(rows) + 1) - 0.5
        axes.stairs(high, edges, baseline=low, fill=True, color=PALE, label="limits")
    else:
        axes.bar(x, high - low, 0.7, low, color=PALE, label="limits")
    for state, colour in _STATES.items():
        if (chosen := states[rows] == state).any():
            _dots(axes, x[chosen], p[chosen], len(rows), colour, state)
    axes.set_ylim(bottom, top)
    labels = [table["name"][row] or str(row + 1) for row in rows[:_LABELLED]]
    _label_rows(
        axes, len(rows), labels, "Unit", f"{len(rows):,} running units, from the largest down"
    )


def _range(p: FloatArray, pmin: FloatArray, pmax: FloatArray) -> tuple[float, float]:
    """Limits that are infinite, or so large that they would flatten the rest, run off the panel."""
    size, limits = abs(p).max() or 1.0, np.concatenate((pmin, pmax))
    shown = np.concatenate(([0.0], p, limits[abs(limits) <= 5 * size]))
    margin = 0.06 * (np.ptp(shown) or 1.0)
    return shown.min() - margin, shown.max() + margin


def _prices(axes: Axes, d: Solution) -> None:
    _title(axes, "Prices", "$/MWh")
    rows = _bus_axis(axes, d)
    if not len(rows):
        return
    x, energy = np.arange(len(rows)), d.lmp_energy[rows]
    axes.hlines(energy, x - 0.5, x + 0.5, color=BLACK, linewidth=1.2, label="energy part")
    _dots(axes, x, d.lmp[rows], len(rows), BLUE, "price")
    _hide_noise(axes, d)


def _parts(axes: Axes, d: Solution) -> None:
    _title(axes, "Loss and congestion parts of the price", "$/MWh")
    rows = _bus_axis(axes, d)
    if not len(rows):
        return
    x = np.arange(len(rows))
    axes.axhline(0, color=BLACK, linewidth=0.6)
    parts = ((d.lmp_loss, SKY, "loss part", -0.2), (d.lmp_congestion, RED, "congestion part", 0.2))
    for values, colour, label, shift in parts:
        if len(d.lmp) > _LABELLED:
            _dots(axes, x, values[rows], len(rows), colour, label)
        else:
            axes.bar(x + shift, values[rows], 0.4, color=colour, label=label)
    _hide_noise(axes, d)


def _bus_axis(axes: Axes, d: Solution) -> IndexArray:
    """Label the axis, and return the rows of the buses along it."""
    priced = np.flatnonzero(np.isfinite(d.lmp))
    if not len(priced):
        say(axes, "No bus has a price")
        return priced
    if len(d.lmp) > _LABELLED:
        crowd = f"{counted(len(priced), 'bus', 'buses')}, from the highest price down"
        _label_rows(axes, len(priced), [], "Bus", crowd)
        return priced[np.argsort(-d.lmp[priced], kind="stable")]
    table = tables.buses(d)
    labels = list(map(bus_caption, table["bus"], table["name"]))
    _label_rows(axes, len(labels), labels, "Bus", "")
    return np.arange(len(labels))


def _branches(axes: Axes, d: Solution) -> None:
    table = tables.branches(d)
    rated = table["status"] & np.isfinite(table["rating"])
    values = 100 * table["loading"] if rated.any() else d._carried
    rows = np.flatnonzero(rated if rated.any() else table["status"])
    # Among those at their rating, the highest shadow prices come first.
    rows = rows[np.lexsort((-d.mu_flow[rows], -values[rows].round(4)))][:_BRANCHES]
    y, binding = np.arange(len(rows)), (d.mu_flow + d.mu_angle > 0)[rows]
    for chosen, colour, label in ((binding, RED, "binding"), (~binding, BLUE, "not binding")):
        if chosen.any():
            axes.barh(y[chosen], values[rows][chosen], 0.7, color=colour, label=label)
    if rated.any():
        axes.axvline(100, color=BLACK, linewidth=0.8)
    axes.set_yticks(y, [branch_caption(table, row) for row in rows.tolist()], fontsize=9)
    axes.set_ylim(max(len(rows), 4) - 0.4, -0.6)
    axes.set_xlim(left=0)
    axes.set_xlabel("% of rating" if rated.any() else "MW (no branch has a rating)")
    among = f" ({rated.sum():,} with a rating)" if rated.any() else ""
    _title(axes, f"Most loaded branches{among}", "Branch (from–to)")


def _outages(axes: Axes, table: Arrays, branches: Arrays) -> None:
    shown = {name: column[:_BRANCHES] for name, column in table.items()}
    labels = [
        f"{branch_caption(branches, branch)} without {_short(branches, outage)}"
        for branch, outage in zip(shown["branch"].tolist(), shown["outage"].tolist(), strict=True)
    ]
    over = shown["overload"] > 0
    loading = 100 * abs(shown["flow"]) / shown["rating"]
    notes = [f"{amount(round(mu, 2))} $/MWh" for mu in shown["mu"]]
    _bars(axes, labels, loading, notes, ((over, RED, "overloaded"), (~over, BLUE, "at its limit")))
    axes.axvline(100, color=BLACK, linewidth=0.8)
    axes.set_xlabel("% of emergency rating")
    _title(axes, f"Binding outages ({len(table['mu']):,})", "")


def _short(branches: Arrays, row: int) -> str:
    return branch_caption(branches, row).rpartition(" (")[0]


def _reserves(axes: Axes, table: Arrays, branches: Arrays) -> None:
    order = np.argsort(-table["price"], kind="stable")[:_BRANCHES]
    held, wanted, price = (table[name][order] for name in ("held", "requirement", "price"))
    short = held < wanted * (1 - 1e-6)
    notes = [f"{amount(round(value, 2))} $/MWh" for value in price]
    labels = [literal(name, 24) for name in table["zone"][order]]
    _bars(axes, labels, held, notes, ((short, RED, "short"), (~short, BLUE, "held")))
    axes.plot(wanted, range(len(order)), "|", ms=16, mew=2, color=BLACK, label="requirement")
    axes.set_xlim(0, 1.3 * max(held.max(), wanted.max(), 1e-9))
    axes.set_xlabel("MW")
    _title(axes, "Reserves and their prices", "Zone")


def _bars(
    axes: Axes, labels: list[str], values: FloatArray, notes: list[str], kinds: Iterable[Any]
) -> None:
    y = np.arange(len(values))
    for chosen, colour, label in kinds:
        if chosen.any():
            bars = axes.barh(y[chosen], values[chosen], 0.7, color=colour, label=label)
            axes.bar_label(bars, [literal(notes[k]) for k in y[chosen]], padding=6, fontsize=8)
    axes.set_yticks(y, labels, fontsize=8)
    axes.set_ylim(max(len(y), 4) - 0.4, -0.6)
    axes.set_xlim(0, 1.3 * values.max() or 1.0)


_FURTHER = {"contingencies": _outages, "reserves": _reserves}  # for the tables that it has


def _dots(axes: Axes, x: IndexArray, y: FloatArray, crowd: int, colour: str, label: str) -> None:
    size = 7 if crowd <= _LABELLED else 4 if crowd <= 500 else 2
    axes.plot(x, y, "o", ms=size, mew=0, color=colour, label=label, rasterized=crowd > 2000)


def _label_rows(axes: Axes, count: int, labels: Sequence[str], noun: str, crowd: str) -> None:
    margin = 0.5 + max(0.02 * count, (4 - count) / 2)
    axes.set_xlim(-margin, count - 1 + margin)
    if len(labels) < count:
        axes.set_xlabel(crowd)
        return
    upright = count * (min(max(map(len, labels)), 16) + 1) > 60
    texts = [literal(label, 16) for label in labels]
    axes.set_xticks(range(count), texts, rotation=90 * upright, fontsize=8 if count > 20 else 9)
    axes.set_xlabel(noun)


def _hide_noise(axes: Axes, d: Solution) -> None:
    """Where all prices are equal, the axis would magnify their rounding errors."""
    least, (bottom, top) = 1e-3 * tables.price_scale(d), axes.get_ylim()
    if top - bottom < least:
        axes.set_ylim(bottom - least, top + least)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-7, 7))


def _title(axes: Axes, title: str, unit: str) -> None:
    axes.set_title(title, loc="left", pad=22)
    axes.set_ylabel(literal(unit))


def _finish(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    if not axes.get_legend_handles_labels()[0]:
        return
    # Above the panel, where it hides nothing.
    legend = axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=5,
        frameon=False,
        fontsize=9,
        borderpad=0,
        borderaxespad=0.4,
        handlelength=1.2,
        columnspacing=1.2,
    )
    for line in legend.get_lines():
        line.set_markersize(7)
