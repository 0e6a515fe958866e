"""An input's values by scenario, kept as compact as their source and expanded a few at a time.

Each form sets some of an input's elements. It is a dict of arrays, whose keys are in pickles.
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


class ChangeList(TypedDict):
    """Each scenario is a short list of changes to a base. Those of one sort differ in value."""

    kind: Literal["steps"]
    base: Array  # by element
    counted: NDArray[np.bool_]  # by element: whether it counts in a total that is added to
    starts: IndexArray  # by scenario, and one more: its first change
    sort: IndexArray  # by change
    value: FloatArray
    how: IndexArray  # by sort: REPLACE, MULTIPLY or ADD
    in_total: NDArray[np.bool_]  # whether the value is for the sum of the members
    members: list[IndexArray]


class Outages(TypedDict):
    """Each scenario switches one element off."""

    kind: Literal["outages"]
    lost: IndexArray


Compact = Columns | ChangeList | Outages


class ZeroTotalError(Exception):
    """A change scales loads that add up to 0. Its arguments: the change, and the total asked."""


def columns(values: Array, rows: IndexArray, column: IndexArray | None = None) -> Columns:
    """By default, each of these elements has a column of its own."""
    column = np.arange(len(rows)) if column is None else column
    return Columns(kind="columns", values=values, rows=rows, column=column, share=None)


def rows_set_by(data: Columns | ChangeList) -> IndexArray:
    return data["rows"] if data["kind"] == "columns" else np.arange(len(data["base"]))


def fill(out: Array, data: Compact, scenarios: IndexArray) -> None:
    """Write the values for these scenarios into the rows of `out`."""
    if data["kind"] == "outages":
        out[np.arange(len(out)), data["lost"][scenarios]] = False
    elif data["kind"] == "steps":
        _apply_changes(out, data, scenarios)
    else:
        values = np.take(data["values"][scenarios], data["column"], axis=1)
        out[:, data["rows"]] = values if data["share"] is None else values * data["share"]


def _apply_changes(out: Array, data: ChangeList, scenarios: IndexArray) -> None:
    out[:] = data["base"]
    first = data["starts"][scenarios]
    counts = data["starts"][scenarios + 1] - first
    row = np.repeat(np.arange(len(scenarios)), counts)
    rank = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    change = first[row] + rank
    # A scenario's changes apply in order, so all first changes go before all second ones.
    batch = rank * len(data["how"]) + data["sort"][change]
    order = np.argsort(batch, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(batch[order])) + 1):
        if len(group):
            _apply_batch(out, data, row[group], change[group])


def _apply_batch(out: Array, data: ChangeList, rows: IndexArray, changes: IndexArray) -> None:
    sort, value = data["sort"][changes[0]], data["value"][changes, None]
    how, members = data["how"][sort], data["members"][sort]
    cells = np.ix_(rows, members)
    if how == MULTIPLY:
        out[cells] *= value
    elif data["in_total"][sort]:
        load = out[cells]
        total = load.sum(axis=1, keepdims=True)
        if how == ADD:
            value = value + load[:, data["counted"][members]].sum(axis=1, keepdims=True)
        if (zero := (total == 0) & (value != 0)).any():
            raise ZeroTotalError(changes[zero.argmax()], value[zero][0])
        out[cells] = load * np.divide(value, total, out=np.ones_like(total), where=total != 0)
    elif how == ADD:
        out[cells] += value
    else:
        out[cells] = value
