"""Which units run in each step of a committed schedule: a row a unit, and a bar for each run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..kernels.model.problem import Flags
from ..text.strings import counted, from_to
from .colouring import Groups
from .figures import GREY, literal, say

_NAMED = 50  # rows that are each worth a name
_ROW = 0.115  # inches


def shown_units(on: Flags, committable: Flags, groups: Groups) -> IndexArray:
    """Those that are decided or that switch, and that ever run. The steadiest come first."""
    steps = on.sum(axis=0)
    units = np.flatnonzero((steps > 0) & (committable | (steps < len(on))))
    group = groups.of_unit[units] if groups.noun == "fuel" else np.zeros(len(units), np.intp)
    mean = np.bincount(group, steps[units])[group] / np.bincount(group)[group]
    return units[np.lexsort((on.argmax(axis=0)[units], -steps[units], group, -mean))]


def height_for(count: int) -> float:
    """Of the panel, in inches."""
    return float(np.clip(_ROW * count, 1.0, _ROW * _NAMED if count <= _NAMED else 4.0))


def draw_running_units(
    panel: Axes,
    case: Case,
    edges: FloatArray,
    on: Flags,
    units: IndexArray,
    colours: Sequence[str],
) -> None:
    """`on` is by step and unit, and `colours` by unit. The first of `units` is at the bottom."""
    panel.set_ylabel("Units running")
    if not len(units):
        return say(panel, "No committable unit runs")
    change = np.diff(on[:, units].T.astype(np.int8), prepend=0, append=0)
    (row, start), (_, stop) = np.nonzero(change > 0), np.nonzero(change < 0)
    half = 0.38 if len(units) <= 3 * _NAMED else 0.5
    x, y = edges[np.array([start, stop, stop, start])], row + half * np.array([[-1, -1, 1, 1]]).T
    bars = PolyCollection(list(np.dstack((x.T, y.T))), linewidths=0, antialiaseds=half < 0.5)
    bars.set_facecolor([colours[unit] for unit in units[row]])
    panel.add_collection(bars, autolim=False)
    panel.set_ylim(-0.7, len(units) - 0.3)
    panel.grid(axis="x", alpha=0.3)
    panel.set_axisbelow(True)
    if len(units) <= _NAMED:
        names = case.unit_names or [""] * len(case.gen)
        labels = [literal(names[unit] or f"unit {unit + 1}", 20) for unit in units]
        panel.set_yticks(range(len(units)), labels, fontsize=7 if len(units) > 8 else 9)
        panel.tick_params("y", length=0)
    running = on[:, units].sum(axis=1)
    span = from_to(f"{running.min():,}", f"{running.max():,}")
    title = f"a row for each of {counted(len(units), 'unit')}, with {span} running at once"
    panel.set_title(title, loc="right", fontsize="medium", color=GREY)
    return None
