"""The arguments of N-1 security: `contingencies` in whatever form, and `emergency_rating`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..case import Case
from ..case.labels import LabelIndex
from ..errors import CaseError, warn
from ..network.network import Network
from ..network.requirements import Contingencies
from .arguments import Argument, is_pandas
from .study import Study, expanded_chunks

_FLAGS = {"True": True, "1": True, "1.0": True, "False": False, "0": False, "0.0": False}


def check_contingencies(case: Case, argument: Any, overload_cost: float | None) -> Contingencies:
    listed, lookup = np.zeros(len(case.branch), bool), LabelIndex(case, "branch")
    left_out: list[str] = []
    if isinstance(argument, str) and argument == "all":
        listed[:] = True
    elif isinstance(argument, str) and (row := lookup.find(argument)) is not None:
        listed[row] = True
        if warning := lookup.numbering_warning([argument]):
            warn(f"contingencies: {warning}")
    elif isinstance(argument, str | os.PathLike) or getattr(argument, "ndim", 1) == 2:
        from ..readers.contingencies import read_contingencies

        rows, left_out = read_contingencies(argument, case)
        listed[rows] = True
    elif not isinstance(argument, Iterable):
        raise CaseError(
            f"contingencies is {argument!r:.80}, but must be 'all', a list of branches or a file."
        )
    elif isinstance(argument, Mapping) or (hasattr(argument, "items") and _are_flags(argument)):
        flags = {label: _FLAGS.get(str(flag)) for label, flag in argument.items()}
        if None in flags.values():
            raise CaseError("contingencies is a dict, so it must give each branch true or false.")
        listed[[lookup.row(label, "contingencies") for label in flags]] = list(flags.values())
    elif (labels := list(argument)) and _are_flags(labels) and not _are_rows(labels, len(listed)):
        if len(labels) != len(listed):
            what = f"contingencies has {len(labels)} flags for {len(listed)} branches."
            raise CaseError(f"{what} Give each true or false, or list each outage once.")
        listed[:] = [_FLAGS[str(flag)] for flag in labels]
    else:
        listed[[lookup.row(label, "contingencies") for label in labels]] = True
    warn_of_parallel_circuits(case, listed)
    return Contingencies(listed, overload_cost, tuple(left_out))


def check_given_emergency_ratings(
    network: Network, study: Study, given: Iterable[Argument]
) -> None:
    """Once they are combined, NaN stands for the case's own."""
    for one in given:
        values = one.values if isinstance(one.values, np.ndarray) else one.values.get("values")
        if np.isnan(np.asarray(values)).any():
            raise CaseError(f"{one.title} has NaN, but must hold MW. For no limit, give inf.")
    for part in expanded_chunks(network, study.only("rating", "emergency_rating")):
        emergency, rating = np.broadcast_arrays(part.emergency_rating, part.rating)
        for s, row in np.argwhere((emergency > 0) & (emergency < rating))[:1].tolist():
            warn(
                f"emergency_rating is {emergency[s, row]:g} MW for "
                f"{LabelIndex(network.case, 'branch').label(row)}, which is below its rating, so "
                f"that serves: {rating[s, row]:g} MW. To hold it lower, pass rating too."
            )
            return


def warn_of_parallel_circuits(case: Case, lost: Any) -> None:
    """PyPSA and pandapower may hold several circuits in one row."""
    circuits = np.ravel(case._extras.get("branch_circuits", ()))
    if len(circuits) == len(lost) and (several := lost & (circuits > 1)).any():
        warn(
            f"{case.name}: {case._label('branch', several.argmax())} has parallel circuits, which "
            f"an outage takes out together ({several.sum():,} such branches in all). To lose one "
            "circuit at a time, give each a row of its own."
        )


def _are_rows(flags: list[Any], branches: int) -> bool:
    """Too few or too many of 1 and 0 to be flags are rows, of which some are repeated."""
    if len(flags) == branches or isinstance(flags[0], bool | np.bool_):
        return False
    warn(
        f"contingencies repeats the rows 0 and 1. As flags, its {len(flags)} numbers would need to "
        f"be true or false for each of the {branches} branches."
    )
    return True


def _are_flags(values: Any) -> bool:
    """1 and 0 are rows of branches, unless one is repeated or they stand beside names."""
    flags = [_FLAGS.get(str(value)) for value in values]
    by_name = is_pandas(values, "Series") and values.index.inferred_type == "string"
    booleans = all(isinstance(value, bool | np.bool_) for value in values)
    return None not in flags and (booleans or by_name or len(set(flags)) < len(flags))
