"""Inputs as arrays in the case's order, from numbers, arrays, dicts or pandas objects."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..case.naming import PLURALS, Naming
from ..case.naming import branch_labels as branch_labels
from ..case.naming import bus_labels as bus_labels
from ..case.naming import find_row as find_row
from ..case.naming import unit_labels as unit_labels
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
        noun = PLURALS[TABLES[name]]
        raise CaseError(f"{name} has {array.shape[1]} values, but the case has {wanted} {noun}.")
    return array


def by_label(network: Network, name: str, labels: Iterable[Any], array: Array) -> Array:
    """Labelled columns in the case's order. Elements that are not named keep the case's value."""
    case, table, base = network.case, TABLES[name], getattr(network.base, name)
    naming = Naming(case, table)
    columns: dict[int, None] = {}
    for label in labels:
        row = naming.row(label, name)
        if row in columns:
            raise CaseError(f"{name} has two values for {case._label(table, row)}.")
        columns[row] = None
    if list(columns) == list(range(base.shape[1])):
        return array
    full: Array = np.repeat(base.astype(np.result_type(base, array)), len(array), axis=0)
    full[:, list(columns)] = array
    return full
