"""Matching the rows of a study's inputs, by their times or labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..array_types import IndexArray
from ..errors import CaseError
from .arguments import Given, is_pandas


def align(given: Sequence[Given]) -> tuple[int, Any, list[IndexArray | None]]:
    """The number of scenarios, their labels, and each source's row for each scenario.

    The first source with labels sets the order. None stands for rows that are in that order.
    """
    leading = [one for one in given if one.size != 1 or (one.source and not one.serves_all)]
    labelled = [one for one in leading or given if one.scenarios is not None]
    first = labelled[0] if labelled else None
    orders = [
        _order(one, first)
        if first and one.scenarios is not None and _is_among(one, leading)
        else None
        for one in given
    ]
    sizes = {one.title: one.size for one in leading}
    if len({one.size for one in leading}) > 1:
        raise CaseError(
            f"The inputs differ in their number of scenarios: {sizes}. Scenarios are on axis 0, "
            "so values by bus, unit or branch that serve them all need the shape (1, n)."
        )
    size = leading[0].size if leading else 1
    if first or not any(one.source for one in leading or given):
        return size, first and first.scenarios, orders
    import pandas as pd

    return size, pd.RangeIndex(1, size + 1, name="scenario"), orders


def _is_among(one: Given, others: Sequence[Given]) -> bool:
    return any(one is other for other in others)


def _order(one: Given, first: Given) -> IndexArray | None:
    index, wanted = _like(one.scenarios, first.scenarios), _like(first.scenarios, one.scenarios)
    if index.equals(wanted):
        return None
    if _has_zone(index) != _has_zone(wanted):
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
        f"{one.title} labels its scenarios differently from {first.title}: {what}. {spans}"
    )


def _like(index: Any, other: Any) -> Any:
    """Times that `read_csv` left as text become timestamps, beside an input that has those."""
    if not (is_pandas(other, "DatetimeIndex") and index.inferred_type == "string"):
        return index
    import pandas as pd

    try:
        return pd.to_datetime(index, format="ISO8601")
    except ValueError:
        return index


def _has_zone(index: Any) -> bool:
    return getattr(index, "tz", None) is not None


def _span(index: Any) -> str:
    return f"from {index[0]} to {index[-1]}" if len(index) else "over no rows"
