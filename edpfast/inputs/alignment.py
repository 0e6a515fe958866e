"""Matching the rows of a study's inputs, by their times or labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..array_types import IndexArray
from ..errors import CaseError, warn
from .arguments import Argument, is_pandas


def align(args: Sequence[Argument]) -> tuple[int, Any, list[IndexArray | None]]:
    """The number of scenarios, their labels, and each source's row for each scenario.

    The first source with labels sets the order. None stands for rows that are in that order.
    """
    varying = [arg for arg in args if arg.size != 1 or (arg.source and not arg.broadcast)]
    labelled = [arg for arg in varying or args if arg.scenarios is not None]
    first = labelled[0] if labelled else None
    matched = [arg.scenarios is not None and any(arg is v for v in varying) for arg in args]
    orders = [_order(a, first) if first and m else None for a, m in zip(args, matched, strict=True)]
    sizes = {arg.title: arg.size for arg in varying}
    if len({arg.size for arg in varying}) > 1:
        raise CaseError(
            f"The inputs differ in their number of scenarios: {sizes}. Scenarios are on axis 0, "
            "so values by bus, unit or branch that serve them all need the shape (1, n)."
        )
    size = varying[0].size if varying else 1
    if first or not any(arg.source for arg in varying or args):
        return size, first and first.scenarios, orders
    import pandas as pd

    return size, pd.RangeIndex(1, size + 1, name="scenario"), orders


def in_order_of(labels: Any, value: Any, name: str) -> Any:
    """A Series by scenario, in the order of these labels. One with other labels may stay."""
    if labels is None or not is_pandas(value, "Series"):
        return value
    if value.index.inferred_type == "integer" and set(value.index) != set(labels):
        return value
    own = Argument(name, np.empty(0), len(value), scenarios=value.index)
    try:
        order = _order(own, own._replace(name="the other inputs", scenarios=labels))
    except CaseError as error:
        if len(value) != len(labels):
            raise
        warn(f"{error} So it is taken by position.")
        return value
    return value if order is None else value.iloc[order]


def _order(arg: Argument, first: Argument) -> IndexArray | None:
    index = _comparable(arg.scenarios, first.scenarios)
    wanted = _comparable(first.scenarios, arg.scenarios)
    if index.equals(wanted):
        return None
    if (getattr(index, "tz", None) is None) != (getattr(wanted, "tz", None) is None):
        what = "only one of them has a time zone"
    elif not (found := wanted.isin(index)).all():
        what = f"it has no row for {wanted[found.argmin()]}"
    elif not (found := index.isin(wanted)).all():
        what = f"only it has a row for {index[found.argmin()]}"
    elif not (index.is_unique and wanted.is_unique):
        repeating = wanted if index.is_unique else index
        what = f"{repeating[repeating.duplicated().argmax()]} is repeated, so the order must agree"
    else:
        return np.asarray(index.get_indexer(wanted))
    spans = f"It runs {_span(index)}, and the other {_span(wanted)}."
    raise CaseError(
        f"{arg.title} labels its scenarios differently from {first.title}: {what}. {spans}"
    )


def _comparable(index: Any, other: Any) -> Any:
    """Times that are text or objects become timestamps, beside an input that has those."""
    from ..readers.profiles.times import as_times

    return as_times(index) if is_pandas(other, "DatetimeIndex") else index


def _span(index: Any) -> str:
    return f"from {index[0]} to {index[-1]}" if len(index) else "over no rows"
