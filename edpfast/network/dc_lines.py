"""DC lines as units that draw on one bus and give to another."""

from __future__ import annotations

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case import Case
from ..case.columns import POLYNOMIAL, DcLine
from ..core.analysis import find_blocks
from ..kernels.algebra.block import Pattern
from ..kernels.model.problem import LINK, Flags, Index, Units
from ..kernels.model.set_up import Curves, leaves_no_output
from ..text.strings import exact
from .costs import cost_rows, split_costs


def dcline_limits(case: Case) -> FloatArray:
    """The least and most PF of each. As in MATPOWER, a negative limit is one on PT."""
    limits = case.dcline[:, [DcLine.PMIN, DcLine.PMAX]].T
    with np.errstate(all="ignore"):
        at_far_end = (limits + case.dcline[:, DcLine.LOSS0]) / (1 - case.dcline[:, DcLine.LOSS1])
    return np.where(limits < 0, at_far_end, limits)


def dcline_curves(case: Case, served: Flags) -> Curves:
    """The pieces of the DC lines that are on, cut to their limits."""
    table, at = case.dcline, case._terminals
    on = (table[:, DcLine.STATUS] > 0) & served[at.dcline_from] & served[at.dcline_to]
    free = np.tile([POLYNOMIAL, 0.0, 0.0, 0.0], (len(table), 1))
    costs = cost_rows(case, "dclinecost", len(table)) if len(case.dclinecost) else free
    curves, faults, single_points, _ = split_costs(costs)
    pmin, pmax = dcline_limits(case)
    faults |= dict.fromkeys(single_points, "needs two or more points that differ.")
    for row in np.flatnonzero(on).tolist():
        if row in faults:
            raise case._error("dclinecost", row, faults[row])
        low, high, loss = table[row, [DcLine.PMIN, DcLine.PMAX, DcLine.LOSS1]]
        if low < 0 and loss >= 1:
            raise case._error(
                "dcline", row, f"has LOSS1 = {loss:g}, so it loses all that it takes."
            )
        if leaves_no_output(pmin[row], pmax[row]):
            raise case._error("dcline", row, f"has pmin {exact(low)} and pmax {exact(high)} MW.")
    curves = curves._replace(
        lo=np.clip(pmin[curves.owner], curves.lo, curves.hi),
        hi=np.clip(pmax[curves.owner], curves.lo, curves.hi),
    )
    return Curves._make(column[on[curves.owner]] for column in curves)


def as_dclines(units: Units, case: Case, rows: IndexArray, rank: Index, pattern: Pattern) -> Units:
    """With the last units as pieces of these DC lines, each drawing on its `from` bus."""
    source, loss = rank[case._terminals.dcline_from[rows]], case.dcline[rows, DcLine.LOSS1]
    own = len(units.bus) - len(source)
    head = units.bus[own:]
    linked = source != head
    links = np.empty(linked.sum(), LINK)
    links["bus"], links["gain"] = source[linked], -1.0
    return units._replace(
        gain=np.append(units.gain[:own], linked - loss),
        first=np.append(units.first[: own + 1], np.cumsum(linked)).astype(np.uint32),
        links=links,
        block=find_blocks(pattern, source[linked], head[linked]),
    )
