"""An input's values by scenario, kept as compact as their source and expanded a few at a time.

A layer sets some of an input's elements. It is a dict of arrays, so it pickles as plain data.
"""

from __future__ import annotations

from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from ...array_types import FloatArray, IndexArray

Array = NDArray[Any]

REPLACE, MULTIPLY, ADD = 1, 2, 3  # as MATPOWER numbers them


class Columns(TypedDict):
    """Each of some elements takes a column of values, or a share of one."""

    kind: Literal["columns"]
    values: Array  # by scenario and column
    rows: IndexArray  # the elements that it sets
    column: IndexArray  # for each of those
    share: FloatArray | None


class Steps(TypedDict):
    """Each scenario is a short list of steps from a base. Steps of one sort differ in value."""

    kind: Literal["steps"]
    base: Array  # by element
    counted: NDArray[np.bool_]  # by element: whether it counts in a total that is added to
    starts: IndexArray  # by scenario, and one more: its first step
    sort: IndexArray  # by step
    value: FloatArray
    how: IndexArray  # by sort: REPLACE, MULTIPLY or ADD
    in_total: NDArray[np.bool_]  # whether the value is for the sum of the members
    members: list[IndexArray]


class Losses(TypedDict):
    """Each scenario switches one element off."""

    kind: Literal["outages"]
    lost: IndexArray


Layer = Columns | Steps | Losses


class NothingToScale(Exception):
    """A step asks for a total of members that add up to 0. Its arguments: the step, the total."""


def columns(values: Array, rows: IndexArray) -> Columns:
    """A column for each of these elements."""
    return Columns(
        kind="columns", values=values, rows=rows, column=np.arange(len(rows)), share=None
    )


def rows_set_by(layer: Columns | Steps) -> IndexArray:
    return layer["rows"] if layer["kind"] == "columns" else np.arange(len(layer["base"]))


def fill(out: Array, layer: Layer, scenarios: IndexArray) -> None:
    """Write the layer's values for these scenarios into the rows of `out`."""
    if layer["kind"] == "outages":
        out[np.arange(len(out)), layer["lost"][scenarios]] = False
    elif layer["kind"] == "steps":
        _take_steps(out, layer, scenarios)
    else:
        values = np.take(layer["values"][scenarios], layer["column"], axis=1)
        out[:, layer["rows"]] = values if layer["share"] is None else values * layer["share"]


def _take_steps(out: Array, layer: Steps, scenarios: IndexArray) -> None:
    out[:] = layer["base"]
    first = layer["starts"][scenarios]
    counts = layer["starts"][scenarios + 1] - first
    row = np.repeat(np.arange(len(scenarios)), counts)
    turn = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    step = first[row] + turn
    # A scenario's steps take effect in order, so all first steps go before all second ones.
    batch = turn * len(layer["how"]) + layer["sort"][step]
    order = np.argsort(batch, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(batch[order])) + 1):
        if len(alike):
            _take_alike(out, layer, row[alike], step[alike])


def _take_alike(out: Array, layer: Steps, rows: IndexArray, steps: IndexArray) -> None:
    sort, value = layer["sort"][steps[0]], layer["value"][steps, None]
    how, members = layer["how"][sort], layer["members"][sort]
    cells = np.ix_(rows, members)
    if how == MULTIPLY:
        out[cells] *= value
    elif layer["in_total"][sort]:
        load = out[cells]
        total = load.sum(axis=1, keepdims=True)
        if how == ADD:
            value = value + load[:, layer["counted"][members]].sum(axis=1, keepdims=True)
        if (stuck := (total == 0) & (value != 0)).any():
            raise NothingToScale(steps[stuck.argmax()], value[stuck][0])
        out[cells] = load * np.divide(value, total, out=np.ones_like(total), where=total != 0)
    elif how == ADD:
        out[cells] += value
    else:
        out[cells] = value
