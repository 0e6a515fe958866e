"""The weights of a gradient, in whatever form they came, as arrays for the case's rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..case.inputs import WEIGHED
from ..errors import CaseError
from ..kernels.model.problem import Flags
from ..readers.profiles.compact import fill
from .alignment import in_order_of
from .arguments import as_numbers, as_pandas, describe, is_pandas, parse_weights


class Weights(NamedTuple):
    """On the results of one period. None stands for zeros."""

    p: FloatArray | None = None
    lmp: FloatArray | None = None
    flow_from: FloatArray | None = None
    cost: float = 0.0

    def times(self, factor: float) -> Weights:
        return Weights._make(None if values is None else values * factor for values in self)


def one_row(case: Case, given: Mapping[str, Any]) -> Weights:
    """`given` has the arguments of `gradient`."""
    return many_rows(case, given, np.ones(1, bool), None)[0]


def many_rows(case: Case, given: Mapping[str, Any], solved: Flags, labels: Any) -> list[Weights]:
    """By scenario. One that has failed may have any weights. `labels` is None for a dispatch."""
    tables = {}
    for name, value in given.items():
        if value is not None:
            table = _table(case, name, as_pandas(value), labels)
            if len(table) not in (1, len(solved)):
                wanted = (
                    "one row" if labels is None else f"one row, or one for each of {len(solved):,}"
                )
                raise CaseError(f"{name} has {len(table):,} rows of weights, but needs {wanted}.")
            _check_finite(case, name, table, solved, labels)
            tables[name] = table[:, 0] if name == "cost" else table
    if not tables:
        raise CaseError(
            "gradient needs weights on p, lmp, flow_from or cost, as in gradient(cost=1)."
        )
    rows = range(len(solved))
    return [
        Weights(**{name: table[s % len(table)] for name, table in tables.items()}) for s in rows
    ]


def _table(case: Case, name: str, value: Any, labels: Any) -> FloatArray:
    """With a row for each scenario, or one for all."""
    if name == "cost":
        array = as_numbers(name, in_order_of(labels, value, name))
        if array.ndim > (labels is not None):
            each = "" if labels is None else ", or one for each scenario"
            raise CaseError(f"cost has shape {array.shape}, but must be one number{each}.")
        return array.reshape(-1, 1)
    if is_pandas(value, "DataFrame") and len(value) > 1:
        import pandas as pd

        value = value.iloc[in_order_of(labels, pd.Series(range(len(value)), value.index), name)]
    values, size = parse_weights(case, name, value)[1:3]
    table = np.zeros((size, len(getattr(case, WEIGHED[name]))))
    if isinstance(values, np.ndarray):
        table[:] = values
    else:
        fill(table, values, np.arange(size))
    return table


def _check_finite(case: Case, name: str, table: FloatArray, solved: Flags, labels: Any) -> None:
    if np.isfinite(table).all():
        return
    for s, row in np.argwhere(~np.isfinite(table) & solved[:, None])[:1].tolist():
        element = f" for {describe(case, WEIGHED[name], row, None)}" if name in WEIGHED else ""
        scenario = f" in scenario {labels[s]}" if len(table) > 1 else ""
        raise CaseError(
            f"{name} is {table[s % len(table), row]}{element}{scenario}, but a weight must be a "
            "finite number. Give 0 to leave that result out."
        )
