"""The PTDF and LODF matrices, or parts of them, with labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.labels import PLURALS, LabelIndex, branch_labels, bus_labels
from ..errors import CaseError
from ..inputs.checks import check_branches
from ..network.distribution_factors import Laplacian
from ..network.network import Network

_MOST_BYTES = 4e9  # what a laptop can hold beside the rest


def ptdf_frame(network: Network, branches: Any, buses: Any) -> pd.DataFrame:
    columns = _chosen(network.case, "bus", "buses", buses)
    return _frame(network, Laplacian.ptdf, branches, "buses", "bus", *columns)


def lodf_frame(network: Network, branches: Any, outages: Any) -> pd.DataFrame:
    columns = _chosen(network.case, "branch", "outages", outages)
    return _frame(network, Laplacian.lodf, branches, "outages", "outage", *columns)


def _frame(
    network: Network,
    factors: Callable[[Laplacian, IndexArray, IndexArray], FloatArray],
    branches: Any,
    argument: str,
    noun: str,
    columns: IndexArray,
    headers: pd.Index,
) -> pd.DataFrame:
    rows, index = _chosen(network.case, "branch", "branches", branches)
    if (size := 8 * len(rows) * len(columns)) > _MOST_BYTES:
        raise CaseError(
            f"{network.case.name}: the {factors.__name__.upper()} matrix of {len(rows):,} branches "
            f"by {len(columns):,} {argument} would take {size / 1e9:,.1f} GB of memory, and "
            f"{_MOST_BYTES / 1e9:g} GB is the most. Ask for a part, with branches=[...] or "
            f"{argument}=[...]."
        )
    check_branches(network, network.base.branch_on)
    values = factors(Laplacian(network, network.problem(network.base)), rows, columns)
    return pd.DataFrame(values, index.rename("branch"), headers.rename(noun), copy=False)


def _chosen(case: Case, table: str, argument: str, given: Any) -> tuple[IndexArray, pd.Index]:
    """The rows and labels of all elements, of one, of a list, or of those that are flagged."""
    labels = pd.Index(bus_labels(case) if table == "bus" else branch_labels(case))
    if given is None:
        return np.arange(len(labels)), labels
    if isinstance(given, pd.Series) and pd.api.types.is_bool_dtype(given):
        given = given.index[given]
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    flags = [isinstance(label, bool | np.bool_) for label in listed]
    if not any(flags):
        lookup = LabelIndex(case, table)
        rows = np.array([lookup.row(label, argument) for label in listed], np.intp)
    elif all(flags) and len(listed) == len(labels):
        rows = np.flatnonzero(listed)
    else:
        raise CaseError(
            f"{argument} must list labels, or true or false for each of the {len(labels):,} "
            f"{PLURALS[table]}."
        )
    return rows, labels[rows]
