"""Inputs as arrays in the case's order, from numbers, arrays, dicts or pandas objects."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..case import Case
from ..case.columns import Bus
from ..errors import CaseError
from .build import Network

Array = NDArray[Any]

# The table whose rows each input follows.
TABLES = {
    "load": "bus",
    "pmin": "gen",
    "pmax": "gen",
    "cost_scale": "gen",
    "unit_on": "gen",
    "branch_on": "branch",
}
_NOUNS = {"bus": "buses", "gen": "units", "branch": "branches"}


def unit_labels(case: Case) -> tuple[str, ...] | range:
    """The units' names if they tell them apart, and their rows otherwise."""
    names = case.unit_names
    return names if names and len(set(names)) == len(names) else range(len(case.gen))


def is_pandas(value: Any, *kinds: str) -> bool:
    # A program that has not imported pandas has none of its objects.
    return any(isinstance(value, getattr(sys.modules.get("pandas"), kind, ())) for kind in kinds)


def as_numbers(name: str, value: Any) -> Array:
    """Floats, or booleans for a status. The user's own array may come back."""
    try:
        masked = isinstance(value, np.ma.MaskedArray)
        array: Array = value.astype(float).filled(np.nan) if masked else np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        if array.dtype == bool and name.endswith("_on"):
            return array
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise CaseError(f"{name} must hold real numbers: {error}.") from None


def by_position(network: Network, name: str, array: Array) -> Array:
    wanted = getattr(network.base, name).shape[1]
    if array.shape[1] != wanted:
        noun = _NOUNS[TABLES[name]]
        raise CaseError(f"{name} has {array.shape[1]} values, but the case has {wanted} {noun}.")
    return array


def by_label(network: Network, name: str, labels: Iterable[Any], array: Array) -> Array:
    """Labelled columns in the case's order. Elements that are not named keep the case's value."""
    case, table, base = network.case, TABLES[name], getattr(network.base, name)
    rows, known = _rows_by_label(case, table)
    columns: dict[int, None] = {}
    for label in labels:
        if label not in rows:
            raise CaseError(
                f"{name} has the unknown label {label!r}. The {_NOUNS[table]} go by {known}."
            )
        if rows[label] in columns:
            raise CaseError(f"{name} has two values for {case._label(table, rows[label])}.")
        columns[rows[label]] = None
    if list(columns) == list(range(base.shape[1])):
        return array
    full: Array = np.repeat(base.astype(np.result_type(base, array)), len(array), axis=0)
    full[:, list(columns)] = array
    return full


def _rows_by_label(case: Case, table: str) -> tuple[dict[Any, int], str]:
    rows = range(len(getattr(case, table)))
    labels: list[Any] = list(rows)
    known = "their rows from 0"
    if table == "bus":
        labels, known = case.bus[:, Bus.NUMBER].astype(np.int64).tolist(), "their bus numbers"
        labels += [str(number) for number in labels]  # as a CSV file's header gives them
    elif table == "gen" and not isinstance(unit_labels(case), range):
        labels, known = [*rows, *unit_labels(case)], "their names, or their rows from 0"
    return {label: place % len(rows) for place, label in enumerate(labels)}, known
