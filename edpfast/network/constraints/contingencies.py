"""After the outage of k, branch m carries F_m + LODF_mk·F_k, within its emergency rating."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case import Case
from ...case.columns import Branch
from ...case.labels import LabelIndex
from ...errors import CaseError, warn
from ...kernels.model.admittance import NO_RATING
from ...kernels.model.problem import Flags, Problem
from ..side_rows import Entries, SideRows, ones, priced
from .flows import on_flows

if TYPE_CHECKING:
    from ..build import Network


class Contingencies(NamedTuple):
    """The outages to be secure against."""

    listed: Flags  # by branch
    overload_cost: float | None  # $/MWh; None makes the limits hard
    left_out: tuple[str, ...] = ()  # what a change table listed beside single branches


class ContingencyPairs(NamedTuple):
    """The outages that have a row, in the order of finding. Flows run from `from` to `to`."""

    branch: IndexArray = np.empty(0, np.intp)
    outage: IndexArray = np.empty(0, np.intp)
    lodf: FloatArray = np.empty(0)
    sign: FloatArray = np.empty(0)  # of the flow that the row limits
    place: IndexArray = np.empty(
        0, np.intp
    )  # of its branch, among the branches in the order of finding

    def with_more(
        self, branch: IndexArray, outage: IndexArray, lodf: FloatArray, sign: FloatArray
    ) -> ContingencyPairs:
        """No branch stands twice among the new ones."""
        known = dict(zip(self.branch.tolist(), self.place.tolist(), strict=True))
        place = np.array([known.setdefault(row, len(known)) for row in branch.tolist()], np.intp)
        more = branch, outage, lodf, sign, place
        return ContingencyPairs._make(map(np.concatenate, zip(self, more, strict=True)))


NO_PAIRS = ContingencyPairs()


def check_contingencies(case: Case, given: Any, overload_cost: float | None) -> Contingencies:
    listed, naming = np.zeros(len(case.branch), bool), LabelIndex(case, "branch")
    left_out: list[str] = []
    if isinstance(given, str) and given == "all":
        listed[:] = True
    elif isinstance(given, str) and (row := naming.find(given)) is not None:
        listed[row] = True
        if doubt := naming.numbering_warning([given]):
            warn(f"contingencies: {doubt}")
    elif isinstance(given, str | os.PathLike) or getattr(given, "ndim", 1) == 2:
        from ...readers.contingencies import read_contingencies

        rows, left_out = read_contingencies(given, case)
        listed[rows] = True
    elif not isinstance(given, Iterable):
        raise CaseError(
            f"contingencies is {given!r:.80}, but must be 'all', a list of branches or a file."
        )
    elif isinstance(given, Mapping) or (hasattr(given, "items") and _are_flags(given)):
        flags = dict(given.items())
        if not _are_flags(flags.values()):
            raise CaseError("contingencies is a dict, so it must give each branch true or false.")
        listed[[naming.row(label, "contingencies") for label in flags]] = list(flags.values())
    elif (labels := list(given)) and _are_flags(labels):
        if len(labels) != len(listed):
            raise CaseError(f"contingencies has {len(labels)} flags for {len(listed)} branches.")
        listed[:] = labels
    else:
        listed[[naming.row(label, "contingencies") for label in labels]] = True
    return Contingencies(listed, overload_cost, tuple(left_out))


def _are_flags(values: Iterable[Any]) -> bool:
    return all(isinstance(value, bool | np.bool_) for value in values)


def check_emergency_ratings(case: Case) -> None:
    valid = (case.branch[:, Branch.RATE_B] >= 0) & (case.branch[:, Branch.RATE_C] >= 0)
    if (bad := ~valid & (case.branch[:, Branch.STATUS] != 0)).any():
        raise case._error("branch", int(bad.argmax()), "has a RATE_B or RATE_C below 0, or NaN.")


def emergency_ratings(
    case: Case, rating: FloatArray, chosen: IndexArray | slice = slice(None)
) -> FloatArray:
    """By chosen branch, in MW: RATE_C, else RATE_B, never below its rating; or infinite."""
    rate_b, rate_c = case.branch[chosen, Branch.RATE_B], case.branch[chosen, Branch.RATE_C]
    limit = np.fmax(np.where(rate_c > 0, rate_c, rate_b), rating[chosen])
    return np.where((limit > 0) & (limit < NO_RATING), limit, np.inf)


def outage_rows(
    network: Network,
    problem: Problem,
    pairs: ContingencyPairs,
    limit: FloatArray,
    overload_cost: float | None,
) -> SideRows:
    """A row and a limit a pair. One variable holds a branch's overload, so it is priced once."""
    each, mw = np.arange(len(pairs.branch)), network.grid.base_mva
    weights = Entries(
        np.concatenate((each, each)),
        np.concatenate((pairs.branch, pairs.outage)),
        np.concatenate((pairs.sign, pairs.sign * pairs.lodf)),
    )
    angles, constant = on_flows(network, problem, weights, len(each))
    rows = SideRows(np.full(len(each), -np.inf), limit / mw, constant, angles)
    if overload_cost is None:
        return rows
    overloads = priced(np.full(pairs.place.max() + 1, overload_cost * mw))
    return rows._replace(uses=ones(each, pairs.place, -1.0), variables=overloads)
